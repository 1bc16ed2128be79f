import { setTimeout as delay } from 'node:timers/promises';
import type { Queue, QueueOptions, RepeatOptions, Worker } from 'bullmq';
import type { ScheduledTask } from './index';
import { report } from './report';
import { nextTick } from './timing';

/** Milliseconds that start-up waits for a Redis that does not answer, and that closing does. */
const [START_PATIENCE, STOP_PATIENCE] = [10_000, 2000];
const SCHEDULE = 'schedule';
const BETWEEN_PATTERNS = ' | ';

/** Croner reads the patterns here too, so that one means the same under every scheduler. */
function repeatStrategy(now: number, { pattern = '', tz }: RepeatOptions): number {
  return nextTick(pattern.split(BETWEEN_PATTERNS), tz, now);
}

/**
 * One task in BullMQ. It has a queue to itself: a queue's concurrency is what keeps runs on different replicas apart,
 * and a replica that lacks the method, as during a deployment, then takes none of its ticks.
 */
export class SharedTask {
  private readonly bullmq: typeof import('bullmq');
  private readonly options: QueueOptions;
  private readonly queue: Queue;
  private worker: Worker | undefined;
  private running: Promise<void> | undefined;
  private watch: NodeJS.Timeout | undefined;
  private onError: (error: unknown) => void = () => {};

  constructor(
    private readonly task: ScheduledTask,
    bullmq: object,
    private readonly settings: { connection: object; prefix: string; lockDuration: number },
    private readonly outage: { failed(error: unknown): void; recovered(): void },
  ) {
    const { connection, prefix } = settings;
    this.bullmq = bullmq as typeof import('bullmq');
    this.options = { connection, prefix, settings: { repeatStrategy } };
    // A queue's name cannot hold a colon.
    this.queue = new this.bullmq.Queue(encodeURIComponent(task.name), this.options);
    this.queue.on('error', (error) => this.onError(error));
  }

  /** Tells Redis the schedule. Fails at the first error, where the client would try again for ever. */
  async register(): Promise<void> {
    let timer;
    const failure = new Promise((_, reject) => {
      this.onError = reject;
      timer = setTimeout(reject, START_PATIENCE, new Error(`Redis did not answer in ${START_PATIENCE} ms.`));
    });
    try {
      await Promise.race([this.declare('replace'), failure]);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Begins to take ticks. */
  work(): void {
    const { task, outage } = this;
    const { lockDuration } = this.settings;
    const run = () => (this.running = task.run().finally(() => (this.running = undefined)));
    this.onError = (error) => outage.failed(error);
    this.worker = new this.bullmq.Worker(this.queue.name, run, {
      ...this.options,
      lockDuration,
      stalledInterval: Math.ceil(lockDuration / 2),
      // A tick whose replica died may have done its work, so it is not begun again.
      maxStartedAttempts: 1,
      removeOnComplete: { count: 0 },
      removeOnFail: { count: 0 },
    })
      .on('error', (error) => this.onError(error))
      .on('failed', (_job, error) => report(`A run of ${task.name} was cut off, and is not repeated`, error));

    // A Redis that restarts without its data has forgotten the schedule.
    const watch = () => {
      this.watch = setTimeout(() => {
        void this.declare('keep')
          .then(() => outage.recovered(), this.onError)
          .then(() => this.watch && watch());
      }, lockDuration);
    };
    watch();
  }

  async stop(): Promise<void> {
    clearTimeout(this.watch);
    this.watch = undefined;
    this.onError = () => {};
    const { worker } = this;
    if (worker) {
      // Closing waits for the run, and then for Redis to note its end. That may never come.
      const patience = new AbortController();
      const isClosed = await Promise.race([worker.close().then(() => true), this.outlast(patience.signal)]);
      patience.abort();
      // Whichever step it is stuck in, one of these ends it.
      if (!isClosed) void Promise.allSettled([worker.getBackend().close(true), worker.disconnect()]);
    }
    await this.queue.getBackend().close(true);
  }

  private async outlast(signal: AbortSignal): Promise<void> {
    do {
      await this.running;
      await delay(STOP_PATIENCE, undefined, { signal });
    } while (this.running);
  }

  /** `other` says what to do with a different schedule of this name, which another version of the app has left. */
  private async declare(other: 'replace' | 'keep'): Promise<void> {
    const { name, cron, zone: tz, every } = this.task;
    const pattern = every ? undefined : cron.join(BETWEEN_PATTERNS);
    const known = await this.queue.getJobScheduler(SCHEDULE);
    // Setting the same schedule again would drop a tick that is due.
    if (
      known &&
      (other === 'keep' || (known.every === every && known.pattern === pattern && known.tz === tz))
    )
      return;
    await this.queue.setGlobalConcurrency(1);
    const repeat = every ? { every, startDate: Date.now() + every } : { pattern, tz };
    await this.queue.upsertJobScheduler(SCHEDULE, repeat, { name });
  }
}
