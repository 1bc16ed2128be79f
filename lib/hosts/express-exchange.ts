import { parse as parseQuery } from 'node:querystring';
import type { Readable } from 'node:stream';
import type { NextFunction, Request, Response } from 'express';
import { isPromise } from '../core/steps';
import { Exchange } from '../exchange/exchange';
import type { HostBody } from '../http/body';
import { type Replacer, TEXT } from '../http/body-formats';
import { queryStringOf } from '../http/fields';
import { asError } from '../http/http-error';
import type { HostQuery } from '../http/query';
import type { HostMiddleware } from '../mapping/middleware';
import type { Route } from '../mapping/routes';
import { isCutWrongly } from '../routing/prefix';
import { ANY_METHOD } from '../routing/table';
import type { Named } from '../values/nesting';
import { writeJson, writeText } from './express-replies';
import { isTraced, joinRoute, nameTrace, writtenPrefix } from './tracing';

type Setting = 'strict' | 'caseSensitive';

type App = Partial<Record<'_router' | 'router', Partial<Record<Setting, boolean>>>> & {
  parent?: App;
  get?(setting: string): unknown;
};

interface Layers {
  caseSensitive?: boolean;
  stack?: { handle: Layers }[];
}

/** How long middleware may still take to call `next` after its client has left. */
const GRACE_MS = 3000;

/**
 * A request on Express 4 or 5. Once Express has swapped their prototypes, every property of `req` and `res` is slow
 * to reach, so the way to a plain reply touches as few as it can.
 */
export class ExpressExchange extends Exchange {
  declare readonly req: Request;
  declare readonly res: Response;
  readonly ctx = undefined;
  readonly prefix: string;
  readonly #next: NextFunction;
  #before: object | undefined;
  #pinnedQuery = false;

  constructor(req: Request, res: Response, next: NextFunction, path?: string) {
    const prefix = req.baseUrl ?? '';
    super(req, res, req.method, path ?? (prefix && isCutWrongly(req.originalUrl, prefix) ? '' : req.path));
    this.prefix = prefix;
    this.#next = next;
  }

  get status(): number {
    return this.res.statusCode;
  }

  hostIsStrict(): boolean {
    return routesBy(this.req.app as App, 'strict');
  }

  hostIsCaseSensitive(): boolean {
    return routesBy(this.req.app as App, 'caseSensitive');
  }

  publish(route: Route, own: Record<string, string>): Record<string, string> {
    const { req, prefix } = this;
    // Only middleware can pass a matched request on.
    if (route.links.length > 0) this.#before = { params: req.params ?? {}, route: req.route as unknown };
    const outer = prefix ? req.params : undefined;
    const params = outer ? Object.assign({}, outer, own) : own;
    req.params = params;
    req.route = nativeRoute(route);
    if (isTraced()) nameTrace(this.method, joinRoute(writtenPrefix(req, prefix, outer), route.path));
    return params;
  }

  hostIgnoresEscapeCase(): boolean {
    const mindsCase = ({ caseSensitive, stack = [] }: Layers): boolean =>
      caseSensitive === true || stack.some(({ handle }) => mindsCase(handle));
    return appsAround(this.req.app as App).every((app) => !mindsCase(routerOf(app) ?? {}));
  }

  hostParams(): Record<string, string> {
    return (this.req.params as Record<string, string> | undefined) ?? {};
  }

  /** Express 5 parses the query anew at each access, so nothing is kept unless it was put on the request itself. */
  hostQuery(): HostQuery | undefined {
    const { req } = this;
    if (!Object.hasOwn(req, 'query')) return undefined;
    const parse = () => {
      // In Express 4 the outermost app has parsed it.
      const apps = appsAround(req.app as App);
      const parser = (apps[0]?._router ? apps.at(-1) : apps[0])?.get?.('query parser fn') as
        ((text: string) => Named) | undefined;
      return (apps[0] ? parser : parseQuery)?.(queryStringOf(req.originalUrl)) ?? {};
    };
    return { left: req.query ?? {}, parse };
  }

  jsonReplacer(): Replacer | undefined {
    return (this.req.app as App | undefined)?.get?.('json replacer') as Replacer | undefined;
  }

  attribute<T>(name: string): T | undefined {
    const { locals } = this.res;
    return (locals[name] === undefined ? Reflect.get(this.req, name) : locals[name]) as T | undefined;
  }

  setAttribute(name: string, value: unknown): void {
    this.res.locals[name] = value;
  }

  bodyHolder(): HostBody {
    return this.req;
  }

  runChain(chain: (exchange: Exchange) => unknown): unknown {
    // Without this, what middleware does to `req.query` would be lost on Express 5.
    this.#pinnedQuery = pinQuery(this.req);
    return chain(this);
  }

