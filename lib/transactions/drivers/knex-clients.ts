// The clients that the app gets from the Knex driver: in a transaction, outside one, and the ambient one.
import type { Duplex, Readable } from 'node:stream';
import { isPromise } from '../../core/steps';
import { overlaid } from '../ambient';
import type { Gate, Router, Settings } from '../integration';
import { isolationNamed } from '../options';
import { watched } from '../streams';
import { sendWithSql } from './library';

interface Config {
  connection?: object;
  isolationLevel?: string | undefined;
  readOnly?: boolean;
  doNotRejectOnRollback?: boolean;
}

/** What is used of Knex and of its transactions. `context` and the client's methods are not in its manual. */
export interface Knex {
  transaction(work?: unknown, config?: Config): Promise<Knex>;
  raw(sql: string): { connection(connection: object): Promise<unknown> };
  queryBuilder(): { table(...args: unknown[]): unknown };
  commit: (value?: unknown) => Promise<{ response?: unknown } | undefined>;
  rollback: (error?: unknown) => Promise<unknown>;
  isCompleted(): boolean;
  destroy(): unknown;
  initialize(): unknown;
  executionPromise: Promise<unknown>;
  context: { transaction: (work?: unknown, config?: Config) => Promise<unknown> };
  client: {
    driverName?: string;
    acquireConnection(): Promise<{ __knex__disposed?: unknown }>;
    releaseConnection(connection: object): unknown;
    runner(builder: unknown): unknown;
    query: (...args: unknown[]) => Promise<unknown>;
    stream: (connection: unknown, query: unknown, stream: Duplex, options: unknown) => Promise<unknown>;
  };
}

const byHand = () =>
  Promise.reject(
    new TypeError(
      'A managed transaction is not begun or ended by hand. Return to commit, or throw to roll back.',
    ),
  );

/** Makes Knex's transaction the app's client. On PostgreSQL, it is the connection that passes the gate. */
export function manage(trx: Knex, gate: Gate, gated: boolean): void {
  const { client } = trx;
  const { query, stream } = client;
  // Once Knex knows of the end, it would refuse late work with an error of its own.
  client.query = (connection, sql) =>
    gated && !trx.isCompleted()
      ? query(connection, sql)
      : sendWithSql(gate, 'sql', [sql], (sent) => query(connection, sent));
  client.stream = (connection, sql, rows, options) => {
    // Knex hands a failure to the stream, which has no listener yet if it was returned unread.
    rows.on('error', () => {});
    if (gated) return stream(connection, sql, rows, options);
    let done: Promise<unknown> | undefined;
    const sent = gate.send(() => {
      rows.once('pipe', (source: Readable) => {
        gate.watch(watched(source));
        rows.once('close', () => source.destroy());
      });
      done = stream(connection, sql, rows, options);
      // What is not piped, as on SQLite, is fetched whole.
      return Promise.resolve(void done.catch(() => {}));
    });
    return sent.then(
      () => done,
      (error: Error) => void rows.destroy(error),
    );
  };
  // Its own savepoints, which batchInsert uses too, know nothing of the work beside them.
  trx.context.transaction = (work, config) =>
    typeof work === 'function' ? asKnexDoes(work as Work, config, () => trx, gate.nest) : byHand();
  trx.commit = trx.rollback = byHand;
}

type Work = (trx: Knex) => unknown;

const QUIET = new Error('The transaction was rolled back by hand.');

/** Runs the callback of `transaction()`, which ends with its promise or by `trx.commit()` or `trx.rollback()`. */
function asKnexDoes(
  work: Work,
  config: Config | undefined,
  current: () => Knex,
  run: (work: () => Promise<unknown>) => Promise<unknown>,
): Promise<unknown> {
  let completed = false;
  const body = () =>
    new Promise((keep, undo) => {
      const ending = (end: (value: unknown) => void) => (value: unknown) => {
        completed = true;
        end(value);
        return outcome.catch(() => {});
      };
      const [commit, rollback] = [
        ending(keep),
        ending((error) => undo((error as Error | undefined) ?? QUIET)),
      ];
      const own = { commit, rollback, isCompleted: () => completed, executionPromise: outcome };
      const result = work(overlaid(current(), own));
      if (isPromise(result)) result.then(commit, rollback);
    });
  // The work starts later, so that it finds `outcome` set.
  const outcome: Promise<unknown> = run(() => Promise.resolve().then(body)).catch((error: unknown) => {
    completed = true;
    if (error !== QUIET || config?.doNotRejectOnRollback === false) throw error;
  });
  return outcome;
}

/** Views of the app's Knex whose `transaction(work)` is a managed one. */
export function attach(knex: Knex, router: Router<Knex>) {
  const current = () => router.current()?.client;

  function view(client: Knex['client'], settings: Settings): Knex {
    const transaction = (work?: unknown, config?: Config) => {
      const inside = !settings.propagation && current();
      if (typeof work !== 'function' || config?.connection) return (inside || knex).transaction(work, config);
      const { isolationLevel, readOnly } = config ?? {};
      const asked = {
        ...settings,
        isolation: isolationNamed(isolationLevel),
        readOnly,
        native: config ?? {},
      };
      return asKnexDoes(
        work as Work,
        config,
        () => current()!,
        (body) => router.transaction(asked, body),
      );
    };
    const context = Object.create(knex.context, {
      client: { value: client },
      transaction: { value: transaction },
      // These two write to the client.
      destroy: { value: knex.destroy.bind(knex) },
      initialize: { value: knex.initialize.bind(knex) },
    }) as object;
    const made: Knex = overlaid(
      knex,
      { client, context },
      {
        apply: (_, __, args: unknown[]) =>
          args[0] ? made.queryBuilder().table(...args) : made.queryBuilder(),
      },
    );
    return made;
  }

  // A builder keeps the client that made it, and asks it for a runner only when it is awaited.
  const routing = Object.assign(Object.create(knex.client) as Knex['client'], {
    runner: (builder: unknown) => (current() ?? knex).client.runner(builder),
  });
  return { ambient: view(routing, {}), pool: view(knex.client, { propagation: 'REQUIRES_NEW' }) };
}
