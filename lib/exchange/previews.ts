// What the host's middleware is shown of a request has the shape that the handler will get, so that a validator
// cannot be passed by another spelling of a name.
import type { IncomingMessage } from 'node:http';
import { isPlainObject, ownValue } from '../core/classes';
import { bareName, parseFields, queryStringOf } from '../http/fields';
import { type HostQuery, Query } from '../http/query';
import { type Bound, inForm, inQuery } from '../http/spellings';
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
export function showQuery(route: Route, req: IncomingMessage, hostQuery: () => HostQuery | undefined): void {
  const text = queryStringOf(req.url ?? '');
  const isCut = text.length >= MOST_PAIRS && text.split('&', MOST_PAIRS + 1).length > MOST_PAIRS;
  if (!isCut && !/[[.]|%5B|%2E/i.test(text) && !route.bindings.some(isListName)) return;
  const fields = parseFields(text, route.limits.parameters);
  const host = fields && hostQuery();
  if (!host) return;
  const query = new Query(fields, host, req);
  const wholes = route.bindings.flatMap((binding) => {
    if (binding.from !== 'whole-query') return [];
    return binding.schema
      ? inShapeOf(binding.schema, query.toObject(), route.limits.depth)
      : query.toObject();
  });
  const bound = boundIn(host.left, route, wholes, (name, inParts) => query.get(name, inParts));
  const shown = isCut ? [...bound.values()] : respelt(bound);
  inQuery.show(req, host.left, shown, (name) => bound.has(name));
  if (shown.length > 0) host.expectNesting?.();
}

/** The same for a form, whoever has parsed it. */
export function showForm(route: Route, req: IncomingMessage, form: unknown): void {
  inForm.withdraw(req, form);
  if (!isPlainObject(form)) return;
  if (!Object.keys(form).some((key) => /[[.]/.test(key)) && !route.bindings.some(isListName)) return;
  const wholes = route.bindings.some(({ from }) => from === 'body') ? [shapedForm(route, form)] : [];
  const bound = boundIn(form, route, wholes, (name, inParts) => {
    const twins = [name, `${name}[]`].map((key) => ownValue(form, key));
    return twins.includes(undefined) ? lookUp(form, name, inParts) : twins.flat();
  });
  inForm.show(req, form, respelt(bound), (name) => bound.has(name));
}

const isListName = (binding: Binding) => binding.from === 'query' && binding.name.endsWith('[]');

const respelt = (bound: Map<string, Bound>) =>
  [...bound.values()].filter(({ spellings }) => spellings.length > 0);

/** By name: the members of what the route takes whole, and the values that it takes one by one. */
function boundIn(
  host: Named,
  { bindings, limits }: Route,
  wholes: unknown[],
  get: (name: string, inParts: boolean) => unknown,
): Map<string, Bound> {
  const keys = Object.keys(host);
  const named = bindings.flatMap((binding): Bound[] => {
    if (binding.from !== 'query') return [];
    const { name, rule } = binding;
    const head = bareName(name);
    const given = get(head, nests(rule));
    // Only parts come as an object. Beside a plain value, `name.other` is a name of its own.
    const isPart = (key: string) =>
      isPlainObject(given) && key.startsWith(head) && /^[[.]/.test(key.slice(head.length));
    const spellings = keys.filter((key) => key !== name && (bareName(key) === head || isPart(key)));
    const shaped = (value: unknown) =>
      isSchema(rule.item) ? inShapeOf(rule.item, value, limits.depth) : value;
    if (!isPlainObject(given)) return [{ name, value: given, spellings }];
    const items = rule.list && itemsOf(given);
    return [{ name, value: Array.isArray(items) ? items.map(shaped) : items || shaped(given), spellings }];
  });

  const bound = new Map<string, Bound>();
  for (const each of [...named, ...wholes.filter(isPlainObject).flatMap((whole) => membersOf(whole, keys))]) {
    const isUsable = each.value !== undefined && !(each.value instanceof Rejection);
    // Of two that are bound under one name, middleware sees the one that more went into.
    if (isUsable && each.spellings.length > (bound.get(each.name)?.spellings.length ?? -1))
      bound.set(each.name, each);
  }
  return bound;
}

/** A name of the host's that the whole no longer has went into the member that it starts with. */
function membersOf(whole: Named, keys: string[]): Bound[] {
  const members = new Map(
    Object.entries(whole).map(([name, value]) => [name, { name, value, spellings: [] as string[] }]),
  );
  for (const key of keys) {
    if (members.has(key)) continue;
    const heads = [bareName(key), key.split('[', 1)[0]!, key.split(/[[.]/, 1)[0]!];
    members.get(heads.find((head) => members.has(head)) ?? key)?.spellings.push(key);
  }
  return [...members.values()];
}
