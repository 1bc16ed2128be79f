import type { AddOn, Token } from '../api/core';

import type { TransactionDriver } from './driver';
import { TransactionManager } from './transaction-manager';

/** What the `transactions` option takes. */
export type TransactionSource = TransactionDriver<unknown> | TransactionManager;

/** Supplies the manager, and its ambient client both by class and by name, since Knex has no class. */
export function addOn(given: unknown): AddOn {
  const manager = given instanceof TransactionManager ? given : managerOn(given);
  const ambient = manager.ambient as object;
  const type: unknown = ambient.constructor;
  const tokens: Token[] = isConstructor(type)
    ? [type as Token, 'transactionalClient']
    : ['transactionalClient'];
  return { provide: [[TransactionManager, manager], ...tokens.map((token) => [token, ambient] as const)] };
}

/** Mongoose's `Connection` is a plain function. `Object` and `Function` stand for no class. */
const isConstructor = (type: unknown) =>
  typeof type === 'function' && !String(type).includes('[native code]');

function managerOn(driver: unknown): TransactionManager {
  const { client, connect } = (driver ?? {}) as Partial<TransactionDriver<unknown>>;
  if (client !== undefined && typeof connect === 'function')
    return new TransactionManager(driver as TransactionDriver<unknown>);
  throw new TypeError(
    'It takes a driver, such as prismaDriver(prisma) or pgDriver(pool), or a TransactionManager.',
  );
}
