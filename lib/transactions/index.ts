export type { TransactionConnection, TransactionDriver, TransactionGate } from './driver';
export { drizzleDriver, knexDriver, pgDriver } from './drivers';
export type { TransactionalOptions, TransactionOptions } from './options';
export { TransactionManager } from './propagation';
export { TransactionError } from './transaction-error';
export { Transactional } from './transactional';
export type { TransactionSource } from './add-on';
