import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { isObject } from './classes';
import { isPromise, then } from './steps';

export type Schema<Output = unknown> = StandardSchemaV1<unknown, Output>;

/** What a conversion or a schema gives in place of a value. `path` is dotted, and empty for the whole value. */
export class Rejection {
  constructor(readonly issues: readonly { path: string; message: string }[]) {}

  static of(message: string): Rejection {
    return new Rejection([{ path: '', message }]);
  }
}

export function isSchema(value: unknown): value is Schema {
  // ArkType's schemas are functions.
  return (isObject(value) || typeof value === 'function') && '~standard' in value;
}

/** The schema's output or a `Rejection`; a promise of either if the schema is asynchronous. */
export function validate(schema: Schema, input: unknown): unknown {
  return then(schema['~standard'].validate(input), (result) => {
    if (!result.issues) return result.value;
    return new Rejection(
      Array.from(result.issues, ({ path = [], message }) => ({
        path: Array.from(path, (step) => String(typeof step === 'object' ? step.key : step)).join('.'),
        message,
      })),
    );
  });
}

/** The schema as JSON Schema, or undefined if its library cannot tell. */
export function jsonSchemaOf(schema: Schema, side: 'input' | 'output'): Record<string, unknown> | undefined {
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  try {
    // Without this option Zod gives up on a whole object for one date in it.
    return jsonSchema?.[side]({ target: 'draft-2020-12', libraryOptions: { unrepresentable: 'any' } });
  } catch {
    return undefined;
  }
}

/** Whether the schema is optional or has a default. One that answers asynchronously is taken to be neither. */
export function takesAbsence(schema: Schema): boolean {
  try {
    const result = validate(schema, undefined);
    if (isPromise(result)) result.then(undefined, () => {});
    if (isPromise(result) || result instanceof Rejection) return false;
    // A schema that coerces makes "undefined" or false out of nothing, and that is no default.
    const told = [jsonSchemaOf(schema, 'input'), jsonSchemaOf(schema, 'output')].filter(isObject);
    return result === undefined || told.length === 0 || told.some((each) => 'default' in each);
  } catch {
    return false;
  }
}

/** The part of a JSON Schema that tells of lists, or of a Valibot schema, which offers no JSON Schema. */
interface Shape {
  type?: unknown;
  properties?: Record<string, Shape>;
  anyOf?: Shape[];
  $ref?: string;
  $defs?: Record<string, Shape>;
  entries?: Record<string, Shape>;
  options?: Shape[];
  wrapped?: Shape;
}

/** Text cannot tell one value from a list of one, so the schema is asked where it wants lists. */
export interface Lists {
  /** Whether the whole value is a list. */
  whole: 'always' | 'maybe' | 'never';
  /** The properties that are always lists. */
  names: string[];
}

export function listsOf(schema: Schema): Lists {
  const isValibot = schema['~standard'].vendor === 'valibot';
  const root = (isValibot ? schema : jsonSchemaOf(schema, 'input')) as Shape | undefined;
  if (!root) return { whole: 'maybe', names: [] };

  const choices = (shape: Shape): Shape[] => {
    const inner = shape.wrapped ?? root.$defs?.[shape.$ref?.split('/').at(-1) ?? ''];
    const several = inner ? [inner] : shape.type === 'union' ? shape.options : shape.anyOf;
    return several?.flatMap(choices) ?? (shape.type === 'null' ? [] : [shape]);
  };
  const isList = ({ type }: Shape) => type === 'array';
  const all = choices(root);
  const members = all.length === 1 ? Object.entries(all[0]!.properties ?? all[0]!.entries ?? {}) : [];
  return {
    whole: all.every(isList) ? 'always' : all.some(isList) ? 'maybe' : 'never',
    names: members.filter(([, shape]) => choices(shape).every(isList)).map(([name]) => name),
  };
}
