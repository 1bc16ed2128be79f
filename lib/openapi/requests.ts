import { isObject } from '../core/classes';
import type { Site } from '../core/faults';
import { FORM, MULTIPART } from '../http/body-formats';
import type { Binding } from '../mapping/bindings';
import type { DeclaredType } from '../types/model';
import type { ValueRule } from '../values/conversion';
import { isSchema } from '../values/schemas';
import { type Components, mapValues } from './components';
import { signatureDefault } from './defaults';
import type { Endpoint } from './endpoints';
import type { Json } from './operation';

interface Parameter extends Json {
  name: string;
  /** A field of a form is gathered as a parameter, and then moved into the body. */
  in: string;
  required?: boolean | undefined;
  description?: string | undefined;
  schema: Json;
}

type Embed = (schema: object, role: string) => Json;

const FORMS = [FORM, MULTIPART];
const FILE = { type: 'string', format: 'binary' };
const SCALARS = new Map<unknown, Json>([
  [String, { type: 'string' }],
  [Number, { type: 'number' }],
  [Boolean, { type: 'boolean' }],
  [BigInt, { type: 'integer' }],
  [Date, { type: 'string', format: 'date-time' }],
]);
const STYLES: Record<string, string> = { ',': 'form', ' ': 'spaceDelimited', '|': 'pipeDelimited' };

/** The `parameters` and `requestBody` of an operation. */
export function describeRequest(endpoint: Endpoint, components: Components): Json {
  const embed: Embed = (schema, role) => components.embed(schema, 'input', `${endpoint.id}_${role}`);
  const { bindings } = endpoint.route;
  const types = bodyTypes(endpoint);
  // `@RequestParam` reads the query or a form. It is shown in the form where it has that to itself.
  const inForm =
    types.length > 0 &&
    types.every((type) => FORMS.includes(type)) &&
    !bindings.some(({ from }) => from === 'body' || from === 'raw-body');

  const bound = bindings.flatMap((binding) => parametersOf(binding, inForm, embed, components));
  const all = withDescriptions(
    [...pathParameters(endpoint, bound), ...bound.filter((each) => each.in !== 'path')],
    endpoint,
    embed,
  );
  const spelled = new Map(endpoint.variables.map(({ name, spelled }) => [name, spelled]));
  const parameters = all
    .filter((each) => each.in !== 'form')
    .map((each) => (each.in === 'path' ? { ...each, name: spelled.get(each.name), required: true } : each));
  const fields = all.filter((each) => each.in === 'form');
  return {
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody: types.length > 0 ? requestBody(endpoint, types, fields, embed) : undefined,
  };
}

function bodyTypes({ route: { bindings, consumes }, method, options }: Endpoint): string[] {
  const takes = (from: Binding['from']) => bindings.some((binding) => binding.from === from);
  // A class's `consumes` also reaches handlers that read no body.
  if (consumes && (takes('body') || takes('part') || takes('raw-body') || /^p/.test(method))) return consumes;
  if (takes('part')) return [MULTIPART];
  if (takes('body') || options.body) return ['application/json'];
  return takes('raw-body') ? ['application/octet-stream'] : [];
}

function parametersOf(binding: Binding, inForm: boolean, embed: Embed, components: Components): Parameter[] {
  if (binding.from === 'part') {
    const { name, required, multiple } = binding;
    return [{ name, in: 'form', required, schema: multiple ? { type: 'array', items: FILE } : FILE }];
  }
  if (binding.from === 'whole-query') {
    const schema = components.resolve(binding.schema ? embed(binding.schema, 'query') : {});
    const { properties, required = [] } = schema as {
      properties?: Record<string, Json>;
      required?: string[];
    };
    // An exploded object is OpenAPI's way to say "any keys".
    if (!properties)
      return [
        {
          name: 'query',
          in: 'query',
          explode: true,
          schema: { type: 'object', additionalProperties: true, ...schema },
        },
      ];
    return Object.entries(properties).map(([name, each]) => ({
      ...parameter(name, 'query', required.includes(name), each),
      ...nestedStyle(each, components),
    }));
  }
  if (!('rule' in binding)) return [];

  const { name, from, required, rule, at, declared } = binding;
  const item = isSchema(rule.item) ? embed(rule.item, name) : SCALARS.get(rule.item)!;
  const place = from === 'query' && inForm ? 'form' : from;
  // Outside a query, OpenAPI knows no list but one with commas.
  const asText = rule.list && from !== 'query' && rule.separator !== ',';
  const schema = asText ? { type: 'string' } : valueSchema(item, rule, at, declared);
  const style = from === 'query' || from === 'cookie' ? STYLES[rule.separator ?? ''] : undefined;
  return [
    {
      ...parameter(name, place, required, schema),
      ...(declared?.doc && { description: declared.doc }),
      ...(place === 'query' && nestedStyle(schema, components)),
      ...(style && !asText && { style, explode: false }),
    },
  ];
}

