import { TransactionError } from './transaction-error';

const ended = () =>
  new TransactionError(
    'ENDED',
    'The transaction has ended, and work that it started is still running. Await that work, or detach it with ' +
      "propagation 'REQUIRES_NEW' or 'NOT_SUPPORTED'.",
  );

/**
 * A transaction or one of its savepoints. Its work takes turns: a statement has the turn while it runs, and an
 * inner savepoint for as long as it is open, so that a rollback to that savepoint erases no one else's writes.
 */
export class Frame {
  /** The failure of a joined call, which rules out a commit. */
  doom: { cause: unknown } | undefined;
  kept = false;
  private closed = false;
  private revoked = false;
  private taken = false;
  private readonly waiting: { resolve: () => void; reject: (error: Error) => void }[] = [];

  constructor(readonly parent?: Frame) {}

  /** Whether this frame and all around it have kept what they wrote. */
  get committed(): boolean {
    return this.kept && (this.parent?.committed ?? true);
  }

  /** Whether neither this frame nor one around it is over. */
  get alive(): boolean {
    return !this.kept && !this.revoked && (this.parent?.alive ?? true);
  }

  /** Throws if this frame or one around it is over. */
  assertAlive(): void {
    if (this.revoked) throw ended();
    this.parent?.assertAlive();
  }

  /** Throws if the frame takes no new work. */
  assertOpen(): void {
    if (this.closed) throw ended();
    this.assertAlive();
  }

  async inTurn<T>(work: () => Promise<T>): Promise<T> {
    this.assertOpen();
    await this.take();
    try {
      return await work();
    } finally {
      const next = this.waiting.shift();
      if (next) next.resolve();
      else this.taken = false;
    }
  }

  /** Takes no new work, and waits for what it has already accepted. */
  async close(): Promise<void> {
    this.assertOpen();
    this.closed = true;
    await this.take();
  }

  /** Refuses all work from now on, also what is waiting. */
  revoke(): void {
    this.revoked = true;
    this.refuseWaiting(ended);
  }

  refuseWaiting(reason: () => Error): void {
    for (const { reject } of this.waiting.splice(0)) reject(reason());
  }

  private take(): Promise<void> | undefined {
    if (this.taken) return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
    this.taken = true;
    return undefined;
  }
}
