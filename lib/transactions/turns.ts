/** Lets one holder in at a time, first come first served. A free turn is had without a promise. */
export class Turns {
  private taken = false;
  private readonly waiting: { resolve: () => void; reject: (error: Error) => void }[] = [];

  get contended(): boolean {
    return this.waiting.length > 0;
  }

  take(): Promise<void> | undefined {
    if (this.taken) return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
    this.taken = true;
    return undefined;
  }

  pass(): void {
    const next = this.waiting.shift();
    if (next) next.resolve();
    else this.taken = false;
  }

  refuseWaiting(reason: () => Error): void {
    for (const { reject } of this.waiting.splice(0)) reject(reason());
  }
}

/** Seconds that work waits for a holder that does nothing. The holder may be awaiting that very work. */
export const PATIENCE = 10;
