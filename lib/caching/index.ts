import {
  type AnnotatedPlace,
  type Annotation,
  Around,
  Aspect,
  Autowired,
  Component,
  Container,
  defineAnnotation,
  type Invocation,
  PreDestroy,
} from '../api/core';
import { Transactional } from '../transactions';
import type { Cache } from './cache';

/** The options of `@Cacheable`. */
export interface CacheableOptions {
  /** How long a result is kept at most: milliseconds, or a number with `ms`, `s`, `m`, `h` or `d`. By default for ever. */
  ttl?: number | string | undefined;
  /** Gets the arguments, and gives what tells one result from another. By default all the arguments do. */
  key?: ((...args: never[]) => unknown) | undefined;
  /** The cache that it belongs to, for a `@CacheEvict` in another class. */
  name?: string | undefined;
}

/** The options of `@CacheEvict`. */
export interface CacheEvictOptions {
  /** The caches to evict from. By default those of the bean's own `@Cacheable` methods. */
  name?: string | readonly string[] | undefined;
  /** Gets the arguments, and gives the `key` or the first argument of the results to evict. By default all go. */
  key?: ((...args: never[]) => unknown) | undefined;
}

/** Where results are kept. A Keyv fits it. Pass one as the `cache` option, or make one a bean. */
export abstract class CacheStore {
  abstract get(key: string): unknown;
  /** `ttl` is in milliseconds, and 0 is for ever. */
  abstract set(key: string, value: string, ttl: number): unknown;
  abstract delete(key: string): unknown;
}

const options = () => require('./options') as typeof import('./options');
const untold = ({ type }: AnnotatedPlace) =>
  `Its factory must tell the class: @Bean({ provides: ${type.name} }).`;
const COMMON = {
  on: 'method',
  asyncOnly: true,
  aspect: () => CacheAspect,
  dependency: () => Caching,
  // So that a hit takes no connection.
  wraps: Transactional,
} as const;

/**
 * Keeps what an async method returns, and answers later calls that have the same arguments with a copy of it.
 *
 * @example
 * \@Cacheable({ ttl: '5m' })
 * async find(id: number) {}
 */
export const Cacheable: Annotation<CacheableOptions> = defineAnnotation<CacheableOptions>('Cacheable', {
  ...COMMON,
  check: (given, place) => (place.listed ? options().mistakeIn(given, 'Cacheable') : untold(place)),
});

/**
 * Evicts cached results when an async method has ended, and again when its transaction has committed.
 *
 * @example
 * \@CacheEvict({ key: (product: Product) => product.id })
 * async save(product: Product) {}
 */
export const CacheEvict: Annotation<CacheEvictOptions> = defineAnnotation<CacheEvictOptions>('CacheEvict', {
  ...COMMON,
  repeatable: true,
  check: (given, place) => (place.listed ? options().mistakeIn(given, 'CacheEvict') : untold(place)),
});

// Inside the app's aspects, so that a hit skips no guard.
@Aspect({ name: 'springmountCacheAspect', order: Number.MAX_VALUE })
class CacheAspect {
  @Around(Cacheable)
  cached(call: Invocation<CacheableOptions, { cache: Cache }>): unknown {
    return call.dependency.cache.read(call);
  }

  @Around(CacheEvict)
  evicting(call: Invocation<CacheEvictOptions, { cache: Cache }>): unknown {
    return call.dependency.cache.evict(call);
  }
}

/** The store of a container that is given none, which its children then share. */
@Component({ name: 'springmountMemory' })
class Memory {
  store: CacheStore | undefined;
}

/** A parent's cache would know neither its child's store nor its beans. */
@Component({
  name: 'springmountCache',
  perContainer: true,
  inject: [Container, Memory, Autowired(CacheStore, { optional: true })],
})
class Caching {
  readonly cache: Cache;

  constructor(container: Container, memory: Memory, given?: CacheStore) {
    const { Cache } = require('./cache') as typeof import('./cache');
    this.cache = new Cache({
      container,
      store: given ?? (memory.store ??= (require('./memory') as typeof import('./memory')).memoryStore()),
      isShared: given !== undefined,
      readers: container.findAnnotatedMethods(Cacheable),
      evicters: container.findAnnotatedMethods(CacheEvict),
    });
  }

  @PreDestroy
  close(): Promise<void> {
    return this.cache.close();
  }
}
