import { types } from 'node:util';
import { Ajv, type ValidateFunction } from 'ajv';
import addFormats from 'ajv-formats';
import { isObject, ownValue } from '../../core/classes';
import { type Scalar, scalarParser } from '../../values/scalars';
import { Rejection } from '../../values/schemas';
import type { Shape } from '../model';
import type { MemberOf } from '../stored-form';
import { choicesOf, type Json, keywordsOf, literalsOf, marksOf } from './shapes';

/** One way to be a value: a shape that is no union, with the tags around it. */
export interface Choice {
  shape: Shape;
  /** The constraints of its tags. */
  keywords: Json;
  /** For an object, the members that tell it from others. */
  marks: ReturnType<typeof marksOf>;
  accepts?: ValidateFunction;
}

/** What JSON has no type for, and what stands for each: a `Rejection` if the value is none. */
export const NATIVES: Partial<Record<Shape['is'], (value: unknown) => unknown>> = {
  date: (value) =>
    types.isDate(value) && !Number.isNaN(value.getTime())
      ? value
      : parsed(Date, typeof value === 'string' ? value : ''),
  bigint: (value) =>
    typeof value === 'bigint'
      ? value
      : parsed(
          BigInt,
          typeof value === 'string' && value.length <= 4096
            ? value
            : Number.isSafeInteger(value)
              ? String(value)
              : '',
        ),
  file: (value) =>
    isObject(value) && /^(?:File|Blob)$/.test(String(value[Symbol.toStringTag]))
      ? value
      : Rejection.of('must be a file'),
  bytes: (value) => (types.isUint8Array(value) ? value : Rejection.of('must be bytes')),
};

function parsed(type: Scalar, text: string): unknown {
  return scalarParser(type)(text) ?? scalarParser(type)('?');
}

function isOfKind({ shape }: Choice, value: unknown): boolean {
  if (shape.is === 'literal') return shape.value === value;
  if (shape.is === 'object') return isRecord(value);
  if (shape.is === 'list') return Array.isArray(value);
  if (shape.is === 'date') return typeof value === 'string' || types.isDate(value);
  return shape.is === 'any' || shape.is in NATIVES || shape.is === (value === null ? 'null' : typeof value);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return isObject(value) && !Array.isArray(value) && !types.isDate(value) && !(Symbol.toStringTag in value);
}

/**
 * Says whether a value has a shape. Ajv does the checking, and stops at the first failure. Only unions are ours: its
 * `anyOf` would try every member at every level, which a nested body can make exponential.
 */
export class Verdicts {
  private readonly ajv = new Ajv({
    meta: false,
    validateSchema: false,
    strict: false,
    strictNumbers: true,
    inlineRefs: false,
    multipleOfPrecision: 9,
    logger: false,
  });
  private readonly choices = new Map<Shape, Choice[]>();
  private readonly ids = new Map<Choice, string>();
  private readonly surfaces = new Map<Choice, ValidateFunction>();
  private readonly shapes: Shape[] = [];
  /** For the value that is being checked: the choices of a union that each object has. */
  private memo: Map<Shape, Map<unknown, Choice[]>> | undefined;

  constructor() {
    addFormats(this.ajv, { keywords: false });
    this.ajv.addKeyword({
      keyword: 'shape',
      errors: false,
      validate: (index: number, value: unknown) => this.matching(this.shapes[index]!, value).length > 0,
    });
    this.ajv.addKeyword({
      keyword: 'native',
      errors: false,
      validate: (kind: Shape['is'], value: unknown) => !(NATIVES[kind]!(value) instanceof Rejection),
    });
    this.ajv.addKeyword({
      keyword: 'distinct',
      type: 'array',
      errors: false,
      error: { message: 'must not have duplicate items' },
      validate: (_: unknown, items: unknown[]) => isDistinct(items),
    });
    // The members that are dropped do not count.
    this.ajv.addKeyword({
      keyword: 'kept',
      type: 'object',
      errors: false,
      validate: (kept: Kept, value: unknown) => miscount(kept, value) === undefined,
    });
    // A date or a file that middleware or a form has left is no object to us.
    this.ajv.addKeyword({
      keyword: 'record',
      type: 'object',
      errors: false,
      validate: (names: string[], value: unknown) =>
        isRecord(value) && names.every((name) => Object.hasOwn(value, name)),
    });
  }

  forget(): void {
    this.memo = undefined;
  }

  choicesOf(shape: Shape): Choice[] {
    let choices = this.choices.get(shape);
    if (!choices) {
      choices = choicesOf(shape).flatMap(({ shape, tags }) =>
        shape.is === 'undefined'
          ? []
          : { shape, keywords: keywordsOf(shape, tags), marks: shape.is === 'object' ? marksOf(shape) : [] },
      );
      this.choices.set(shape, choices);
    }
    return choices;
  }

  /** The choices that the value may be, by its kind and its marks alone. */
  candidates(shape: Shape, value: unknown): Choice[] {
    const choices = this.choicesOf(shape);
    if (choices.length === 1) return choices;
    return choices.filter(
      (choice) =>
        isOfKind(choice, value) &&
        choice.marks.every(({ name, values }) => values.includes(ownValue(value, name))),
    );
  }

  matching(shape: Shape, value: unknown): Choice[] {
    const candidates = this.candidates(shape, value);
    const accepted = () =>
      candidates.filter((choice) =>
        (choice.accepts ??= this.ajv.getSchema(this.idOf(choice)) as ValidateFunction)(value),
      );
    if (candidates.length < 2 || !isObject(value)) return accepted();
    const memo = (this.memo ??= new Map<Shape, Map<unknown, Choice[]>>());
    if (!memo.has(shape)) memo.set(shape, new Map());
    const known = memo.get(shape)!;
    if (!known.has(value)) known.set(value, accepted());
    return known.get(value)!;
  }

