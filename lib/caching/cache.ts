import { AsyncLocalStorage } from 'node:async_hooks';
import type { Container, Invocation } from '../api/core';
import { TransactionManager } from '../transactions';
import { decode, encode, encodeLoosely, NotData } from './encoding';
import type { CacheableOptions, CacheEvictOptions, CacheStore } from './index';
import {
  type CachedMethod,
  cachesOf,
  check,
  describe,
  type Evicter,
  type Reader,
  review,
  show,
} from './methods';
import { digest, type Section, Shelf, type Slot } from './shelf';
import { warn } from './warnings';

interface Surroundings {
  container: Container;
  store: CacheStore;
  /** The store was given, and so other processes may use it too. */
  isShared: boolean;
  readers: Reader[];
  evicters: Evicter[];
}

/** A result, and its text if it can be kept. */
type Loaded = { value: unknown; text?: string };

/** The keys of the misses that the calling code is a part of. */
const inFlights = new AsyncLocalStorage<string[]>();
let aloft = 0;

/** Before Node 24, a storage slows every promise in the process until it is disabled. */
function flying<T>(keys: string[], work: () => Promise<T>): Promise<T> {
  aloft++;
  return inFlights.run(keys, work).finally(() => --aloft === 0 && inFlights.disable());
}

/** What `@Cacheable` and `@CacheEvict` do in one container. */
export class Cache {
  private readonly shelf: Shelf;
  private readonly methods: CachedMethod[];
  /** The calls that are running for a miss, by slot and stamps. A caller after an eviction has other stamps. */
  private readonly flights = new Map<string, Promise<Loaded>>();
  private readonly warned = new Set<string>();

  constructor(private readonly around: Surroundings) {
    const { container, store, readers, evicters, isShared } = around;
    check(readers, evicters);
    this.methods = describe(readers, isShared);
    this.shelf = Shelf.of(store);
    this.shelf.line.open();
    container.whenReady(() => review(container, readers, evicters));
  }

  close(): Promise<void> {
    return this.shelf.line.close();
  }

  async read(call: Invocation<CacheableOptions>): Promise<unknown> {
    const { shelf, flights } = this;
    const method = this.methodOf(call);
    const slot = method && this.slotOf(method, call);
    // A method that is about to evict this result may be the one that asks.
    if (!slot || shelf.hasWriter(slot)) return call.proceed();

    const open = openTransactions();
    const found = await shelf.look(slot);
    if (open.length > 0) {
      // After an eviction a transaction may see other data than the rest: its own writes, or an older snapshot.
      if (!found || (await shelf.isUnsettled(slot))) return call.proceed();
      if (found.text !== undefined) return decode(found.text);
      const loaded = await this.load(method, call);
      let left = open.length;
      for (const manager of open)
        manager.afterCommit(() => --left === 0 && loaded.text && shelf.keep(slot, found.stamps, loaded.text));
      return copyOf(loaded);
    }
    if (found?.text !== undefined) return decode(found.text);
    // The queries of a transaction that has ended are refused, which is no concern of other callers.
    if (TransactionManager.current.length > 0) return call.proceed();

    const key = `${slot.id} ${found?.stamps ?? shelf.evictions}`;
    const running = flights.get(key);
    const around = inFlights.getStore() ?? [];
    // A listener may ask for what the call that waits for it is loading.
    if (running && around.includes(key)) return call.proceed();
    if (running) return running.then(({ text }) => (text === undefined ? call.proceed() : decode(text)));
    const flight = flying([...around, key], () => this.load(method, call)).then(async (loaded) => {
      if (found && loaded.text) await shelf.keep(slot, found.stamps, loaded.text);
      return loaded;
    });
    flights.set(key, flight);
    return copyOf(await flight.finally(() => flights.delete(key)));
  }

