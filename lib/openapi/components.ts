import { isObject } from '../core/classes';
import { isSchema, jsonSchemaOf } from '../values/schemas';
import type { Json } from './operation';

const COMPONENTS = '#/components/schemas/';
/** A reference within one schema: to a definition or to the root, then on into it. */
const LOCAL = /^#(?!\/components\/)(?:\/(?:\$defs|definitions)\/([^/]+))?(\/.*)?$/;
/** The root's name among the definitions. No reference can spell it. */
const ROOT = '';
/** Keywords that hold data, in which `$ref` means nothing. */
const DATA = ['const', 'default', 'enum', 'example', 'examples'];
/** Keywords that hold schemas by name, where a name may look like a keyword. */
const BY_NAME = ['properties', 'patternProperties', 'dependentSchemas'];
const SAFE_BOUNDS: unknown[] = [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER];

const PROBLEM = {
  type: 'object',
  description: 'A problem document (RFC 9457).',
  required: ['type', 'title', 'status'],
  properties: {
    type: { type: 'string' },
    title: { type: 'string' },
    status: { type: 'integer' },
    detail: { type: 'string' },
    errors: {
      type: 'array',
      items: {
        type: 'object',
        required: ['in', 'name', 'message'],
        properties: { in: { type: 'string' }, name: { type: 'string' }, message: { type: 'string' } },
      },
    },
  },
  additionalProperties: true,
};

export function mapValues<From, To>(record: Record<string, From>, change: (value: From, key: string) => To) {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}

/** A copy of a schema, in which each local reference names the component that `rename` gives. */
function relink(node: unknown, rename: (definition: string) => string): unknown {
  if (Array.isArray(node)) return node.map((item) => relink(item, rename));
  if (!isObject(node)) return node;
  return mapValues(node, (value, key) => {
    const local = key === '$ref' && typeof value === 'string' && LOCAL.exec(value);
    if (local) {
      const name = (local[1] ?? ROOT).replaceAll('~1', '/').replaceAll('~0', '~');
      return COMPONENTS + rename(name) + (local[2] ?? '');
    }
    // Zod gives every integer these bounds, and the page would take them for its examples.
    if (/^m(?:in|ax)imum$/.test(key) && SAFE_BOUNDS.includes(value)) return undefined;
    if (BY_NAME.includes(key) && isObject(value)) return mapValues(value, (each) => relink(each, rename));
    return DATA.includes(key) ? value : relink(value, rename);
  });
}

/** The definitions that one leads to, itself first. */
function reachable(start: string, definitions: Json): Set<string> {
  const names = new Set([start]);
  for (const name of names) relink(definitions[name], (next) => (names.add(next), next));
  return names;
}

/** The schemas that a document shares. In OpenAPI a reference starts at the document, not at its own schema. */
export class Components {
  readonly schemas = new Map<string, unknown>();
  private readonly namesByContent = new Map<string, string>();

  /** JSON Schema that can stand anywhere in the document. A recursive part with no name takes `fallbackName`. */
  embed(schema: object, side: 'input' | 'output', fallbackName: string): Json {
    // JSON Schema that is written by hand may have a Standard Schema in it.
    const expand = (node: unknown): unknown => {
      if (isSchema(node)) return this.embed(node, side, fallbackName);
      if (Array.isArray(node)) return node.map(expand);
      return isObject(node) && !('toJSON' in node) ? mapValues(node, expand) : node;
    };
    const given = isSchema(schema) ? (jsonSchemaOf(schema, side) ?? {}) : (expand(schema) as Json);
    const { $schema, $id, $defs, definitions: older, ...root } = given;
    const definitions: Json = { ...(older as Json), ...($defs as Json), [ROOT]: root };

    let recursive = false;
    const rename = (definition: string): string => {
      recursive ||= definition === ROOT;
      const parts = [...reachable(definition, definitions)].map((name) => [name, definitions[name]]);
      const content = JSON.stringify(parts);
      let name = this.namesByContent.get(content);
      if (name === undefined) {
        // Zod makes up names that start with "__".
        name = this.freeName(/^(?:$|__)/.test(definition) ? fallbackName : definition, side);
        this.namesByContent.set(content, name);
        this.schemas.set(name, {});
        this.schemas.set(name, relink(definitions[definition] ?? {}, rename));
      }
      return name;
    };
    const inline = relink(root, rename) as Json;
    return recursive ? { $ref: COMPONENTS + rename(ROOT) } : inline;
  }

  /** The schema itself, where `embed` gave only a reference to it. */
  resolve(schema: Json): Json {
    const name = typeof schema.$ref === 'string' ? schema.$ref.slice(COMPONENTS.length) : '';
    return (this.schemas.get(name) as Json | undefined) ?? schema;
  }

  problem(): Json {
    return this.embed({ $ref: '#/$defs/Problem', $defs: { Problem: PROBLEM } }, 'output', '');
  }

  private freeName(wanted: string, side: 'input' | 'output'): string {
    const name = wanted.replace(/[^\w.-]+/g, '_');
    // What a schema accepts may differ from what it gives, under one name.
    return unused(side === 'input' && this.schemas.has(name) ? `${name}Input` : name, this.schemas);
  }
}

/** The name, with a number after it if it is taken. */
export function unused(name: string, taken: { has(name: string): boolean }): string {
  let free = name;
  for (let count = 2; taken.has(free); count++) free = `${name}_${count}`;
  return free;
}
