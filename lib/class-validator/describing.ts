import type { Class } from '../core/classes';
import { notedOn, rulesOn, type TransformStorage, type ValidationRule } from './storage';

type Json = Record<string, unknown>;

const format = (name: string) => () => ({ type: 'string', format: name });

/** The common rules as JSON Schema. The others are checked, but not described. */
const KEYWORDS: Record<string, (...constraints: unknown[]) => Json> = {
  isString: () => ({ type: 'string' }),
  isNumberString: () => ({ type: 'string' }),
  isBooleanString: () => ({ type: 'string' }),
  isNumber: () => ({ type: 'number' }),
  isInt: () => ({ type: 'integer' }),
  isBoolean: () => ({ type: 'boolean' }),
  isDate: () => ({ type: 'date' }),
  isEmail: format('email'),
  isUrl: format('uri'),
  isUuid: format('uuid'),
  isDateString: format('date-time'),
  isIso8601: format('date-time'),
  min: (minimum) => ({ minimum }),
  max: (maximum) => ({ maximum }),
  isPositive: () => ({ exclusiveMinimum: 0 }),
  isNegative: () => ({ exclusiveMaximum: 0 }),
  minLength: (minLength) => ({ type: 'string', minLength }),
  maxLength: (maxLength) => ({ type: 'string', maxLength }),
  isLength: (minLength, maxLength) => ({ type: 'string', minLength, maxLength }),
  matches: (pattern) => ({ type: 'string', pattern: (pattern as Partial<RegExp>).source ?? pattern }),
  isIn: (values) => ({ enum: values }),
  // A numeric enum also maps each value back to its name.
  isEnum: (members) => ({
    enum: Object.entries(members as Json).flatMap(([key, value]) =>
      /^-?\d/.test(key) && !Array.isArray(members) ? [] : [value],
    ),
  }),
  isArray: () => ({ type: 'array' }),
  arrayNotEmpty: () => ({ type: 'array', minItems: 1 }),
  arrayMinSize: (minItems) => ({ type: 'array', minItems }),
  arrayMaxSize: (maxItems) => ({ type: 'array', maxItems }),
  arrayUnique: () => ({ type: 'array', uniqueItems: true }),
};

const TYPES = new Map<unknown, string>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
  [Date, 'date'],
  [Array, 'array'],
]);

/** No compiler emits the type of `page = 1`. */
function typeOfInitial(owner: Class, key: string): unknown {
  try {
    const value = new (owner as new () => Record<string, unknown>)()[key];
    return typeof value === 'number' ? Number : typeof value === 'boolean' ? Boolean : undefined;
  } catch {
    return undefined;
  }
}

/** A class's rules as JSON Schema: for the document, or `forText` to convert a query by. */
export function describeClass(
  root: Class,
  isList: boolean,
  storage: TransformStorage | undefined,
  forText: boolean,
): Json {
  const $defs: Record<string, Json> = {};
  const names = new Map<Class, string>();

  function refer(type: Class): Json {
    if (!names.has(type)) {
      const name = type.name in $defs ? `${type.name}_${names.size}` : type.name;
      names.set(type, name);
      const rules = rulesOn(type);
      const keys = [...new Set(rules.map(({ propertyName }) => propertyName))];
      const rulesFor = (key: string) => rules.filter(({ propertyName }) => propertyName === key);
      const required = keys.filter(
        (key) => !rulesFor(key).some((rule) => rule.type === 'conditionalValidation'),
      );
      const sentAs = (key: string) => notedOn(storage?._exposeMetadatas, type, key)?.options?.name ?? key;
      const definition: Json = ($defs[name] = { type: 'object', required: required.map(sentAs) });
      definition.properties = Object.fromEntries(
        keys.map((key) => [sentAs(key), property(type, key, rulesFor(key))]),
      );
    }
    return { $ref: `#/$defs/${names.get(type)}` };
  }

  function property(owner: Class, key: string, rules: ValidationRule[]): Json {
    // The app's own @Transform expects the text as it was sent.
    if (forText && notedOn(storage?._transformMetadatas, owner, key)) return {};
    const keywords = (each: boolean) =>
      Object.assign(
        {},
        ...rules
          .filter((rule) => Boolean(rule.each) === each)
          .map(({ name = '', constraints = [] }) => KEYWORDS[name]?.(...constraints)),
      ) as Json;
    const emitted: unknown = Reflect.getMetadata('design:type', owner.prototype as object, key);
    const declared = emitted && emitted !== Object ? emitted : typeOfInitial(owner, key);
    const told = notedOn(storage?._typeMetadatas, owner, key)?.typeFunction?.();
    const typed = (type: unknown, found: Json): Json => {
      if (rulesOn(type).length > 0) return refer(type as Class);
      const isNumeric = Object.keys(found).some((keyword) => /m(?:in|ax)imum$/i.test(keyword));
      const json = { type: TYPES.get(type) ?? (isNumeric ? 'number' : undefined), ...found };
      return json.type === 'date' && !forText ? { ...json, ...format('date-time')() } : json;
    };
    const own = keywords(false);
    const many = declared === Array || own.type === 'array' || rules.some((rule) => rule.each);
    return many
      ? { ...own, type: 'array', items: typed(told, keywords(true)) }
      : typed(told ?? declared, own);
  }

  const one = refer(root);
  return { ...(isList ? { type: 'array', items: one } : one), $defs };
}
