import type { TransactionDriver } from './driver';
import type { TransactionOptions } from './options';
import type { Engine } from './propagation';

type Work<Client, T> = (client: Client) => T | PromiseLike<T>;

/** What `ambient` is. Of a pool and one of its connections, that is the pool. */
type Ambient<Client> = [Extract<Client, { totalCount: number }>] extends [never]
  ? Client
  : Extract<Client, { totalCount: number }>;

const HINT = Symbol.for('springmount.hint');

// An ambient client keeps its engine alive, and the engine its first manager. Nothing here keeps either.
const engines = new Set<WeakRef<Engine>>();
const managers = new WeakMap<Engine, TransactionManager>();

/**
 * Runs transactions on one database, and knows which of them the calling code is in. The `transactions` option
 * makes one a bean, and `@Transactional` uses it.
 *
 * @example
 * new TransactionManager(pgDriver(pool));
 */
export class TransactionManager<Client = unknown> {
  /** @internal */
  static readonly [HINT] =
    'Pass a driver in the `transactions` option, as in { transactions: prismaDriver(prisma) }. The others ' +
    'are typeormDriver, sequelizeDriver, mongooseDriver, kyselyDriver, knexDriver, drizzleDriver and pgDriver.';

  /** @internal */
  readonly engine: Engine;
  // Keeps the type nominal, which the internal member does not once it is stripped.
  private readonly driver: TransactionDriver<Client>;

  constructor(driver: TransactionDriver<Client>) {
    if (typeof driver?.connect !== 'function' || driver.client === undefined) {
      throw new TypeError(
        'A TransactionManager takes a driver, as in new TransactionManager(pgDriver(pool)).',
      );
    }
    this.driver = driver;
    this.engine = (require('./propagation') as typeof import('./propagation')).engineFor(this.driver);
    if (managers.has(this.engine)) return;
    managers.set(this.engine, this);
    engines.add(new WeakRef(this.engine));
  }

  /** The managers, beans or not, in whose transactions the calling code was started. Such a one may have ended. */
  static get current(): TransactionManager[] {
    const found = [];
    for (const reference of engines) {
      const engine = reference.deref();
      if (!engine) engines.delete(reference);
      else if (engine.surrounds) found.push(managers.get(engine)!);
    }
    return found;
  }

  /** The client of the current transaction, else the pool. Read it for each query, or keep `ambient`. */
  get client(): Client {
    return this.engine.client as Client;
  }

  /** A client that may be kept anywhere. It, and what is taken from it, always acts in the current transaction. */
  get ambient(): Ambient<Client> {
    return this.engine.ambient as Ambient<Client>;
  }

  /** Whether the calling code is in a transaction of this manager that has not ended. */
  get active(): boolean {
    return this.engine.active;
  }

  /**
   * Runs the callback once the current transaction has committed, and at once outside one. A rollback drops it,
   * that of a savepoint too. The call that began the transaction waits for it. What it throws becomes a warning.
   * With `first`, it goes ahead of those that were given earlier.
   */
  afterCommit(callback: () => unknown, { first = false }: { first?: boolean } = {}): void {
    if (typeof callback !== 'function') throw new TypeError('afterCommit takes a function.');
    this.engine.afterCommit(callback, first);
  }

  /** `@Transactional` without the annotation. The work gets `client`. */
  run<T>(work: Work<Client, T>): Promise<T>;
  run<T>(options: TransactionOptions, work: Work<Client, T>): Promise<T>;
  run<T>(first: TransactionOptions | Work<Client, T>, second?: Work<Client, T>): Promise<T> {
    const [options, work] = typeof first === 'function' ? [undefined, first] : [first ?? null, second];
    return this.engine.run(options, work as Work<unknown, T> | undefined);
  }
}
