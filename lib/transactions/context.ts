import { AsyncLocalStorage } from 'node:async_hooks';
import type { Frame } from './frame';

export interface Position<Transaction> {
  readonly transaction: Transaction;
  readonly frame: Frame;
}

/** A statement as it runs. The library may call the app's hooks meanwhile, and their queries cannot wait for it. */
export interface Running {
  /** What it has the turn of. Undefined once it has ended. */
  owner: object | undefined;
  /** What its hooks have sent. */
  inner?: Promise<unknown>[];
}

/** Where the running code stands: in `current`, if that is set, and in the transactions that it suspended. */
export interface Place<Transaction> {
  readonly current: Position<Transaction> | undefined;
  readonly suspended: readonly Position<Transaction>[];
  readonly statement: Running | undefined;
}

export const NOWHERE: Place<never> = { current: undefined, suspended: [], statement: undefined };

/** Carries a place through `await`, promises and timers. */
export class Context<Transaction> {
  /** Made by the first transaction, since before Node 24 a storage slows every promise in the process. */
  private storage: AsyncLocalStorage<Place<Transaction>> | undefined;

  get place(): Place<Transaction> {
    return this.storage?.getStore() ?? NOWHERE;
  }

  /** The current position comes last. */
  get positions(): readonly Position<Transaction>[] {
    const { current, suspended } = this.place;
    return current ? [...suspended, current] : suspended;
  }

  at<T>(place: Place<Transaction>, work: () => T): T {
    if (!this.storage && !place.current && !place.statement) return work();
    return (this.storage ??= new AsyncLocalStorage()).run(place, work);
  }

  /** Runs work as a part of the statement. */
  during<T>(statement: Running, work: () => T): T {
    const { current, suspended } = this.place;
    return this.at({ current, suspended, statement }, work);
  }
}
