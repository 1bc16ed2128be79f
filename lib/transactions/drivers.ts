import type { TransactionConnection, TransactionDriver, TransactionGate } from './driver';
import { lend, type PgConnection } from './pg-connection';

/** A `Pool` of the `pg` package. */
interface PgPool {
  readonly totalCount: number;
  connect(): Promise<unknown>;
}

/** The `PoolClient` of a pool. Its `connect` has a second form, with a callback. */
type ClientOf<Pool> = Pool extends { connect(): Promise<infer Client>; connect(callback: never): void }
  ? Client
  : never;

const isPool = (pool: unknown) => typeof (pool as Partial<PgPool> | undefined)?.totalCount === 'number';

async function borrow(pool: PgPool, gate: TransactionGate): Promise<TransactionConnection<PgConnection>> {
  const connection = (await pool.connect()) as PgConnection;
  return lend(connection, gate, (broken) => connection.release(broken));
}

/** Puts a library's own client on a lent connection. */
async function dressed<Client>(
  lent: TransactionConnection<PgConnection>,
  dress: (connection: PgConnection) => Promise<unknown>,
): Promise<TransactionConnection<Client>> {
  try {
    return { ...lent, client: (await dress(lent.client)) as Client };
  } catch (error) {
    lent.release(false);
    throw error;
  }
}

/** The driver for a `Pool` of the `pg` package. `client` is a `PoolClient` in a transaction, else the pool. */
export function pgDriver<Pool extends PgPool>(pool: Pool): TransactionDriver<Pool | ClientOf<Pool>> {
  if (!isPool(pool)) throw new TypeError("pgDriver takes a Pool of the 'pg' package, not a single Client.");
  return {
    client: pool,
    connect: (gate) => borrow(pool, gate) as Promise<TransactionConnection<ClientOf<Pool>>>,
  };
}

type KnexWork = (transaction: unknown) => unknown;

/** What is used of Knex beyond its declared types. */
interface KnexInside {
  transaction(config: { connection: object }): Promise<KnexInside>;
  context: { transaction: (work?: unknown, config?: object) => PromiseLike<unknown> };
  userParams: object;
  commit: () => unknown;
  rollback: () => unknown;
  client: {
    driverName?: string;
    acquireConnection(): Promise<PgConnection & { __knex__disposed?: unknown }>;
    releaseConnection(connection: object): unknown;
    transaction(work: KnexWork, config: object): PromiseLike<unknown>;
  };
}

/** The driver for Knex on PostgreSQL. `client` is a `Knex.Transaction` in a transaction, else `knex` itself. */
export function knexDriver<Knex extends { transaction: unknown; client: unknown }>(
  knex: Knex,
): TransactionDriver<Knex> {
  const inside = knex as unknown as KnexInside;
  if (inside?.client?.driverName !== 'pg') {
    throw new TypeError(
      "knexDriver takes a Knex with { client: 'pg' }. Another database needs its own driver.",
    );
  }

  async function transactor(connection: PgConnection, gate: TransactionGate): Promise<KnexInside> {
    // Knex makes a transaction's client only along with a BEGIN, which is the manager's to send.
    const muted = { query: (_: unknown, done: (error: null) => void) => done(null) };
    const trx = await inside.transaction({ connection: Object.setPrototypeOf(muted, connection) as object });
    Reflect.deleteProperty(muted, 'query');

    // Its own savepoints, which batchInsert uses too, know nothing of the work beside them.
    trx.context.transaction = (work, config) => {
      if (typeof work !== 'function') return Promise.reject(byHand());
      const settings = { doNotRejectOnRollback: true, userParams: trx.userParams, ...config };
      return gate.nest(() => trx.client.transaction(work as KnexWork, settings));
    };
    trx.commit = trx.rollback = () => Promise.reject(byHand());
    return trx;
  }

  return {
    client: knex,
    async connect(gate) {
      const connection = await inside.client.acquireConnection();
      const lent = lend(connection, gate, (broken) => {
        if (broken) {
          // Knex's pool drops a connection with this mark, but only when it is next asked for.
          connection.__knex__disposed ??= 'closed in mid-transaction';
          void connection.end();
        }
        inside.client.releaseConnection(connection);
      });
      return dressed(lent, (client) => transactor(client, gate));
    },
  };
}

const byHand = () =>
  new TypeError(
    'A managed transaction is not begun or ended by hand. Return to commit, or throw to roll back.',
  );

/** What is used of Drizzle beyond its declared types. */
interface DrizzleSession {
  transaction(work: (transaction: object) => object): Promise<object>;
}

/**
 * The driver for Drizzle on a `pg` pool (`drizzle-orm/node-postgres`). `client` is Drizzle's transaction in a
 * transaction, else `db` itself.
 */
export function drizzleDriver<Database extends { $client: PgPool; transaction: unknown }>(
  db: Database,
): TransactionDriver<Database> {
  if (!isPool(db?.$client)) {
    throw new TypeError("drizzleDriver takes what drizzle(pool) of 'drizzle-orm/node-postgres' gives.");
  }

  async function transactor(connection: PgConnection, gate: TransactionGate): Promise<object> {
    // Drizzle makes a transaction's client only between a BEGIN and a COMMIT, so those go nowhere.
    const session = Object.create(Reflect.get(db, 'session') as object) as DrizzleSession;
    Object.assign(session, { client: { query: () => ({ rows: [] }) }, logger: { logQuery() {} } });
    const tx = await session.transaction((made) => made);
    Reflect.deleteProperty(Object.assign(session, { client: connection }), 'logger');

    // Its own savepoints know nothing of the work beside them.
    const transaction = (work: (tx: object) => Promise<unknown>) => gate.nest(() => work(tx));
    return Object.assign(tx, { $client: connection, transaction });
  }

  return {
    client: db,
    connect: async (gate) => dressed(await borrow(db.$client, gate), (client) => transactor(client, gate)),
  };
}
