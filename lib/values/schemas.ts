import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { isObject } from '../core/classes';
import { then } from '../core/steps';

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

/** What a schema that springmount makes has beside the standard's members. */
export interface OwnSchema extends Schema {
  /** JSON Schema, with the further types `date` and `bigint`. Text is converted to what it asks for. */
  readonly '~text': () => object;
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

export const ONLY_ONCE = Rejection.of('must be given only once');
export const MISSING = Rejection.of('is required');