function parameter(name: string, place: string, required: boolean, schema: Json): Parameter {
  return { name, in: place, required, description: schema.description as string | undefined, schema };
}

/** An object, or a list of them, is written with brackets. */
function nestedStyle(schema: Json, components: Components): Json | undefined {
  const holdsObject = (given: unknown, depth: number): boolean => {
    const { type, items, anyOf, oneOf } =
      isObject(given) && depth < 5 ? components.resolve(given) : ({} as Json);
    return (
      [type].flat().includes('object') ||
      [items ?? anyOf ?? oneOf ?? []].flat().some((each) => holdsObject(each, depth + 1))
    );
  };
  return holdsObject(schema, 0) ? { style: 'deepObject', explode: true } : undefined;
}

function valueSchema(item: Json, rule: ValueRule, at: Site, declared: DeclaredType | undefined): Json {
  const one = rule.oneOf ? { ...item, enum: rule.oneOf } : item;
  const value = rule.default ?? (declared?.contract ? declared.default : signatureDefault(at));
  return {
    ...(rule.list ? { type: 'array', items: one } : one),
    ...(value !== undefined && { default: value }),
  };
}

/** Every variable of the path, whether the handler asks for it or not. */
function pathParameters({ variables, route }: Endpoint, bound: Parameter[]): Parameter[] {
  return variables.map(({ name, constraint }) => {
    const found =
      bound.find((each) => each.in === 'path' && each.name === name) ??
      parameter(name, 'path', true, { type: 'string' });
    if (name === route.pattern.wildcard)
      return { ...found, description: found.description ?? 'The rest of the path.' };
    if (constraint === undefined || found.schema.type !== 'string') return found;
    return { ...found, schema: { pattern: `^(?:${constraint})$`, ...found.schema } };
  });
}

/** Keeps one of each name and place, and adds what `@Operation` says. */
function withDescriptions(bound: Parameter[], { options, route }: Endpoint, embed: Embed): Parameter[] {
  const parameters = new Map<string, Parameter>();
  const keyOf = (place: string, name: string) => `${place} ${place === 'header' ? name.toLowerCase() : name}`;
  for (const each of bound) {
    const earlier = parameters.get(keyOf(each.in, each.name));
    parameters.set(keyOf(each.in, each.name), {
      ...(earlier ?? each),
      required: earlier?.required || each.required,
    });
  }

  const takesAnyKey = route.bindings.some(({ from }) => from === 'whole-query');
  for (const [name, given] of Object.entries(options.parameters ?? {})) {
    const { schema, ...more } =
      typeof given === 'string' ? { description: given, schema: undefined, in: undefined } : given;
    const own = [...parameters.values()].find((each) => each.name === name)?.in;
    const inQuery = takesAnyKey && !route.pattern.variables.includes(name);
    const place = more.in ?? own ?? (inQuery ? 'query' : undefined);
    if (!place) continue;
    const earlier = parameters.get(keyOf(place, name)) ?? parameter(name, place, false, { type: 'string' });
    parameters.set(keyOf(place, name), {
      ...earlier,
      ...more,
      in: place,
      ...(schema && { schema: embed(schema, name) }),
    });
  }
  return [...parameters.values()];
}

function requestBody({ route, options }: Endpoint, types: string[], fields: Parameter[], embed: Embed): Json {
  const body = route.bindings.find((binding) => binding.from === 'body') as
    (Binding & { from: 'body' }) | undefined;
  const given = options.body?.schema ?? body?.schema;
  const schema = given && embed(given, 'body');
  const isRaw = !body && route.bindings.some(({ from }) => from === 'raw-body');

  const required = fields.filter((field) => field.required).map(({ name }) => name);
  const byName = Object.fromEntries(fields.map((field) => [field.name, field]));
  const form = {
    type: 'object',
    properties: mapValues(byName, (field) => ({ ...field.schema, description: field.description })),
    required: required.length > 0 ? required : undefined,
  };
  const schemaFor = (type: string) => {
    if (!FORMS.includes(type))
      return schema ?? (isRaw ? FILE : type.startsWith('text/') ? { type: 'string' } : {});
    if (fields.length === 0) return schema ?? { type: 'object', additionalProperties: true };
    return schema ? { allOf: [schema, form] } : form;
  };
  return {
    description: options.body?.description ?? body?.declared?.doc,
    required: required.length > 0 || (body?.required ?? (isRaw || given !== undefined)),
    content: Object.fromEntries(types.map((type) => [type, { schema: schemaFor(type) }])),
  };
}
