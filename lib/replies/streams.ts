import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { types } from 'node:util';
import { isObject } from '../core/classes';
import { warn } from '../core/log';
import type { Exchange } from '../exchange/exchange';
import { asError } from '../http/http-error';
import { EventsContent, isNodeStream, ResponseEntity, tagOf } from '../http/response-entity';

/** Null is the end. */
type Chunk = string | Uint8Array | null;

/** How much a reply may send before other requests get a turn. */
const BYTES_A_TURN = 256 * 1024;

/** A stream or an iterator, read one item at a time. */
interface Feed {
  next(): Promise<IteratorResult<unknown>>;
  close(): void;
}

/** Keeps a stream that waits to be sent, or never will be, from crashing the process or staying open. */
export function tieToResponse(value: unknown, exchange: Exchange): void {
  if (value instanceof ResponseEntity) return tieToResponse(value.content, exchange);
  if (value instanceof EventsContent) return tieToResponse(value.items, exchange);
  if (!isObject(value) || Object.is(value, exchange.req) || Object.is(value, exchange.res)) return;
  if (isNodeStream(value)) {
    value.on('error', () => {});
    exchange.whenClosed(() => value.destroy?.());
  } else if (tagOf(value) === 'Response') {
    tieToResponse(value.body, exchange);
  } else if (tagOf(value) === 'ReadableStream') {
    // This is refused, and rightly, if the stream has a reader by then.
    exchange.whenClosed(() => void (value as unknown as ReadableStream).cancel().catch(() => {}));
  }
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
      new Promise((resolve) => resolve(exchange.within(close))).catch((error: unknown) =>
        warn(`The reply of ${exchange.route} failed while it was closed`, error),
      );
    },
  };
  exchange.whenClosed(() => feed.close());
  exchange.holdUntilClosed();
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

/** The body that the host pipes. It never fails itself, since each host would deal with that in another way. */
export class Outflow extends Readable {
  #reading = false;
  #ended = false;
  #sentThisTurn = 0;

  constructor(
    private readonly next: () => Promise<Chunk>,
    private readonly exchange: Exchange,
  ) {
    super();
    exchange.whenClosed(() => this.destroy());
  }

  /** Adds a chunk, unless the end has come. */
  offer(chunk: Chunk): void {
    if (this.#ended) return;
    this.#ended = chunk === null;
    this.push(chunk);
  }

  override _read(): void {
    if (!this.#reading) this.#pull().catch((error: unknown) => setImmediate(() => this.#fail(error)));
  }

  async #pull(): Promise<void> {
    this.#reading = true;
    const chunk = await this.next();
    // A source that is always ready and a client that keeps up would otherwise have the process to themselves.
    if ((this.#sentThisTurn += chunk?.length ?? 0) > BYTES_A_TURN) this.#sentThisTurn = await nextTurn(0);
    this.#reading = false;
    this.offer(chunk);
  }

  #fail(error: unknown): void {
    if (this.#ended || this.exchange.isClosed()) return;
    this.exchange.cut();
    this.exchange.failLate(asError(error));
  }
}

async function nextChunk(feed: Feed): Promise<Chunk> {
  for (;;) {
    const { done, value } = (await feed.next()) as { done?: boolean; value: unknown };
    if (done) return null;
    if (typeof value !== 'string' && !types.isUint8Array(value)) {
      throw new TypeError(
        'A returned stream must give text or bytes. For objects, use ResponseEntity.events().',
      );
    }
    if (value.length > 0) return value;
  }
}

/** Waits for the source's first bytes, so that an early failure is still an ordinary error. */
export async function byteStream(source: object, exchange: Exchange): Promise<Readable> {
  const feed = open(source, exchange);
  const first = await nextChunk(feed);
  const stream = new Outflow(() => nextChunk(feed), exchange);
  stream.offer(first);
  return stream;
}
