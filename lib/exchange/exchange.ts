import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { AnnotationType } from '../container/own-annotations';
import type { RequestLifetime, RequestScope } from '../container/request-scope';
import { warn } from '../core/log';
import { findUsage } from '../core/notes';
import { then } from '../core/steps';
import { Body, type HostBody } from '../http/body';
import type { Replacer } from '../http/body-formats';
import { type Fields, parseFields, queryStringOf } from '../http/fields';
import { overLimit } from '../http/limits';
import { type HostQuery, Query } from '../http/query';
import type { HostMiddleware } from '../mapping/middleware';
import { type HandlerRequest, RequestContext } from '../mapping/request-context';
import type { Route } from '../mapping/routes';
import { shapedForm, showForm, showQuery } from './previews';

/**
 * Who writes the response. A result is sent only while it is the mount, or its recovery from an error.
 * - `middleware` has answered by itself.
 * - `handler` writes to the host's response, and may go on after it has returned.
 * - `host` goes on with a request that is not ours, and `host-errors` gets one that failed.
 */
export type Owner = 'mount' | 'recovery' | 'middleware' | 'handler' | 'host' | 'host-errors';

/** One request on its way through a mount. A host adapter fills in what only the host knows. */
export abstract class Exchange extends RequestContext implements HandlerRequest {
  /** The route that matched. Nothing that users write runs before there is one. */
  matched!: Route;
  params!: Record<string, string>;
  owner: Owner = 'mount';
  /** What the host's error handling gets, if the response is left to that. */
  error: unknown;
  /** A result that is known to be fit for JSON as it is. */
  settled: unknown;
  /** Ends the response if it is an event stream. */
  endEvents: (() => void) | undefined;
  scope: { requests: RequestScope; lifetime: RequestLifetime } | undefined;

  #url: string | undefined;
  #fields: Fields | undefined;
  #body: Body | undefined;
  #aborter: AbortController | undefined;
  #onClose: (() => void)[] | undefined;
  #running = 0;
  #onIdle: (() => void) | undefined;

  constructor(
    readonly req: IncomingMessage,
    readonly res: ServerResponse,
    readonly method: string,
    /** The raw path below the mount's prefix. */
    readonly localPath: string,
  ) {
    super();
  }

  /** The part of the path that the host took off before it came to the mount. */
  abstract readonly prefix: string;
  /** The status that the response has so far: 200 unless somebody has set one. */
  abstract readonly status: number;

  abstract hostIsStrict(): boolean;
  abstract hostIsCaseSensitive(): boolean;
  /** Shows the match on the host's objects, and gives the variables with those of the prefix. */
  abstract publish(route: Route, params: Record<string, string>): Record<string, string>;
  /** The variables as the host's middleware has left them. */
  abstract hostParams(): Record<string, string>;
  /** Undefined if no middleware can have changed the query, unless it is asked for `always`. */
  abstract hostQuery(always?: boolean): HostQuery | undefined;
  /** Whether no guard of the host can tell two spellings of an escape apart, such as `%c3` and `%C3`. */
  abstract hostIgnoresEscapeCase(): boolean;
  /** What the app has the host replace in JSON, as `JSON.stringify` takes it. */
  abstract jsonReplacer(): Replacer | undefined;
  /** The object on which the host's parsers leave a body. */
  abstract bodyHolder(): HostBody;
  /** Runs a chain that has middleware of the host in it, and gives what is left to be sent. */
  abstract runChain(chain: (exchange: Exchange) => unknown): unknown;
  /** Runs the host's middleware, and gives what `proceed` gave unless the middleware answered by itself. */
  abstract runMiddleware(middleware: HostMiddleware, proceed: () => unknown): unknown;
  /** Whether somebody has begun a response through the host's own objects. */
  abstract isUnderway(): boolean;
  /** Readies `res` for a handler that writes to it. */
  abstract prepareResponse(status: number): void;
  /** Keeps the host from ending a response that is written straight to `res`. */
  abstract yieldResponse(): void;
  abstract send(status: number, type: string, body: string | Buffer): void;
  abstract sendEmpty(status: number, type: string | undefined): void;
  abstract sendJson(status: number, type: string | undefined, value: unknown): void;
  abstract sendStream(status: number, type: string, body: Readable): void;
  abstract render(view: string, model: object): Promise<string>;
  /** Lets the host go on with a request that is not ours. */
  abstract pass(): unknown;
  /** Gives an error to the host's error handling. */
  abstract fail(error: unknown): unknown;
  /** The same, for an error that comes when the host no longer waits for us. */
  abstract failLate(error: unknown): void;

  get path(): string {
    return this.prefix && this.localPath === '/' ? this.prefix : this.prefix + this.localPath;
  }

  get route(): string {
    return this.matched.path;
  }

  get headers(): IncomingHttpHeaders {
    return this.req.headers;
  }

  get query(): Record<string, string | string[]> {
    return this.queryValues().toObject() as Record<string, string | string[]>;
  }

