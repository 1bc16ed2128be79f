import { Readable } from 'node:stream';
import { isObject } from '../core/classes';
import { warn } from '../core/log';
import type { Exchange } from './exchange';

/** A stream or an iterator, read one item at a time. */
export interface Feed {
  next(): Promise<IteratorResult<unknown>>;
  close(): void;
}

function isNodeStream(value: unknown): value is Readable {
  return isObject(value) && typeof value.pipe === 'function' && typeof value.on === 'function';
}

export function isStream(value: object): boolean {
  return Symbol.asyncIterator in value || isNodeStream(value);
}

/** Keeps a stream that waits to be sent, or never will be, from crashing the process or staying open. */
export function tieToResponse(value: unknown, exchange: Exchange): void {
  if (!isNodeStream(value) || value === exchange.req || value === (exchange.res as unknown)) return;
  value.on('error', () => {});
  exchange.whenClosed(() => value.destroy?.());
}

/** Opens the source in the request's scope. It is closed when the response is, if not before. */
export function open(source: object, exchange: Exchange): Feed {
  const { next, close } = cursorOver(source);
  let closed = false;
  const feed = {
    next: async () => exchange.within(next),
    close() {
      if (closed) return;
      closed = true;
      new Promise((resolve) => resolve(exchange.within(close))).catch((error: unknown) => {
        if (!exchange.isClosed()) warn('A reply failed while it was closed', error);
      });
    },
  };
  exchange.lingers = true;
  exchange.whenClosed(() => feed.close());
  return feed;
}

type Cursor = {
  next: () => IteratorResult<unknown> | Promise<IteratorResult<unknown>>;
  close: () => unknown;
};

// An iterator's `return` waits for a pending `next`, so streams are closed by their own means.
function cursorOver(source: object): Cursor {
  if ('getReader' in source) {
    const reader = (source as ReadableStream<unknown>).getReader();
    return {
      next: () => reader.read() as ReturnType<Cursor['next']>,
      close: () => reader.cancel().catch(() => {}),
    };
  }
  if (isNodeStream(source)) {
    const modern = Symbol.asyncIterator in (source as object) ? source : new Readable().wrap(source);
    const iterator = modern.on('error', () => {})[Symbol.asyncIterator]();
    return { next: () => iterator.next(), close: () => source.destroy?.() };
  }
  const iterator =
    Symbol.asyncIterator in source
      ? (source as AsyncIterable<unknown>)[Symbol.asyncIterator]()
      : (source as Iterable<unknown>)[Symbol.iterator]();
  return { next: () => iterator.next(), close: () => iterator.return?.() };
}

async function nextChunk(feed: Feed): Promise<string | Uint8Array | null> {
  for (;;) {
    const { done, value } = (await feed.next()) as { done?: boolean; value: unknown };
    if (done) return null;
    if (typeof value !== 'string' && !ArrayBuffer.isView(value)) {
      throw new TypeError(
        'A returned stream must give text or bytes. For objects, use ResponseEntity.events().',
      );
    }
    if ((value as string | Uint8Array).length > 0) return value as string | Uint8Array;
  }
}

/**
 * Waits for the source's first bytes, so that an early failure is still an ordinary error, and gives a stream
 * of them and the rest. Undefined if the client has left.
 */
export async function primed(source: object, exchange: Exchange): Promise<Readable | undefined> {
  const feed = open(source, exchange);
  let first;
  try {
    first = await nextChunk(feed);
  } catch (error) {
    feed.close();
    if (!exchange.isClosed()) throw error;
  }
  if (exchange.isClosed()) return undefined;

  const stream = new Readable({
    read() {
      nextChunk(feed).then(
        (chunk) => this.push(chunk),
        // In a later turn, so that what was read before the failure is on its way.
        (error: Error) => setImmediate(() => this.destroy(exchange.isClosed() ? undefined : error)),
      );
    },
    destroy(error, done) {
      feed.close();
      done(error);
    },
  });
  stream.push(first);
  // Only a cut connection tells the client that the body is not whole.
  stream.on('error', () => exchange.res.destroy());
  exchange.whenClosed(() => stream.destroy());
  return stream;
}
