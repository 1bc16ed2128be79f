import { validateHeaderName } from 'node:http';
import type { Readable } from 'node:stream';
import { isObject } from '../core/classes';
import { recognisedAcrossCopies } from '../core/copies';
import { lazy } from '../core/lazy';
import { isPromise } from '../core/steps';

const contentDisposition = lazy(() => require('content-disposition') as typeof import('content-disposition'));
const cookie = lazy(() => require('cookie') as typeof import('cookie'));
const encodeUrl = lazy(() => require('encodeurl') as typeof import('encodeurl'));
const mimeTypes = lazy(() => require('mime-types') as typeof import('mime-types'));

/** The attributes of a cookie. */
export interface CookieOptions {
  /** Milliseconds, as on Express and Koa. */
  maxAge?: number;
  expires?: Date;
  domain?: string;
  /** `/` by default. */
  path?: string;
  httpOnly?: boolean;
  secure?: boolean;
  sameSite?: boolean | 'lax' | 'strict' | 'none';
  partitioned?: boolean;
}

/** A spread copies it, so that what is made of an entity's insides is known. */
export const ENTITY_MARK = Symbol.for('springmount.entity');

export class FileContent {
  constructor(
    readonly path: string,
    readonly root: string,
  ) {}

  static {
    recognisedAcrossCopies(this, 'FileContent', 'root');
  }
}

export class ViewContent {
  constructor(
    readonly name: string,
    readonly model: object,
  ) {}

  static {
    recognisedAcrossCopies(this, 'ViewContent', 'model');
  }
}

export class EventsContent {
  constructor(
    readonly items: AsyncIterable<unknown> | Iterable<unknown>,
    readonly heartbeat: number,
  ) {}

  static {
    recognisedAcrossCopies(this, 'EventsContent', 'heartbeat');
  }
}

export function isStatus(status: unknown): status is number {
  return Number.isInteger(status) && (status as number) >= 200 && (status as number) <= 599;
}

