import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Exchange } from './exchange';
import type { EventsContent } from './response-entity';
import { type Feed, open } from './streams';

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
}

export const EVENT_HEADERS = {
  'content-type': 'text/event-stream; charset=utf-8',
  // `no-transform` keeps compression from holding events back, and the last one does so for nginx.
  'cache-control': 'no-cache, no-transform',
  'x-accel-buffering': 'no',
};

function format(item: unknown): string {
  const { data, event, id, retry } = item instanceof ServerEvent ? item : new ServerEvent({ data: item });
  const text = typeof data === 'string' ? data : (JSON.stringify(data) as string | undefined);
  const fields = Object.entries({ event, id, retry })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}: ${String(value).replace(/[\r\n\0]/g, encodeURIComponent)}\n`);
  // A client ignores an event without data, even a named one.
  const lines = (text ?? (event === undefined ? undefined : ''))?.split(/\r\n|\r|\n/) ?? [];
  return `${fields.join('')}${lines.map((line) => `data: ${line}\n`).join('')}\n`;
}

/** Sends events until the source ends, the client leaves or the mount closes. `begin` sets the headers. */
export async function sendEvents(
  { items, heartbeat }: EventsContent,
  exchange: Exchange,
  begin: () => void,
): Promise<void> {
  const { res } = exchange;
  const feed = open(items, exchange);
  const first = feed.next();
  // A source that fails at once is an ordinary error. One that takes its time must not hold the headers back.
  await Promise.race([first, nextTurn()]).catch((error: unknown) => {
    if (!exchange.isClosed()) throw error;
  });
  begin();
  exchange.yieldResponse();
  exchange.endEvents = () => {
    res.end();
    exchange.abort();
    feed.close();
  };
  // Koa's middleware may still add headers on its way out.
  setImmediate(() => {
    if (exchange.method === 'HEAD' || res.writableEnded) return exchange.endEvents!();
    pump(feed, first, exchange, heartbeat).catch((error: unknown) => {
      if (res.writableEnded || exchange.isClosed()) return;
      setImmediate(() => res.destroy());
      exchange.failLate(error);
    });
  });
}

async function pump(
  feed: Feed,
  first: ReturnType<Feed['next']>,
  exchange: Exchange,
  heartbeat: number,
): Promise<void> {
  const { res } = exchange;
  const isOpen = () => !res.writableEnded && !exchange.isClosed();
  const write = (text: string) => {
    const hasRoom = res.write(text);
    (res as { flush?: () => void }).flush?.();
    return hasRoom;
  };
  let wake: (() => void) | undefined;
  const timer =
    heartbeat > 0 ? setInterval(() => isOpen() && !wake && write(':\n\n'), heartbeat).unref() : undefined;
  exchange.whenClosed(() => {
    clearInterval(timer);
    wake?.();
  });
  res.on('drain', () => wake?.()).flushHeaders();

  for (let item = await first; !item.done && isOpen(); item = await feed.next()) {
    if (!write(format(item.value))) {
      await new Promise<void>((resolve) => (wake = resolve));
      wake = undefined;
      // A write that the socket takes at once drains before any other request has had a turn.
      await nextTurn();
    }
    if (!isOpen()) return;
  }
  if (isOpen()) res.end();
}
