import type { IncomingMessage, OutgoingHttpHeader } from 'node:http';
import type { Readable } from 'node:stream';
import type { Context, Next } from 'koa';
import { callerOf } from '../core/call-sites';
import { Exchange } from '../exchange/exchange';
import type { HostBody } from '../http/body';
import { previews, withdrawBody } from '../http/preview';
import type { HostQuery } from '../http/query';
import type { HostMiddleware } from '../mapping/middleware';
import type { Route } from '../mapping/routes';
import { sendResult } from '../replies/replies';
import { isCutWrongly, withoutOrigin } from '../routing/prefix';
import { flattened, type Named } from '../values/nesting';
import { isTraced, joinRoute, nameTrace } from './tracing';

/** Koa's own note that somebody has set a status. */
type Explicit = { _explicitStatus?: boolean };

/** What routers, koa-mount and view middleware add to a context. */
interface Additions {
  params?: Record<string, string>;
  _matchedRoute?: string;
  mountPath?: string;
  render?: (view: string, model: object) => unknown;
}

/** Middleware that waits in `next()` for the reply. It is given the outcome, and gives its own. */
type Suspended = (outcome: Promise<unknown>) => Promise<unknown>;

/** What Node reports when a client leaves in the middle of a body. */
const DEPARTURES = ['ERR_STREAM_PREMATURE_CLOSE', 'ECONNRESET', 'EPIPE'];

/** A request on Koa 2 or 3. */
export class KoaExchange extends Exchange {
  readonly ctx: Context & Additions;
  readonly prefix: string;
  readonly #next: Next;
  /** The mount's own middleware. */
  readonly #own: unknown;
  /** Innermost first. Undefined once the chain has ended. */
  #suspended: Suspended[] | undefined;

  constructor(ctx: Context & Additions, next: Next, own: unknown) {
    const prefix = ctx.mountPath ? prefixOf(ctx) : '';
    super(ctx.req, ctx.res, ctx.req.method!, prefix && isCutWrongly(ctx.originalUrl, prefix) ? '' : ctx.path);
    this.ctx = ctx;
    this.prefix = prefix;
    this.#next = next;
    this.#own = own;
  }

  /** Koa starts every response as a 404. */
  get status(): number {
    return this.res.statusCode === 404 && !this.#hasStatus() ? 200 : this.res.statusCode;
  }

  hostIsStrict(): boolean {
    return false;
  }

  hostIsCaseSensitive(): boolean {
    return false;
  }

  publish({ path }: Route, own: Record<string, string>): Record<string, string> {
    const ctx: Additions = this.ctx;
    ctx._matchedRoute = path;
    if (isTraced()) nameTrace(this.method, joinRoute(this.prefix, path));
    return (ctx.params = ctx.params ? { ...ctx.params, ...own } : own);
  }

  /** koa-mount minds case, and any middleware before the mount may be a guard. */
  hostIgnoresEscapeCase(): boolean {
    return this.ctx.app.middleware[0] === this.#own && !this.prefix;
  }

  hostParams(): Record<string, string> {
    return this.ctx.params ?? {};
  }

  hostQuery(always = false): HostQuery | undefined {
    const { request, req, app } = this.ctx;
    if (!always && !('_querycache' in request) && !Object.hasOwn(request, 'query')) return undefined;
    // Koa keeps the query that it has parsed, and a blank request parses it anew.
    const parse = () =>
      (Object.assign(Object.create(app.request), { req, app, ctx: this.ctx }) as typeof request).query;
    return { left: request.query, parse, expectNesting: () => flattenOnAssignment(request) };
  }

  jsonReplacer(): undefined {
    return undefined;
  }

  /** Koa's body parsers skip a request that has a body, and so would not apply their limits and format. */
  override showBody(): Promise<void> | undefined {
    return super.showBody()?.then(() => hideFromParsers(this.req, this.bodyHolder()));
  }

  attribute<T>(name: string): T | undefined {
    const holders = [this.ctx.state, this.ctx, this.req] as Record<string, T | undefined>[];
    return holders.find((holder) => holder[name] !== undefined)?.[name];
  }

  setAttribute(name: string, value: unknown): void {
    (this.ctx.state as Record<string, unknown>)[name] = value;
  }

  bodyHolder(): HostBody {
    return this.ctx.request as HostBody;
  }

