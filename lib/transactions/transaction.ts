import { isObject } from '../core/classes';
import { showError } from '../core/faults';
import type { TransactionConnection } from './driver';
import { Frame } from './frame';
import { isWeaker, rollsBack, type TransactionOptions } from './options';
import { TransactionError } from './transaction-error';

/** Seconds that work waits for a savepoint that sends nothing. The savepoint may be awaiting that very work. */
const PATIENCE = 10;

type Work<T> = (frame: Frame) => Promise<T>;

function rolledBack(why: string, cause: unknown): TransactionError {
  const detail = cause === undefined ? '.' : `: ${showError(cause)}`;
  return new TransactionError('ROLLED_BACK', `The work was rolled back, because ${why}${detail}`, { cause });
}

const timedOut = (seconds: number) =>
  new TransactionError('TIMED_OUT', `The transaction was rolled back at its timeout of ${seconds} s.`);

const blocked = () =>
  new TransactionError(
    'BLOCKED',
    `This work waited for a NESTED call of its transaction, which has sent nothing for ${PATIENCE} s and may ` +
      'be waiting for it in turn. Await the one before you start the other.',
  );

/** One database transaction, from taking its connection to giving it back. */
export class Transaction<Client> {
  readonly root = new Frame();
  client!: Client;
  over = false;
  /** What is to run after the commit, with the frame that asked for it. */
  readonly callbacks: [Frame, () => unknown][] = [];
  private connection: TransactionConnection<Client> | undefined;
  private committing = false;
  private savepoints = 0;
  /** The savepoint that was opened last. Whoever waits for a savepoint waits in a frame around this one. */
  private latest = this.root;
  /** Settles when the connection has answered all that was sent. */
  private wire: Promise<unknown> = Promise.resolve();
  private running = 0;
  /** What the first statement since the last good one threw. PostgreSQL then refuses the rest. */
  private failure: unknown;
  private watchdog: NodeJS.Timeout | undefined;
  private interrupt!: (error: Error) => void;
  private readonly interrupted = new Promise<never>((_, reject) => (this.interrupt = reject));

  constructor(private readonly options: TransactionOptions) {}

  /** Begins, runs the work, and commits or rolls back. */
  run<T>(connect: () => Promise<TransactionConnection<Client>>, work: Work<T>): Promise<T> {
    const { options, root } = this;
    const { timeout = Infinity } = options;
    const deadline = performance.now() + timeout * 1000;

    const commit = async () => {
      // A timer cannot fire while the work keeps the thread busy.
      if (performance.now() > deadline) throw timedOut(timeout);
      this.committing = true;
      const { failure } = this;
      const answer = await this.execute('COMMIT');
      if (isObject(answer) && answer.command === 'ROLLBACK') throw rolledBack('a statement failed', failure);
      this.release(false);
    };
    // It follows a failed COMMIT too, where it tells whether the connection is still sound.
    const rollBack = () =>
      this.execute('ROLLBACK').then(
        () => this.release(false),
        () => this.release(true),
      );

    const whole = async () => {
      await this.begin(await connect());
      return this.conclude(root, options, work, commit, rollBack);
    };
    return this.limit(options, () => Promise.race([whole(), this.interrupted]));
  }

  /** Runs work as a part of the frame, which fails with it. */
  async join<T>(frame: Frame, options: TransactionOptions, work: Work<T>): Promise<T> {
    this.admit(frame, options);
    try {
      return await this.limit(options, () => work(frame));
    } catch (error) {
      if (rollsBack(error, options)) frame.doom ??= { cause: error };
      throw error;
    }
  }

  /** Runs work in a savepoint, once the frame has no other. */
  async nest<T>(parent: Frame, options: TransactionOptions, work: Work<T>): Promise<T> {
    this.admit(parent, options);
    const savepoint = `SAVEPOINT springmount_${++this.savepoints}`;
    const release = async () => {
      const { failure } = this;
      await this.execute(`RELEASE ${savepoint}`, parent).catch((error: unknown) => {
        throw failure === undefined ? error : rolledBack('a statement failed', failure);
      });
    };
    const rollBack = async () => {
      try {
        await this.execute(`ROLLBACK TO ${savepoint}`, parent);
        await this.execute(`RELEASE ${savepoint}`, parent);
      } catch (cause) {
        parent.doom ??= { cause };
      }
    };
    return this.limit(options, () =>
      this.inTurn(parent, async () => {
        await this.execute(savepoint, parent);
        const frame = (this.latest = new Frame(parent));
        this.watch();
        return this.conclude(frame, options, work, release, rollBack);
      }),
    );
  }

