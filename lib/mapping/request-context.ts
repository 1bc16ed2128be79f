import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { AnnotationType } from '../container/own-annotations';

/** @ts-ignore -- an Express app has no Koa types */
type KoaContext = import('koa').Context;

/** The current request, the same on every host. Inject it into a field of any bean. */
export abstract class RequestContext {
  abstract readonly method: string;
  /** The path as it was sent, with the mount's prefix and without the query. */
  abstract readonly path: string;
  /** The pattern that matched, as `routes` lists it. */
  abstract readonly route: string;
  /** The decoded path variables, with those of the mount's prefix. */
  abstract readonly params: Readonly<Record<string, string>>;
  /** The query, read from the URL, with the changes of middleware. A repeated key gives a list. */
  abstract readonly query: Readonly<Record<string, string | string[]>>;
  abstract readonly headers: IncomingHttpHeaders;
  /** Fires when the client leaves before the response has ended. */
  abstract readonly signal: AbortSignal;
  abstract readonly req: IncomingMessage;
  abstract readonly res: ServerResponse;
  /** Koa's context. Undefined on Express. */
  abstract readonly ctx: KoaContext | undefined;

  /** What middleware left in `res.locals`, on `req` or in `ctx.state`. */
  abstract attribute<T = unknown>(name: string): T | undefined;
  /** Leaves a value in `res.locals` or `ctx.state`. */
  abstract setAttribute(name: string, value: unknown): void;
}

/** The request as interceptors, exception handlers and `defineParameter` get it. */
export interface HandlerRequest extends RequestContext {
  /** The attributes of an annotation on the handler, on what it overrides or on its class; else undefined. */
  annotation<Attributes>(annotation: AnnotationType<Attributes>): Attributes | undefined;
}
