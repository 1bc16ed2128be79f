// A result is kept with two random stamps, its cache's and its key's, as they were before the method ran. It counts
// only while the store still has both, and to evict is to delete one. So a slow call cannot put back what an eviction
// has overtaken, on any replica, and a whole cache goes in one step.
import { createHash, randomUUID } from 'node:crypto';
import type { CacheStore } from './index';
import { Line, StoreDown } from './line';

/** A whole cache, or with `tag` the results of one key in it. */
export interface Section {
  cache: string;
  tag?: string | undefined;
}

/** Where one result is kept. */
export interface Slot extends Section {
  tag: string;
  id: string;
  ttl: number;
}

/** What the store had for a slot. */
export interface Lookup {
  stamps: string;
  text: string | undefined;
}

/** How long after an eviction transactions do without the cache, in milliseconds. */
const UNSETTLED = 60_000;

export const digest = (text: string) => createHash('sha256').update(text, 'utf16le').digest('base64url');

const keyOf = (cache: string, part: string) => `springmount:${encodeURIComponent(cache)}:${part}`;
const stampKey = ({ cache, tag }: Section) => keyOf(cache, tag ? `stamp:${tag}` : 'stamp');
const resultKey = ({ cache, id }: Slot) => keyOf(cache, `result:${id}`);

const shelves = new WeakMap<CacheStore, Shelf>();

/** The results in one store. Containers that share the store share this too. */
export class Shelf {
  readonly line: Line;
  /** Counts this process's evictions, which stands in for the stamps while the store is down. */
  evictions = 0;
  /** The lookups of each stamp that are under way. Those that find none agree on one new stamp. */
  private readonly rounds = new Map<string, { size: number; made?: Promise<string> }>();
  /** How many methods are running that will evict each section. */
  private readonly writers = new Map<string, number>();

  private constructor(store: CacheStore) {
    this.line = new Line(store);
  }

  static of(store: CacheStore): Shelf {
    if (!shelves.has(store)) shelves.set(store, new Shelf(store));
    return shelves.get(store)!;
  }

  /** Undefined while the store is down. */
  async look(slot: Slot): Promise<Lookup | undefined> {
    const { cache, ttl } = slot;
    try {
      const [kept, ...both] = await Promise.all([
        this.line.get(resultKey(slot)),
        this.stamp(stampKey({ cache }), 0),
        // It outlives several results, since its end cuts the last one short.
        this.stamp(stampKey(slot), ttl && 4 * ttl + 60_000),
      ]);
      const stamps = both.join('');
      return { stamps, text: kept?.startsWith(stamps) ? kept.slice(stamps.length) : undefined };
    } catch (error) {
      return unlessDown(error);
    }
  }

  keep(slot: Slot, stamps: string, text: string): Promise<void> {
    return this.line.set(resultKey(slot), stamps + text, slot.ttl).catch(unlessDown);
  }

  async evict(section: Section): Promise<void> {
    const { cache } = section;
    this.evictions++;
    try {
      await this.line.set(keyOf(cache, 'evicted'), 'lately', UNSETTLED);
      await this.line.delete(stampKey(section));
    } catch {
      // The whole cache, so that a long outage piles nothing up.
      this.line.owe(stampKey({ cache }));
    }
  }

  /** Whether anything was evicted from the cache in the last minute, or that cannot be told. */
  isUnsettled({ cache }: Section): Promise<boolean> {
    return this.line.get(keyOf(cache, 'evicted')).then(Boolean, () => true);
  }

  /** Counts a method in or out that will evict these sections. */
  countWriter(sections: Section[], change: 1 | -1): void {
    for (const key of sections.map(stampKey)) {
      const count = (this.writers.get(key) ?? 0) + change;
      if (count > 0) this.writers.set(key, count);
      else this.writers.delete(key);
    }
  }

  hasWriter(slot: Slot): boolean {
    const { writers } = this;
    return writers.size > 0 && (writers.has(stampKey(slot)) || writers.has(stampKey({ cache: slot.cache })));
  }

  private async stamp(key: string, ttl: number): Promise<string> {
    const round = this.rounds.get(key) ?? { size: 0 };
    this.rounds.set(key, round);
    const end = () => this.rounds.get(key) === round && this.rounds.delete(key);
    const make = async (stamp: string) => {
      await this.line.set(key, stamp, ttl).finally(end);
      return stamp;
    };
    round.size++;
    try {
      return (await this.line.get(key)) ?? (await (round.made ??= make(randomUUID())));
    } finally {
      if (--round.size === 0) end();
    }
  }
}

function unlessDown(error: unknown): undefined {
  if (!(error instanceof StoreDown)) throw error;
}
