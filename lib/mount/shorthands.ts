import type { Rule, Rules } from '../core/option-rules';
import type { TransactionSource } from '../transactions';

/** The options of a container that each stand for an add-on. */
export interface ContainerShorthands {
  /** A driver, as `prismaDriver(prisma)` gives, or a manager. It supplies the manager and the client as beans. */
  transactions?: TransactionSource | undefined;
}

/** The same, for a mount. */
export interface MountShorthands extends ContainerShorthands {}

/** Each is loaded only if its option is given. `addOn` throws an error that says what a wrong value must be. */
export const SHORTHANDS = {
  transactions: () => require('../transactions/add-on') as typeof import('../transactions/add-on'),
};

const BY_ADD_ON: Rule = [() => true, ''];

export const CONTAINER_SHORTHAND_RULES: Rules<ContainerShorthands> = { transactions: BY_ADD_ON };
export const MOUNT_SHORTHAND_RULES: Rules<MountShorthands> = { ...CONTAINER_SHORTHAND_RULES };
