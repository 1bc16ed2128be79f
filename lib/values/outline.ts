import { isObject, ownValue } from '../core/classes';
import { isPromise } from '../core/steps';
import { type Dialect, jsonSchemaDialect, nativeDialect, type Part } from './dialects';
import { type Scalar, scalarParser } from './scalars';
import { jsonSchemaOf, type OwnSchema, Rejection, type Schema, validate } from './schemas';

/** The shapes that a schema takes at one place. Text cannot tell one value from a list of one, or a name from a path. */
export class Outline {
  /** It takes a single value. */
  scalar = false;
  /** It takes any string, so a blank one is a value. */
  string = false;
  boolean = false;
  /** Nothing but running it tells what it takes. */
  open = false;
  optional = false;
  /** It makes a value of anything, even of nothing. */
  coerces = false;
  private readonly lists: Extract<Part, { is: 'list' }>[] = [];
  private readonly objects: Extract<Part, { is: 'object' }>[] = [];
  private readonly leaves: Part[] = [];
  private readonly below = new Map<string | number | undefined, Outline | undefined>();

  /** With `converts`, the schema wants typed values, which `convert` makes of text. */
  constructor(
    nodes: unknown[],
    private readonly dialect: Dialect,
    private readonly converts: boolean,
  ) {
    // It grows while it is read.
    const pending = new Set(nodes);
    for (const node of pending) {
      const part = read(node, dialect);
      if (part.is === 'either') for (const next of part.of) pending.add(next);
      this.take(part);
    }
    if (this.optional || this.open) this.coerces = false;
  }

  get list(): boolean {
    return this.lists.length > 0;
  }

  get object(): boolean {
    return this.objects.length > 0;
  }

  get names(): string[] {
    return this.objects.flatMap(({ members }) => Object.keys(members));
  }

  declares(name: string): boolean {
    return this.objects.some(({ members }) => Object.hasOwn(members, name));
  }

  /** Undefined where the schema has no such member. */
  member(name: string): Outline | undefined {
    // Names that it does not declare share one entry, since a client chooses them.
    const key = this.declares(name) ? name : undefined;
    return this.child(key, () =>
      this.objects.flatMap(({ members, rest }) => ownValue(members, name) ?? rest ?? []),
    );
  }

  item(index: number): Outline {
    const key = Math.min(index, Math.max(0, ...this.lists.map(({ first = [] }) => first.length)));
    return this.child(key, () => this.lists.map(({ first, item }) => first?.[key] ?? item)) ?? UNKNOWN;
  }

  /** The value that a text stands for, or a `Rejection`. */
  convert(text: string): unknown {
    if (!this.converts || this.open) return text;
    const readings = this.leaves.map((leaf) => {
      if (leaf.is !== 'choice') return scalarParser(CONSTRUCTORS[leaf.is] ?? String)(text);
      return leaf.values.find((value) => value !== null && `${value as string}` === text);
    });
    if (this.string || readings.includes(text)) return text;
    const value = readings.find((each) => each !== undefined && !(each instanceof Rejection));
    return value ?? (readings.length === 1 ? readings[0] : undefined) ?? text;
  }

  private child(key: string | number | undefined, nodes: () => unknown[]): Outline | undefined {
    if (!this.below.has(key)) {
      const found = nodes();
      this.below.set(key, found.length > 0 ? new Outline(found, this.dialect, this.converts) : undefined);
    }
    return this.below.get(key);
  }

  private take(part: Part): void {
    if (part.is === 'list') this.lists.push(part);
    else if (part.is === 'object') this.objects.push(part);
    else if (part.is === 'either') {
      this.open ||= part.open === true;
      this.optional ||= part.optional === true;
      this.boolean ||= part.flag === true;
    } else {
      this.leaves.push(part);
      this.scalar = true;
      this.string ||= part.is === 'string' || (part.is === 'choice' && part.values.includes(''));
      this.boolean ||= part.is === 'boolean';
      this.coerces ||= part.is !== 'choice' && part.coerces === true;
    }
  }
}

const CONSTRUCTORS: Partial<Record<Part['is'], Scalar>> = {
  number: Number,
  boolean: Boolean,
  bigint: BigInt,
  date: Date,
};

function read(node: unknown, dialect: Dialect): Part {
  try {
    if (isObject(node) || typeof node === 'function') return dialect(node as Record<string, unknown>);
  } catch {
    // A lazy schema may need its input, which there is none of yet.
  }
  return { is: 'either', of: [], open: true };
}

export const UNKNOWN = new Outline([undefined], jsonSchemaDialect({}), false);

const outlines = new WeakMap<Schema, Outline>();

export function outlineOf(schema: Schema): Outline {
  let outline = outlines.get(schema);
  if (!outline) {
    const own = (schema as Partial<OwnSchema>)['~text']?.();
    const fromJson = (json: object = {}) => [jsonSchemaDialect({ ...json }), json] as const;
    const [dialect, root] = own
      ? fromJson(own)
      : (nativeDialect(schema) ?? fromJson(jsonSchemaOf(schema, 'input')));
    outlines.set(schema, (outline = new Outline([root], dialect, own !== undefined)));
  }
  return outline;
}

/** Whether the schema is optional or has a default. It is asked, unless it coerces or answers asynchronously. */
export function takesAbsence(schema: Schema): boolean {
  if ('~text' in schema) return false;
  try {
    const result = validate(schema, undefined);
    if (result instanceof Rejection) return false;
    if (isPromise(result)) return (result.then(undefined, () => {}), outlineOf(schema).optional);
    const isMadeUp = [result].flat().some((value) => value === 'undefined' || Number.isNaN(value));
    return result === undefined || !(isMadeUp || outlineOf(schema).coerces);
  } catch {
    return false;
  }
}
