import type { Shape } from '../model';
import type { Tags } from '../stored-form';
import { CONSTRAINTS } from '../tags';

export type ObjectShape = Shape & { is: 'object' };
export type Json = Record<string, unknown>;

/** What a shape can be, with its unions and tags taken apart. Each has the tags that stood around it. */
export function choicesOf(shape: Shape, tags: Tags = {}): { shape: Shape; tags: Tags }[] {
  if (shape.is === 'tagged') return choicesOf(shape.item, { ...shape.tags, ...tags });
  if (shape.is === 'union') return shape.of.flatMap((each) => choicesOf(each, tags));
  return shape.is === 'never' ? [] : [{ shape, tags }];
}

export function isNothing({ is }: Shape): boolean {
  return is === 'undefined' || is === 'null';
}

/** Whether a member of this shape can have a value. `password?: never` says that there is none. */
export function canBePresent(shape: Shape): boolean {
  return choicesOf(shape).some((choice) => choice.shape.is !== 'undefined');
}

/** The kind of constraint that applies to a shape. */
function kindForTags(shape: Shape): string {
  return shape.is === 'literal' ? typeof shape.value : shape.is;
}

export function takesTag(shape: Shape, tag: string, value: string): boolean {
  return (
    CONSTRAINTS[tag] === kindForTags(shape) ||
    (tag === 'format' && shape.is === 'date' && /^date(?:-time)?$/.test(value))
  );
}

// Those of ajv-formats, which is not loaded before the first request.
const FORMATS =
  'date time date-time iso-time iso-date-time duration uri uri-reference uri-template url email hostname ipv4 ipv6 regex uuid json-pointer relative-json-pointer byte password binary'.split(
    ' ',
  );

/** A constraint's value as JSON Schema has it, or an `Error` that says what it must be. Words may follow it. */
export function readTag(tag: string, text: string): unknown {
  const [word = ''] = text.split(/\s/, 1);
  if (tag === 'integer' || tag === 'uniqueItems') return word !== 'false';
  if (tag === 'format') return FORMATS.includes(word) ? word : new Error(`one of ${FORMATS.join(', ')}`);
  if (tag === 'pattern') {
    try {
      if (text && !/^\/.+\/[a-z]*$/.test(text.replace(/^\/[\w/-]*$/, '')) && new RegExp(text, 'u'))
        return text;
    } catch {
      // It is told below.
    }
    return new Error('a regular expression that is valid with the flag "u", and without slashes around it');
  }
  const number = word === '' ? NaN : Number(word);
  if (CONSTRAINTS[tag] !== 'number')
    return Number.isInteger(number) && number >= 0 ? number : new Error('a whole number');
  return Number.isFinite(number) && (tag !== 'multipleOf' || number > 0) ? number : new Error('a number');
}

/** The keywords that the tags give to one of the shapes that they stand around. */
export function keywordsOf(shape: Shape, tags: Tags): Json {
  const keywords: Json = {};
  for (const [tag, text] of Object.entries(tags)) {
    const value = takesTag(shape, tag, text) ? readTag(tag, text) : false;
    if (value === false || value instanceof Error) continue;
    if (tag === 'integer') keywords.type = 'integer';
    else keywords[tag] = value;
  }
  return keywords;
}

/** The literals that a member can be, if it can be nothing else. */
export function literalsOf(shape: Shape): unknown[] | undefined {
  const values = choicesOf(shape).map(({ shape }) =>
    shape.is === 'literal' ? shape.value : shape.is === 'null' ? null : undefined,
  );
  return values.length > 0 && !values.includes(undefined) ? values : undefined;
}

/** The members by whose literal values an object shows that it is of this shape. */
export function marksOf({ members }: ObjectShape): { name: string; values: unknown[] }[] {
  return members.flatMap(({ name, shape, optional }) => {
    const values = optional ? undefined : literalsOf(shape);
    return values ? { name, values } : [];
  });
}