  /** Runs one of the app's statements. */
  send<T>(frame: Frame, statement: () => PromiseLike<T>): Promise<T> {
    return this.inTurn(frame, () => this.transmit(statement, frame));
  }

  private admit(frame: Frame, { isolation }: TransactionOptions): void {
    frame.assertOpen();
    if (!isWeaker(this.options.isolation, isolation)) return;
    throw new TransactionError(
      'PROPAGATION',
      `A call that asks for ${isolation} cannot join a transaction that began with a weaker isolation. ` +
        "Ask for it where the transaction begins, or use propagation 'REQUIRES_NEW'.",
    );
  }

  private async begin(connection: TransactionConnection<Client>): Promise<void> {
    this.connection = connection;
    this.client = connection.client;
    // The time ran out while it waited for the pool.
    if (this.over) this.release(false);
    const { isolation, readOnly } = this.options;
    const level = isolation ? ` ISOLATION LEVEL ${isolation.replace('_', ' ')}` : '';
    const sql = `BEGIN${level}${readOnly ? ' READ ONLY' : ''}`;
    try {
      await this.transmit(
        () => connection.begin?.({ isolation, readOnly }) ?? connection.execute(sql),
        this.root,
      );
    } catch (error) {
      this.release(true);
      throw error;
    }
  }

  /** Runs a frame's work, then keeps or undoes what it wrote. */
  private async conclude<T>(
    frame: Frame,
    options: TransactionOptions,
    work: Work<T>,
    keep: () => Promise<void>,
    undo: () => Promise<void>,
  ): Promise<T> {
    const outcome = work(frame);
    try {
      await outcome.catch((error: unknown) => {
        if (rollsBack(error, options)) throw error;
      });
      const closing = frame.close();
      this.watch();
      await closing;
      if (frame.doom) throw rolledBack('a call that had joined it failed', frame.doom.cause);
      await keep();
      frame.kept = true;
    } catch (error) {
      frame.revoke();
      await undo();
      throw error;
    }
    return outcome;
  }

  private async limit<T>({ timeout }: TransactionOptions, work: () => Promise<T>): Promise<T> {
    if (timeout === undefined) return work();
    const timer = setTimeout(() => {
      // Once COMMIT is sent, only its answer can tell what happened.
      if (this.committing) return;
      this.interrupt(timedOut(timeout));
      // A ROLLBACK would have to wait for the running statement. Closing the connection does not.
      this.release(true);
    }, timeout * 1000);
    try {
      return await Promise.race([work(), this.interrupted]);
    } finally {
      clearTimeout(timer);
    }
  }

  private inTurn<T>(frame: Frame, work: () => Promise<T>): Promise<T> {
    this.watch();
    return frame.inTurn(work);
  }

  private execute(sql: string, frame?: Frame): Promise<unknown> {
    return this.transmit(() => this.connection!.execute(sql), frame);
  }

  /** Sends one statement at a time, and looks at the last moment whether it is still wanted. */
  private transmit<T>(statement: () => PromiseLike<T>, frame?: Frame): Promise<T> {
    const answer = this.wire.then(async () => {
      (this.over ? this.root : frame)?.assertAlive();
      this.running++;
      try {
        const result = await statement();
        this.failure = undefined;
        return result;
      } catch (error) {
        this.failure ??= error;
        throw error;
      } finally {
        this.running--;
        this.watch();
      }
    });
    this.wire = answer.catch(() => {});
    return answer;
  }

  /** Starts the wait for a silent savepoint anew. */
  private watch(): void {
    clearTimeout(this.watchdog);
    if (this.over || this.latest === this.root) return;
    this.watchdog = setTimeout(() => {
      if (this.running > 0) return;
      for (let frame = this.latest.parent; frame; frame = frame.parent) frame.refuseWaiting(blocked);
    }, PATIENCE * 1000);
  }

  private release(broken: boolean): void {
    const { connection } = this;
    this.connection = undefined;
    this.over = true;
    this.root.revoke();
    clearTimeout(this.watchdog);
    connection?.release(broken);
  }
}
