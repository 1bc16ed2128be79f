import type { Problem, Site } from '../../core/faults';
import { lazy } from '../../core/lazy';
import type { ValueOptions } from '../../values/conversion';
import type { Scalar } from '../../values/scalars';
import type { OwnSchema, Schema } from '../../values/schemas';
import type { Contract, Shape } from '../model';
import type { ShapeOf } from '../stored-form';
import { NOTES_IN_TAGS } from '../tags';
import { shapeProblems } from './problems';
import { choicesOf, isNothing, literalsOf } from './shapes';

const validators = lazy(() => require('./validator') as typeof import('./validator'));
const descriptions = lazy(() => require('./json-schema') as typeof import('./json-schema'));

const SCALARS: Partial<Record<string, Scalar>> = {
  string: String,
  number: Number,
  boolean: Boolean,
  bigint: BigInt,
  date: Date,
};

/** The stored shapes of one project, linked as they are asked for. */
export class ShapeTable {
  private readonly linked: Shape[] = [];
  private readonly contracts: Contract[] = [];

  constructor(private readonly stored: ShapeOf<number>[]) {}

  contract(index: number): Contract {
    return (this.contracts[index] ??= new TypeContract(() => this.link(index)));
  }

  private link(index: number): Shape {
    if (this.linked[index]) return this.linked[index];
    const stored = this.stored[index]!;
    const shape = (this.linked[index] = { ...stored } as Shape);
    const link = (at: number | undefined) => (at === undefined ? undefined : this.link(at));
    if (stored.is === 'union') Object.assign(shape, { of: stored.of.map(link) });
    if (stored.is === 'list') Object.assign(shape, { first: stored.first?.map(link) });
    if ('item' in stored) Object.assign(shape, { item: link(stored.item) });
    if (stored.is === 'object')
      Object.assign(shape, {
        members: stored.members.map((member) => ({ ...member, shape: link(member.shape) })),
        rest: link(stored.rest),
      });
    return shape;
  }
}

class TypeContract implements Contract {
  private value: ValueOptions | undefined;

  constructor(private readonly link: () => Shape) {}

  get shape(): Shape {
    return this.link();
  }

  problems(at: Site, use: 'request' | 'reply', takes: readonly string[] = []): Problem[] {
    return shapeProblems(this.shape, at, use, takes);
  }

  hasRules(): boolean {
    const reached = new Set([this.shape]);
    for (const each of reached) {
      if (each.is === 'object' && each.members.some(({ ruled }) => ruled)) return true;
      const inner =
        each.is === 'object'
          ? [each.rest, ...each.members.map(({ shape }) => shape)]
          : each.is === 'union'
            ? each.of
            : 'item' in each
              ? [each.item]
              : [];
      for (const shape of inner) if (shape) reached.add(shape);
    }
    return false;
  }

  asValue(): ValueOptions {
    return (this.value ??= valueOptionsOf(this.shape));
  }

  narrows(type: unknown): boolean {
    const present = (shape: Shape) => choicesOf(shape).filter((choice) => !isNothing(choice.shape));
    const outer = present(this.shape);
    const values = Array.isArray(type)
      ? outer.flatMap((choice) =>
          choice.shape.is === 'list' && choice.shape.item ? present(choice.shape.item) : [],
        )
      : outer;
    return (
      values.length > 0 &&
      values.every(({ shape }) => SCALARS[shape.is] === [type].flat()[0]) &&
      [...outer, ...values].some(({ tags }) => Object.keys(tags).some((tag) => !NOTES_IN_TAGS.includes(tag)))
    );
  }

  schema(): Schema | undefined {
    return choicesOf(this.shape).some(({ shape }) => shape.is === 'any') ? undefined : schemaOf(this.shape);
  }

  replies(): ReturnType<Contract['replies']> {
    const all = choicesOf(this.shape).flatMap((choice) =>
      choice.shape.is === 'entity' ? choicesOf(choice.shape.item) : choice,
    );
    const some = (...kinds: Shape['is'][]) => all.some(({ shape }) => kinds.includes(shape.is));
    const isText = (shape: Shape) =>
      shape.is === 'string' || (shape.is === 'literal' && typeof shape.value === 'string');
    const isJson = (shape: Shape) =>
      !isText(shape) && !/^(?:undefined|null|file|bytes|any|unre.*|foreign)$/.test(shape.is);
    return {
      empty: some('undefined', 'null'),
      text: all.some(({ shape }) => isText(shape)),
      bytes: some('file', 'bytes'),
      any: some('any', 'unresolved', 'unreadable', 'foreign'),
      json: all.some(({ shape }) => isJson(shape))
        ? descriptions().describeShape(only(this.shape, isJson), 'output')
        : undefined,
    };
  }
}

/** The shape with only some of its choices. What is left whole keeps its name. */
function only(shape: Shape, isKept: (shape: Shape) => boolean): Shape {
  if (shape.is === 'entity') return only(shape.item, isKept);
  if (shape.is === 'tagged') return { ...shape, item: only(shape.item, isKept) };
  if (shape.is !== 'union') return isKept(shape) ? shape : { is: 'never' };
  const of = shape.of.map((each) => only(each, isKept));
  return of.every((each, index) => each === shape.of[index])
    ? shape
    : { is: 'union', of: of.filter(({ is }) => is !== 'never') };
}

/** It is compiled when the first value comes. */
function schemaOf(shape: Shape): OwnSchema {
  const validator = lazy(() => new (validators().Validator)(shape));
  const describe = (side: 'input' | 'output' | 'text') => () => descriptions().describeShape(shape, side);
  const jsonSchema = { input: describe('input'), output: describe('output') };
  const standard = {
    version: 1,
    vendor: 'springmount',
    validate: (value: unknown) => validator().validate(value),
    jsonSchema,
  } as const;
  return { '~standard': standard, '~text': describe('text') };
}

function valueOptionsOf(whole: Shape): ValueOptions {
  const shape = only(whole, (each) => !isNothing(each));
  const [choice, other] = choicesOf(shape);
  const list =
    !other &&
    choice?.shape.is === 'list' &&
    !choice.shape.first &&
    Object.keys(choice.tags).length === 0 &&
    choice.shape.item;
  const { type, oneOf } = plainValue(list || shape) ?? { type: schemaOf(list || shape) };
  // Where the type has no `undefined` for an absent value, it has `null`.
  const kinds = choicesOf(whole).map(({ shape }) => shape.is);
  return {
    type: list ? [type] : type,
    ...(oneOf && { oneOf }),
    ...(kinds.includes('null') && !kinds.includes('undefined') && { default: null }),
  };
}

/** Most values need no validator. */
function plainValue(shape: Shape): { type: Scalar; oneOf?: unknown[] } | undefined {
  const choices = choicesOf(shape);
  if (choices.some(({ shape, tags }) => Object.keys(tags).length > 0 || 'pattern' in shape)) return undefined;
  const oneOf = literalsOf(shape);
  const kinds = new Set(oneOf?.map((value) => typeof value) ?? choices.map(({ shape }) => shape.is));
  const type = kinds.size === 1 ? SCALARS[[...kinds][0]!] : undefined;
  return type && { type, oneOf };
}
