import type { AddOn } from '../api/core';
import type { TransactionDriver } from './driver';
import { TransactionManager } from './propagation';

/** What the `transactions` option takes. */
export type TransactionSource = TransactionDriver<unknown> | TransactionManager;

export function addOn(given: unknown): AddOn {
  const manager = given instanceof TransactionManager ? given : new TransactionManager(given as never);
  return { provide: [[TransactionManager, manager]] };
}
