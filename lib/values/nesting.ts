import { isObject, isPlainObject, ownValue } from '../core/classes';
import { ONLY_ONCE, Rejection } from './schemas';

// Names such as `items[0][name]` and `filter.status`, one level at a time. A parser such as qs nests every name,
// and then `a[b]` could no longer be asked for as it was written. Here only a schema says which names are paths.

export type Named = Record<string, unknown>;

/** A name's first step and the name that is left: `a[b][c]` is `a` and `b[c]`. */
export function splitName(name: string, mark: '[' | '.'): [head: string, rest: string] | undefined {
  const start = name.indexOf(mark);
  if (start < 0) return undefined;
  if (mark === '.') return [name.slice(0, start), name.slice(start + 1)];
  const end = name.indexOf(']', start);
  return end < 0 ? undefined : [name.slice(0, start), name.slice(start + 1, end) + name.slice(end + 1)];
}

/** What is given below a name, as `name[…]` or `name.…`, by what is left of each name. */
export function namedBelow(values: Named, name: string): Named | undefined {
  let below: Named | undefined;
  for (const key in values) {
    const mark = key.startsWith(name) && key[name.length];
    const rest = (mark === '[' || mark === '.') && splitName(key.slice(name.length), mark)?.[1];
    if (typeof rest === 'string') (below ??= Object.create(null) as Named)[rest] = values[key];
  }
  return below;
}

export const GIVEN_TWICE = Rejection.of('is given both as one value and in parts');

/** One value of a query or a form, which a host's parser may have nested. With `nests`, its parts count too. */
export function lookUp(values: unknown, name: string, nests: boolean): unknown {
  const whole =
    ownValue(values, name) ??
    ownValue(values, `${name}[]`) ??
    name.match(/[^[\].]+/g)?.reduce(ownValue, values) ??
    undefined;
  const parts = nests && isObject(values) ? namedBelow(values, name) : undefined;
  if (parts) delete parts[''];
  if (!parts || Object.keys(parts).length === 0) return whole;
  return whole === undefined ? parts : GIVEN_TWICE;
}

/** The texts that would be sent for nested values. */
export function flattened(values: Named): Named {
  const text = (value: unknown) =>
    isObject(value) && typeof value.toISOString === 'function'
      ? (value as unknown as Date).toISOString()
      : typeof value === 'boolean' || typeof value === 'bigint'
        ? String(value)
        : value;
  const entriesOf = (name: string, value: unknown): [string, unknown][] =>
    isPlainObject(value) || (Array.isArray(value) && value.some(isObject))
      ? Object.entries(value).flatMap(([key, part]) => entriesOf(`${name}[${key}]`, part))
      : [[name, Array.isArray(value) ? value.map(text) : text(value)]];
  return Object.fromEntries(Object.entries(values).flatMap(([name, value]) => entriesOf(name, value)));
}

export function isIndexed(values: Named): boolean {
  return Object.keys(values).every((key) => /^(?:\d+(?:$|[[.])|\[)/.test(key));
}

/** `sort[by]=a&sort[by]=b` means what `sort[][by]` does. */
export function asUnnumbered(values: Named): Named {
  return Object.fromEntries(
    Object.entries(values).map(([key, value]) => [key.replace(/^[^[.]+/, '[$&]'), value]),
  );
}

/** The items of `[0]`, `[1][name]` or `[][name]`, in the order of their indexes. Gaps close, so a huge one is free. */
export function itemsOf(values: Named): unknown[] | Rejection {
  if (!isIndexed(values)) return Rejection.of('must be a list');
  const entries = Object.entries(values);
  const unnumbered = entries.filter(([key]) => key.startsWith('['));
  const counts = new Set(unnumbered.map(([, value]) => [value].flat().length));
  if (counts.size > 1 || (counts.size === 1 && unnumbered.length < entries.length))
    return Rejection.of('does not tell which values belong to one item; number the items');
  const numbered =
    counts.size === 0
      ? entries
      : entries.flatMap(([key, value]) => [value].flat().map((each, index) => [index + key, each] as const));

  const items = new Map<string, Named>();
  for (const [key, value] of numbered) {
    const digits = /^\d+/.exec(key)![0];
    const index = digits.replace(/^0+/, '');
    if (!items.has(index)) items.set(index, {});
    const [item, name] = [items.get(index)!, `item${key.slice(digits.length)}`];
    if (name in item) return ONLY_ONCE;
    item[name] = value;
  }
  const ordered = [...items].sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1));
  const found = ordered.map(([, item]) => lookUp(item, 'item', true));
  return found.includes(GIVEN_TWICE) ? GIVEN_TWICE : found;
}
