import type { Instances } from '../container/instances';
import { RequestLifetime } from '../container/request-scope';
import { isPromise, settle, then } from '../core/steps';
import type { Exchange } from '../exchange/exchange';
import { queryStringOf } from '../http/fields';
import { HttpError, withHeader } from '../http/http-error';
import { withdrawBody } from '../http/preview';
import { ResponseEntity } from '../http/response-entity';
import { inQuery } from '../http/spellings';
import type { Route } from '../mapping/routes';
import { sendResult } from '../replies/replies';
import type { Match } from '../routing/table';
import { compileLinks, compileRoute, type Step } from './chain';
import { recover } from './recovery';
import { canonical, type RouteMap } from './route-map';
import { Traffic } from './traffic';

interface Job {
  match: Match<Route> | undefined;
  step: Step;
}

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

  /** The way of a request. It gives what Koa has to wait for, if anything. */
  dispatch(exchange: Exchange): unknown {
    const job = this.jobFor(exchange);
    return job ? this.take(exchange, job) : exchange.pass();
  }

  take(exchange: Exchange, job: Job): unknown {
    if (this.instances.scoped && job.match && !this.traffic.closing)
      exchange.scope = { requests: this.instances.requests, lifetime: new RequestLifetime(exchange) };
    const answering = exchange.scope
      ? exchange.within(() => this.answer(exchange, job))
      : this.answer(exchange, job);
    if (!answering && exchange.isIdle && !exchange.scope) return handBack(exchange);

    // The request outlives this turn, so a closing mount has to wait for it.
    this.traffic.begin();
    return then(answering, () => {
      this.traffic.finish(exchange);
      return handBack(exchange);
    });
  }

  /** Shows the body to middleware that runs before the dispatcher, if a route is going to take the request. */
  showBody(exchange: Exchange): Promise<void> | undefined {
    const match = this.map.find(exchange.method, exchange);
    return match && exchange.showBody(match.target);
  }

  /** Runs the job and sends its result. It never throws or rejects: an error goes to recovery. */
  private answer(exchange: Exchange, { match, step }: Job): void | Promise<void> {
    const closed = this.traffic.closing !== undefined;
    let result;
    try {
      if (match) enter(exchange, match);
      if (closed) throw new HttpError(503, 'The service is shutting down.');
      result = step(exchange);
      if (!isPromise(result)) return this.send(exchange, result);
    } catch (error) {
      return this.recover(exchange, error, closed);
    }
    return Promise.resolve(result).then(
      (value) => this.send(exchange, value),
      (error: unknown) => this.recover(exchange, error, false),
    );
  }

  private send(exchange: Exchange, result: unknown): void | Promise<void> {
    try {
      return sendResult(exchange, result)?.catch((error: unknown) => this.recover(exchange, error, false));
    } catch (error) {
      return this.recover(exchange, error, false);
    }
  }

  private recover(exchange: Exchange, error: unknown, closed: boolean): void | Promise<void> {
    // The exception handlers of a closed mount may be gone by now.
    const handlers = closed ? [] : (exchange.matched?.errorHandlers ?? []);
    return settle(recover(exchange, error, handlers, this.instances, this.options.errors !== 'host'));
  }

  /** What the mount does for a request: a preflight, a route, or telling the methods of a path. Else nothing. */
  jobFor(exchange: Exchange): Job | undefined {
    const { method } = exchange;
    const match = this.map.find(method, exchange);
    const preflight = method === 'OPTIONS' && match?.target.method !== method && this.preflight(exchange);
    if (preflight) return preflight;
    if (match?.respelled && !exchange.hostIgnoresEscapeCase())
      return { match: undefined, step: () => redirectToCanonical(exchange) };
    if (match) return { match, step: this.stepOf(match.target) };

    const allow = method === 'OPTIONS' || this.options.methodNotAllowed ? this.map.allow(exchange) : '';
    if (!allow) return undefined;
    return { match, step: () => (method === 'OPTIONS' ? listMethods(allow) : refuseMethod(exchange, allow)) };
  }

  /** A CORS preflight goes through the host middleware of the route that it asks about. */
  private preflight(exchange: Exchange): Job | undefined {
    const method = exchange.headers['access-control-request-method'];
    const match = method ? this.map.find(method.toUpperCase(), exchange) : undefined;
    const links = match?.target.links.filter((link) => 'middleware' in link) ?? [];
    if (links.length === 0) return undefined;
    return { match, step: compileLinks(links, () => listMethods(this.map.allow(exchange)), this.instances) };
  }

  /** A route is checked at start-up but compiled on first use, so that an idle one costs no time or memory. */
  private stepOf(route: Route): Step {
    let step = this.steps.get(route);
    if (!step) this.steps.set(route, (step = compileRoute(route, this.instances)));
    return step;
  }
}

/** The host's guards see the request again, spelled as they know it. */
function redirectToCanonical({ path, req }: Exchange): ResponseEntity {
  const query = queryStringOf(req.url!);
  // Two slashes at the start would name another host.
  return ResponseEntity.redirect(canonical(path).replace(/^[/\\]+/, '/') + (query && `?${query}`), 308);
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
    const name = route.pattern.variables[index]!;
    const raw = values[index]!;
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
  if (exchange.owner === 'host') {
    withdrawBody(exchange.req, exchange.bodyHolder());
    inQuery.withdraw(exchange.req, exchange.hostQuery()?.left);
    return exchange.pass();
  }
  return exchange.owner === 'host-errors' ? exchange.fail(exchange.error) : undefined;
}
