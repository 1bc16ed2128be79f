import { isObject, type Method } from '../../core/classes';
import { overlaid } from '../ambient';
import { POSTGRESQL } from '../databases';
import type { Current, Driver, Router } from '../integration';
import { joinedByHand } from './library';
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

const BOUNDARY =
  /^\s*(?:(begin|start\s+transaction)\b[^;]*|(commit|end|rollback|abort)(?:\s+(?:work|transaction))?)[\s;]*$/i;

/** What `pool.connect()` gives in a transaction: its connection, on which BEGIN to COMMIT is a joined call. */
function checkedOut({ client, gate }: Current<PgConnection>): PgConnection {
  const byHand = joinedByHand(gate);
  return Object.assign(Object.create(client) as PgConnection, {
    release() {},
    query(...args: unknown[]) {
      const text = isObject(args[0]) ? args[0].text : args[0];
      const [, begins, ends] = (typeof text === 'string' && BOUNDARY.exec(text)) || [];
      if (!begins && !ends) return client.query(...args);
      const done = /rollback|abort/i.test(ends ?? '') ? byHand.rollback() : byHand.commit();
      const result = { command: (begins ?? ends)!.toUpperCase(), rowCount: null, rows: [], fields: [] };
      return answer(
        args,
        done.then(() => result),
      );
    },
  });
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
