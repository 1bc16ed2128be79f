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
      this.turns.pass();
      clearTimeout(this.timer);
      this.timer = undefined;
      this.watch();
    };
  }

  /** Runs a statement that is in no transaction. */
  async run<T>(statement: () => PromiseLike<T>): Promise<T> {
    if (this.byHand || this.context.place.statement?.owner) return statement();
    const free = await this.take();
    const running: Running = { owner: this };
    try {
      return await this.context.during(running, () => adopted(statement()));
    } finally {
      running.owner = undefined;
      free();
    }
  }

  private watch(): void {
    if (!this.turns.contended) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.turns.refuseWaiting(blockedByTransaction);
    }, PATIENCE * 1000);
  }
}
