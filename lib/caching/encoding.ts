// Keys and results as text. JSON alone would turn a Date into a string, and give two different Maps one key.
import { types } from 'node:util';

/** A JSON scalar as itself, and anything else as its kind followed by its parts. */
type Encoded = string | number | boolean | null | Encoded[];

/** Thrown for what would not come back as it was. Its message names that thing. */
export class NotData extends Error {}

export function encode(value: unknown): string {
  return JSON.stringify(pack(value, false, []));
}

/**
 * The same, blind to what two callers may do differently for one thing: the order of properties, and `7` or `'7'`.
 * An eviction that missed for such a reason would leave a stale result.
 */
export function encodeLoosely(value: unknown): string {
  return JSON.stringify(pack(value, true, []));
}

export function decode(text: string): unknown {
  return unpack(JSON.parse(text) as Encoded);
}

function pack(value: unknown, loosely: boolean, around: object[]): Encoded {
  if (value === undefined) return ['undefined'];
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number' || typeof value === 'bigint') {
    if (loosely) return String(value);
    if (Object.is(value, -0)) return ['number', '-0'];
    return Number.isFinite(value) ? (value as number) : [typeof value, String(value)];
  }
  if (typeof value !== 'object') throw new NotData(`a ${typeof value}`);
  if (around.includes(value)) throw new NotData('a circular reference');

  const within = [...around, value];
  const each = (parts: Iterable<unknown>) => Array.from(parts, (part) => pack(part, loosely, within));
  if (Buffer.isBuffer(value)) return ['Buffer', value.toString('base64')];
  // By name, since under a test runner Node's own objects come from another realm.
  const prototype = Object.getPrototypeOf(value) as object | null;
  const kind = prototype ? (prototype.constructor?.name ?? '') : 'bare';
  if (kind === 'Array' && Array.isArray(value)) {
    // Names come after the indexes.
    if (/\D/.test(Object.keys(value).at(-1) ?? '')) throw new NotData('a list with a named property');
    return [kind, ...each(value)];
  }
  if (kind === 'Date' && types.isDate(value)) return [kind, ...each([value.getTime()])];
  if (kind === 'Set' && types.isSet(value)) return [kind, ...each(value)];
  if (kind === 'Map' && types.isMap(value)) return [kind, ...each([...value].flat())];
  if (kind === 'Uint8Array' && types.isUint8Array(value))
    return [kind, Buffer.from(value).toString('base64')];
  if (prototype && (kind !== 'Object' || Object.getPrototypeOf(prototype)))
    throw new NotData(`an instance of ${kind || 'a class'}`);
  // Sequelize writes its operators so.
  if (
    Object.getOwnPropertySymbols(value).some((key) => Object.prototype.propertyIsEnumerable.call(value, key))
  )
    throw new NotData('a property that a symbol names');

  const entries = Object.entries(value);
  if (Object.getOwnPropertyNames(value).length > entries.length)
    throw new NotData('a property that is not enumerable');
  if (!loosely) return [kind, ...each(entries.flat())];
  const present = entries.filter(([, part]) => part !== undefined);
  return ['Object', ...each(present.sort(([a], [b]) => (a < b ? -1 : 1)).flat())];
}

const pairs = (parts: unknown[]) =>
  Array.from({ length: parts.length / 2 }, (_, at) => [parts[2 * at] as string, parts[2 * at + 1]] as const);

const KINDS: Record<string, (parts: unknown[]) => unknown> = {
  undefined: () => undefined,
  number: ([text]) => Number(text),
  bigint: ([digits]) => BigInt(digits as string),
  Array: (items) => items,
  Date: ([time]) => new Date(time as number),
  Set: (items) => new Set(items),
  Map: (parts) => new Map(pairs(parts)),
  Buffer: ([text]) => Buffer.from(text as string, 'base64'),
  Uint8Array: ([text]) => new Uint8Array(Buffer.from(text as string, 'base64')),
  Object: (parts) => Object.fromEntries(pairs(parts)),
  bare: (parts): unknown => Object.setPrototypeOf(Object.fromEntries(pairs(parts)), null),
};

function unpack(encoded: Encoded): unknown {
  if (!Array.isArray(encoded)) return encoded;
  const [kind, ...parts] = encoded;
  return KINDS[kind as string]!(parts.map(unpack));
}
