import type { ScheduledTask, TaskScheduler } from './index';
import { nextTick } from './timing';

/** A timer cannot wait for 25 days, and does not notice that the clock was set. */
const LONGEST_WAIT = 60_000;

/** Runs every task in this process. A tick that falls into a run is skipped. */
export const inProcess: TaskScheduler = {
  start(tasks) {
    const stops = tasks.map(repeat);
    return Promise.resolve(async () => void (await Promise.all(stops.map((stop) => stop()))));
  },
};

function repeat({ cron, zone, every, run }: ScheduledTask): () => Promise<void> {
  // An interval is the same whatever happens to the time of day.
  const now = () => (every ? performance.now() : Date.now());
  let due = now();
  let timer: NodeJS.Timeout | undefined;
  let running = Promise.resolve();
  let stopped = false;

  function plan(): void {
    if (stopped) return;
    due = every
      ? due + every * (Math.floor((now() - due) / every) + 1)
      : nextTick(cron, zone, Math.max(due, now()));
    sleep();
  }
  function sleep(): void {
    timer = setTimeout(wake, Math.max(1, Math.min(Math.ceil(due - now()), LONGEST_WAIT)));
  }
  function wake(): void {
    if (now() < due) sleep();
    else running = run().then(plan);
  }

  plan();
  return () => {
    stopped = true;
    clearTimeout(timer);
    return running;
  };
}
