// What the built-in drivers and the engine tell each other, beyond the public `TransactionDriver`.
import type { Database } from './databases';
import type { TransactionConnection, TransactionGate } from './driver';
import type { Isolation, TransactionOptions } from './options';
import type { OpenStream } from './streams';

/** A call's options. `native` holds those of the library's own `transaction()`, if that made the call. */
export interface Settings extends TransactionOptions {
  native?: object | undefined;
}

export interface Gate extends TransactionGate {
  /** Throws if the calling code's transaction or savepoint is over. */
  readonly assertOpen: () => void;
  /** `send` for SQL that the app may have written. A BEGIN to COMMIT in it is a joined call, and is not sent. */
  readonly sendSql: <T>(sql: unknown, statement: (instead?: string) => PromiseLike<T>) => Promise<T>;
  /** Throws if a transaction that is begun by hand, at this level, cannot join. */
  readonly admit: (isolation: Isolation | undefined) => void;
  /** Rules out a commit, as the failure of a joined call does. */
  readonly doom: (cause: unknown) => void;
  readonly afterCommit: (callback: () => unknown) => void;
  /** Tells of a stream that keeps the connection busy after its statement has returned. */
  readonly watch: (stream: OpenStream) => void;
}

/** The two ways in which a transaction or a savepoint ends. */
export interface Ending {
  commit(): Promise<unknown>;
  /** It follows a failed `commit` too. */
  rollback(reason: unknown): Promise<unknown>;
}

/** `client` is read after `begin`. */
export interface Connection<Handle = unknown> extends Omit<TransactionConnection<Handle>, 'release'> {
  begin?(settings: Settings): Promise<unknown>;
  /** The library's own steps, in whose place the engine would send SQL. */
  readonly byLibrary?: Ending & { savepoint(): Promise<Ending> | undefined };
  /** Whether a statement may have failed without a word to the gate. */
  readonly hidesFailures?: boolean;
  /** `last` runs a step after the running statement. The connection is taken until the result has settled. */
  release(broken: boolean, last?: (step: () => Promise<void>) => Promise<void>): unknown;
}

/** The transaction of the calling code, which may have ended. */
export interface Current<Handle> {
  readonly client: Handle;
  readonly gate: Gate;
}

/** How an ambient client finds its way. */
export interface Router<Handle = unknown> {
  current(): Current<Handle> | undefined;
  /** Runs a statement that is in no transaction. On one connection, it waits until that is free. */
  outside<T>(statement: () => PromiseLike<T>): Promise<T>;
  /** Keeps the one connection for a transaction that the app runs by hand. Gives the function that frees it. */
  reserve(): Promise<() => void>;
  /** Runs the library's own `transaction()`: by default as a savepoint, or as a new transaction outside one. */
  transaction<T>(settings: Settings, work: () => T | PromiseLike<T>): Promise<T>;
  /** A router that leads to the current transaction from anywhere, as the client that a callback gets must. */
  bound(): Router<Handle>;
  /** Runs work in the transaction that this router leads to. */
  within<T>(work: () => T): T;
}

export interface Attached<Handle = unknown> {
  ambient: object;
  /** `manager.client` outside a transaction. */
  pool?: object;
  /** Makes `manager.client` for inside one, where its handle is no client. */
  clientOn?(bound: Router<Handle>): object;
}

export interface Driver<Handle = unknown> {
  readonly client: unknown;
  connect(gate: Gate): Promise<Connection<Handle>>;
  readonly integration?: {
    readonly database: Database;
    /** A transaction's handle is no client, and all managers of the driver's client share their transactions. */
    readonly ambientOnly?: boolean;
    /** Is called once, when a manager takes the driver. */
    attach(router: Router<Handle>): Attached<Handle>;
  };
}
