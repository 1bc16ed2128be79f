// What the host's middleware is shown of a request has the shape that the handler will get, so that a validator
// cannot be passed by another spelling of a name.
import { isObject, isPlainObject } from '../core/classes';
import { bareName } from '../http/fields';
import type { Query } from '../http/query';
import type { Binding } from '../mapping/bindings';
import type { Route } from '../mapping/routes';
import { nests } from '../values/conversion';
import { itemsOf, type Named } from '../values/nesting';
import { isSchema, Rejection } from '../values/schemas';
import { inShapeOf } from '../values/shaping';

export function shapedForm({ bindings, limits }: Route, form: Named): unknown {
  const schema = bindings.flatMap((binding) => (binding.from === 'body' && binding.schema) || [])[0];
  return schema ? inShapeOf(schema, form, limits.depth) : form;
}

/** The values of the query that the route binds, by the names that it gives them. */
export function boundInQuery({ bindings, limits }: Route, query: Query): Named {
  const entriesOf = (binding: Binding): [string, unknown][] => {
    if (binding.from === 'whole-query') {
      const whole = binding.schema
        ? inShapeOf(binding.schema, query.toObject(), limits.depth)
        : query.toObject();
      return isObject(whole) ? Object.entries(whole) : [];
    }
    if (binding.from !== 'query') return [];
    const { name, rule } = binding;
    const given = query.get(bareName(name), nests(rule));
    const shaped = (value: unknown) =>
      isSchema(rule.item) ? inShapeOf(rule.item, value, limits.depth) : value;
    if (!isPlainObject(given)) return [[name, given]];
    const items = rule.list && itemsOf(given);
    return [[name, Array.isArray(items) ? items.map(shaped) : items || shaped(given)]];
  };
  return Object.fromEntries(
    bindings.flatMap(entriesOf).filter(([, value]) => value !== undefined && !(value instanceof Rejection)),
  );
}
