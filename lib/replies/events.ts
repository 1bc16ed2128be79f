import type { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { recognisedAcrossCopies } from '../core/copies';
import type { Exchange } from '../exchange/exchange';
import type { EventsContent, ResponseEntity } from '../http/response-entity';
import { jsonText } from './json';
import { open, Outflow } from './streams';

/** How long a client gets to read the end of its stream when the mount closes. */
const FAREWELL_MS = 1000;

/** One server-sent event, for when the data alone is not enough. Data that is not a string is sent as JSON. */
export class ServerEvent {
  readonly data: unknown;
  readonly event: string | undefined;
  readonly id: string | number | undefined;
  /** How many milliseconds the client waits before it connects again. */
  readonly retry: number | undefined;

  constructor({
    data,
    event,
    id,
    retry,
  }: {
    data?: unknown;
    event?: string;
    id?: string | number;
    retry?: number;
  }) {
    this.data = data;
    this.event = event;
    this.id = id;
    this.retry = retry;
  }

  static {
    recognisedAcrossCopies(this, 'ServerEvent', 'retry');
  }
}

/** `no-transform` keeps compression from holding events back, and `X-Accel-Buffering` does so for nginx. */
export function eventHeaders(own: ResponseEntity['headers'] | undefined): ResponseEntity['headers'] {
  const caching = String(own?.['cache-control'] ?? 'no-cache');
  return {
    'content-type': 'text/event-stream; charset=utf-8',
    'x-accel-buffering': 'no',
    ...own,
    'cache-control': caching.includes('no-transform') ? caching : `${caching}, no-transform`,
  };
}

function format(item: unknown, exchange: Exchange): string {
  const { data, event, id, retry } = item instanceof ServerEvent ? item : new ServerEvent({ data: item });
  const text = typeof data === 'string' ? data : jsonText(exchange, data);
  const fields = Object.entries({ event, id, retry })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}: ${String(value).replace(/[\r\n\0]/g, encodeURIComponent)}\n`);
  // A client ignores an event without data, even a named one.
  const lines = (text ?? (event === undefined ? undefined : ''))?.split(/\r\n|\r|\n/) ?? [];
  return `${fields.join('')}${lines.map((line) => `data: ${line}\n`).join('')}\n`;
}

/** The text of the events. It goes on until the source ends, the client leaves or the mount closes. */
export async function eventStream(
  { items, heartbeat }: EventsContent,
  exchange: Exchange,
): Promise<Readable> {
  const { res } = exchange;
  const feed = open(items, exchange);
  const next = () => feed.next().then((item) => (item.done ? null : format(item.value, exchange)));
  const waiting = [next()];
  // A source that fails at once is an ordinary error. One that takes its time must not hold the headers back.
  await Promise.race([...waiting, nextTurn()]);

  const stream = new Outflow(() => waiting.pop() ?? next(), exchange);
  stream.once('resume', () => res.headersSent || res.flushHeaders());
  if (heartbeat > 0) {
    const beats = setInterval(() => stream.readableLength === 0 && stream.offer(':\n\n'), heartbeat).unref();
    exchange.whenClosed(() => clearInterval(beats));
  }
  exchange.endEvents = () => {
    stream.offer(null);
    exchange.abort();
    feed.close();
    const cut = setTimeout(() => exchange.cut(), FAREWELL_MS);
    exchange.whenClosed(() => clearTimeout(cut));
  };
  return stream;
}
