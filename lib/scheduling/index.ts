import {
  type AnnotatedPlace,
  type Annotation,
  Autowired,
  Component,
  Container,
  defineAnnotation,
} from '../api/core';

/** When a method runs: by `cron` or `every`. */
export interface ScheduledOptions {
  /** Five fields, or six with the seconds first: `'0 3 * * *'`. With a list, it runs at each one's times. */
  cron?: string | readonly string[] | undefined;
  /** The time zone of `cron`, such as `'Europe/Paris'`. By default that of the process. */
  zone?: string | undefined;
  /** Milliseconds, or a number with `ms`, `s`, `m`, `h` or `d`: `'5m'`. */
  every?: number | string | undefined;
  /** What replicas know the schedule by. By default the bean's name and the method's: `'reports.send'`. */
  name?: string | undefined;
}

/** A `@Scheduled` method, as a scheduler gets it. It has either `every`, in milliseconds, or patterns in `cron`. */
export interface ScheduledTask {
  readonly name: string;
  readonly type: AnnotatedPlace['type'];
  readonly cron: readonly string[];
  readonly zone: string | undefined;
  readonly every: number | undefined;
  /** Runs the method once. It reports a failure itself, and never rejects. */
  readonly run: () => Promise<void>;
}

/** Decides when and where tasks run. Pass one as the `scheduler` option, or make one a bean. */
export abstract class TaskScheduler {
  /** Starts the tasks of one container. Gives the function that stops them and waits for their runs. */
  abstract start(tasks: readonly ScheduledTask[]): Promise<() => Promise<void>>;
}

/** The options of `bullmqScheduler`. */
export interface BullmqSchedulerOptions {
  /** A Redis URL, or BullMQ's `connection`: `{ host, port }` or a client. */
  connection: string | object;
  /** Starts every key in Redis. Apps that share a Redis each need their own. `'springmount'` by default. */
  prefix?: string | undefined;
  /** After how many milliseconds of silence a replica counts as dead, and its run as over. 30,000 by default. */
  lockDuration?: number | undefined;
}

/**
 * Hands the schedules to BullMQ, so that each tick runs on one replica. It needs the packages `bullmq` and `ioredis`.
 *
 * @example
 * mountControllers('./src', { scheduler: bullmqScheduler({ connection: 'redis://redis.internal:6379' }) });
 */
export function bullmqScheduler(options: BullmqSchedulerOptions): TaskScheduler {
  const { BullmqScheduler } = require('./bullmq') as typeof import('./bullmq');
  return new BullmqScheduler(options);
}

/**
 * Runs a bean's method on a schedule, from the end of start-up until closing. A run never overlaps itself, and a
 * failure is a process warning.
 *
 * @example
 * \@Scheduled({ cron: '0 3 * * *', zone: 'Europe/Paris' })
 * \@Scheduled({ every: '5m' })
 */
export const Scheduled = defineAnnotation<ScheduledOptions>('Scheduled', {
  on: 'method',
  dependency: () => Scheduling,
  check: (options, place) =>
    place.listed
      ? (require('./timing') as typeof import('./timing')).mistakeIn(options, place)
      : `Its factory must tell the class: @Bean({ provides: ${place.type.name} }).`,
}) as { readonly attributes?: ScheduledOptions } & ((options: ScheduledOptions) => ReturnType<Annotation>);

@Component({
  name: 'springmountScheduling',
  perContainer: true,
  inject: [Container, Autowired(TaskScheduler, { optional: true })],
})
class Scheduling {
  constructor(container: Container, scheduler?: TaskScheduler) {
    const { startTasks } = require('./tasks') as typeof import('./tasks');
    container.whenReady(() => startTasks(container, container.findAnnotatedMethods(Scheduled), scheduler));
  }
}
