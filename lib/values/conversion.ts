import { types } from 'node:util';
import { isObject, isPlainObject } from '../core/classes';
import { type Problem, type Site, unknownKeys } from '../core/faults';
import { lazy } from '../core/lazy';
import { all, then } from '../core/steps';
import { itemsOf } from './nesting';
import { outlineOf, takesAbsence } from './outline';
import { isScalar, type Scalar, scalarParser } from './scalars';
import { isSchema, ONLY_ONCE, Rejection, type Schema, validate } from './schemas';
import { isTickedBox, validateTexts } from './shaping';

/** `String`, `Number`, `Boolean`, `BigInt`, `Date`, a Standard Schema, or a list such as `[Number]`. */
export type ValueType = Scalar | Schema | readonly [Scalar | Schema];

/** How a named value is converted and checked. */
export interface ValueOptions {
  /** Without it, the declared type is used. */
  type?: ValueType;
  /** A value is required unless this is false, it has a default, or its schema is optional. A `?` is seen only with the `types` option. */
  required?: boolean;
  /** Used as it is when the value is absent. */
  default?: unknown;
  /** The values that are allowed, after conversion. */
  oneOf?: readonly unknown[];
  /** Splits a list's text, as in `?ids=1,2,3`. */
  separator?: string;
}

type Output<T> =
  T extends Schema<infer Value>
    ? Value
    : T extends readonly [infer Item]
      ? Output<Item>[]
      : T extends DateConstructor
        ? Date
        : T extends (text: string) => infer Value
          ? Value
          : unknown;

type Narrowed<Value, O> = O extends { oneOf: readonly (infer One)[] }
  ? Value extends unknown[]
    ? One[]
    : One
  : Value;

/** The type of the value that a type or its options give. */
export type Converted<O> = O extends ValueType
  ? Output<O>
  : O extends { type: infer T }
    ? | Narrowed<Output<T>, O>
      | (O extends { default: infer D }
          ? Extract<D, null>
          : O extends { required: false }
            ? undefined
            : never)
    : unknown;

/** A named value's options, checked and with the type settled. */
export interface ValueRule extends Omit<ValueOptions, 'type'> {
  item: Scalar | Schema;
  list: boolean;
}

export function valueOptions(given: unknown): ValueOptions {
  if (given === undefined) return {};
  return isObject(given) && !Array.isArray(given) && !isSchema(given) ? given : { type: given as ValueType };
}

/** Settles the type of a named value. `example` shows the annotation with a type in it, for the fix. */
export function valueRule(
  options: ValueOptions,
  declared: unknown,
  {
    at,
    name,
    example,
    untold,
  }: { at: Site; name: string; example: (type: string) => string; untold?: () => string[] },
  problems: Problem[],
): ValueRule | undefined {
  problems.push(
    ...unknownKeys(options, ['type', 'required', 'default', 'oneOf', 'separator'], `"${name}"`, at),
  );
  const { type = declared, ...rest } = options;
  const list = Array.isArray(type) && type.length === 1;
  const item: unknown = list ? type[0] : type;

  if (!isScalar(item) && !isSchema(item)) {
    const emitted = typeof declared === 'function' ? `tells only "${declared.name}"` : 'does not tell it';
    problems.push({
      code: 'UNKNOWN_TYPE',
      summary: options.type
        ? `The type given for "${name}" is not one that text converts to.`
        : `The type of "${name}" is not known: the compiler ${emitted}.`,
      at,
      fix: [
        declared === Array
          ? `Name the type of its items, as in ${example('[String]')} or ${example('[Number]')}.`
          : `Name the one that you declared, as in ${example('String')} or ${example('Number')}.`,
        'A type is String, Number, Boolean, BigInt, Date, a Standard Schema, or a list such as [Number].',
        ...(declared === undefined && !options.type ? (untold?.() ?? []) : []),
      ],
    });
    return undefined;
  }
  const mistake =
    (rest.separator !== undefined && !list && 'has a separator, but is not a list') ||
    (rest.oneOf !== undefined && !Array.isArray(rest.oneOf) && 'has a `oneOf` that is not an array');
  if (!mistake) {
    const optional = !list && isSchema(item) && takesAbsence(item);
    return Object.assign({ item, list }, optional && { required: false }, rest);
  }
  const fix = `Write it as in ${example("{ type: [String], separator: ',', oneOf: ['a', 'b'] }")}.`;
  problems.push({ code: 'INVALID_ANNOTATION', summary: `"${name}" ${mistake}.`, at, fix });
  return undefined;
}