/** Tells the web's classes apart, since touching the global `Response` loads all of fetch. */
export function tagOf(value: object): string | undefined {
  return (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
}

export function isNodeStream(value: unknown): value is Readable {
  return isObject(value) && typeof value.pipe === 'function' && typeof value.on === 'function';
}

export function isStream(value: object): boolean {
  return Symbol.asyncIterator in value || isNodeStream(value);
}

/** Whether a result is sent as JSON. */
function isJsonBody(value: unknown): boolean {
  if (!isObject(value)) return ['number', 'boolean', 'bigint'].includes(typeof value);
  if (isStream(value) || ArrayBuffer.isView(value)) return false;
  const isContent = [FileContent, ViewContent, EventsContent].some((type) => value instanceof type);
  return !isContent && !/^(?:Blob|File|Response|(?:Shared)?ArrayBuffer)$/.test(tagOf(value) ?? '');
}

/** The Content-Type of a media type or a file extension, with a charset where text needs one. */
export function contentTypeOf(type: string): string | undefined {
  return mimeTypes().contentType(type) || undefined;
}

/** Percent-encodes what a header cannot hold, so that a user's text can neither break nor add one. */
function headerText(value: string | number): string {
  return String(value).replace(/[^\t -~]+/g, (text) => encodeURIComponent(Buffer.from(text).toString()));
}

/**
 * A reply with a status and headers. It never changes: each method gives a new one.
 *
 * @example
 * return ResponseEntity.created(`/users/${user.id}`, user).cookie('seen', 'yes');
 */
export class ResponseEntity<Body = unknown> {
  private constructor(
    /** Undefined for a file, a view or events, which take the status of `@ResponseStatus`, else 200. */
    readonly statusCode: number | undefined,
    /** By lower-case name. */
    readonly headers: Readonly<Record<string, string | readonly string[]>>,
    readonly content: Body,
  ) {
    Object.assign(this, { [ENTITY_MARK]: true });
  }

  static {
    recognisedAcrossCopies(this, 'ResponseEntity', 'content', 'statusCode');
  }

  /**
   * Maps the JSON body of a handler's result, plain or in an entity, and keeps its status and headers. Text, bytes,
   * files, streams, views, events and empty replies stay as they are.
   *
   * @example
   * return ResponseEntity.mapBody(await next(), (data) => ({ data }));
   */
  static mapBody(result: unknown, map: (body: unknown) => unknown): unknown {
    if (isPromise(result)) return Promise.resolve(result).then((value) => ResponseEntity.mapBody(value, map));
    if (!(result instanceof ResponseEntity)) return isJsonBody(result) ? map(result) : result;
    const content = ResponseEntity.mapBody(result.content, map);
    return content === result.content ? result : result.body(content);
  }

  /** A reply with this status and no body yet. */
  static status(status: number): ResponseEntity<undefined> {
    return new ResponseEntity(undefined, {}, undefined).status(status);
  }

  /** 200, with anything that a handler could return. */
  static ok<Body = undefined>(body?: Body): ResponseEntity<Body> {
    return new ResponseEntity(200, {}, body as Body);
  }

  /** 201, with the address of what was made. */
  static created<Body = undefined>(location: string | URL, body?: Body): ResponseEntity<Body> {
    return ResponseEntity.redirect(location, 201).body(body as Body);
  }

  /** 204. */
  static noContent(): ResponseEntity<undefined> {
    return ResponseEntity.status(204);
  }

  /** 302, or the status given. The address is encoded but not checked, so do not take it from a client. */
  static redirect(url: string | URL, status = 302): ResponseEntity<undefined> {
    return ResponseEntity.status(status).header('Location', encodeUrl()(String(url)));
  }

  /** A file below `root`, with ranges and caching. Anything outside it, and any dot file, is a 404. */
  static file(path: string, options: { root: string }): ResponseEntity {
    if (typeof options?.root !== 'string' || options.root === '') {
      throw new TypeError(
        'ResponseEntity.file needs the folder that the file must lie in: .file(path, { root }).',
      );
    }
    return new ResponseEntity(undefined, {}, new FileContent(path, options.root));
  }

  /** A page from the host's view engine. */
  static view(name: string, model: object = {}): ResponseEntity {
    return new ResponseEntity(undefined, {}, new ViewContent(name, model));
  }

  /** Server-sent events: each item is the data, or a `ServerEvent`. `heartbeat` is in milliseconds; 0 is none. */
  static events(
    items: AsyncIterable<unknown> | Iterable<unknown>,
    { heartbeat = 15_000 } = {},
  ): ResponseEntity {
    if (!isObject(items) || !(Symbol.asyncIterator in items || Symbol.iterator in items)) {
      throw new TypeError('ResponseEntity.events needs an iterable, such as what calling a generator gives.');
    }
    if (!(heartbeat >= 0 && heartbeat < 2 ** 31))
      throw new RangeError(`A heartbeat is a number of milliseconds, or 0 for none, not ${heartbeat}.`);
    return new ResponseEntity(undefined, {}, new EventsContent(items, heartbeat));
  }

  /** Sets the status. */
  status(status: number): ResponseEntity<Body> {
    if (!isStatus(status))
      throw new RangeError(`A status is a number from 200 to 599, not ${String(status)}.`);
    return new ResponseEntity(status, this.headers, this.content);
  }

  /** Sets a header; `Set-Cookie` is added to. Line breaks and text outside ASCII are percent-encoded. */
  header(name: string, value: string | number | readonly string[]): ResponseEntity<Body> {
    validateHeaderName(name);
    if (value === undefined || value === null) throw new TypeError(`The header "${name}" has no value.`);
    const key = name.toLowerCase();
    let text = typeof value === 'object' ? value.map(headerText) : headerText(value);
    if (key === 'set-cookie') text = [this.headers[key] ?? [], text].flat();
    return new ResponseEntity(this.statusCode, { ...this.headers, [key]: text }, this.content);
  }

  /** Adds a cookie. Its value is percent-encoded. */
  cookie(name: string, value: string, { maxAge, ...options }: CookieOptions = {}): ResponseEntity<Body> {
    const age = maxAge === undefined ? {} : { maxAge: Math.ceil(maxAge / 1000) };
    return this.header(
      'Set-Cookie',
      cookie().serialize(name, Buffer.from(String(value)).toString(), { path: '/', ...options, ...age }),
    );
  }

  /** Sets the Content-Type, from a media type or a file extension. */
  type(type: string): ResponseEntity<Body> {
    const full = contentTypeOf(type);
    if (!full) throw new TypeError(`"${type}" is neither a media type nor a known file extension.`);
    return this.header('Content-Type', full);
  }

  /** Makes the browser save the body, under this name. */
  attachment(name?: string): ResponseEntity<Body> {
    const clean = name && Buffer.from(name).toString();
    // The plain name is kept to ASCII, so that every client reads the encoded one beside it.
    const fallback = clean?.replace(/[^ -~]/g, '_');
    return this.header('Content-Disposition', contentDisposition()(clean || undefined, { fallback }));
  }

  /** Sets the body: anything that a handler could return. */
  body<Next>(body: Next): ResponseEntity<Next> {
    return new ResponseEntity(this.statusCode, this.headers, body);
  }
}
