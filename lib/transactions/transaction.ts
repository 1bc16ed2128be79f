import type { Context } from './context';
import type { Database } from './databases';
import { Frame } from './frame';
import type { Connection, Ending, Settings } from './integration';
import { isWeaker, rollsBack } from './options';
import * as refusals from './refusals';
import * as steps from './steps';
import { comesToEnd, isStream, type OpenStream } from './streams';
import { PATIENCE } from './turns';
import { Wire } from './wire';

type Work<T> = (frame: Frame) => Promise<T>;

/** One database transaction, from taking its connection to giving it back. */
export class Transaction {
  readonly root = new Frame();
  client: unknown;
  over = false;
  /** Whether a timeout ended it. */
  expired = false;
  readonly wire: Wire;
  private connection: Connection | undefined;
  private committing = false;
  private savepoints = 0;
  /** The savepoint that was opened last. Whoever waits for a savepoint waits in a frame around this one. */
  private latest = this.root;
  /** What every statement gets once the database has ended the transaction by itself. */
  private lost: Error | undefined;
  private streams: Map<OpenStream, Frame> | undefined;
  private watchdog: NodeJS.Timeout | undefined;
  /** The calls that must not wait for their work once the transaction is abandoned. */
  private readonly interrupts = new Set<(error: Error) => void>();

  constructor(
    private readonly options: Settings,
    private readonly database: Database | undefined,
    context: Context<unknown>,
  ) {
    this.wire = new Wire(context, {
      admit: (frame) => {
        (this.over ? this.root : frame)?.assertAlive();
        if (this.lost && frame) throw this.lost;
      },
      afterFailure: (error) => this.checkStillOpen(error),
      afterStatement: () => this.watchSavepoints(),
    });
  }

  /** Begins, runs the work, and commits or rolls back. */
  run<T>(connect: () => Promise<Connection>, work: Work<T>): Promise<T> {
    const { options } = this;
    const deadline = options.timeout === undefined ? Infinity : performance.now() + options.timeout * 1000;
    const ending: Ending = {
      commit: () => this.commit(deadline),
      rollback: (reason) => this.rollBack(reason),
    };
    return this.limit(options, true, async () => {
      const connection = (this.connection = await connect());
      this.wire.hasHooks = connection.byLibrary !== undefined;
      // The time ran out while it waited for the pool.
      if (this.over) this.release(false);
      try {
        await this.wire.step(() => steps.begin(connection, options), this.root);
        this.root.assertAlive();
      } catch (error) {
        this.release(true);
        throw error;
      }
      this.client = connection.client;
      return await this.conclude(this.root, options, work, ending);
    });
  }

  /** Runs work as a part of the frame, which fails with it. */
  async join<T>(frame: Frame, options: Settings, work: Work<T>): Promise<T> {
    this.admit(frame, options);
    try {
      return await this.limit(options, false, () => work(frame));
    } catch (error) {
      if (rollsBack(error, options)) frame.doom ??= { cause: error };
      throw error;
    }
  }

  /** Runs work in a savepoint, once the frame has no other. */
  async nest<T>(parent: Frame, options: Settings, work: Work<T>): Promise<T> {
    // A statement's hook would wait for that statement.
    if (this.wire.caller || this.database?.lacksSavepoints) return this.join(parent, options, work);
    this.admit(parent, options);
    return this.limit(options, false, async () => {
      this.watchSavepoints();
      await parent.turns.take();
      try {
        const ending = await this.setSavepoint(parent);
        const frame = (this.latest = new Frame(parent));
        this.watchSavepoints();
        return await this.conclude(frame, options, work, ending);
      } finally {
        parent.turns.pass();
      }
    });
  }

  /** Runs one of the app's statements. */
  send<T>(frame: Frame, statement: () => PromiseLike<T>): Promise<T> {
    this.watchSavepoints();
    return this.wire.send(statement, frame);
  }

  watch(frame: Frame, stream: OpenStream): void {
    this.wire.suspect = true;
    const streams = (this.streams ??= new Map<OpenStream, Frame>()).set(stream, frame);
    void stream.ended.then(() => streams.delete(stream));
  }

  /** Throws if a call with these settings cannot join the frame. */
  admit(frame: Frame, { isolation }: Settings): void {
    if (!this.wire.caller) frame.assertOpen();
    if (isWeaker(this.options.isolation, isolation) && !this.database?.serial)
      throw refusals.weakerIsolation(isolation!);
  }

