import { inspect } from 'node:util';
import type { CacheStore } from './index';
import { warn } from './warnings';

/** Milliseconds that the store gets for an answer, and between two tries while it is down. */
const PATIENCE = 1000;

type Listen = (event: 'error', listener: (error: unknown) => void) => unknown;

/** What an operation rejects with while the store is down. */
export class StoreDown extends Error {}

/** The way to one store. It notices an outage, spares callers the wait during it, and finds out when it is over. */
export class Line {
  private down = false;
  /** Keys whose deletion failed. Nothing is read until they are gone. */
  private readonly owed = new Set<string>();
  private retry: NodeJS.Timeout | undefined;
  private users = 0;
  /** Keyv turns a failure into an event and answers as if the key were absent. */
  private lastEvent: { error: unknown } | undefined;
  private readonly onError = (error: unknown) => void (this.lastEvent = { error });

  constructor(private readonly store: CacheStore & { on?: Listen; off?: Listen }) {}

  open(): void {
    if (this.users++ > 0) return;
    this.store.on?.('error', this.onError);
    if (this.down) this.retryLater();
  }

  async close(): Promise<void> {
    if (this.users === 1 && this.owed.size > 0 && !(await this.recover()))
      warn(
        'Evictions were lost, since the cache store is still down',
        'Old results stay until their ttl ends.',
      );
    if (--this.users > 0) return;
    clearTimeout(this.retry);
    this.store.off?.('error', this.onError);
  }

  async get(key: string): Promise<string | undefined> {
    const value = await this.use(() => this.store.get(key));
    return typeof value === 'string' ? value : undefined;
  }

  async set(key: string, value: string, ttl: number): Promise<void> {
    await this.use(() => this.write(key, value, ttl));
  }

  async delete(key: string): Promise<void> {
    await this.use(() => this.store.delete(key));
  }

  /** Deletes the key as soon as the store is back. */
  owe(key: string): void {
    this.owed.add(key);
    this.fail(new Error('An eviction failed.'));
  }

  private async use(operation: () => unknown): Promise<unknown> {
    if (this.down) throw new StoreDown();
    try {
      return await this.attempt(operation);
    } catch (error) {
      this.fail(error);
      throw new StoreDown();
    }
  }

  private fail(error: unknown): void {
    if (this.down) return;
    this.down = true;
    warn('The cache store is down, and methods run uncached until it is back', inspect(error));
    this.retryLater();
  }

  private async attempt(operation: () => unknown): Promise<unknown> {
    const before = this.lastEvent;
    let timer;
    const silence = new Promise((_, reject) => {
      // A turn later, since an answer that came while the thread was busy is read only after the timers.
      const giveUp = () => reject(new Error(`It did not answer in ${PATIENCE} ms.`));
      timer = setTimeout(() => setImmediate(giveUp), PATIENCE);
    });
    try {
      const answer = await Promise.race([operation(), silence]);
      if (this.lastEvent !== before) throw this.lastEvent!.error;
      return answer;
    } finally {
      clearTimeout(timer);
    }
  }

  private async write(key: string, value: string, ttl: number): Promise<void> {
    const before = this.lastEvent;
    // After an event, `attempt` knows the real reason.
    if ((await this.store.set(key, value, ttl)) === false && this.lastEvent === before)
      throw new Error('It refused a write.');
  }

  private retryLater(): void {
    clearTimeout(this.retry);
    if (this.users === 0) return;
    this.retry = setTimeout(() => void this.recover().then((isUp) => isUp || this.retryLater()), PATIENCE);
    this.retry.unref();
  }

  private async recover(): Promise<boolean> {
    try {
      await this.attempt(() => this.write('springmount:probe', '', PATIENCE));
      // The set may grow meanwhile. Nothing is awaited between its end and the first read.
      for (const key of this.owed) {
        this.owed.delete(key);
        await this.attempt(() => this.store.delete(key)).catch((error: unknown) => {
          this.owed.add(key);
          throw error;
        });
      }
      this.down = false;
      return true;
    } catch {
      return false;
    }
  }
}