/**
 * Gives the value, a `Rejection`, or undefined when it is absent; a promise if a schema is asynchronous. It takes a
 * text, several, the parts of a nested name, or whatever middleware has put in their place.
 */
type Converter = (given: unknown) => unknown;

/** Whether the value may come in parts, as `ids[0]` or `filter[status]`. */
export function nests({ item, list }: ValueRule): boolean {
  if (list || !isSchema(item)) return list;
  const outline = outlineOf(item);
  return outline.list || outline.object;
}

/** `depth` limits the nesting of names. */
export function converter(rule: ValueRule, depth = Infinity): Converter {
  const { item, separator } = rule;
  const convertItem = itemConverter(rule, depth);
  if (rule.list) {
    return (given = []) => {
      const listed = isPlainObject(given) ? itemsOf(given) : [given].flat();
      if (listed instanceof Rejection) return listed;
      const items = listed.flatMap((each) =>
        separator && typeof each === 'string' ? each.split(separator) : [each],
      );
      return items.length === 1 && items[0] === '' ? undefined : then(all(items.map(convertItem)), gather);
    };
  }
  if (isSchema(item)) {
    const optional = lazy(() => takesAbsence(item));
    const absent = (value: unknown) => (value === undefined && optional() ? validate(item, value) : value);
    return (given) =>
      given === undefined || given === ''
        ? absent(undefined)
        : then(convertItem(given), (value) =>
            value === undefined && isBlank(given) ? absent(value) : value,
          );
  }
  return (given) => {
    if (!Array.isArray(given)) return convertItem(given);
    return given.length < 2 || (item === Boolean && isTickedBox(given))
      ? convertItem(given.at(-1))
      : ONLY_ONCE;
  };
}

const isBlank = (given: unknown) =>
  [given].flat().every((each) => typeof each === 'string' && each.trim() === '');

function itemConverter({ item, oneOf }: ValueRule, depth: number): Converter {
  const parse: Converter = isSchema(item)
    ? (given) => (given === '' ? undefined : validateTexts(item, given, depth))
    : scalarConverter(item);
  if (!oneOf) return parse;
  const plain = (value: unknown) => (value instanceof Date ? value.toISOString() : value);
  const allowed = oneOf.map(plain);
  const refusal = Rejection.of(`must be one of: ${allowed.join(', ')}`);
  const check = (value: unknown) => {
    if (value === undefined || value instanceof Rejection || allowed.includes(plain(value))) return value;
    // A select with nothing chosen.
    return value === '' ? undefined : refusal;
  };
  return (given) => then(parse(given), check);
}

function scalarConverter(type: Scalar): Converter {
  const parse = scalarParser(type);
  return (given) => {
    if (typeof given === 'string') return parse(given);
    if (given === undefined || given === null) return undefined;
    if (types.isDate(given)) return parse(given.toJSON() ?? 'invalid');
    return isObject(given)
      ? Rejection.of('must be a plain value')
      : parse((given as number | boolean).toString());
  };
}

function gather(items: unknown[]): unknown {
  const issues = items.flatMap((item, index) =>
    item instanceof Rejection
      ? item.issues.map(({ message }) => ({ path: '', message: `item ${index + 1}: ${message}` }))
      : [],
  );
  if (issues.length > 0) return new Rejection(issues);
  const present = items.filter((item) => item !== undefined);
  return present.length > 0 ? present : undefined;
}

/** The default, copied where one user of it could change it for the next. */
export function defaultOf({ default: value }: Pick<ValueOptions, 'default'>): unknown {
  if (Array.isArray(value)) return [...(value as unknown[])];
  return value instanceof Date ? new Date(value) : value;
}