  /** Runs a frame's work, then keeps or undoes what it wrote. */
  private async conclude<T>(frame: Frame, options: Settings, work: Work<T>, ending: Ending): Promise<T> {
    let result: T | undefined;
    let excepted: { error: unknown } | undefined;
    try {
      try {
        result = await work(frame);
      } catch (error) {
        if (rollsBack(error, options)) throw error;
        excepted = { error };
      }
      // A library sends a stream's statement a moment after it has handed the stream out.
      if (isStream(result)) await new Promise(setImmediate);
      const closing = frame.close();
      this.watchSavepoints();
      if (closing) await closing;
      for (const stream of this.streamsOf(frame))
        if (!(await comesToEnd(stream, isStream(result)))) throw refusals.blockedByStream();
      if (this.lost) throw this.lost;
      if (frame.doom) throw refusals.rolledBack('a call that had joined it failed', frame.doom.cause);
      await ending.commit();
      frame.kept = true;
    } catch (error) {
      frame.revoke();
      // A ROLLBACK would wait behind the stream.
      if (this.streamsOf(frame).length > 0) this.abandon(error as Error);
      else await ending.rollback(error);
      throw error;
    }
    if (excepted) throw excepted.error;
    return result as T;
  }

  private async commit(deadline: number): Promise<void> {
    const { wire, connection, root } = this;
    const { failure } = wire;
    const probe = (wire.suspect || connection?.hidesFailures) && this.database?.failsIfAborted;
    if (probe)
      await wire
        .step(() => connection!.execute(probe), root)
        .catch((error: unknown) => Promise.reject(refusals.statementFailed(failure ?? error)));
    // A timer cannot fire while the work keeps the thread busy.
    if (performance.now() > deadline) throw refusals.timedOut(this.options.timeout!);
    this.committing = true;
    if (steps.isRollback(await wire.step(() => steps.commit(connection!), root)))
      throw refusals.statementFailed(failure);
    this.release(false);
  }

  /** It follows a failed COMMIT too, where it tells whether the connection is still sound. */
  private rollBack(reason: unknown): Promise<void> {
    return this.wire
      .step(() => steps.rollback(this.connection!, reason))
      .then(
        () => this.release(false),
        () => this.release(true),
      );
  }

  private async setSavepoint(parent: Frame): Promise<Ending> {
    const { wire } = this;
    const savepoint = await wire.step(() => steps.savepoint(this.connection!, ++this.savepoints), parent);
    return {
      commit() {
        const { failure } = wire;
        // After a failed statement, the database says only that the transaction is aborted.
        return wire
          .step(() => savepoint.commit(), parent)
          .catch((error: unknown) => {
            throw failure === undefined ? error : refusals.statementFailed(failure);
          });
      },
      rollback: (reason) =>
        wire
          .step(() => savepoint.rollback(reason), parent)
          .catch((cause: unknown) => (parent.doom ??= { cause })),
    };
  }

  private checkStillOpen(failure: unknown): Promise<void> | undefined {
    const probe = this.database?.failsIfOpen;
    if (!probe || failure === undefined) return undefined;
    return this.connection?.execute(probe).then(
      () => void (this.lost ??= refusals.statementFailed(failure)),
      () => {},
    );
  }

  private streamsOf(frame: Frame): OpenStream[] {
    return this.streams
      ? [...this.streams].flatMap(([stream, own]) => (own.isIn(frame) ? [stream] : []))
      : [];
  }

  /** Runs work that a timeout cuts short: its own, or for the `outermost` call any in the transaction. */
  private limit<T>({ timeout }: Settings, outermost: boolean, work: () => Promise<T>): Promise<T> {
    if (timeout === undefined && !outermost) return work();
    return new Promise((resolve, reject) => {
      const timer =
        timeout === undefined ? undefined : setTimeout(() => this.expire(timeout), timeout * 1000);
      const settling =
        <V>(settle: (value: V) => void) =>
        (value: V) => {
          clearTimeout(timer);
          this.interrupts.delete(interrupt);
          settle(value);
        };
      const interrupt = settling<unknown>(reject);
      this.interrupts.add(interrupt);
      work().then(settling(resolve), interrupt);
    });
  }

  private expire(timeout: number): void {
    // Once COMMIT is sent, only its answer can tell what happened.
    if (this.committing) return;
    this.expired = true;
    this.abandon(refusals.timedOut(timeout));
  }

  /** A ROLLBACK would have to wait for the running statement. The callers do not. */
  private abandon(error: Error): void {
    for (const interrupt of this.interrupts) interrupt(error);
    this.release(true);
  }

  /** Starts the wait for a silent savepoint anew. */
  private watchSavepoints(): void {
    if (this.over || this.latest === this.root) return;
    clearTimeout(this.watchdog);
    this.watchdog = setTimeout(() => {
      if (this.wire.busy) return;
      for (let frame = this.latest.parent; frame; frame = frame.parent)
        frame.turns.refuseWaiting(refusals.blockedBySavepoint);
    }, PATIENCE * 1000);
  }

  private release(broken: boolean): void {
    const { connection } = this;
    this.connection = undefined;
    this.over = true;
    this.root.revoke();
    clearTimeout(this.watchdog);
    for (const stream of this.streams?.keys() ?? []) stream.stop(refusals.ended());
    connection?.release(broken, (step) => this.wire.last(step));
  }
}
