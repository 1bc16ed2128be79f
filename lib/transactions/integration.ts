// What the built-in drivers and the engine tell each other, beyond the public `TransactionDriver`.
import type { Database } from './databases';
import type { TransactionConnection, TransactionGate } from './driver';
import type { TransactionOptions } from './options';
import type { OpenStream } from './streams';

/** A call's options. `native` holds those of the library's own `transaction()`, if that made the call. */
export interface Settings extends TransactionOptions {
  native?: object | undefined;
}

export interface Gate extends TransactionGate {
  /** Throws if the calling code's transaction or savepoint is over. */
  readonly assertOpen: () => void;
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
}

export interface Driver<Handle = unknown> {
  readonly client: unknown;
  connect(gate: Gate): Promise<Connection<Handle>>;
  readonly integration?: {
    readonly database: Database;
    /** The ambient client is the only one, and all managers of the driver's client share their transactions. */
    readonly ambientOnly?: boolean;
    /** Is called once, when a manager takes the driver. `pool` is `manager.client` outside a transaction. */
    attach(router: Router<Handle>): { ambient: object; pool?: object };
  };
}
