import { types } from 'node:util';
import { isObject, isPlainObject } from '../core/classes';
import { caution } from '../core/log';
import type { Exchange } from '../exchange/exchange';
import { ENTITY_MARK, ResponseEntity, tagOf } from '../http/response-entity';
import type { Route } from '../mapping/routes';

/** Deeper than this, a value is taken to contain itself, which `JSON.stringify` will report. */
const MOST_LEVELS = 2000;

class TooDeep extends Error {}

/** A list or an object literal, which most results are, and which nothing but JSON can be meant by. */
export function isPlainJson(value: unknown): boolean {
  return (
    Array.isArray(value) ||
    (isObject(value) && Object.getPrototypeOf(value) === Object.prototype && !(Symbol.asyncIterator in value))
  );
}

/** The value as JSON can hold it: a Set as a list, a Map as an object, an instance as the route presents it. */
export function jsonValue(exchange: Exchange, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || value === exchange.settled) return value;
  try {
    return settle(value, exchange, 0);
  } catch (error) {
    if (error instanceof TooDeep) return value;
    throw error;
  }
}

/** JSON that does not pass through the host, written as the host would. */
export function jsonText(exchange: Exchange, value: unknown): string | undefined {
  return JSON.stringify(jsonValue(exchange, value), exchange.jsonReplacer());
}

/** Nothing is copied unless something in it changes. */
function settle(value: object, exchange: Exchange, depth: number): unknown {
  if (depth > MOST_LEVELS) throw new TooDeep();
  if (Array.isArray(value)) return settleList(value, exchange, depth);
  const isLiteral = Object.getPrototypeOf(value) === Object.prototype && !('toJSON' in value);
  const plain = isLiteral ? value : settleInstance(value, exchange);
  if (Array.isArray(plain)) return settleList(plain, exchange, depth);
  if (!isObject(plain) || typeof plain.toJSON === 'function') return plain;
  if (ENTITY_MARK in plain) throw misplacedEntity(exchange);

  let copy: Record<string, unknown> | undefined;
  for (const key in plain) {
    const member = plain[key];
    if (typeof member !== 'object' || member === null || !Object.hasOwn(plain, key)) continue;
    const settled = settle(member, exchange, depth + 1);
    if (settled !== member) (copy ??= { ...plain })[key] = settled;
  }
  return copy ?? plain;
}

function settleList(list: unknown[], exchange: Exchange, depth: number): unknown[] {
  let copy: unknown[] | undefined;
  for (let index = 0; index < list.length; index++) {
    const item = list[index];
    if (typeof item !== 'object' || item === null) continue;
    const settled = settle(item, exchange, depth + 1);
    if (settled !== item) (copy ??= [...list])[index] = settled;
  }
  return copy ?? list;
}

/** What stands for an instance in JSON. With `always`, a Set or a Map is not left to the app's replacer. */
export function settleInstance(value: object, exchange: Exchange, always = false): unknown {
  if (value instanceof Date || (isPlainObject(value) && !('toJSON' in value))) return value;
  if (value instanceof ResponseEntity) throw misplacedEntity(exchange);
  if (!types.isSet(value) && !types.isMap(value)) {
    const tag = 'toJSON' in value ? undefined : (tagOf(value) ?? (types.isNativeError(value) && 'Error'));
    if (tag && /^(?:Map|Set|Array) Iterator$/.test(tag)) return [...(value as Iterable<unknown>)];
    if (tag && Object.keys(value).length === 0) return tellOfBlank(value, tag, exchange);
    return (exchange.matched as Route | undefined)?.present?.(value) ?? value;
  }

  // The app may have a way of its own to write these.
  const replacer = always ? undefined : exchange.jsonReplacer();
  if (
    'toJSON' in value ||
    (typeof replacer === 'function' && replacer.call({ '': value }, '', value) !== value)
  )
    return value;
  return types.isSet(value) ? [...value] : membersOf(value, exchange.route);
}

function misplacedEntity({ route }: Exchange): TypeError {
  return new TypeError(
    `A ResponseEntity has ended up inside the JSON of ${route}. To wrap a result and keep its status ` +
      'and headers, write ResponseEntity.mapBody(result, (body) => ({ data: body })).',
  );
}

const toldOf = new WeakMap<Route, Set<string>>();

/** Warns, once for a route and a kind, of a value whose content JSON cannot see, such as a promise or a generator. */
function tellOfBlank(value: object, kind: string, exchange: Exchange): object {
  const route = exchange.matched as Route | undefined;
  if (!route || exchange.jsonReplacer() || toldOf.get(route)?.has(kind)) return value;
  toldOf.set(route, (toldOf.get(route) ?? new Set<string>()).add(kind));
  caution(
    `The JSON of ${route.path} holds a value of the kind ${kind}, which is sent as {}.`,
    'Await a promise, throw an error, and turn anything else into a list or a plain object.',
  );
  return value;
}

function membersOf(map: Map<unknown, unknown>, route: string): Record<string, unknown> {
  if ([...map.keys()].some(isObject))
    throw new TypeError(`The reply of ${route} has a Map with objects for keys, which JSON cannot hold.`);
  return Object.fromEntries(map as Map<string, unknown>);
}
