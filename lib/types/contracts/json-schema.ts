import type { Shape } from '../model';
import { choicesOf, type Json, keywordsOf } from './shapes';

/** A request, a reply, or the values that the text of a query is converted to. */
type Side = 'input' | 'output' | 'text';

const DIGITS = '^-?\\d+$';

/** A shape as JSON Schema, with its named and recursive parts in `$defs`. */
export function describeShape(root: Shape, side: Side): Json {
  const $defs: Record<string, Json> = {};
  const names = new Map<Shape, string>();
  let open = new Set<Shape>();

  function nameFor(shape: Shape): string {
    const wanted = shape.name ?? '__part';
    let name = wanted;
    for (let count = 2; name in $defs; count++) name = `${wanted}_${count}`;
    names.set(shape, name);
    $defs[name] = {};
    return name;
  }

  function describe(shape: Shape): Json {
    // A part without a name gets one only when it turns out to hold itself.
    if (open.has(shape) && !names.has(shape)) nameFor(shape);
    if (!names.has(shape)) {
      const outer = open;
      // A way back through a named part ends there.
      if (shape.name) open = (nameFor(shape), new Set());
      open.add(shape);
      // Through `call`, since webpack's minifier inlines a plain one and lets these variables hide an import.
      const json = { ...inline.call(undefined, shape), ...(shape.doc && { description: shape.doc }) };
      open.delete(shape);
      open = outer;
      if (!names.has(shape)) return json;
      $defs[names.get(shape)!] = json;
    }
    return { $ref: `#/$defs/${names.get(shape)}` };
  }

  function inline(shape: Shape): Json {
    switch (shape.is) {
      case 'string':
        return { type: 'string', ...(shape.pattern && { pattern: shape.pattern }) };
      case 'number':
      case 'boolean':
      case 'null':
        return { type: shape.is };
      case 'literal':
        return { type: typeof shape.value, const: shape.value };
      case 'date':
        return side === 'text' ? { type: 'date' } : { type: 'string', format: 'date-time' };
      case 'bigint':
        return side === 'text'
          ? { type: 'bigint' }
          : { type: side === 'input' ? ['integer', 'string'] : 'string', pattern: DIGITS };
      case 'file':
      case 'bytes':
        return side === 'text'
          ? { type: 'file' }
          : shape.is === 'file'
            ? { type: 'string', format: 'binary' }
            : {};
      case 'list': {
        const items = shape.item ? describe(shape.item) : false;
        return {
          type: 'array',
          items,
          ...(shape.first?.length && { prefixItems: shape.first.map(describe), minItems: shape.least }),
        };
      }
      case 'object': {
        const required = shape.members.filter(({ optional }) => !optional).map(({ name }) => name);
        const properties = shape.members.map(({ name, shape, doc, default: initial }) => [
          name,
          {
            ...describe(shape),
            ...(doc && { description: doc }),
            ...(initial !== undefined && { default: initial }),
          },
        ]);
        const rest = shape.rest && describe(shape.rest);
        return {
          type: 'object',
          ...((properties.length > 0 || !rest) && { properties: Object.fromEntries(properties) as Json }),
          ...(required.length > 0 && { required }),
          ...(rest &&
            (shape.keys ? { patternProperties: { [shape.keys]: rest } } : { additionalProperties: rest })),
        };
      }
      case 'union':
        return either(shape.of.filter(({ is }) => !/^(?:undefined|never|foreign)$/.test(is)));
      case 'tagged':
        return tagged(shape);
      case 'entity':
        return describe(shape.item);
      case 'foreign':
        return side === 'output' ? {} : { not: {} };
      case 'never':
      case 'undefined':
        return side === 'text' ? { type: 'never' } : { not: {} };
      default:
        return {};
    }
  }

  function either(shapes: Shape[]): Json {
    if (shapes.length < 2) return describe(shapes[0] ?? { is: 'never' });
    const values = shapes.flatMap((shape) => (shape.is === 'literal' ? shape.value : []));
    if (values.length < 2) return { anyOf: shapes.map(describe) };
    const kinds = [...new Set(values.map((value) => typeof value))];
    const literals = { type: kinds.length === 1 ? kinds[0] : kinds, enum: values };
    const others = shapes.filter(({ is }) => is !== 'literal');
    return others.length === 0 ? literals : { anyOf: [literals, ...others.map(describe)] };
  }

  function tagged({ item, tags }: Shape & { is: 'tagged' }): Json {
    const choices = choicesOf(item).filter(({ shape }) => shape.is !== 'undefined');
    const { type, ...keywords } = Object.assign(
      {},
      ...choices.map(({ shape }) => keywordsOf(shape, tags)),
    ) as Json;
    const json = describe(item);
    const whole = (each: Json) => (type && each.type === 'number' ? { ...each, type } : each);
    const given = (text: string) => {
      try {
        return JSON.parse(text) as unknown;
      } catch {
        return text;
      }
    };
    return {
      ...whole(json),
      ...(Array.isArray(json.anyOf) && { anyOf: (json.anyOf as Json[]).map(whole) }),
      ...keywords,
      ...(tags.default && { default: given(tags.default) }),
      ...(tags.example && { examples: [given(tags.example)] }),
      ...('deprecated' in tags && { deprecated: true }),
    };
  }

  const json = describe(root);
  return names.size > 0 ? { ...json, $defs } : json;
}
