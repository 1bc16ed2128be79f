// How each schema library says what shape it takes. The standard has no word for it, and JSON Schema is not
// offered by all, and does not show a function that runs before the check.
import { isObject, ownValue } from '../core/classes';
import type { Schema } from './schemas';

/** One level of a schema. The nodes in it are the library's own. */
export type Part =
  | { is: 'string' | 'number' | 'boolean' | 'bigint' | 'date' | 'scalar'; coerces?: boolean }
  | { is: 'choice'; values: unknown[] }
  | { is: 'list'; first?: unknown[]; item: unknown }
  | { is: 'object'; members: Record<string, unknown>; rest?: unknown }
  /** With `open`, a function gets the value first, and may take any shape. */
  | { is: 'either'; of: unknown[]; optional?: boolean; open?: boolean; flag?: boolean };

export type Dialect = (node: Node) => Part;

type Node = Record<string, unknown>;

const OPEN: Part = { is: 'either', of: [], open: true };
const NOTHING: Part = { is: 'either', of: [] };
const SCALARS = /^(?:number|bigint|date|enum|nativeenum|literal|picklist|nan|template_literal|file|blob)$/;

const call = (getter: unknown): unknown =>
  typeof getter === 'function' ? (getter as () => unknown)() : getter;
const membersOf = (members: unknown) => (members ?? {}) as Node;
const many = (nodes: unknown) => [nodes ?? []].flat() as unknown[];

function leaf(type: unknown, coerces = false): Part {
  if (typeof type !== 'string') return OPEN;
  if (type === 'string' || type === 'boolean') return { is: type, coerces };
  if (/^(?:null|undefined|void|never)$/.test(type)) return NOTHING;
  return SCALARS.test(type) ? { is: 'scalar', coerces } : OPEN;
}

const zodDefinition = (node: unknown) =>
  ((node as { _zod?: { def: Node } })._zod?.def ?? (node as Node)._def) as Node;

/** Zod 3, Zod 4 and zod/mini. */
const zod: Dialect = (node) => {
  const def = zodDefinition(node);
  const type = String(def.typeName ?? def.type)
    .replace(/^Zod/, '')
    .toLowerCase();
  switch (type) {
    case 'object':
      return { is: 'object', members: membersOf(call(def.shape)), rest: def.catchall };
    case 'record':
      return { is: 'object', members: {}, rest: def.valueType };
    case 'array':
      return { is: 'list', item: def.element ?? def.type };
    case 'tuple':
      return { is: 'list', first: many(def.items), item: def.rest };
    case 'union':
    case 'discriminatedunion':
      return { is: 'either', of: many(def.options) };
    case 'intersection':
      return { is: 'either', of: [def.left, def.right] };
    case 'lazy':
      return { is: 'either', of: [call(def.getter)] };
    case 'branded':
      return { is: 'either', of: [def.type] };
    case 'effects':
      return { is: 'either', of: [def.schema], open: (def.effect as Node).type === 'preprocess' };
    case 'pipe':
    case 'pipeline':
      if (zodDefinition(def.in).type === 'transform') return { is: 'either', of: [def.out], open: true };
      return { is: 'either', of: [def.in], flag: zodDefinition(def.out).type === 'boolean' };
  }
  if (!def.innerType) return leaf(type, def.coerce === true);
  return { is: 'either', of: [def.innerType], optional: /^(?:optional|default|prefault)$/.test(type) };
};

const valibot: Dialect = (node) => {
  const type = String(node.type);
  if (node.entries) return { is: 'object', members: membersOf(node.entries), rest: node.rest };
  if (type === 'record') return { is: 'object', members: {}, rest: node.value };
  if (type === 'array' || type.includes('tuple'))
    return { is: 'list', first: many(node.items), item: node.item ?? node.rest };
  if (/^(?:union|variant|intersect)$/.test(type)) return { is: 'either', of: many(node.options) };
  if (type === 'lazy') return { is: 'either', of: [call(node.getter)] };
  if (!node.wrapped) return leaf(type);
  return { is: 'either', of: [node.wrapped], optional: /^(?:optional|nullish|undefinedable)$/.test(type) };
};

/** In Yup and Joi each node says whether it is optional, so it is read twice: for that, and then `bare`. */
function optionalByFlag(isOptional: (node: Node) => boolean, read: Dialect): Dialect {
  return (node) =>
    node.bare ? read(node.bare as Node) : { is: 'either', of: [{ bare: node }], optional: isOptional(node) };
}

const yup = optionalByFlag(
  ({ spec }) => ownValue(spec, 'optional') === true || ownValue(spec, 'default') !== undefined,
  ({ type, fields, innerType, spec, _whitelist: allowed }) => {
    if (type === 'object') return { is: 'object', members: membersOf(fields) };
    if (type === 'array' || type === 'tuple')
      return { is: 'list', first: many(ownValue(spec, 'types')), item: innerType };
    return (allowed as Set<unknown> | undefined)?.size ? { is: 'scalar' } : leaf(type);
  },
);

/** It reads what `describe()` gives. */
const joi = optionalByFlag(
  ({ flags }) => ownValue(flags, 'presence') !== 'required',
  ({ type, keys, patterns, items, ordered, matches, flags }) => {
    if (type === 'object') {
      const rest = ownValue(many(patterns)[0], 'rule') ?? (keys ? undefined : {});
      return { is: 'object', members: membersOf(keys), rest };
    }
    if (type === 'array')
      return {
        is: 'list',
        first: many(ordered),
        item: { matches: many(items).map((schema) => ({ schema })) },
      };
    const choices = many(matches).flatMap((match) =>
      ['schema', 'then', 'otherwise'].flatMap((key) => ownValue(match, key) ?? []),
    );
    if (choices.length > 0) return { is: 'either', of: choices };
    return ownValue(flags, 'only') ? { is: 'scalar' } : leaf(type);
  },
);

export function jsonSchemaDialect(root: Node): Dialect {
  return (node) => {
    const { type, $ref, anyOf, oneOf, allOf } = node;
    if (typeof $ref === 'string')
      return { is: 'either', of: [$ref.split('/').slice(1).reduce(ownValue, root)] };
    if (node.enum || 'const' in node) return { is: 'choice', values: many(node.enum ?? [node.const]) };
    if (Array.isArray(type))
      return { is: 'either', of: type.map((each: unknown) => ({ ...node, type: each })) };
    if (type === 'array') return { is: 'list', first: many(node.prefixItems), item: node.items };
    if (type === 'object') {
      const rest = node.additionalProperties ?? Object.values(membersOf(node.patternProperties))[0];
      return { is: 'object', members: membersOf(node.properties), rest: isObject(rest) ? rest : undefined };
    }
    if (anyOf ?? oneOf ?? allOf) return { is: 'either', of: many(anyOf ?? oneOf ?? allOf) };
    if (type === 'integer') return { is: 'number' };
    return type === 'number' || type === 'bigint' || type === 'date' ? { is: type } : leaf(type);
  };
}

/** The dialect of a schema and its first node, if its library is one of those known here. */
export function nativeDialect(schema: Schema): [Dialect, unknown] | undefined {
  const node = schema as unknown as Node;
  const { vendor } = schema['~standard'];
  if (vendor === 'zod' && zodDefinition(node)) return [zod, node];
  // What `toStandardJsonSchema` gives has Valibot's name, and nothing of its structure.
  if (vendor === 'valibot' && node.kind === 'schema') return [valibot, node];
  if (vendor === 'yup') return [yup, node];
  return vendor === 'joi' ? [joi, (schema as Schema & { describe(): unknown }).describe()] : undefined;
}