  runMiddleware(middleware: HostMiddleware, proceed: () => unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      let waiting = true;
      let grace: NodeJS.Timeout | undefined;
      const next = (signal?: unknown) => {
        const passes = signal === 'route' || signal === 'router';
        if (!waiting) return void (signal && !passes && this.failLate(signal));
        waiting = false;
        clearTimeout(grace);
        if (passes) this.owner = 'host';
        try {
          if (signal && !passes) reject(asError(signal));
          else resolve(passes ? undefined : this.within(proceed));
        } catch (error) {
          reject(error);
        }
      };
      const giveUp = () => {
        waiting = false;
        this.cede('middleware');
        resolve(undefined);
      };
      try {
        const result = middleware(this.req, this.res, next);
        if (isPromise(result)) result.then(undefined, (error) => next(asError(error)));
      } catch (error) {
        next(asError(error));
      }
      // Middleware that answers by itself never calls `next`, so the end of the response has to tell.
      if (waiting)
        this.whenClosed(
          () => waiting && (this.res.writableEnded ? giveUp() : (grace = setTimeout(giveUp, GRACE_MS))),
        );
    });
  }

  isUnderway(): boolean {
    return this.res.headersSent || this.res.writableEnded;
  }

  prepareResponse(status: number): void {
    this.res.statusCode = status;
  }

  yieldResponse(): void {
    // Express never ends a response by itself.
  }

  send(status: number, type: string, body: string | Buffer): void {
    const res = this.#begin(status);
    if (type === TEXT && typeof body === 'string' && writeText(this.req, res, status, type, body)) return;
    this.#begin(status, type).send(body);
  }

  sendEmpty(status: number, type: string | undefined): void {
    this.res.removeHeader('Content-Type');
    this.#begin(status, type).send();
  }

  sendJson(status: number, type: string | undefined, value: unknown): void {
    const res = this.#begin(status);
    if (!type && writeJson(this.req, res, status, value)) return;
    // `res.json` keeps a type that middleware has set, and JSON that is labelled HTML would be run as HTML.
    const preset = !type && this.res.getHeader('content-type');
    if (preset && !/\bjson\b/i.test(String(preset))) this.res.removeHeader('content-type');
    this.#begin(status, type).json(value);
  }

  sendStream(status: number, type: string, body: Readable): void {
    const res = this.#begin(status, type);
    if (this.method === 'HEAD' || status === 204 || status === 205 || status === 304) res.send();
    else body.pipe(res);
  }

  render(view: string, model: object): Promise<string> {
    return new Promise((resolve, reject) => {
      // A copy, since Express writes into the model.
      this.res.render(view, { ...model }, (error: Error | null, html) =>
        error ? reject(error) : resolve(html),
      );
    });
  }

  pass(): void {
    if (this.#before) Object.assign(this.req, this.#before);
    if (this.#pinnedQuery) Reflect.deleteProperty(this.req, 'query');
    this.#next();
  }

  fail(error: unknown): void {
    this.#next(error);
  }

  failLate(error: unknown): void {
    this.#next(error);
  }

  #begin(status: number, type?: string): Response {
    const { res } = this;
    if (res.statusCode !== status) res.status(status);
    if (type) res.setHeader('Content-Type', type);
    return res;
  }
}

const nativeRoutes = new WeakMap<Route, object>();

/** What loggers and metrics expect in `req.route`. */
function nativeRoute(route: Route): object {
  let native = nativeRoutes.get(route);
  if (!native) {
    const name = route.method === ANY_METHOD ? '_all' : route.method.toLowerCase();
    nativeRoutes.set(route, (native = { path: route.path, methods: { [name]: true }, stack: [] }));
  }
  return native;
}

/** Makes `req.query` a plain property, as in Express 4. False if it is one already. */
export function pinQuery(req: Request): boolean {
  if (Object.hasOwn(req, 'query')) return false;
  return Reflect.defineProperty(req, 'query', {
    value: req.query,
    writable: true,
    configurable: true,
    enumerable: true,
  });
}

/** Express 4 keeps it in `_router`, once it has one, and throws when `router` is read. */
export function routerOf(app: App): App['router'] {
  return 'lazyrouter' in app ? app._router : app.router;
}

/** The app, then those that it is mounted in. A plain Router has none. */
function appsAround(app: App | undefined): App[] {
  return app ? [app, ...appsAround(app.parent)] : [];
}

/** A setting is fixed when the router is made, so `app.get` may tell something else. A parent's guards count too. */
function routesBy(app: App | undefined, setting: Setting): boolean {
  return appsAround(app).some((each) => routerOf(each)?.[setting] === true);
}
