import { type Isolation, spelled, type TransactionOptions } from './options';

/** How a database differs from the others, whichever library speaks to it. */
export interface Database {
  /** Transactions run one after another, and so are all serializable. */
  readonly serial?: boolean;
  readonly lacksSavepoints?: boolean;
  /** Makes a transaction that has just begun read-only. */
  readonly readOnly?: (isolation: Isolation | undefined) => string[];
  /** Undoes `readOnly`, where that outlasts the transaction. */
  readonly readWrite?: string;
  /** Makes the server stop a statement of this transaction after so many milliseconds. */
  readonly limit?: (milliseconds: number) => string;
  /** Fails if an earlier failure has aborted the transaction, whose COMMIT would then roll back in silence. */
  readonly failsIfAborted?: string;
  /** Fails in a transaction. Some errors end one, and later statements would each commit alone. */
  readonly failsIfOpen?: string;
  /** Does nothing, also in a transaction that has failed. */
  readonly nothing?: string;
  /** Why it cannot run a call that is, or may be, `inside` a transaction. The text follows the call's name. */
  readonly refuses?: (options: TransactionOptions, inside: boolean) => string | undefined;
}

export const POSTGRESQL: Database = {
  readOnly: () => ['SET TRANSACTION READ ONLY'],
  // A shorter limit of the app's own stays.
  limit: (milliseconds) =>
    `SELECT set_config('statement_timeout', '${milliseconds}', true) WHERE ` +
    `current_setting('statement_timeout')::interval NOT BETWEEN '1 ms' AND '${milliseconds} ms'`,
  failsIfAborted: 'SELECT 1',
  nothing: '/* joined */',
};

export const MYSQL: Database = {
  // A running transaction cannot be changed. This replaces the empty one.
  readOnly: (isolation) => [
    ...(isolation ? ['COMMIT', `SET TRANSACTION ISOLATION LEVEL ${spelled(isolation)}`] : []),
    'START TRANSACTION READ ONLY',
  ],
  failsIfOpen: 'SET TRANSACTION READ WRITE',
  nothing: 'DO 0',
};

export const SQLITE: Database = {
  serial: true,
  readOnly: () => ['PRAGMA query_only = ON'],
  readWrite: 'PRAGMA query_only = OFF',
  failsIfOpen: 'BEGIN',
  // SQLite ignores a pragma that it does not know.
  nothing: 'PRAGMA joined',
  refuses: ({ propagation }, inside) =>
    propagation === 'REQUIRES_NEW' && inside
      ? 'has propagation REQUIRES_NEW, but SQLite runs one transaction at a time. Use NESTED, or start the ' +
        'work from manager.afterCommit.'
      : undefined,
};

export const MONGODB: Database = {
  lacksSavepoints: true,
  refuses({ propagation, isolation }, inside) {
    if (propagation === 'NESTED' && inside)
      return 'has propagation NESTED, but MongoDB has no savepoints. Use REQUIRED or REQUIRES_NEW.';
    if (isolation !== 'SERIALIZABLE') return undefined;
    return 'asks for SERIALIZABLE, which MongoDB lacks. Its strongest level is REPEATABLE_READ, a snapshot.';
  },
};
