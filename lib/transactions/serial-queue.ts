import type { Context, Running } from './context';
import { blockedByTransaction } from './refusals';
import { PATIENCE, Turns } from './turns';
import { adopted } from './wire';

/**
 * Shares SQLite's one connection. A statement that ran while another request's transaction is open would see its
 * rows, and be erased by its rollback.
 */
export class SerialQueue {
  private readonly turns = new Turns();
  private timer: NodeJS.Timeout | undefined;
  /** Whether the holder is a transaction that the app runs by hand, whose work cannot be told from any other. */
  private byHand = false;
  /** The statements that were let in beside it. The next holder must not find one running. */
  private readonly guests = new Set<Promise<unknown>>();

  constructor(private readonly context: Context<unknown>) {}

  /** Waits for the connection, and gives the function that frees it. */
  async take(byHand = false): Promise<() => void> {
    const turn = this.turns.take();
    if (turn) {
      this.watch();
      await turn;
    }
    this.byHand = byHand;
    let held = true;
    return () => {
      if (!held) return;
      held = this.byHand = false;
      if (this.guests.size === 0) this.pass();
      else void Promise.allSettled(this.guests).then(() => this.pass());
    };
  }

  /** Runs a statement that is in no transaction. */
  async run<T>(statement: () => PromiseLike<T>): Promise<T> {
    if (this.context.place.statement?.owner) return statement();
    if (this.byHand) {
      const guest = adopted(statement());
      this.guests.add(guest);
      return guest.finally(() => this.guests.delete(guest));
    }
    const free = await this.take();
    const running: Running = { owner: this };
    try {
      return await this.context.during(running, () => adopted(statement()));
    } finally {
      running.owner = undefined;
      free();
    }
  }

  private pass(): void {
    this.turns.pass();
    clearTimeout(this.timer);
    this.timer = undefined;
    this.watch();
  }

  private watch(): void {
    if (!this.turns.contended) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.turns.refuseWaiting(blockedByTransaction);
    }, PATIENCE * 1000);
  }
}