  /** What is wrong with the value itself, whatever is wrong inside it. */
  complaintOf(choice: Choice, value: unknown): string | undefined {
    const native = NATIVES[choice.shape.is]?.(value);
    if (native !== undefined) return native instanceof Rejection ? native.issues[0]!.message : undefined;
    const check = this.surfaces.get(choice) ?? this.ajv.compile(this.surfaceOf(choice));
    this.surfaces.set(choice, check);
    if (check(value)) return undefined;
    const { keyword, params, message } = check.errors![0]!;
    if (keyword === 'kept') return miscount(this.surfaceOf(choice).kept as Kept, value);
    if (keyword === 'const') return `must be ${JSON.stringify(params.allowedValue)}`;
    if (keyword !== 'type') return keyword === 'not' ? 'must not be given' : message!.replace('NOT', 'not');
    return `must be ${nounFor(String(params.type))}`;
  }

  private surfaceOf({ shape, keywords }: Choice): Json {
    switch (shape.is) {
      case 'any':
        return {};
      case 'string':
        return { type: 'string', ...keywords, ...(shape.pattern && { allOf: [{ pattern: shape.pattern }] }) };
      case 'number':
      case 'boolean':
      case 'null':
        return { type: shape.is, ...keywords };
      case 'object': {
        if (shape.rest) return { type: 'object', ...keywords };
        const { minProperties, maxProperties } = keywords;
        const names = shape.members.map(({ name }) => name);
        return {
          type: 'object',
          ...((minProperties ?? maxProperties) !== undefined && {
            kept: { names, minProperties, maxProperties },
          }),
        };
      }
      case 'literal':
        return { const: shape.value, ...keywords };
      case 'list': {
        const bounds = shape.first && {
          minItems: shape.least,
          ...(!shape.item && { maxItems: shape.first.length }),
        };
        const { uniqueItems, ...rest } = keywords;
        return {
          type: 'array',
          ...rest,
          ...(uniqueItems === true && { distinct: true }),
          ...(bounds && { allOf: [bounds] }),
        };
      }
      default:
        return shape.is in NATIVES ? { native: shape.is } : { not: {} };
    }
  }

  /** Adds a choice's schema to Ajv, once, and gives its id. */
  private idOf(choice: Choice): string {
    let id = this.ids.get(choice);
    if (id) return id;
    this.ids.set(choice, (id = `c${this.ids.size}`));
    const { shape } = choice;
    const schema = this.surfaceOf(choice);
    if (shape.is === 'list') {
      const item = shape.item && this.schemaOf(shape.item);
      Object.assign(
        schema,
        shape.first?.length
          ? { items: shape.first.map((each) => this.schemaOf(each)), additionalItems: item }
          : { items: item },
      );
    } else if (shape.is === 'object') {
      // Ajv would find a member such as `constructor` on the prototype.
      const [inherited, plain] = [true, false].map((wanted) =>
        shape.members.filter(({ name }) => name in Object.prototype === wanted),
      ) as [MemberOf<Shape>[], MemberOf<Shape>[]];
      const rest = shape.rest && this.schemaOf(shape.rest);
      const patterns = inherited.map(({ name, shape }) => [`^${name}$`, this.schemaOf(shape)]);
      Object.assign(schema, {
        properties: Object.fromEntries(plain.map(({ name, shape }) => [name, this.schemaOf(shape)])),
        required: plain.filter(({ optional }) => !optional).map(({ name }) => name),
        patternProperties: Object.fromEntries(
          rest && shape.keys ? [...patterns, [shape.keys, rest]] : patterns,
        ) as Json,
        additionalProperties: shape.keys ? undefined : rest,
        record: inherited.filter(({ optional }) => !optional).map(({ name }) => name),
      });
    }
    this.ajv.addSchema(schema, id);
    return id;
  }

  private schemaOf(shape: Shape): Json {
    const choices = this.choicesOf(shape);
    const [choice] = choices;
    if (choice && choices.length === 1)
      return choice.shape.is === 'object' || choice.shape.is === 'list'
        ? { $ref: this.idOf(choice) }
        : this.surfaceOf(choice);
    const literals = choices.every(({ keywords }) => Object.keys(keywords).length === 0) && literalsOf(shape);
    return literals ? { enum: [...new Set(literals)] } : { shape: this.shapes.push(shape) - 1 };
  }
}

type Kept = { names: string[]; minProperties?: number; maxProperties?: number };

function miscount(
  { names, minProperties = 0, maxProperties = Infinity }: Kept,
  value: unknown,
): string | undefined {
  const count = names.filter((name) => ownValue(value, name) !== undefined).length;
  if (count < minProperties) return `must not have fewer than ${minProperties} properties`;
  return count > maxProperties ? `must not have more than ${maxProperties} properties` : undefined;
}

export function nounFor(kind: string): string {
  const nouns: Record<string, string> = {
    array: 'a list',
    boolean: 'true or false',
    null: 'null',
    bigint: 'an integer',
    bytes: 'bytes',
  };
  return nouns[kind] ?? `${/^[aeiou]/.test(kind) ? 'an' : 'a'} ${kind}`;
}

/** Ajv compares each item with each other. */
function isDistinct(items: unknown[]): boolean {
  const sorted = (_key: string, value: unknown) =>
    typeof value === 'bigint'
      ? `${value}n`
      : isRecord(value)
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
        : value;
  return new Set(items.map((item) => JSON.stringify(item, sorted))).size === items.length;
}
