import type { Problem } from '../core/faults';
import { logger } from '../core/log';
import type { Exchange } from '../exchange/exchange';
import type { Route } from '../mapping/routes';
import { ANY_METHOD, type Match, RouteTable } from '../routing/table';

const log = logger('routes');
const USUAL_METHODS = ['DELETE', 'GET', 'HEAD', 'PATCH', 'POST', 'PUT'];

/** Finds a request's route, by the mount's options or by the host's where those are stricter. */
export class RouteMap {
  private readonly exact: RouteTable<Route>;
  private readonly folded: RouteTable<Route> | undefined;
  private readonly strict: boolean;
  private readonly hasSlashed: boolean;

  constructor(routes: Route[], options: { caseSensitive?: boolean; strict?: boolean }, problems: Problem[]) {
    const { caseSensitive = true, strict = false } = options;
    this.strict = strict;
    this.hasSlashed = routes.some(({ pattern }) => pattern.trailingSlash);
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

  find(method: string, exchange: Exchange): Match<Route> | undefined {
    return this.table(exchange).find(method, exchange.localPath, this.isStrict(exchange));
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