  /**
   * Koa's middleware expects to find the reply on the context when it resumes, and a reply can be sent only once.
   * So the result goes out through the interceptors first, and the middleware resumes after it has been sent.
   */
  async runChain(chain: (exchange: Exchange) => unknown): Promise<void> {
    const suspended: Suspended[] = (this.#suspended = []);
    const sending = new Promise((resolve) => resolve(chain(this))).then((result) => sendResult(this, result));
    await Promise.allSettled([sending]);
    this.#suspended = undefined;
    await suspended.reduce((outcome: Promise<unknown>, resume) => resume(outcome), sending);
    this.cede('middleware');
  }

  runMiddleware(middleware: HostMiddleware, proceed: () => unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      let [called, proceeded] = [false, false];
      const next = async () => {
        if (called) throw new Error('next() called multiple times');
        called = true;
        resolve(await this.within(proceed));
        proceeded = true;
        await this.#suspend(running);
      };
      if (previews.has(this.req) && String(middleware).includes('disableBodyParser'))
        withdrawBody(this.req, this.bodyHolder());
      const running = new Promise((done) => done(middleware(this.ctx, next)));
      running.then(() => {
        // Otherwise it has answered by itself, or has dealt with an error.
        if (!proceeded) this.cede('middleware');
        resolve(undefined);
      }, reject);
    });
  }

  isUnderway(): boolean {
    return this.res.headersSent || this.#hasStatus() || this.ctx.respond === false;
  }

  prepareResponse(status: number): void {
    // `ctx.status` would also fix the reason phrase, which then stays when the handler changes `res.statusCode`.
    this.res.statusCode = status;
    (this.ctx.response as Explicit)._explicitStatus = true;
  }

  yieldResponse(): void {
    if (this.ctx.body === undefined) this.ctx.respond = false;
  }

  send(status: number, type: string, body: string | Buffer): void {
    this.#put(status, typeof body === 'string' ? inUtf8(type) : type, body);
  }

  sendEmpty(status: number, type: string | undefined): void {
    const length = this.method === 'HEAD' ? this.res.getHeader('Content-Length') : 0;
    // With a JSON type in place, Koa 3 would send an empty body as "null".
    this.res.removeHeader('Content-Type');
    // Without a length, Koa 2 would end the body by closing the connection.
    this.#put(status, type, null, length);
  }

  sendJson(status: number, type: string | undefined, value: unknown): void {
    // Koa takes `false` and `0` for no body when it measures one for HEAD.
    this.#put(status, type && inUtf8(type), value, value ? undefined : JSON.stringify(value).length);
  }

  sendStream(status: number, type: string, body: Readable): void {
    this.#put(status, type, body, this.res.getHeader('Content-Length'));
    this.#ignoreDepartures();
  }

  async render(view: string, model: object): Promise<string> {
    const ctx: Additions = this.ctx;
    if (!ctx.render)
      throw new Error('ResponseEntity.view needs ctx.render. Add view middleware before the mount.');
    // Some view middleware gives the page, and some sets it as the body.
    const page = await ctx.render(view, { ...model });
    return typeof page === 'string' ? page : String(this.ctx.body);
  }

  pass(): Promise<unknown> {
    return this.#next();
  }

  fail(error: unknown): Promise<never> {
    // Koa would leave the response open, or append its error page to it.
    if (this.res.headersSent && !this.res.writableEnded) {
      this.#ignoreDepartures();
      this.cut();
    }
    return Promise.reject(error);
  }

  failLate(error: unknown): void {
    this.ctx.app.context.onerror.call(this.ctx, error as Error);
  }

  /** Settles as the reply and the inner middleware do. `running` is the middleware that waits for it. */
  #suspend(running: Promise<unknown>): Promise<unknown> {
    return new Promise((resume) => {
      if (!this.#suspended) return resume(undefined);
      this.#suspended.push((outcome) => {
        resume(outcome);
        return Promise.allSettled([outcome]).then(() => running);
      });
    });
  }

  #put(status: number, type: string | undefined, body: unknown, length?: OutgoingHttpHeader): void {
    const { ctx, res } = this;
    if (ctx.respond === false) ctx.respond = true;
    // The body comes first, because setting it changes the status, the type and the length.
    ctx.body = body;
    if (res.statusCode !== status) ctx.status = status;
    if (type) res.setHeader('Content-Type', type);
    if (length !== undefined) res.setHeader('Content-Length', length);
  }

  /** Koa would log every connection that ends in the middle of a body. */
  #ignoreDepartures(): void {
    this.ctx.onerror = (error: NodeJS.ErrnoException) => {
      if (!this.isClosed() || !DEPARTURES.includes(error?.code ?? '')) this.failLate(error);
    };
  }

  #hasStatus(): boolean {
    return (this.ctx.response as Explicit)._explicitStatus === true;
  }
}

/** A parser that is wrapped or composed shows itself only when it looks for the body. */
function hideFromParsers(req: IncomingMessage, request: HostBody): void {
  let { body } = request;
  const get = () => {
    if (/koa[\\/+-]bodyparser/.test(callerOf(get) ?? '')) withdrawBody(req, request);
    return body;
  };
  Object.defineProperty(request, 'body', {
    get,
    set: (next: unknown) => (body = next),
    configurable: true,
    enumerable: true,
  });
}

/** Koa turns an assigned query into text, in which an object, and on Koa 3 a flag or a date, would be blank. */
function flattenOnAssignment(request: object): void {
  if (Object.hasOwn(request, 'query')) return;
  const inherited = Object.getPrototypeOf(request) as object;
  Object.defineProperty(request, 'query', {
    get: () => Reflect.get(inherited, 'query', request) as unknown,
    set: (query: Named) => Reflect.set(inherited, 'query', flattened(query), request),
    configurable: true,
  });
}

/** Text is sent as UTF-8 whatever its type says. Express corrects the type, and Koa does not. */
function inUtf8(type: string): string {
  return type.endsWith('; charset=utf-8') ? type : `${type.replace(/;\s*charset=[^;]*/i, '')}; charset=utf-8`;
}

/** koa-mount notes only the innermost prefix, and leaves that behind for the middleware that follows. */
function prefixOf({ originalUrl, path, mountPath }: Context & Additions): string {
  const whole = withoutOrigin(originalUrl).replace(/[?#].*/, '');
  if (whole.endsWith(path)) return whole.slice(0, -path.length);
  return path === '/' ? whole : mountPath!.replace(/\/$/, '');
}
