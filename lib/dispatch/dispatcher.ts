import type { Instances } from '../container/instances';
import { RequestLifetime } from '../container/request-scope';
import { isPromise, settle } from '../core/steps';
import type { Match } from '../routing/table';
import { compileLinks, compileRoute, type Step } from './chain';
import type { Exchange } from './exchange';
import { HttpError, withHeader } from './http-error';
import { recover } from './recovery';
import { sendResult } from './replies';
import { ResponseEntity } from './response-entity';
import type { RouteMap } from './route-map';
import type { Route } from './routes';
import { Traffic } from './traffic';

/** Takes a request from the host, through its route, to a reply or back to the host. */
export class Dispatcher {
  readonly traffic: Traffic;
  private readonly steps = new Map<Route, Step>();

  constructor(
    private readonly map: RouteMap,
    private readonly instances: Instances,
    private readonly options: { errors?: string; methodNotAllowed?: boolean },
  ) {
    this.traffic = new Traffic(instances);
  }

  /** Gives what Koa has to wait for, if anything. */
  dispatch(exchange: Exchange): unknown {
    const { method } = exchange;
    const match = this.map.find(method, exchange);
    if (method === 'OPTIONS' && match?.target.method !== method) {
      const asked = this.preflighted(exchange);
      const links = asked?.target.links.filter((link) => 'middleware' in link) ?? [];
      if (links.length > 0)
        return this.serve(
          exchange,
          asked,
          compileLinks(links, () => listMethods(this.map.allow(exchange)), this.instances),
        );
    }
    if (match) return this.serve(exchange, match, this.stepOf(match.target));

    const answers = method === 'OPTIONS' || this.options.methodNotAllowed;
    const allow = answers ? this.map.allow(exchange) : '';
    if (!allow) return exchange.pass();
    return this.serve(exchange, undefined, () =>
      method === 'OPTIONS' ? listMethods(allow) : refuseMethod(exchange, allow),
    );
  }

  /** A route is checked at start-up but compiled on first use, so that an idle one costs no time or memory. */
  private stepOf(route: Route): Step {
    let step = this.steps.get(route);
    if (!step) this.steps.set(route, (step = compileRoute(route, this.instances)));
    return step;
  }

  private serve(exchange: Exchange, match: Match<Route> | undefined, step: Step): unknown {
    if (this.instances.scoped && match && !this.traffic.closing) {
      exchange.scope = { requests: this.instances.requests, lifetime: new RequestLifetime(exchange) };
    }
    const answering = exchange.within(() => this.answer(exchange, match, step));
    if (!answering && exchange.isIdle && !exchange.lingers && !exchange.scope) return handBack(exchange);

    this.traffic.begin();
    const conclude = () => {
      this.traffic.finish(exchange);
      return handBack(exchange);
    };
    return answering ? answering.then(conclude) : conclude();
  }

  /** Never throws or rejects: an error that nobody answers is left on the exchange. */
  private answer(exchange: Exchange, match: Match<Route> | undefined, step: Step): void | Promise<void> {
    const closed = this.traffic.closing !== undefined;
    let replying;
    try {
      if (match) enter(exchange, match);
      if (closed) throw new HttpError(503, 'The service is shutting down.');
      const result = step(exchange);
      replying = isPromise(result)
        ? Promise.resolve(result).then((value) => sendResult(exchange, value))
        : sendResult(exchange, result);
    } catch (error) {
      return this.recover(exchange, error, closed);
    }
    return replying?.catch((error: unknown) => this.recover(exchange, error, closed));
  }

  private recover(exchange: Exchange, error: unknown, closed: boolean): void | Promise<void> {
    // The exception handlers of a closed mount may be gone by now.
    const catchers = closed ? [] : (exchange.matched?.catchers ?? []);
    return settle(recover(exchange, error, catchers, this.instances, this.options.errors !== 'host'));
  }

  /** The route that a CORS preflight asks about. */
  private preflighted(exchange: Exchange): Match<Route> | undefined {
    const method = exchange.headers['access-control-request-method'];
    return method ? this.map.find(method.toUpperCase(), exchange) : undefined;
  }
}

function listMethods(allow: string): ResponseEntity {
  return ResponseEntity.ok(allow).header('Allow', allow);
}

function refuseMethod({ res }: Exchange, allow: string): never {
  throw withHeader(new HttpError(405, `This path takes ${allow}.`), res, 'Allow', allow);
}

/** Decodes the path's variables, once, and shows the match to the host. */
function enter(exchange: Exchange, { target: route, values }: Match<Route>): void {
  const params: Record<string, string> = {};
  const errors = [];
  for (let index = 0; index < values.length; index++) {
    const [name, raw] = [route.pattern.variables[index]!, values[index]!];
    try {
      params[name] = raw.includes('%') ? decodeURIComponent(raw) : raw;
    } catch {
      errors.push({ in: 'path', name, message: 'has a bad percent escape' });
    }
  }
  exchange.matched = route;
  exchange.params = exchange.publish(route, params);
  if (errors.length > 0) throw new HttpError(400, `${errors[0]!.name}: ${errors[0]!.message}`, { errors });
}

function handBack(exchange: Exchange): unknown {
  const how = exchange.handBack;
  return how && (how === 'pass' ? exchange.pass() : exchange.fail(how.error));
}
