import type { AddOn } from '../api/core';
import { CacheStore } from './index';

/** Every call is a miss. */
const NOWHERE: CacheStore = { get() {}, set() {}, delete() {} };

export function addOn(given: unknown): AddOn {
  if (given === true) return {};
  const store = (given === false ? NOWHERE : given) as Partial<CacheStore> | null;
  if (![store?.get, store?.set, store?.delete].every((member) => typeof member === 'function'))
    throw new TypeError("It must be true, false or a Keyv, such as createKeyv(url) of '@keyv/redis' gives.");
  // These have the three methods too, and would drop the ttl or refuse it.
  if (store instanceof Map || 'expire' in store!)
    throw new TypeError(
      "A Map or a Redis client is no Keyv. Use new Keyv(map), or createKeyv(url) of '@keyv/redis'.",
    );
  return { provide: [[CacheStore, store]] };
}
