import { type Fault, StartupError } from '../api/core';
import type { BullmqSchedulerOptions, ScheduledTask, TaskScheduler } from './index';
import { report } from './report';
import { SharedTask } from './shared-task';

const fault = (code: Fault['code'], summary: string, fix: string, cause?: unknown) =>
  new StartupError([{ code, message: `${summary}\n   fix  ${fix}` }], cause ? { cause } : undefined);

/** Gives each task to BullMQ. Nothing is loaded or connected before `start`. */
export class BullmqScheduler implements TaskScheduler {
  /** Those of every container that uses this scheduler. */
  private readonly tasks = new Set<ScheduledTask>();
  private troubled = false;

  constructor(private readonly options: BullmqSchedulerOptions) {}

  async start(tasks: readonly ScheduledTask[]): Promise<() => Promise<void>> {
    const settings = settle(this.options);
    this.checkNames(tasks);
    const bullmq = load();
    const shared: SharedTask[] = [];
    const stop = async () => {
      await Promise.all(shared.map((each) => each.stop()));
      for (const task of tasks) this.tasks.delete(task);
    };
    try {
      for (const task of tasks) {
        this.tasks.add(task);
        shared.push(new SharedTask(task, bullmq, settings, this));
      }
      await Promise.all(shared.map((each) => each.register()));
      for (const each of shared) each.work();
    } catch (cause) {
      await stop();
      const summary = `BullMQ could not take the schedules: ${(cause as Error).message || String((cause as { code?: string }).code)}`;
      throw fault('BEAN_FAILED', summary, 'Check `connection`, and that Redis is running.', cause);
    }
    return stop;
  }

  /** Every connection fails at every attempt, so an outage is reported once. */
  failed(error: unknown): void {
    if (!this.troubled) report('BullMQ failed, and scheduled methods may not run until it recovers', error);
    this.troubled = true;
  }

  recovered(): void {
    this.troubled = false;
  }

  /** Two tasks of one name would take each other's ticks. For one class in two containers, that is the aim. */
  private checkNames(tasks: readonly ScheduledTask[]): void {
    for (const task of tasks) {
      const others = [...tasks, ...[...this.tasks].filter(({ type }) => type !== task.type)];
      if (!others.some((other) => other !== task && other.name === task.name)) continue;
      throw fault(
        'INVALID_ANNOTATION',
        `Two schedules are named "${task.name}", and Redis could not tell them apart.`,
        'Give one of them another `name` in @Scheduled.',
      );
    }
  }
}

function settle(options: BullmqSchedulerOptions | undefined) {
  const { connection, prefix = 'springmount', lockDuration = 30_000, ...rest } = { ...options };
  const invalid = (fix: string) => fault('INVALID_OPTION', 'An option of bullmqScheduler is not valid.', fix);
  const [stray] = Object.keys(rest);
  if (stray) throw invalid(`It has no "${stray}". The options are: connection, prefix, lockDuration.`);
  // A variable that is not set must not end in the client's default address.
  const isGiven =
    typeof connection === 'string'
      ? /^rediss?:\/\/./.test(connection)
      : Object.values(connection ?? {}).some(Boolean);
  if (!isGiven)
    throw invalid("`connection` must be a URL such as 'redis://host:6379', { host, port } or a client.");
  if (typeof prefix !== 'string' || !prefix) throw invalid('`prefix` must be a text.');
  if (!Number.isInteger(lockDuration) || lockDuration < 100 || lockDuration >= 2 ** 31)
    throw invalid('`lockDuration` must be a whole number of milliseconds, from 100.');
  return {
    connection: typeof connection === 'string' ? { url: connection } : connection!,
    prefix,
    lockDuration,
  };
}

function load(): object {
  // In a try, so that a bundler goes on where the package is not installed.
  try {
    return require('bullmq') as object;
  } catch (cause) {
    throw fault(
      'MISSING_PACKAGE',
      'bullmqScheduler could not load bullmq.',
      'npm install bullmq ioredis',
      cause,
    );
  }
}
