// Each driver is loaded when it is asked for. The types here say just enough to tell the libraries apart.
import type { TransactionDriver } from './driver';

/** A `Pool` of the `pg` package. */
interface PgPool {
  readonly totalCount: number;
  connect(): Promise<unknown>;
}

/** A pool of the `mysql2` package. */
interface MysqlPool {
  getConnection: unknown;
}

/** The `PoolClient` of a pool. Its `connect` has a second form, with a callback. */
type ClientOf<Pool> = Pool extends { connect(): Promise<infer Client>; connect(callback: never): void }
  ? Client
  : never;

/** What each file in `drivers/` exports. */
interface Loaded {
  driverFor<Client>(client: unknown): TransactionDriver<Client>;
}

/** The driver for a `Pool` of the `pg` package. `client` is a `PoolClient` in a transaction, else the pool. */
export function pgDriver<Pool extends PgPool>(pool: Pool): TransactionDriver<Pool | ClientOf<Pool>> {
  return (require('./drivers/pg') as Loaded).driverFor(pool);
}

/** The driver for Knex on PostgreSQL, MySQL or SQLite. `client` is a `Knex.Transaction` in a transaction. */
export function knexDriver<Knex extends { transaction: unknown; client: unknown }>(
  knex: Knex,
): TransactionDriver<Knex> {
  return (require('./drivers/knex') as Loaded).driverFor(knex);
}

/** The driver for Drizzle on a pool of `pg` or `mysql2`. `client` is Drizzle's transaction in a transaction. */
export function drizzleDriver<Database extends { $client: PgPool | MysqlPool; transaction: unknown }>(
  db: Database,
): TransactionDriver<Database> {
  return (require('./drivers/drizzle') as Loaded).driverFor(db);
}

/** The driver for a Prisma client, extended or not. Query through its bean or `manager.ambient`. */
export function prismaDriver<Client extends { $transaction: unknown }>(
  client: Client,
): TransactionDriver<Client> {
  return (require('./drivers/prisma') as Loaded).driverFor(client);
}

/** The driver for a TypeORM `DataSource`. Its repositories and entities join as they are. */
export function typeormDriver<DataSource extends { createQueryRunner: unknown; manager: unknown }>(
  dataSource: DataSource,
): TransactionDriver<DataSource> {
  return (require('./drivers/typeorm') as Loaded).driverFor(dataSource);
}

/** The driver for a `Sequelize`. Its models join as they are. */
export function sequelizeDriver<Sequelize extends { getDialect: unknown; transaction: unknown }>(
  sequelize: Sequelize,
): TransactionDriver<Sequelize> {
  return (require('./drivers/sequelize') as Loaded).driverFor(sequelize);
}

/** The driver for a `Kysely`. Query through its bean or `manager.ambient`. */
export function kyselyDriver<Kysely extends { selectFrom: unknown; transaction: unknown }>(
  db: Kysely,
): TransactionDriver<Kysely> {
  return (require('./drivers/kysely') as Loaded).driverFor(db);
}

/** The driver for a Mongoose connection, such as `mongoose.connection`. Its models join as they are. */
export function mongooseDriver<Connection extends { collection: unknown; transaction: unknown }>(
  connection: Connection,
): TransactionDriver<Connection> {
  return (require('./drivers/mongoose') as Loaded).driverFor(connection);
}
