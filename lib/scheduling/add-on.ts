import type { AddOn } from '../api/core';
import { inProcess } from './in-process';
import { TaskScheduler } from './index';

const NEVER: TaskScheduler = { start: () => inProcess.start([]) };

export function addOn(given: unknown): AddOn {
  const scheduler = given === true ? inProcess : given === false ? NEVER : given;
  if (typeof (scheduler as Partial<TaskScheduler> | null)?.start !== 'function')
    throw new TypeError('It must be true, false or a scheduler, such as bullmqScheduler({ connection }).');
  return { provide: [[TaskScheduler, scheduler]] };
}
