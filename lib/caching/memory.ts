import { LRUCache } from 'lru-cache';
import type { CacheStore } from './index';

/** The default store. When it is full, what was used longest ago goes. */
export function memoryStore(): CacheStore {
  const entries = new LRUCache<string, string>({
    // A result takes two places: its own and its stamp's.
    max: 20_000,
    maxSize: 32_000_000,
    sizeCalculation: (value, key) => value.length + key.length,
    ttlResolution: 0,
  });
  return {
    get: (key) => entries.get(key),
    set: (key, value, ttl) => entries.set(key, value, { ttl }),
    delete: (key) => entries.delete(key),
  };
}
