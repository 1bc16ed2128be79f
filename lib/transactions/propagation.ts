import { AsyncLocalStorage } from 'node:async_hooks';
import { warn } from '../core/log';
import type { TransactionDriver, TransactionGate } from './driver';
import type { Frame } from './frame';
import { mistakeIn, RUN_RULES, type TransactionOptions } from './options';
import { Transaction } from './transaction';
import { TransactionError } from './transaction-error';

type Work<Client, T> = (client: Client) => T | PromiseLike<T>;

interface Position<Client> {
  transaction: Transaction<Client>;
  frame: Frame;
}

/** Where the running code stands: in `current`, if that is set, and in the transactions that it suspended. */
interface Context<Client> {
  current: Position<Client> | undefined;
  suspended: readonly Position<Client>[];
}

/**
 * Runs transactions on one database, and knows which of them the calling code is in. Make it a bean, and
 * `@Transactional` uses it.
 *
 * @example
 * new TransactionManager(pgDriver(pool));
 */
export class TransactionManager<Client = unknown> {
  /** Made by the first transaction, since before Node 24 a storage slows every promise in the process. */
  private storage: AsyncLocalStorage<Context<Client>> | undefined;

  constructor(private readonly driver: TransactionDriver<Client>) {
    if (typeof driver?.connect !== 'function' || driver.client === undefined) {
      throw new TypeError(
        'A TransactionManager takes a driver, as in new TransactionManager(pgDriver(pool)).',
      );
    }
  }

  /** The client of the current transaction, else the pool. Read it for each query, and do not keep it. */
  get client(): Client {
    return this.storage?.getStore()?.current?.transaction.client ?? this.driver.client;
  }

  /** Whether the calling code is in a transaction of this manager that has not ended. */
  get active(): boolean {
    return this.storage?.getStore()?.current?.frame.alive ?? false;
  }

  /**
   * Runs the callback once the current transaction has committed, and at once outside one. A rollback drops it,
   * that of a savepoint too. The call that began the transaction waits for it. What it throws becomes a warning.
   */
  afterCommit(callback: () => unknown): void {
    if (typeof callback !== 'function') throw new TypeError('afterCommit takes a function.');
    const current = this.storage?.getStore()?.current;
    if (!current || current.frame.committed) void this.notify(callback);
    else current.transaction.callbacks.push([current.frame, callback]);
  }

  /** `@Transactional` without the annotation. The work gets `client`. */
  run<T>(work: Work<Client, T>): Promise<T>;
  run<T>(options: TransactionOptions, work: Work<Client, T>): Promise<T>;
  async run<T>(first: TransactionOptions | Work<Client, T>, second?: Work<Client, T>): Promise<T> {
    const [options, work] = typeof first === 'function' ? [{}, first] : [first, second];
    if (typeof work !== 'function') throw new TypeError('run takes a function, after the options if any.');
    const mistake = mistakeIn(options, RUN_RULES, 'run');
    if (mistake) throw new TypeError(mistake);
    return this.propagate(options, work, 'The work');
  }

  /** @internal `run` for options that were checked at start-up. `who` names the work in an error. */
  async propagate<T>(options: TransactionOptions, work: Work<Client, T>, who: string): Promise<T> {
    const { propagation = 'REQUIRED' } = options;
    const current = this.storage?.getStore()?.current;
    const refusal = (what: string) =>
      new TransactionError('PROPAGATION', `${who} has propagation ${propagation}, but was called ${what}.`);

    if (propagation === 'REQUIRES_NEW') return this.begin(options, work);
    if (propagation === 'NEVER' && current && !current.transaction.over) throw refusal('in a transaction');
    if (propagation === 'NEVER' || propagation === 'NOT_SUPPORTED') return this.enter(undefined, work);
    if (current) {
      const { transaction, frame } = current;
      const way = propagation === 'NESTED' ? 'nest' : 'join';
      return transaction[way](frame, options, this.inside(transaction, work));
    }
    if (propagation === 'MANDATORY') throw refusal('outside a transaction');
    return propagation === 'SUPPORTS' ? work(this.client) : this.begin(options, work);
  }

  private begin<T>(options: TransactionOptions, work: Work<Client, T>): Promise<T> {
    const storage = (this.storage ??= new AsyncLocalStorage());
    const transaction = new Transaction<Client>(options);
    // A client may be kept and used anywhere, so its frame is that of the code that sends the statement.
    const frame = () =>
      this.positions().findLast((position) => position.transaction === transaction)?.frame ??
      transaction.root;
    const gate: TransactionGate = {
      send: (statement) => transaction.send(frame(), statement),
      nest: (inner) => transaction.nest(frame(), {}, this.inside(transaction, inner)),
    };
    // A new socket keeps the context that it was opened in, and would show it to its later users' callbacks.
    const connect = () => storage.run({ current: undefined, suspended: [] }, () => this.driver.connect(gate));
    return transaction.run(connect, this.inside(transaction, work)).finally(async () => {
      for (const [asker, callback] of transaction.callbacks.splice(0))
        if (asker.committed) await this.notify(callback);
    });
  }

  private notify(callback: () => unknown): Promise<unknown> {
    // The caller must not take a failure here for a rollback.
    return this.enter(undefined, () => callback()).catch((error: unknown) =>
      warn('An afterCommit callback failed', error),
    );
  }

  private inside<T>(transaction: Transaction<Client>, work: Work<Client, T>) {
    return (frame: Frame) => this.enter({ transaction, frame }, work);
  }

  private enter<T>(current: Position<Client> | undefined, work: Work<Client, T>): Promise<T> {
    // A query builder runs when it is awaited, which must happen in here.
    const awaited = async () => await work(this.client);
    // Ended ones are dropped, or a job that schedules itself would hold on to them all.
    const suspended = this.positions().filter(
      ({ transaction }) => !transaction.over && transaction !== current?.transaction,
    );
    return this.storage ? this.storage.run({ current, suspended }, awaited) : awaited();
  }

  private positions(): readonly Position<Client>[] {
    const { current, suspended = [] } = this.storage?.getStore() ?? {};
    return current ? [...suspended, current] : suspended;
  }
}
