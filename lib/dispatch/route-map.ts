import type { Problem } from '../core/faults';
import { logger } from '../core/log';
import type { Exchange } from '../exchange/exchange';
import type { Route } from '../mapping/routes';
import { ANY_METHOD, type Match, RouteTable } from '../routing/table';

const log = logger('routes');
const USUAL_METHODS = ['DELETE', 'GET', 'HEAD', 'PATCH', 'POST', 'PUT'];

/** The path with its escapes in upper case, as browsers write them. curl writes lower case. */
export function canonical(path: string): string {
  return path.replace(/%[\da-f]{2}/gi, (escape) => escape.toUpperCase());
}

const hasEscape = ({ path }: Route) => /[^!#$&-;=?-_a-~]/.test(path);

/** Finds a request's route, by the mount's options or by the host's where those are stricter. */
export class RouteMap {
  private readonly exact: RouteTable<Route>;
  private readonly folded: RouteTable<Route> | undefined;
  private readonly strict: boolean;
  private readonly hasSlashed: boolean;
  private readonly hasEscapes: boolean;

  constructor(routes: Route[], options: { caseSensitive?: boolean; strict?: boolean }, problems: Problem[]) {
    const { caseSensitive = true, strict = false } = options;
    this.strict = strict;
    this.hasSlashed = routes.some(({ pattern }) => pattern.trailingSlash);
    this.hasEscapes = routes.some(hasEscape);
    this.exact = new RouteTable({ caseSensitive: true, strict });
    this.folded = caseSensitive ? undefined : new RouteTable({ caseSensitive, strict });
    for (const route of routes) {
      const { method, path, pattern, handler } = route;
      const rival = this.folded?.add(method, pattern, route) ?? this.exact.add(method, pattern, route);
      log(() => `mapped ${method} ${path} to ${handler.type.name}.${String(handler.member)}`);
      if (!rival) continue;
      problems.push({
        code: 'DUPLICATE_ROUTE',
        summary: `${method} ${rival.path} is mapped twice${rival.path === path ? '' : `, also as ${path}`}.`,
        at: [rival.handler, handler],
        fix: 'Change one path, or remove one handler.',
      });
    }
  }

  /** A match is `respelled` if it was found only with the path's escapes in upper case. */
  find(method: string, exchange: Exchange): (Match<Route> & { respelled?: true }) | undefined {
    const table = this.table(exchange);
    const path = exchange.localPath;
    const strict = this.isStrict(exchange);
    const match = table.find(method, path, strict);
    if (!this.hasEscapes || !path.includes('%')) return match;
    const other = table.find(method, canonical(path), strict);
    return other && other.target !== match?.target && !(match && hasEscape(match.target))
      ? { ...other, respelled: true }
      : match;
  }

  /** The methods that the request's path has routes for, as an Allow header. Empty if it has none. */
  allow(exchange: Exchange): string {
    const methods = this.table(exchange).methods(exchange.localPath, this.isStrict(exchange));
    const named = new Set(methods.flatMap((method) => (method === ANY_METHOD ? USUAL_METHODS : method)));
    return [...named].sort().join(', ');
  }

  private isStrict(exchange: Exchange): boolean {
    // The host is asked only where a trailing slash is in play.
    return this.strict || ((this.hasSlashed || exchange.localPath.endsWith('/')) && exchange.hostIsStrict());
  }

  private table(exchange: Exchange): RouteTable<Route> {
    return this.folded && !exchange.hostIsCaseSensitive() ? this.folded : this.exact;
  }
}
