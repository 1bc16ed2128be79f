import type { Readable } from 'node:stream';
import type { NextFunction, Request, Response } from 'express';
import { isPromise } from '../core/steps';
import type { HostBody } from '../dispatch/body';
import { Exchange } from '../dispatch/exchange';
import type { HostMiddleware } from '../dispatch/middleware';
import { asError } from '../dispatch/recovery';
import type { Route } from '../dispatch/routes';
import { ANY_METHOD } from '../routing/table';
import { joinRoute, tracedRequest } from './tracing';

/** Express 4 keeps its router in `_router`, and throws when `router` is read. */
type Routers = Partial<Record<'_router' | 'router', { strict?: boolean; caseSensitive?: boolean }>>;

/** How long middleware may still take to call `next` after its client has left. */
const GRACE_MS = 3000;

/** A request on Express 4 or 5. */
export class ExpressExchange extends Exchange {
  declare readonly req: Request;
  declare readonly res: Response;
  readonly ctx = undefined;
  readonly prefix: string;
  readonly #next: NextFunction;
  #hostParams: Request['params'] | undefined;
  #hostRoute: unknown;

  constructor(req: Request, res: Response, next: NextFunction) {
    super(req, res, req.method, hidesSlash(req) ? '' : req.path);
    this.prefix = req.baseUrl ?? '';
    this.#next = next;
  }

  get status(): number {
    return this.res.statusCode;
  }

  // The settings are fixed when the router is made, so `app.get` may tell something else.
  hostIsStrict(): boolean {
    return routerOf(this.req)?.strict === true;
  }

  hostIsCaseSensitive(): boolean {
    return routerOf(this.req)?.caseSensitive === true;
  }

  publish({ method, path }: Route, own: Record<string, string>): Record<string, string> {
    const { req } = this;
    this.#hostParams = req.params;
    this.#hostRoute = req.route;
    req.params = this.prefix ? Object.assign({}, req.params, own) : own;
    req.route = {
      path,
      methods: { [method === ANY_METHOD ? '_all' : method.toLowerCase()]: true },
      stack: [],
    };
    const traced = tracedRequest();
    // The instrumentation of Express has noted the prefix as it was written, with its variables.
    if (traced)
      traced.route = joinRoute(
        (req as { __ot_middlewares?: string[] }).__ot_middlewares?.join('') ?? this.prefix,
        path,
      );
    return req.params as Record<string, string>;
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

  runMiddleware(middleware: HostMiddleware, proceed: () => unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      let waiting = true;
      const next = (signal?: unknown) => {
        const passes = signal === 'route' || signal === 'router';
        if (!waiting) return void (signal && !passes && this.failLate(signal));
        waiting = false;
        if (passes) this.handBack = 'pass';
        try {
          if (signal && !passes) reject(asError(signal));
          else resolve(passes ? undefined : this.within(proceed));
        } catch (error) {
          reject(error);
        }
      };
      const giveUp = () => {
        if (!waiting) return;
        waiting = false;
        this.answered = true;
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
        this.whenClosed(() => waiting && (this.res.writableEnded ? giveUp() : setTimeout(giveUp, GRACE_MS)));
    });
  }

  isUnderway(): boolean {
    return this.res.headersSent || this.res.writableEnded;
  }

  lendResponse(status: number): void {
    this.res.statusCode = status;
  }

  yieldResponse(): void {
    // Express never ends a response by itself.
  }

  send(status: number, type: string | undefined, body: string | Buffer | undefined): void {
    this.#begin(status, type).send(body);
  }

  sendJson(status: number, type: string | undefined, value: unknown): void {
    this.#begin(status, type).json(value);
  }

  sendStream(status: number, type: string, body: Readable): void {
    const res = this.#begin(status, type);
    if (this.method === 'HEAD') res.end();
    else body.on('error', (error) => this.failLate(error)).pipe(res);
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
    if (this.#hostParams) Object.assign(this.req, { params: this.#hostParams, route: this.#hostRoute });
    this.#next();
  }

  fail(error: unknown): void {
    this.#next(error);
  }

  failLate(error: unknown): void {
    this.#next(error);
  }

  #begin(status: number, type: string | undefined): Response {
    const { res } = this;
    if (res.statusCode !== status) res.status(status);
    if (type) res.setHeader('Content-Type', type);
    return res;
  }
}

function routerOf(req: Request): Routers['router'] {
  const app = req.app as Routers | undefined;
  return app?._router ?? app?.router;
}

/** Express 4 drops a doubled slash after a prefix, so `/api//admin` would get past a guard on `/api/admin`. */
function hidesSlash({ baseUrl, originalUrl, app }: Request): boolean {
  if (!baseUrl || !originalUrl.includes('//') || !(app as Routers)._router) return false;
  return originalUrl.replace(/^[a-z][\w+.-]*:\/\/[^/]*|\?.*/gi, '').lastIndexOf('//', baseUrl.length) >= 0;
}
