// The second kind of driver, in which the library begins and ends the transaction, and so knows of it.
import { isObject } from '../../core/classes';
import type { Database } from '../databases';
import type { Connection, Ending, Gate, Settings } from '../integration';
import { isolationNamed } from '../options';
import { rolledBackByHand } from '../refusals';

/** A transaction that a library has begun. `client` is the library's handle on it. */
export interface Begun<Handle>
  extends Ending, Pick<Connection<Handle>, 'client' | 'execute' | 'hidesFailures'> {
  savepoint?: (() => Promise<Ending>) | undefined;
  /** The level that the app has set on the library. */
  defaultIsolation?: unknown;
}

/** A connection on the library's own transaction. It adds in SQL what not every library has an option for. */
export function libraryConnection<Handle>(
  database: Database,
  begin: (settings: Settings) => Promise<Begun<Handle>>,
): Connection<Handle> {
  let begun: Begun<Handle> | undefined;
  let reset: string | undefined;
  let undone = false;

  async function restore(): Promise<void> {
    const sql = reset!;
    reset = undefined;
    await begun!.execute(sql);
  }

  async function rollback(reason: unknown): Promise<void> {
    if (!begun || undone) return;
    undone = true;
    try {
      if (reset) await restore();
    } finally {
      await begun.rollback(reason);
    }
  }

  return {
    client: undefined as Handle,
    async begin(settings) {
      const { isolation, readOnly, timeout } = settings;
      begun = await begin({ ...settings, isolation: database.serial ? undefined : isolation });
      Object.assign(this, { client: begun.client, hidesFailures: begun.hidesFailures });
      if (readOnly && database.readOnly) {
        reset = database.readWrite;
        for (const sql of database.readOnly(isolation ?? isolationNamed(begun.defaultIsolation)))
          await begun.execute(sql);
      }
      if (timeout && database.limit) await begun.execute(database.limit(Math.ceil(timeout * 1000)));
    },
    execute: (sql) => begun!.execute(sql),
    byLibrary: {
      savepoint: () => begun!.savepoint?.(),
      commit: () => (reset ? restore().then(() => begun!.commit()) : begun!.commit()),
      rollback,
    },
    // The connection is the library's, and cannot be closed from here. Its caller has an error already.
    release: (broken, last) =>
      broken && last?.(() => rollback(new Error('The transaction was abandoned.'))).catch(() => {}),
  };
}

const UNDO = new Error('The transaction is rolled back.');

/** Holds a transaction open that a library offers only for the length of a callback. */
export function held<Handle>(
  run: (callback: (handle: Handle) => Promise<void>) => PromiseLike<unknown>,
): Promise<Ending & { client: Handle }> {
  return new Promise((begun, failed) => {
    const callback = (client: Handle) =>
      new Promise<void>((keep, undo) =>
        begun({
          client,
          commit: () => (keep(), outcome),
          rollback: () => (undo(UNDO), outcome.catch(() => {})),
        }),
      );
    const outcome: Promise<unknown> = Promise.resolve(run(callback));
    outcome.catch(failed);
  });
}

/**
 * A transaction that the app begins by hand inside a managed one joins it. A savepoint would block all other
 * work of the method, since no callback tells which work is the savepoint's.
 */
export function joinedByHand(gate: Gate): Record<keyof Ending, () => Promise<void>> {
  return {
    commit: () => new Promise((resolve) => resolve(gate.assertOpen())),
    rollback: () => Promise.resolve(gate.doom(rolledBackByHand())),
  };
}

/** Sends a statement whose first argument is its SQL, or an object that has that under `key`. */
export function sendWithSql<T>(
  gate: Gate,
  key: string,
  [first, ...rest]: unknown[],
  send: (...args: unknown[]) => PromiseLike<T>,
): Promise<T> {
  const withSql = (sql: string) => (isObject(first) ? { ...first, [key]: sql } : sql);
  return gate.sendSql(isObject(first) ? first[key] : first, (instead) =>
    send(instead === undefined ? first : withSql(instead), ...rest),
  );
}

/** The database that a library calls by this name. */
export function databaseNamed(name: unknown, known: Record<string, Database>, driver: string): Database {
  if (typeof name === 'string' && Object.hasOwn(known, name)) return known[name]!;
  const names = Object.keys(known).join(', ');
  throw new TypeError(
    `${driver} works with ${names}, but not with ${String(name)}. That needs its own driver.`,
  );
}
