import { type Context, NOWHERE, type Running } from './context';
import type { Frame } from './frame';
import { Turns } from './turns';

interface Owner {
  /** Throws if a statement of the frame is no longer wanted. */
  admit(frame: Frame | undefined): void;
  /** Is awaited after a statement of the app's has failed, before the next one is sent. */
  afterFailure(error: unknown): Promise<void> | undefined;
  afterStatement(): void;
}

/** Sends a transaction's statements one at a time, and remembers which of them failed. */
export class Wire {
  busy = false;
  /** Whether a library runs the statements. A bare connection calls no hooks, and is spared their cost. */
  hasHooks = false;
  /** Whether any statement has failed, or may have. */
  suspect = false;
  /** What the first statement since the last good one threw. PostgreSQL then refuses the rest. */
  failure: unknown;
  private readonly turns = new Turns();

  constructor(
    private readonly context: Context<unknown>,
    private readonly owner: Owner,
  ) {}

  /** The statement that the calling code is a hook of. */
  get caller(): Running | undefined {
    const { statement } = this.context.place;
    return statement?.owner === this ? statement : undefined;
  }

  /** Runs one of the app's statements, in the frame's turn. */
  send<T>(statement: () => PromiseLike<T>, frame: Frame): Promise<T> {
    const { caller } = this;
    if (!caller) return this.transmit(statement, frame, frame.turns);
    const answer = (async () => statement())();
    (caller.inner ??= []).push(answer.catch((error: unknown) => this.note(error)));
    return answer;
  }

  /** Runs a step of the transaction itself, which has the frame's turn already. */
  step<T>(statement: () => PromiseLike<T>, frame?: Frame): Promise<T> {
    return this.transmit(statement, frame, undefined);
  }

  /** Runs the step that cleans up after an abandoned transaction, once the running statement has ended. */
  async last(step: () => Promise<void>): Promise<void> {
    await this.turns.take();
    const statement: Running = { owner: this };
    try {
      await this.context.at({ ...NOWHERE, statement }, step);
    } finally {
      statement.owner = undefined;
      this.turns.pass();
    }
  }

  // This runs for every statement, so it makes no promise that it can do without.
  private async transmit<T>(
    statement: () => PromiseLike<T>,
    frame: Frame | undefined,
    frameTurns: Turns | undefined,
  ): Promise<T> {
    if (frameTurns) frame!.assertOpen();
    let turn = frameTurns?.take();
    if (turn) await turn;
    if ((turn = this.turns.take())) await turn;
    const running: Running = { owner: this };
    let failed: { error: unknown } | undefined;
    try {
      this.owner.admit(frame);
      this.busy = true;
      const result = await (this.hasHooks
        ? this.context.during(running, () => adopted(statement()))
        : statement());
      this.failure = undefined;
      return result;
    } catch (error) {
      if (this.busy) this.note((failed = { error }).error);
      throw error;
    } finally {
      for (const inner of running.inner ?? []) await inner;
      if (frameTurns && (failed || running.inner))
        await this.context.during(running, () => this.owner.afterFailure(failed?.error ?? this.failure));
      running.owner = undefined;
      this.busy = false;
      this.turns.pass();
      frameTurns?.pass();
      this.owner.afterStatement();
    }
  }

  private note(error: unknown): void {
    this.suspect = true;
    this.failure ??= error;
  }
}

/** A lazy query starts when its `then` is called, which this does in the caller's context. */
export const adopted = <T>(result: T | PromiseLike<T>): Promise<T> => Promise.resolve(result);
