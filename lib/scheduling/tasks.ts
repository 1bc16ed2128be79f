import { type AnnotatedMethod, type Container, StartupError } from '../api/core';
import { inProcess } from './in-process';
import type { ScheduledOptions, ScheduledTask, TaskScheduler } from './index';
import { report } from './report';
import { millisecondsOf } from './timing';

type Found = AnnotatedMethod<ScheduledOptions>;

/** Hands a container's methods to the scheduler, and has closing stop them. */
export async function startTasks(
  container: Container,
  visible: Found[],
  scheduler: TaskScheduler = inProcess,
): Promise<void> {
  // A parent runs its own.
  const { beans } = container;
  const own = visible.filter((found) =>
    beans.some(({ name, type }) => name === found.name && type === found.type),
  );
  const faults = own
    .filter(({ scope }) => scope === 'request')
    .map((found) => ({
      code: 'SCOPE_MISMATCH' as const,
      message: `${show(found)} is scheduled, but its bean lives for one request.\n   fix  Move the method to a singleton.`,
    }));
  if (faults.length > 0) throw new StartupError(faults);
  container.whenClosing(await scheduler.start(own.map(taskOf)));
}

const show = ({ type, method }: Found) => `${type.name}.${String(method)}`;

function taskOf(found: Found): ScheduledTask {
  const { cron = [], zone, every, name = `${found.name}.${String(found.method)}` } = found.attributes;
  return {
    name,
    type: found.type,
    cron: [cron].flat(),
    zone,
    every: every === undefined ? undefined : millisecondsOf(every),
    async run() {
      try {
        await found.call();
      } catch (error) {
        report(`The scheduled method ${show(found)} failed`, error);
      }
    },
  };
}