  async evict(call: Invocation<CacheEvictOptions>): Promise<unknown> {
    const { shelf } = this;
    const sections = this.sectionsOf(call);
    const evict = () => Promise.all(sections.map((section) => shelf.evict(section)));

    // Until the commit, others still read the old data and may cache it. No listener may find that.
    for (const manager of openTransactions()) manager.afterCommit(evict, { first: true });
    shelf.countWriter(sections, 1);
    try {
      return await call.proceed();
    } finally {
      // A method that fails may have written all the same.
      await evict();
      shelf.countWriter(sections, -1);
    }
  }

  private sectionsOf({ target, method, args, attributes }: Invocation<CacheEvictOptions>): Section[] {
    const { evicters, readers } = this.around;
    const type = target.constructor as Evicter['type'];
    // Advice gets only the first use. It is all there is for a bean whose factory did not tell its class.
    const uses = evicters.filter((evicter) => evicter.type === type && String(evicter.method) === method);
    return (uses.length > 0 ? uses : [{ type, name: '', attributes }]).flatMap((use) => {
      const { key } = use.attributes;
      const tags = key ? tagsOf(Reflect.apply(key, target, args)) : [undefined];
      return cachesOf(use, readers).flatMap((cache) => tags.map((tag) => ({ cache, tag })));
    });
  }

  /** Undefined where one class has several beans and this one cannot be told, as during start-up. */
  private methodOf({ target, method }: Invocation): CachedMethod | undefined {
    const { container } = this.around;
    const fitting = this.methods.filter(
      ({ reader }) => reader.type === target.constructor && String(reader.method) === method,
    );
    if (fitting.length === 1) return fitting[0];
    if (container.state === 'starting' || container.state === 'closed') return undefined;
    const own = fitting.find(
      ({ reader }) => reader.scope === 'singleton' && container.getAll(reader.name).includes(target),
    );
    if (!own)
      this.warnOnce(
        `${target.constructor.name}.${method} is not cached, since its bean cannot be told from others`,
        'Make it a singleton, whose factory names its class in `provides`.',
      );
    return own;
  }

  private slotOf({ reader, cache, id, ttl }: CachedMethod, { target, args }: Invocation): Slot | undefined {
    const { key } = reader.attributes;
    const parts = key ? [Reflect.apply(key, target, args) as unknown] : args;
    try {
      // A misspelt property would otherwise give every call the first one's result.
      if (key && parts[0] === undefined) throw new NotData('nothing but undefined');
      return { cache, ttl, id: digest(id + encode(parts)), tag: digest(encodeLoosely(parts[0])) };
    } catch (error) {
      this.refuse(reader, 'key', error, 'Give @Cacheable a `key` that makes plain data of the arguments.');
      return undefined;
    }
  }

  private async load({ reader }: CachedMethod, { proceed }: Invocation): Promise<Loaded> {
    const value = await proceed();
    try {
      return { value, text: encode(value) };
    } catch (error) {
      this.refuse(reader, 'result', error, 'Return plain data, which a store can give back as it was.');
      return { value };
    }
  }

  private refuse(reader: Reader, part: string, error: unknown, fix: string): void {
    if (!(error instanceof NotData)) throw error;
    this.warnOnce(`A call of ${show(reader)} is not cached, since its ${part} holds ${error.message}`, fix);
  }

  private warnOnce(what: string, fix: string): void {
    if (!this.warned.has(what)) warn(what, fix);
    this.warned.add(what);
  }
}

/** The first caller gets a copy too, so that a miss and a hit look alike. */
function copyOf({ value, text }: Loaded): unknown {
  return text === undefined ? value : decode(text);
}

/** What an eviction's key stands for. A list may be one key, the arguments or many keys. In doubt it is the whole cache. */
function tagsOf(key: unknown): (string | undefined)[] {
  const isList = Array.isArray(key) || key instanceof Set;
  const keys = isList ? [key, ...(key as Iterable<unknown>)] : [key];
  if (key === undefined || keys.length > 100) return [undefined];
  try {
    // A call without arguments may have had this key as its default, or may list it.
    return [...keys, undefined].map((each) => digest(encodeLoosely(each)));
  } catch {
    return [undefined];
  }
}

const openTransactions = () => TransactionManager.current.filter(({ active }) => active);
