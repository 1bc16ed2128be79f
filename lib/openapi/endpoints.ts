import type { Route } from '../mapping/routes';
import type { Pattern, Segment, Variable } from '../routing/pattern';
import { ANY_METHOD } from '../routing/table';
import { unused } from './components';
import { operationOf, type OperationOptions } from './operation';

/** One operation of the document. A route gives several if it takes every method, or has an optional segment. */
export interface Endpoint {
  route: Route;
  options: OperationOptions;
  id: string;
  /** In lower case. */
  method: string;
  path: string;
  /** The route's variables in this path, each with the name that the path spells it by. */
  variables: (Variable & { spelled: string })[];
}

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS', 'TRACE'];

/** OpenAPI has no optional segment and no wildcard, so the one gives two paths and the other is a variable. */
function variantsOf({ segments, optional, wildcard, trailingSlash }: Pattern): Segment[][] {
  if (optional) return [segments.slice(0, -1), segments];
  if (wildcard) return [[...segments, [{ name: wildcard, constraint: '.+' }]]];
  return [trailingSlash ? [...segments, []] : segments];
}

function spell(segments: Segment[], name: (variable: Variable, index: number) => string): string {
  let index = 0;
  const text = (part: string | Variable) => (typeof part === 'string' ? part : `{${name(part, index++)}}`);
  return `/${segments.map((segment) => segment.map(text).join('')).join('/')}`;
}

function methodsOf({ method, bindings }: Route): string[] {
  if (method !== ANY_METHOD) return METHODS.includes(method) ? [method] : [];
  const needsBody = bindings.some(
    (binding) => (binding.from === 'body' || binding.from === 'part') && binding.required,
  );
  return METHODS.slice(needsBody ? 1 : 0, METHODS.indexOf('HEAD'));
}

/** Its first paragraph is the summary, and the rest the description. */
function fromDocComment({ declaration }: Route): OperationOptions {
  const [summary, ...rest] = declaration?.doc?.split(/\n\s*\n/) ?? [];
  return {
    summary: summary?.replace(/\s+/g, ' '),
    description: rest.join('\n\n') || undefined,
    deprecated: declaration?.deprecated,
  };
}

/** The operations of these routes, in their order, each with a place and an id of its own. */
export function endpointsOf(routes: Route[]): Endpoint[] {
  const candidates = routes.flatMap((route) =>
    variantsOf(route.pattern).flatMap((segments) =>
      methodsOf(route).map((method) => {
        const shape = `${method} ${spell(segments, ({ constraint = '' }) => constraint)}`;
        return {
          route,
          options: { ...fromDocComment(route), ...operationOf(route.handler) },
          segments,
          method: method.toLowerCase(),
          shape,
        };
      }),
    ),
  );
  const named = new Set(candidates.flatMap(({ route, shape }) => (route.method === ANY_METHOD ? [] : shape)));
  const spellings = new Map<string, string[]>();
  const [places, ids] = [new Set<string>(), new Set<string>()];

  return candidates
    .filter(
      ({ route, options, shape }) => !options.hidden && !(route.method === ANY_METHOD && named.has(shape)),
    )
    .map(({ route, options, segments, method }) => {
      const variables = segments.flat().filter((part) => typeof part !== 'string');
      const own = variables.map(({ name }) => name);
      const pathBy = (names: string[]) => spell(segments, (_, index) => names[index]!);

      // To OpenAPI, /users/{id} and /users/{userId} are one path, so the first spelling stands for both.
      const outline = spell(segments, () => '');
      let names = spellings.get(outline) ?? own;
      spellings.set(outline, names);
      // Two routes that differ only in a constraint cannot share a place, and neither may be lost.
      for (let count = 1; places.has(`${method} ${pathBy(names)}`); count++) {
        names = own.map((name) => (count === 1 ? name : `${name}_${count}`));
      }
      places.add(`${method} ${pathBy(names)}`);

      const { type, member } = route.handler;
      const base = options.operationId ?? `${type.name}_${String(member)}`;
      const id = unused(route.method === ANY_METHOD ? `${base}_${method}` : base, ids);
      ids.add(id);
      const spelled = variables.map((variable, index) => ({ ...variable, spelled: names[index]! }));
      return { route, options, id, method, path: pathBy(names), variables: spelled };
    });
}
