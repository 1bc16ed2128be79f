import { describe } from '../container/container';
import { type Definition, injected } from '../container/definitions';
import type { Plan } from '../container/plan';
import { describeRoute, type RouteInfo } from '../mount/application';
import type { Blueprint } from '../mount/start-up';

interface BeanRow {
  name: string;
  type: string | null;
  scope: string;
  origin: Definition['origin'];
  dependencies: readonly string[];
}

export function json(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

function table(rows: string[][]): string {
  const widths = rows[0]!.map((_, column) =>
    rows.reduce((most, row) => Math.max(most, row[column]!.length), 0),
  );
  const line = (row: string[]) => row.map((cell, column) => cell.padEnd(widths[column]!)).join('  ');
  return rows.map((row) => `${line(row).trimEnd()}\n`).join('');
}

/** By path, then by method. Not by locale, so that every machine prints the same. */
export function routesOf({ ownRoutes }: Blueprint): RouteInfo[] {
  const key = ({ path, method }: RouteInfo) => `${path} ${method}`;
  return ownRoutes.map(describeRoute).sort((a, b) => (key(a) < key(b) ? -1 : 1));
}

export function routeTable(routes: RouteInfo[]): string {
  const rows = routes.map(({ method, path, controller, handler, access = '' }) => [
    method,
    path,
    `${controller}.${handler}`,
    access,
  ]);
  return table([['METHOD', 'PATH', 'HANDLER', routes.some(({ access }) => access) ? 'ACCESS' : ''], ...rows]);
}

function ownBeans({ order }: Plan): Definition[] {
  return order.filter(({ origin }) => origin !== 'built-in');
}

/** In the order of start-up. */
export function beansOf(plan: Plan): BeanRow[] {
  return ownBeans(plan).map((bean) => {
    const { name, type, scope, dependencies } = describe(bean);
    return { name, type: type?.name ?? null, scope, origin: bean.origin, dependencies };
  });
}

export function beanTable(beans: BeanRow[]): string {
  const rows = beans.map(({ name, type, scope, origin, dependencies }) => [
    name,
    type ?? '-',
    scope,
    origin,
    dependencies.join(', '),
  ]);
  return table([['NAME', 'TYPE', 'SCOPE', 'ORIGIN', 'NEEDS'], ...rows]);
}

/** Nodes go by number, since two beans may share a name and Mermaid keeps some words for itself. */
export function beanGraph(plan: Plan): string {
  const beans = ownBeans(plan);
  const ids = new Map(
    [...new Set([...beans, ...beans.flatMap(injected)])].map((bean, index) => [bean, `b${index}`]),
  );

  const nodes = [...ids].map(([{ name, origin, scope }, id]) => {
    const text = name.replace(/[^\p{L}\p{N} ._-]/gu, (char) => `#${char.codePointAt(0)};`);
    const note = origin === 'provided' ? origin : scope;
    return `${id}["${text}${note === 'singleton' ? '' : ` (${note})`}"]`;
  });
  const edges = beans.flatMap((bean) =>
    injected(bean).map((target) => `${ids.get(bean)} --> ${ids.get(target)}`),
  );
  return `${['flowchart LR', ...nodes, ...edges].join('\n  ')}\n`;
}
