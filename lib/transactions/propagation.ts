import { warn } from '../core/log';
import { following } from './ambient';
import { Context, NOWHERE, type Place, type Position } from './context';
import type { Database } from './databases';
import type { Frame } from './frame';
import { gateFor } from './gate';
import type { Attached, Connection, Driver, Gate, Router, Settings } from './integration';
import { mistakeIn, RUN_RULES, type TransactionOptions } from './options';
import { callerTimedOut, noSecondConnection } from './refusals';
import { SerialQueue } from './serial-queue';
import { Transaction } from './transaction';
import { TransactionError } from './transaction-error';
import { adopted } from './wire';

type Work<T> = () => T | PromiseLike<T>;

/** A transaction with what its manager keeps beside it. */
type Managed = Transaction & { gate: Gate; callbacks: [asker: Frame, callback: () => unknown][] };

/** By ambient client, so that a driver which is made of one does not wrap it again. */
const engines = new WeakMap<object, Engine>();

export function engineFor(driver: Driver): Engine {
  return engines.get(driver.client as object) ?? new Engine(driver);
}

/** All that a `TransactionManager` does. It decides which transaction each call and each statement is in. */
export class Engine {
  readonly database: Database | undefined;
  readonly ambient: object;
  private readonly attached: Attached | undefined;
  private readonly clients = new WeakMap<Frame, object>();
  private readonly context = new Context<Managed>();
  private readonly queue: SerialQueue | undefined;
  /** Whether a statement has passed a gate, or the lack of any has been reported. */
  private proven = false;

  constructor(private readonly driver: Driver) {
    const { client, integration } = driver;
    this.database = integration?.database;
    this.queue = this.database?.serial ? new SerialQueue(this.context) : undefined;
    this.attached = integration?.attach(this.router());
    this.ambient = this.attached?.ambient ?? following(() => this.client);
    engines.set(this.ambient, this);
    if (integration?.ambientOnly) engines.set(client as object, this);
  }

  get client(): unknown {
    const { attached, clients, driver } = this;
    const { current } = this.context.place;
    if (!driver.integration?.ambientOnly)
      return current?.transaction.client ?? attached?.pool ?? driver.client;
    if (!current || !attached?.clientOn) return this.ambient;
    if (!clients.has(current.frame)) clients.set(current.frame, attached.clientOn(this.router().bound()));
    return clients.get(current.frame);
  }

  get active(): boolean {
    return this.context.place.current?.frame.alive ?? false;
  }

  /** Whether the calling code was started in a transaction, which may have ended since. */
  get surrounds(): boolean {
    return this.context.place.current !== undefined;
  }

  afterCommit(callback: () => unknown, first: boolean, current = this.context.place.current): void {
    if (!current || current.frame.committed) void this.notify(callback);
    else current.transaction.callbacks[first ? 'unshift' : 'push']([current.frame, callback]);
  }

  run<T>(
    options: TransactionOptions | null | undefined,
    work: ((client: unknown) => T | PromiseLike<T>) | undefined,
  ): Promise<T> {
    if (typeof work !== 'function')
      return Promise.reject(new TypeError('run takes a function, after the options if any.'));
    const mistake = options !== undefined && mistakeIn(options, RUN_RULES, 'run');
    return mistake
      ? Promise.reject(new TypeError(mistake))
      : this.propagate(options ?? {}, () => work(this.client), 'The work');
  }

  /** `run` for options that were checked at start-up. `who` names the work in an error. */
  propagate<T>(options: Settings, work: Work<T>, who: string): Promise<T> {
    const { propagation = 'REQUIRED' } = options;
    const { current } = this.context.place;
    const refusal = this.refusal(options, current, who);
    if (refusal) return Promise.reject(refusal);

    if (propagation === 'REQUIRES_NEW') return this.begin(options, work, who);
    if (propagation === 'NEVER' || propagation === 'NOT_SUPPORTED') return this.enter(undefined, work);
    if (!current)
      return propagation === 'SUPPORTS' ? this.enter(undefined, work) : this.begin(options, work, who);
    const { transaction, frame } = current;
    const inside = (inner: Frame) => this.enter({ transaction, frame: inner }, work);
    return transaction[propagation === 'NESTED' ? 'nest' : 'join'](frame, options, inside);
  }

  private refusal(options: Settings, current: Position<Managed> | undefined, who: string): Error | undefined {
    const { propagation } = options;
    const inside = current !== undefined && !current.transaction.over;
    if (propagation === 'NEVER' ? inside : propagation === 'MANDATORY' && !current) {
      const where = inside ? 'in a transaction' : 'outside a transaction';
      return new TransactionError(
        'PROPAGATION',
        `${who} has propagation ${propagation}, but was called ${where}.`,
      );
    }
    if (propagation === 'NOT_SUPPORTED' && inside && this.queue) return noSecondConnection(who);
    const reason = this.database?.refuses?.(options, inside);
    return reason ? new TransactionError('UNSUPPORTED', `${who} ${reason}`) : undefined;
  }

