import { ended } from './refusals';
import { Turns } from './turns';

/**
 * A transaction or one of its savepoints. Its work takes turns: a statement has the turn while it runs, and an
 * inner savepoint for as long as it is open, so that a rollback to that savepoint erases no one else's writes.
 */
export class Frame {
  readonly turns = new Turns();
  /** The failure of a joined call, which rules out a commit. */
  doom: { cause: unknown } | undefined;
  kept = false;
  private closed = false;
  private revoked = false;

  constructor(readonly parent?: Frame) {}

  /** Whether this frame and all around it have kept what they wrote. */
  get committed(): boolean {
    return this.kept && (this.parent?.committed ?? true);
  }

  /** Whether neither this frame nor one around it is over. */
  get alive(): boolean {
    return !this.kept && !this.revoked && (this.parent?.alive ?? true);
  }

  /** Whether this is the other frame, or lies in it. */
  isIn(other: Frame): boolean {
    return this === other || (this.parent?.isIn(other) ?? false);
  }

  /** Throws if this frame or one around it is over. */
  assertAlive(): void {
    if (!this.alive) throw ended();
  }

  /** Throws if the frame takes no new work. */
  assertOpen(): void {
    if (this.closed) throw ended();
    this.assertAlive();
  }

  /** Takes no new work. Gives a promise if it must wait for what it has already accepted. */
  close(): Promise<void> | undefined {
    this.assertOpen();
    this.closed = true;
    return this.turns.take();
  }

  /** Refuses all work from now on, also what is waiting. */
  revoke(): void {
    this.revoked = true;
    this.turns.refuseWaiting(ended);
  }
}
