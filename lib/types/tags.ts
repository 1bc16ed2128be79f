import { lazy } from '../core/lazy';

const levenshtein = lazy(() => require('fastest-levenshtein') as typeof import('fastest-levenshtein'));

/** The doc tags that constrain a value, by JSON Schema's names, and the kind of value that each is for. */
export const CONSTRAINTS: Record<string, 'number' | 'string' | 'list' | 'object'> = {
  integer: 'number',
  minimum: 'number',
  maximum: 'number',
  exclusiveMinimum: 'number',
  exclusiveMaximum: 'number',
  multipleOf: 'number',
  minLength: 'string',
  maxLength: 'string',
  pattern: 'string',
  format: 'string',
  minItems: 'list',
  maxItems: 'list',
  uniqueItems: 'list',
  minProperties: 'object',
  maxProperties: 'object',
};

/** The tags that only describe. */
export const NOTES_IN_TAGS = ['default', 'example', 'deprecated'];

const OTHER_SPELLINGS =
  /^(?:min|max|int|isInt|length|regexp?|email|uuid|unique|m(?:in|ax)(?:imun|Len|Value|Size))$/i;

/** Whether a tag is a constraint, or was surely meant as one. */
export function isConstraint(tag: string): boolean {
  return (
    OTHER_SPELLINGS.test(tag) ||
    Object.keys(CONSTRAINTS).some(
      (name) => levenshtein().distance(name.toLowerCase(), tag.toLowerCase()) <= 2,
    )
  );
}