  private async begin<T>(options: Settings, work: Work<T>, who: string): Promise<T> {
    const { context } = this;
    const transaction = new Transaction(options, this.database, context) as Managed;
    transaction.gate = this.gateOf(transaction);
    transaction.callbacks = [];
    const { statement } = context.place;
    const suspended = this.suspendedBy(transaction);
    const { gate } = transaction;
    const connect = () => (this.queue ? this.connectInTurn(gate, this.queue) : this.driver.connect(gate));
    const inside = (frame: Frame) => {
      // It waited for the pool until its caller was told that nothing has been done.
      if (suspended.some((caller) => caller.transaction.expired)) return Promise.reject(callerTimedOut());
      return context.at({ current: { transaction, frame }, suspended, statement }, () => this.call(work));
    };
    try {
      // A new socket keeps the context that it was opened in, and would show it to its later users' callbacks.
      return await context.at(NOWHERE, () => transaction.run(connect, inside));
    } finally {
      if (!this.proven && !options.native && transaction.root.committed) this.warnOfNoStatement(who);
      for (const [asker, callback] of transaction.callbacks.splice(0))
        if (asker.committed) await this.notify(callback);
    }
  }

  private async connectInTurn(gate: Gate, queue: SerialQueue): Promise<Connection> {
    const free = await queue.take();
    try {
      const connection = await this.driver.connect(gate);
      const release = connection.release.bind(connection);
      connection.release = (broken, last) => adopted(release(broken, last)).then(free, free);
      return connection;
    } catch (error) {
      free();
      throw error;
    }
  }

  /** With a `home`, it leads there unless the calling code is in that transaction already. */
  private router(home?: Place<Managed>): Router {
    const { queue, context, database } = this;
    const propagation = database?.lacksSavepoints ? 'REQUIRED' : 'NESTED';
    const within = <T>(work: () => T): T =>
      !home || context.place.current?.transaction === home.current?.transaction
        ? work()
        : context.at(home, work);
    return {
      within,
      bound: () => this.router({ ...context.place, statement: undefined }),
      current: () => (home ?? context.place).current?.transaction,
      outside: (statement) => {
        if (!queue) return adopted(statement());
        return this.active ? Promise.reject(noSecondConnection('This query')) : queue.run(statement);
      },
      reserve: async () => (await queue?.take(true)) ?? (() => {}),
      transaction: (settings, work) =>
        within(() =>
          this.propagate({ propagation, native: {}, ...settings }, work, "The library's transaction()"),
        ),
    };
  }

  private gateOf(transaction: Managed): Gate {
    return gateFor(transaction, this.database, {
      // A client may be kept and used anywhere, so its frame is that of the code that sends the statement.
      frame: () =>
        this.context.positions.findLast((position) => position.transaction === transaction)?.frame ??
        transaction.root,
      enter: (frame, work) => this.enter({ transaction, frame }, work),
      afterCommit: (frame, callback) => this.afterCommit(callback, false, { transaction, frame }),
      prove: () => void (this.proven = true),
    });
  }

  private enter<T>(current: Position<Managed> | undefined, work: Work<T>): Promise<T> {
    const { statement } = this.context.place;
    const suspended = this.suspendedBy(current?.transaction);
    return this.context.at({ current, suspended, statement }, () => this.call(work));
  }

  private call<T>(work: Work<T>): Promise<T> {
    try {
      return adopted(work());
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Ended ones are dropped, or a job that schedules itself would hold on to them all. */
  private suspendedBy(next: Managed | undefined): Position<Managed>[] {
    return this.context.positions.filter(({ transaction }) => !transaction.over && transaction !== next);
  }

  private notify(callback: () => unknown): Promise<unknown> {
    // The caller must not take a failure here for a rollback.
    return this.enter(undefined, () => callback()).catch((error: unknown) =>
      warn('An afterCommit callback failed', error),
    );
  }

  private warnOfNoStatement(who: string): void {
    this.proven = true;
    warn(
      `${who} committed a transaction, but no statement has passed through its manager yet`,
      'A query that goes past the manager is not rolled back. Query through the injected client or ' +
        'manager.ambient, and give the manager the driver of your library: prismaDriver, typeormDriver, ' +
        'sequelizeDriver, mongooseDriver, kyselyDriver, knexDriver, drizzleDriver or pgDriver.',
    );
  }
}
