import { warn } from '../../core/log';
import { type Database, MYSQL, POSTGRESQL, SQLITE } from '../databases';
import type { Connection, Driver, Gate, Settings } from '../integration';
import { spelled } from '../options';
import { attach, type Knex, manage } from './knex-clients';
import { type Begun, libraryConnection } from './library';
import { lend, type PgConnection } from './pg-connection';
import { tooOld, versionBehind } from './versions';

const DATABASES = new Map<unknown, Database>([
  ['pg', POSTGRESQL],
  ['mysql2', MYSQL],
  ['sqlite3', SQLITE],
  ['better-sqlite3', SQLITE],
]);

export function driverFor(given: unknown): Driver<Knex> {
  const knex = given as Knex;
  const database = DATABASES.get(knex?.client?.driverName);
  if (!database) {
    throw new TypeError(
      "knexDriver takes a Knex with { client: 'pg' }, 'mysql2', 'sqlite3' or 'better-sqlite3'. Another " +
        'database needs its own driver.',
    );
  }
  // An older Knex has always been let through, and may work.
  const complaint = tooOld('knex', versionBehind('knex', knex.client));
  if (complaint) warn('This Knex is not tested with knexDriver', complaint);
  return {
    client: knex,
    connect: (gate) => connect(knex, database, gate),
    integration: { database, attach: (router) => attach(knex, router) },
  };
}

/** Takes the connection itself, since Knex would give it back to the pool with a failed COMMIT still open. */
async function connect(knex: Knex, database: Database, gate: Gate): Promise<Connection<Knex>> {
  const taken = await knex.client.acquireConnection();
  const giveBack = () => void knex.client.releaseConnection(taken);
  const lent =
    database === POSTGRESQL
      ? lend(taken as PgConnection, gate, (broken) => {
          if (broken) {
            // Knex's pool drops a connection with this mark, but only when it is next asked for.
            taken.__knex__disposed ??= 'closed in mid-transaction';
            void (taken as PgConnection).end();
          }
          giveBack();
        })
      : undefined;
  const execute = async (sql: string) => await (lent?.execute(sql) ?? knex.raw(sql).connection(taken));

  async function begin({ isolation, native }: Settings): Promise<Begun<Knex>> {
    const isolationLevel = spelled(isolation)?.toLowerCase();
    const connection = lent?.client ?? taken;
    const trx = await knex.transaction({ ...native, isolationLevel, readOnly: false, connection });
    const { commit, rollback, executionPromise } = trx;
    manage(trx, gate, lent !== undefined);
    // Knex reports the failure of either step through `executionPromise` alone.
    return {
      client: trx,
      execute,
      commit: () => commit().then((answer) => executionPromise.then(() => answer?.response)),
      async rollback(reason) {
        const completed = trx.isCompleted();
        if (!completed) await rollback(reason ?? new Error('The transaction was rolled back.'));
        const undone = await executionPromise.catch((error: unknown) => !completed && error === reason);
        if (undone !== true) await execute('ROLLBACK');
      },
    };
  }

  // A statement on PostgreSQL is cancelled at the timeout, and needs no limit.
  const connection = libraryConnection(lent ? { ...database, limit: undefined } : database, begin);
  const finish = connection.release.bind(connection);
  connection.release = (broken, last) => {
    lent?.release(broken);
    const finished = finish(broken, last);
    return lent ?? (broken ? Promise.resolve(finished).then(giveBack) : giveBack());
  };
  return connection;
}
