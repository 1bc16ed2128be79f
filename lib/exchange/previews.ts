// What the host's middleware is shown of a request has the shape that the handler will get, so that a validator
// cannot be passed by another spelling of a name.
import { isObject, isPlainObject } from '../core/classes';
import { bareName, parseFields } from '../http/fields';
import { type HostQuery, Query } from '../http/query';
import { showBound, withdrawBound } from '../http/spellings';
import type { Binding } from '../mapping/bindings';
import type { Route } from '../mapping/routes';
import { nests } from '../values/conversion';
import { itemsOf, lookUp, type Named } from '../values/nesting';
import { isSchema, Rejection } from '../values/schemas';
import { inShapeOf } from '../values/shaping';

/** The hosts' parsers stop without a word after this many pairs, of which some may be empty. */
const MOST_PAIRS = 1000;

export function shapedForm({ bindings, limits }: Route, form: Named): unknown {
  const schema = bindings.flatMap((binding) => (binding.from === 'body' && binding.schema) || [])[0];
  return schema ? inShapeOf(schema, form, limits.depth) : form;
}

/** Gives the host's query the names that the route binds. `hostQuery` is called only if they may differ. */
export function showQuery(route: Route, text: string, hostQuery: () => HostQuery | undefined): void {
  const isCut = text.length >= MOST_PAIRS && text.split('&', MOST_PAIRS + 1).length > MOST_PAIRS;
  if (!isCut && !/[[.]|%5B|%2E/i.test(text) && !route.bindings.some(isListName)) return;
  const fields = parseFields(text, route.limits.parameters);
  const host = fields && hostQuery();
  if (!host) return;
  const query = new Query(fields, host);
  const wholes = route.bindings.flatMap((binding) => {
    if (binding.from !== 'whole-query') return [];
    return binding.schema
      ? inShapeOf(binding.schema, query.toObject(), route.limits.depth)
      : query.toObject();
  });
  const bound = boundValues(route, wholes, (name, inParts) => query.get(name, inParts));
  if (showBound(host.left, bound, isCut)) host.expectNesting?.();
}

/** The same for a form, whoever has parsed it. */
export function showForm(route: Route, form: unknown): void {
  withdrawBound(form);
  if (!isPlainObject(form)) return;
  if (!Object.keys(form).some((key) => /[[.]/.test(key)) && !route.bindings.some(isListName)) return;
  const wholes = route.bindings.some(({ from }) => from === 'body') ? [shapedForm(route, form)] : [];
  const bound = boundValues(route, wholes, (name, inParts) => lookUp(form, name, inParts));
  showBound(form, bound);
}

const isListName = (binding: Binding) => binding.from === 'query' && binding.name.endsWith('[]');

/** The members of what the route takes whole, and the values that it takes by name. */
function boundValues(
  { bindings, limits }: Route,
  wholes: unknown[],
  get: (name: string, inParts: boolean) => unknown,
): Named {
  const entriesOf = (binding: Binding): [string, unknown][] => {
    if (binding.from !== 'query') return [];
    const { name, rule } = binding;
    const given = get(bareName(name), nests(rule));
    const shaped = (value: unknown) =>
      isSchema(rule.item) ? inShapeOf(rule.item, value, limits.depth) : value;
    if (!isPlainObject(given)) return [[name, given]];
    const items = rule.list && itemsOf(given);
    return [[name, Array.isArray(items) ? items.map(shaped) : items || shaped(given)]];
  };
  const entries = [
    ...wholes.filter(isObject).flatMap((whole) => Object.entries(whole)),
    ...bindings.flatMap(entriesOf),
  ];
  return Object.fromEntries(
    entries.filter(([, value]) => value !== undefined && !(value instanceof Rejection)),
  );
}
