import type { Method } from '../../core/classes';
import { overlaid } from '../ambient';
import { POSTGRESQL } from '../databases';
import type { Current, Driver, Router } from '../integration';
import { borrow, isPgPool, type PgConnection, type PgPool } from './pg-connection';

export function driverFor(pool: unknown): Driver<PgConnection> {
  if (!isPgPool(pool)) throw new TypeError("pgDriver takes a Pool of the 'pg' package, not a single Client.");
  return {
    client: pool,
    connect: (gate) => borrow(pool, gate),
    integration: { database: POSTGRESQL, attach: (router) => ({ ambient: ambientPool(pool, router) }) },
  };
}

function ambientPool(pool: PgPool, router: Router<PgConnection>): PgPool {
  return overlaid(pool, {
    query: (...args: unknown[]) => (router.current()?.client ?? pool).query(...args),
    connect(...args: unknown[]) {
      const current = router.current();
      if (!current) return pool.connect(...args);
      return answer(args, new Promise((resolve) => resolve(checkedOut(current))), () => {});
    },
  });
}

/** What `pool.connect()` gives in a transaction: its connection, which is not the caller's to give back. */
function checkedOut({ client }: Current<PgConnection>): PgConnection {
  return Object.assign(Object.create(client) as PgConnection, { release() {} });
}

/** Answers as pg does: through the callback if the last argument is one. */
function answer(
  args: unknown[],
  pending: Promise<unknown>,
  ...more: unknown[]
): Promise<unknown> | undefined {
  const callback = args.at(-1) as Method;
  if (typeof callback !== 'function') return pending;
  pending.then((value) => callback(undefined, value, ...more), callback);
  return undefined;
}
