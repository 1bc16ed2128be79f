import { type Definition, label } from '../container/definitions';
import type { Instances } from '../container/instances';
import { callMethod } from '../core/classes';
import { then } from '../core/steps';
import { argumentBinder } from '../exchange/arguments';
import type { Exchange } from '../exchange/exchange';
import { keepChanges, mayBeParsedAgain } from '../http/preview';
import type { HostMiddleware, Interceptor, Link } from '../mapping/middleware';
import type { Route } from '../mapping/routes';
import { filterBy } from '../replies/replies';
import { tieToResponse } from '../replies/streams';

/** A part of a request's way in. It gives the handler's result, or a promise of it. */
export type Step = (exchange: Exchange) => unknown;

/** Compiles a route's middleware, interceptors, binding and handler into one function. */
export function compileRoute(route: Route, instances: Instances): Step {
  const invoke = invoker(route, instances);
  if (route.links.length === 0) return invoke;
  // An interceptor may take its time with the result, or drop it.
  const guarded: Step = (exchange) =>
    then(invoke(exchange), (result) => {
      tieToResponse(result, exchange);
      return result;
    });
  return compileLinks(route.links, guarded, instances);
}

export function compileLinks(links: Link[], last: Step, instances: Instances): Step {
  const chain = links.reduceRight((next: Step, link): Step => {
    if ('middleware' in link) return throughHost(link.middleware, next);
    if ('interceptor' in link) return intercepting(() => link.interceptor, 'An interceptor', next);
    if ('rule' in link) return intercepting(ruling(link, instances), 'A rule of the route', next);
    return intercepting(supplier(link.bean, instances), label(link.bean), next);
  }, last);
  return links.some((link) => 'middleware' in link) ? (exchange) => exchange.runChain(chain) : chain;
}

/** The host's middleware sees the body, and what it leaves is what the handler gets. */
function throughHost(middleware: HostMiddleware, next: Step): Step {
  const run = (exchange: Exchange) => {
    const [req, holder] = [exchange.req, exchange.bodyHolder()];
    const unread = mayBeParsedAgain(req) && { body: holder.body };
    return exchange.runMiddleware(middleware, () => {
      if (unread) keepChanges(req, holder, unread.body);
      exchange.params = exchange.hostParams();
      return next(exchange);
    });
  };
  return (exchange) => then(exchange.showBody(), () => run(exchange));
}

function supplier(bean: Definition, instances: Instances): (exchange: Exchange) => unknown {
  let singleton: unknown;
  if (bean.scope === 'singleton') return () => (singleton ??= instances.obtain(bean));
  return (exchange) => instances.obtain(bean, exchange.scope?.lifetime);
}

function ruling({ rule, dependency }: Extract<Link, { rule: unknown }>, instances: Instances) {
  const supply = dependency && supplier(dependency, instances);
  return (exchange: Exchange): Interceptor => ({
    intercept: (request, next) => rule.intercept!(request, next, supply?.(exchange)),
  });
}

function intercepting(interceptor: (exchange: Exchange) => unknown, name: string, next: Step): Step {
  return (exchange) => {
    let proceeding: Promise<unknown> | undefined;
    const proceed = () =>
      (proceeding = exchange.follow(
        new Promise((resolve) => resolve(exchange.within(() => next(exchange)))),
      ));
    return then((interceptor(exchange) as Interceptor).intercept(exchange, proceed), (result) => {
      if (result !== undefined) return result;
      // `await next()` without `return` loses neither the result nor the error.
      if (proceeding) return proceeding;
      // A guard that forgot `return next()` would otherwise report success for a handler that never ran.
      if (!exchange.isUnderway()) throw new Error(`${name} neither called next() nor returned a reply.`);
      exchange.cede('middleware');
      return undefined;
    });
  };
}

function invoker(route: Route, instances: Instances): Step {
  const { handler, bindings, status, takesResponse } = route;
  const controller = supplier(route.bean, instances);
  const call = (exchange: Exchange, args: unknown[]) =>
    callMethod(controller(exchange), handler.member, args);
  const takesRes = bindings.some(({ from }) => from === 'res');

  const callWithResponse = (exchange: Exchange, args: unknown[]) => {
    if (takesRes || status) exchange.prepareResponse(status ?? exchange.status);
    return then(call(exchange, args), (result) => {
      if (result !== undefined && result !== exchange.res && result !== exchange.ctx) return result;
      if (takesRes) exchange.yieldResponse();
      exchange.cede('handler');
      return undefined;
    });
  };
  const whole = takesResponse ? callWithResponse : call;
  const filter = route.returns && filterBy(route.returns);
  // Before the interceptors, which may wrap the result in what its type does not have.
  const run = filter
    ? (exchange: Exchange, args: unknown[]) => filter(whole(exchange, args), exchange)
    : whole;
  return argumentBinder(route, run);
}
