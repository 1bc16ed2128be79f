export type { TransactionSource } from './add-on';
export type { TransactionConnection, TransactionDriver, TransactionGate } from './driver';
export {
  drizzleDriver,
  knexDriver,
  kyselyDriver,
  mongooseDriver,
  pgDriver,
  prismaDriver,
  sequelizeDriver,
  typeormDriver,
} from './driver-list';
export type { TransactionalOptions, TransactionOptions } from './options';
export { TransactionError } from './transaction-error';
export { TransactionManager } from './transaction-manager';
export { Transactional } from './transactional';
