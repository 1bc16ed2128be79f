import { isObject } from '../../core/classes';
import { following, overlaid } from '../ambient';
import { MYSQL, POSTGRESQL } from '../databases';
import type { Driver, Gate, Router, Settings } from '../integration';
import { isolationNamed } from '../options';
import { borrowMysql, type MysqlPool } from './mysql-connection';
import { borrow, isPgPool } from './pg-connection';
import { requireVersion, versionBehind } from './versions';

type Work = (transaction: Drizzle) => Promise<unknown>;

interface Config {
  isolationLevel?: string;
  accessMode?: string;
}

/** Drizzle has no public way to run on a given connection, so its `session` is used. */
interface Drizzle {
  $client: unknown;
  $primary?: unknown;
  session: { client: unknown; transaction(work: (made: Drizzle) => Drizzle): Promise<Drizzle> };
  transaction(work: Work, config?: Config): Promise<unknown>;
}

export function driverFor(given: unknown): Driver<Drizzle> {
  const db = given as Drizzle;
  if (isObject(db?.session) && !db.$client)
    requireVersion('drizzle-orm', versionBehind('drizzle-orm', db), true);
  // For mysql2, only the session's pool is sure to have promises.
  const pool = db?.session?.client;
  const isMysql = isObject(pool) && 'getConnection' in pool;
  if (!isMysql && !isPgPool(pool)) {
    throw new TypeError(
      "drizzleDriver takes what drizzle(pool) of 'drizzle-orm/node-postgres' or 'drizzle-orm/mysql2' gives.",
    );
  }
  return {
    client: db,
    async connect(gate) {
      const lent = await (isPgPool(pool)
        ? borrow(pool, gate)
        : borrowMysql(pool as unknown as MysqlPool, gate));
      try {
        return { ...lent, client: await transactor(db, lent.client, gate) };
      } catch (error) {
        lent.release(false);
        throw error;
      }
    },
    integration: { database: isMysql ? MYSQL : POSTGRESQL, attach: (router) => attach(db, router) },
  };
}

/** An empty answer in the forms of both pg and mysql2. */
const NOTHING = Promise.resolve(Object.assign([[]], { rows: [] }));
const MUTED = { client: { query: () => NOTHING }, logger: { logQuery() {} } };

async function transactor(db: Drizzle, connection: object, gate: Gate): Promise<Drizzle> {
  // Drizzle makes a transaction's client only between a BEGIN and a COMMIT, so those go nowhere.
  const session = Object.assign(Object.create(db.session) as Drizzle['session'], MUTED);
  const tx = await session.transaction((made) => made);
  Object.assign(session, { client: connection, logger: Reflect.get(db.session, 'logger') as unknown });

  // Its own savepoints know nothing of the work beside them.
  return Object.assign(tx, { $client: connection, transaction: (work: Work) => gate.nest(() => work(tx)) });
}

function attach(db: Drizzle, router: Router<Drizzle>) {
  const transaction =
    (settings: Settings) =>
    (work: Work, config: Config = {}) => {
      const { isolationLevel, accessMode, ...rest } = config;
      // The manager has no option for the rest, such as `deferrable`, so Drizzle runs those alone.
      if (Object.values(rest).some(Boolean) && (settings.propagation || !router.current()))
        return db.transaction(work, config);
      const asked = { isolation: isolationNamed(isolationLevel), readOnly: accessMode === 'read only' };
      return router.transaction({ ...settings, ...asked }, () => work(router.current()!.client));
    };
  const pool = overlaid(db, { transaction: transaction({ propagation: 'REQUIRES_NEW' }) });
  // The methods of withReplicas are bound to their databases.
  if (db.$primary) return { pool, ambient: following(() => router.current()?.client ?? pool) };

  const client = following(() => router.current()?.client.$client ?? db.session.client);
  const session = Object.assign(Object.create(db.session) as object, { client });
  const ambient = replacing(db, db.session, session, 3) as Drizzle;
  const $client = following(() => {
    const lent = router.current()?.client.$client as Record<string, unknown> | undefined;
    return lent && db.$client === db.session.client ? lent : db.$client;
  });
  return { pool, ambient: Object.assign(ambient, { $client, transaction: transaction({}) }) };
}

/** Copies what leads to the session, such as `db.query.users`, so that it leads to another. */
function replacing(value: unknown, old: object, session: object, depth: number): unknown {
  if (value === old) return session;
  if (depth === 0 || !isObject(value)) return value;
  const changed = Object.entries(value).flatMap(([key, part]) => {
    const copy = key === '$client' ? part : replacing(part, old, session, depth - 1);
    return Object.is(copy, part) ? [] : [[key, copy] as const];
  });
  if (changed.length === 0) return value;
  return Object.assign(
    Object.create(Reflect.getPrototypeOf(value)) as object,
    value,
    Object.fromEntries(changed),
  );
}
