import type { Readable } from 'node:stream';
import type { Context, Next } from 'koa';
import type { HostBody } from '../dispatch/body';
import { Exchange } from '../dispatch/exchange';
import type { HostMiddleware } from '../dispatch/middleware';
import { sendResult } from '../dispatch/replies';
import type { Route } from '../dispatch/routes';
import { joinRoute, tracedRequest } from './tracing';

/** What routers, koa-mount and view middleware add to a context. */
interface Additions {
  params?: Record<string, string>;
  _matchedRoute?: string;
  mountPath?: string;
  render?: (view: string, model: object) => unknown;
}

/** A request on Koa 2 or 3. */
export class KoaExchange extends Exchange {
  readonly ctx: Context & Additions;
  readonly prefix: string;
  readonly #next: Next;

  constructor(ctx: Context & Additions, next: Next) {
    super(ctx.req, ctx.res, ctx.req.method!, ctx.path);
    this.ctx = ctx;
    this.prefix = ctx.mountPath?.replace(/\/$/, '') ?? '';
    this.#next = next;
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
    const traced = tracedRequest();
    if (traced) traced.route = joinRoute(this.prefix, path);
    return (ctx.params = ctx.params ? { ...ctx.params, ...own } : own);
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

  async runMiddleware(middleware: HostMiddleware, proceed: () => unknown): Promise<unknown> {
    let outcome: { result: unknown } | undefined;
    let called = false;
    const next = async () => {
      if (called) throw new Error('next() called multiple times');
      called = true;
      const result = await this.within(proceed);
      // Koa's middleware expects to find the reply on the context when it resumes.
      await sendResult(this, result);
      this.sent = outcome = { result };
    };
    await middleware(this.ctx, next);
    if (!outcome) this.answered = true;
    return outcome?.result;
  }

  isUnderway(): boolean {
    return this.res.headersSent || this.#hasStatus() || this.ctx.respond === false;
  }

  lendResponse(status: number): void {
    if (status === 200) this.res.statusCode = status;
    else this.ctx.status = status;
  }

  yieldResponse(): void {
    if (this.ctx.body === undefined) this.ctx.respond = false;
  }

  send(status: number, type: string | undefined, body: unknown): void {
    const { ctx, res } = this;
    if (ctx.respond === false) ctx.respond = true;
    // With a JSON type in place, Koa 3 would send an empty body as "null".
    if (body === undefined) res.removeHeader('Content-Type');
    // The body comes first, because setting it changes the status and may change the type.
    ctx.body = body ?? null;
    if (res.statusCode !== status) ctx.status = status;
    if (type && ctx.body !== null) res.setHeader('Content-Type', type);
  }

  sendJson(status: number, type: string | undefined, value: unknown): void {
    this.send(status, type, value);
  }

  sendStream(status: number, type: string, body: Readable): void {
    const length = this.res.getHeader('Content-Length');
    this.send(status, type, body);
    if (length !== undefined) this.res.setHeader('Content-Length', length);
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
    return Promise.reject(error);
  }

  failLate(error: unknown): void {
    this.ctx.onerror(error as Error);
  }

  #hasStatus(): boolean {
    return (this.ctx.response as { _explicitStatus?: boolean })._explicitStatus === true;
  }
}
