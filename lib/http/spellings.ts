// A handler's `tags` may be sent as `tags[]` or `tags[0]`, which a host's parser may take for other names. While
// middleware runs, the host's query or form has the names that are bound, so that no spelling passes a validator.
import { isDeepStrictEqual } from 'node:util';
import { isObject, ownValue } from '../core/classes';
import type { Named } from '../values/nesting';

/** A value that the handler gets, and the host's other names that went into it. */
export interface Bound {
  name: string;
  value: unknown;
  spellings: string[];
}

/** The bound names that one part of each request is showing. */
class Spellings {
  private readonly shown = new WeakMap<object, { on: Named; values: (Bound & { before: unknown })[] }>();

  /**
   * Adds the values to the host's. A spelling can still be read but is not listed, since a strict validator would
   * refuse it, unless the handler gets it `alsoAsSent`.
   */
  show(req: object, host: Named, bound: Bound[], alsoAsSent: (name: string) => boolean): void {
    if (bound.length === 0 || !Object.isExtensible(host)) return;
    const values = bound
      .filter(({ name }) => name !== '__proto__')
      .map((each) => ({ ...each, value: structuredClone(each.value), before: ownValue(host, each.name) }));
    for (const { name, value, spellings } of values) {
      host[name] = structuredClone(value);
      for (const key of spellings)
        if (!alsoAsSent(key)) Reflect.defineProperty(host, key, { enumerable: false });
    }
    this.shown.set(req, { on: host, values });
  }

  /** Undoes `show`, on what middleware has left. A value that it changed or removed stays so, and its spellings go. */
  withdraw(req: object, left: unknown): void {
    const shown = this.shown.get(req);
    if (!shown) return;
    this.shown.delete(req);
    if (!isObject(left)) return;
    for (const { name, value, before, spellings } of shown.values) {
      // What was parsed anew never had the name, and a copy lacks the spellings that were not listed.
      if (left !== shown.on && !Object.hasOwn(left, name)) continue;
      const remaining = spellings.filter((key) => Object.hasOwn(left, key));
      const isPartial = left !== shown.on && remaining.length < spellings.length;
      if (isPartial || !isDeepStrictEqual(ownValue(left, name), value)) {
        for (const key of remaining) Reflect.deleteProperty(left, key);
        continue;
      }
      if (before === undefined) Reflect.deleteProperty(left, name);
      else Reflect.set(left, name, before);
      for (const key of remaining) Reflect.defineProperty(left, key, { enumerable: true });
    }
  }
}

export const inQuery = new Spellings();
export const inForm = new Spellings();
