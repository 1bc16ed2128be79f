import type { CacheStore } from '../caching';
import type { Rule, Rules } from '../core/option-rules';
import type { HealthOptions } from '../health';
import type { TaskScheduler } from '../scheduling';
import type { TransactionSource } from '../transactions';

/** The options of a container that each stand for an add-on. */
export interface ContainerShorthands {
  /** A driver, as `prismaDriver(prisma)` gives, or a manager. It supplies the manager and the client as beans. */
  transactions?: TransactionSource | undefined;
  /** What runs `@Scheduled` methods: this process by default, nothing with `false`, or `bullmqScheduler(…)`. */
  scheduler?: TaskScheduler | boolean | undefined;
  /** Where `@Cacheable` keeps results: in memory by default, nowhere with `false`, or in a Keyv. */
  cache?: CacheStore | boolean | undefined;
}

/** The same, for a mount. */
export interface MountShorthands extends ContainerShorthands {
  /** Closes every route that is not `@Public()` to unknown callers. */
  authorized?: boolean | undefined;
  /** Serves `/health/live` and `/health/ready`. */
  health?: HealthOptions | boolean | undefined;
}

/** Each is loaded only if its option is given. `addOn` throws an error that says what a wrong value must be. */
export const SHORTHANDS = {
  transactions: () => require('../transactions/add-on') as typeof import('../transactions/add-on'),
  scheduler: () => require('../scheduling/add-on') as typeof import('../scheduling/add-on'),
  cache: () => require('../caching/add-on') as typeof import('../caching/add-on'),
  authorized: () => require('../authorization/add-on') as typeof import('../authorization/add-on'),
  health: () => require('../health/add-on') as typeof import('../health/add-on'),
};

const BY_ADD_ON: Rule = [() => true, ''];

export const CONTAINER_SHORTHAND_RULES: Rules<ContainerShorthands> = {
  transactions: BY_ADD_ON,
  scheduler: BY_ADD_ON,
  cache: BY_ADD_ON,
};
export const MOUNT_SHORTHAND_RULES: Rules<MountShorthands> = {
  ...CONTAINER_SHORTHAND_RULES,
  authorized: BY_ADD_ON,
  health: BY_ADD_ON,
};
