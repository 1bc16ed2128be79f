import type { TransactionOptions } from './options';

/** What a `TransactionManager` needs from a database library. `Client` is what the app queries with. */
export interface TransactionDriver<Client> {
  /** The client outside a transaction, usually the pool. */
  readonly client: Client;
  /** Takes a connection that nobody else uses until it is released. */
  connect(gate: TransactionGate): Promise<TransactionConnection<Client>>;
}

/** One connection, for the length of one transaction. */
export interface TransactionConnection<Client> {
  /** The client inside the transaction. Each of its statements must pass through `gate.send`. */
  readonly client: Client;
  /** Runs the manager's own SQL, past the gate. A COMMIT that rolled back gives `{ command: 'ROLLBACK' }`. */
  execute(sql: string): Promise<unknown>;
  /** Replaces `BEGIN ISOLATION LEVEL … READ ONLY`, for a database that says it in another way. */
  begin?(options: Pick<TransactionOptions, 'isolation' | 'readOnly'>): Promise<unknown>;
  /** Gives the connection back. A `broken` one may still be in its transaction, so it must be closed. */
  release(broken: boolean): void;
}

/** Stands between a transaction's client and its connection. */
export interface TransactionGate {
  /** Runs a statement in its turn, or rejects if the transaction has ended. */
  readonly send: <T>(statement: () => PromiseLike<T>) => Promise<T>;
  /** Runs work as a `NESTED` call, for a client that has a `transaction` method of its own. */
  readonly nest: <T>(work: () => PromiseLike<T>) => Promise<T>;
}
