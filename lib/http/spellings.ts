// A handler's `tags` may be sent as `tags[]` or `tags[0]`, which a host's parser may take for other names. While
// middleware runs, the host's query or form has the names that are bound, so that no spelling passes a validator.
import { isDeepStrictEqual } from 'node:util';
import { isObject, ownValue } from '../core/classes';
import type { Named } from '../values/nesting';
import { bareName } from './fields';

interface Shown {
  name: string;
  value: unknown;
  /** What stood under the name. */
  before: unknown;
  spellings: string[];
}

const shownIn = new WeakMap<object, Shown[]>();

function isSpelling(key: string, name: string): boolean {
  const head = bareName(name);
  return key !== name && key.startsWith(head) && /^(?:$|[[.])/.test(key.slice(head.length));
}

/**
 * Adds the bound values that were sent under another spelling, or `all` of them. A spelling can still be read, but is
 * not listed, since a strict validator would refuse it. Gives whether anything was added.
 */
export function showBound(host: Named, bound: Named, all = false): boolean {
  const keys = Object.keys(host);
  const shown = Object.entries(bound).flatMap(([name, value]) => {
    const spellings = keys.filter((key) => isSpelling(key, name));
    if (name === '__proto__' || (spellings.length === 0 && !all)) return [];
    return { name, value: structuredClone(value), before: ownValue(host, name), spellings };
  });
  if (shown.length === 0 || !Object.isExtensible(host)) return false;
  for (const { name, value, spellings } of shown) {
    host[name] = structuredClone(value);
    for (const key of spellings)
      if (!Object.hasOwn(bound, key)) Reflect.defineProperty(host, key, { enumerable: false });
  }
  shownIn.set(host, shown);
  return true;
}

/** Undoes `showBound`. A value that middleware has changed or removed stays so, and its spellings go. */
export function withdrawBound(host: unknown): void {
  const shown = isObject(host) && shownIn.get(host);
  if (!shown) return;
  shownIn.delete(host);
  for (const { name, value, before, spellings } of shown) {
    const isChanged = !isDeepStrictEqual(ownValue(host, name), value);
    if (!isChanged && before === undefined) Reflect.deleteProperty(host, name);
    else if (!isChanged) Reflect.set(host, name, before);
    for (const key of spellings) {
      if (isChanged) Reflect.deleteProperty(host, key);
      else if (Object.hasOwn(host, key)) Reflect.defineProperty(host, key, { enumerable: true });
    }
  }
}
