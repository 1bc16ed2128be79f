import type { Readable } from 'node:stream';
import { types } from 'node:util';
import { lazy } from '../core/lazy';
import { isPromise } from '../core/steps';
import type { Exchange } from '../exchange/exchange';
import { JSON_TYPE, TEXT } from '../http/body-formats';
import {
  EventsContent,
  FileContent,
  isStream,
  ResponseEntity,
  tagOf,
  ViewContent,
} from '../http/response-entity';
import type { Route } from '../mapping/routes';
import type { Shape } from '../types/model';
import { eventHeaders, eventStream } from './events';
import { fileReply } from './files';
import { isPlainJson, jsonValue } from './json';
import { byteStream, tieToResponse } from './streams';

type Headers = ResponseEntity['headers'];

const BYTES = 'application/octet-stream';
const HOP_BY_HOP = ['connection', 'keep-alive', 'transfer-encoding'];

const filters = lazy(() => require('./filter') as typeof import('./filter'));
const compiled = new WeakMap<Shape, (result: unknown, exchange: Exchange) => unknown>();

/** Gives what a written return type leaves of a result. */
export function filterBy(returns: Shape): (result: unknown, exchange: Exchange) => unknown {
  if (!compiled.has(returns)) compiled.set(returns, filters().replyFilter(returns));
  return compiled.get(returns)!;
}

/** Sends a handler's result, unless middleware has passed the request on. */
export function sendResult(exchange: Exchange, result: unknown): Promise<void> | undefined {
  if (exchange.owner === 'host') return undefined;
  const route = exchange.matched as Route | undefined;
  // A handler that takes the response starts with the declared status, and may have changed it.
  return reply(exchange, result, route?.takesResponse ? undefined : route?.status) as
    Promise<void> | undefined;
}

/** Sends a value. It gives a promise only where the reply has to wait for something. */
export function reply(
  exchange: Exchange,
  value: unknown,
  status: number | undefined,
  headers?: Headers,
): void | Promise<void> {
  if (exchange.owner === 'middleware' || exchange.owner === 'handler') return tieToResponse(value, exchange);
  if (exchange.res.headersSent) {
    exchange.yieldResponse();
    exchange.cede('handler');
    return tieToResponse(value, exchange);
  }
  if (value === undefined || value === null) {
    const type = applyHeaders(exchange, headers);
    // Only an answer to HEAD describes a body that it does not have.
    const described = exchange.method === 'HEAD' ? type : undefined;
    return exchange.sendEmpty(status ?? (exchange.status === 200 ? 204 : exchange.status), described);
  }
  const settled = status ?? exchange.status;
  switch (typeof value) {
    case 'string':
      return exchange.send(settled, applyHeaders(exchange, headers) ?? TEXT, value);
    case 'bigint':
      return exchange.send(settled, applyHeaders(exchange, headers) ?? JSON_TYPE, String(value));
    case 'function':
    case 'symbol':
      throw new TypeError(
        `The handler of ${exchange.route} returned a ${typeof value}, which cannot be sent.`,
      );
    case 'object':
      if (!isPlainJson(value)) return replyWithObject(exchange, value, settled, headers);
  }
  return replyWithJson(exchange, value, settled, headers);
}

function replyWithJson(
  exchange: Exchange,
  value: unknown,
  status: number,
  headers: Headers | undefined,
): void {
  const json = jsonValue(exchange, value);
  exchange.sendJson(status, applyHeaders(exchange, headers), json);
}

function replyWithObject(
  exchange: Exchange,
  value: object,
  status: number,
  headers: Headers | undefined,
): void | Promise<void> {
  if (value instanceof ResponseEntity) {
    return reply(exchange, value.content, value.statusCode ?? status, { ...value.headers, ...headers });
  }
  if (value instanceof FileContent) {
    return fileReply(value, status, exchange).then((file) => reply(exchange, file, status, headers));
  }
  if (value instanceof ViewContent) {
    const html = { 'content-type': 'text/html; charset=utf-8', ...headers };
    return exchange.render(value.name, value.model).then((page) => reply(exchange, page, status, html));
  }
  if (value instanceof EventsContent) {
    return replyWithStream(exchange, eventStream(value, exchange), status, eventHeaders(headers));
  }
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
    const bytes = ArrayBuffer.isView(value)
      ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
      : Buffer.from(value);
    return exchange.send(status, applyHeaders(exchange, headers) ?? BYTES, bytes);
  }
  if (isStream(value)) {
    const isEvents = /^text\/event-stream/i.test(String(headers?.['content-type']));
    return replyWithStream(
      exchange,
      byteStream(value, exchange),
      status,
      isEvents ? eventHeaders(headers) : headers,
    );
  }
  if (isPromise(value)) return Promise.resolve(value).then((body) => reply(exchange, body, status, headers));

  const tag = tagOf(value);
  if (tag === 'Blob' || tag === 'File') {
    const blob = value as Blob;
    const described = { 'content-type': blob.type || BYTES, 'content-length': String(blob.size), ...headers };
    return reply(exchange, blob.stream(), status, described);
  }
  if (tag === 'Response') {
    const response = value as Response;
    return reply(exchange, response.body, response.status, { ...headersOf(response), ...headers });
  }
  return replyWithJson(exchange, value, status, headers);
}

async function replyWithStream(
  exchange: Exchange,
  opening: Promise<Readable>,
  status: number,
  headers: Headers | undefined,
): Promise<void> {
  const stream = await opening.catch((error: unknown) => {
    // A source may well fail for being closed.
    if (!exchange.isClosed()) throw error;
  });
  if (!stream || exchange.isClosed() || exchange.res.headersSent) return;
  // Not before now, so that the answer to an early failure does not carry the download's headers.
  exchange.sendStream(status, applyHeaders(exchange, headers) ?? BYTES, stream);
}

function headersOf({ headers, type }: Response): Headers {
  // `fetch` inflates a body, and leaves the headers that describe the compressed one.
  const inflated = type !== 'default' && headers.has('content-encoding');
  const dropped = inflated ? [...HOP_BY_HOP, 'content-encoding', 'content-length'] : HOP_BY_HOP;
  const kept = [...headers].filter(([name]) => !dropped.includes(name));
  return {
    ...Object.fromEntries(kept),
    ...(headers.has('set-cookie') && { 'set-cookie': headers.getSetCookie() }),
  };
}

/** Sets the headers but for the Content-Type, which it gives: the reply's, or the one a handler set by hand. */
function applyHeaders({ res, matched, owner }: Exchange, headers: Headers | undefined): string | undefined {
  for (const name in headers) {
    const value = headers[name]!;
    // The host's cookies, and what its answer varies by, still hold.
    const earlier = name === 'set-cookie' || name === 'vary' ? res.getHeader(name) : undefined;
    if (earlier !== undefined) res.setHeader(name, [...new Set([earlier, value].flat().map(String))]);
    else if (name !== 'content-type') res.setHeader(name, value);
  }
  const byHand = matched?.takesResponse && owner !== 'recovery' ? res.getHeader('content-type') : undefined;
  return (headers?.['content-type'] ?? byHand)?.toString();
}