  get signal(): AbortSignal {
    if (!this.#aborter) {
      this.#aborter = new AbortController();
      this.whenClosed(() => this.res.writableFinished || this.abort());
    }
    return this.#aborter.signal;
  }

  abort(): void {
    (this.#aborter ??= new AbortController()).abort();
  }

  annotation<Attributes>(annotation: AnnotationType<Attributes>): Attributes | undefined {
    return annotationOf(this.matched, annotation) as Attributes | undefined;
  }

  queryValues(): Fields | Query {
    const { url = '' } = this.req;
    const { limits } = this.matched;
    // Middleware may rewrite the URL after an interceptor has read it.
    if (url !== this.#url) this.#fields = parseFields(queryStringOf((this.#url = url)), limits.parameters);
    if (!this.#fields) throw overLimit('The query', 'parameters', limits, 400);
    const host = this.hostQuery();
    return host ? new Query(this.#fields, host, this.req) : this.#fields;
  }

  /** Shows the host's middleware the query and a JSON or URL-encoded body, as they will be bound. The stream stays unread. */
  showBody(route = this.matched): Promise<void> | undefined {
    showQuery(route, this.req, () => this.hostQuery(true));
    const holder = this.bodyHolder();
    const body = new Body(this.req, holder, route);
    const showing = body.show(this.res, (form) => shapedForm(route, form));
    if (!body.isForm) return showing;
    return then(showing, () => showForm(route, this.req, holder.body)) as Promise<void> | undefined;
  }

  body(): Body {
    return (this.#body ??= new Body(this.req, this.bodyHolder(), this.matched));
  }

  /** Runs the work in this request's scope, which a callback from a socket or a pool has lost. */
  within<T>(work: () => T): T {
    return this.scope ? this.scope.requests.run(this.scope.lifetime, work) : work();
  }

  /** Keeps track of work that an interceptor has started, since it may answer without waiting for it. */
  follow(work: Promise<unknown>): Promise<unknown> {
    this.#running++;
    const done = () => --this.#running === 0 && this.#onIdle?.();
    work.then(done, (error: unknown) => {
      if (this.#onIdle) warn('A handler failed after an interceptor had answered', error);
      done();
    });
    return work;
  }

  /** Keeps the request's beans until a turn after the response, so that a generator's `finally` finds them. */
  holdUntilClosed(): void {
    void this.follow(new Promise((release) => this.whenClosed(() => setImmediate(release))));
  }

  /** Notes that user code has taken the response over, unless the mount had already let go of it. */
  cede(owner: 'middleware' | 'handler'): void {
    if (this.owner !== 'mount' && this.owner !== 'recovery') return;
    this.owner = owner;
    if (owner === 'handler') this.holdUntilClosed();
  }

  get isIdle(): boolean {
    return this.#running === 0;
  }

  /** Calls back once all such work has ended. */
  whenIdle(callback: () => void): void {
    if (this.isIdle) callback();
    else this.#onIdle = callback;
  }

  isClosed(): boolean {
    // Node takes the socket off a request that a loop or a pipeline has stopped reading.
    const socket = (this.res.socket ?? this.req.socket) as Socket | null;
    return this.res.closed || socket?.destroyed === true;
  }

  /** Breaks the response off, which is the only way to tell the client that a body is not whole. */
  cut(): void {
    // Without an error, an HTTP/2 stream ends as if all were well.
    const reset = Object.assign(new Error('The response was cut.'), { code: 'ECONNRESET' });
    this.res.destroy(this.req.httpVersionMajor > 1 ? reset : undefined);
  }

  /** Calls back once the response has ended or the client has left. All callbacks share one listener. */
  whenClosed(callback: () => void): void {
    if (this.isClosed()) return callback();
    if (this.#onClose) return void this.#onClose.push(callback);
    const callbacks = (this.#onClose = [callback]);
    const close = () => callbacks.splice(0).forEach((each) => each());
    this.res.on('close', close);
    // A response that waits behind another on its connection is not told when the connection drops.
    if (!this.res.socket && this.req.socket) {
      const queued = queuedOn(this.req.socket).add(close);
      callbacks.push(() => queued.delete(close));
    }
  }
}

const queues = new WeakMap<Socket, Set<() => void>>();

/** What to call when the connection closes. One listener serves however many requests are pipelined on it. */
function queuedOn(socket: Socket): Set<() => void> {
  if (!queues.has(socket)) {
    queues.set(socket, new Set());
    socket.once('close', () => queuedOn(socket).forEach((close) => close()));
  }
  return queues.get(socket)!;
}

const foundAnnotations = new WeakMap<Route, Map<unknown, unknown>>();

function annotationOf(route: Route, annotation: unknown): unknown {
  let found = foundAnnotations.get(route);
  if (!found) foundAnnotations.set(route, (found = new Map<unknown, unknown>()));
  if (!found.has(annotation))
    found.set(annotation, findUsage(route.handler.type, route.handler.member, annotation)?.attributes);
  return found.get(annotation);
}
