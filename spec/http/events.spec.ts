import { EventEmitter, on, once } from 'node:events';
import { PassThrough } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { EventSource } from 'eventsource';
import {
  Controller,
  ExceptionHandler,
  GetMapping,
  HttpError,
  PreDestroy,
  Res,
  ResponseEntity,
  ServerEvent,
  Signal,
} from 'springmount';
import { ask, begin, latch, only, textOf, until } from '../support/clients';
import { isKoa, middleware, onKoa, serve } from '../support/hosts';

const compressed = (app) =>
  app.use((isKoa ? require('koa-compress') : require('compression'))({ threshold: 0 }));
const queue = () => new PassThrough({ objectMode: true });

describe('server-sent events', () => {
  test.each([
    ['alone', undefined, (events) => events],
    ['behind compression', compressed, (events) => events],
    ['with a Cache-Control of their own', compressed, (events) => events.header('Cache-Control', 'no-store')],
  ])('reach an EventSource one by one, %s', async (_, before, change) => {
    const items = queue();
    const { url } = await serve(
      only(() => change(ResponseEntity.events(items))),
      {},
      { before },
    );
    const client = new EventSource(url);
    try {
      await once(client, 'open');
      const send = async (item, name = 'message') => {
        items.write(item);
        const [{ data }] = await once(client, name);
        return data;
      };
      expect(await send('é')).toBe('é');
      expect(await send({ a: 1 })).toBe('{"a":1}');
      expect(await send(' a\n\nevent: evil\r\ndata: b\rc\n')).toBe(' a\n\nevent: evil\ndata: b\nc\n');
      expect(await send(new ServerEvent({ event: 'tick' }), 'tick')).toBe('');
    } finally {
      client.close();
    }
  });

  test('have their fields and headers, and a line break cannot add a field', async () => {
    const items = [
      new ServerEvent({ data: 0, event: 'a\ndata: evil', id: '7\r\0', retry: 500 }),
      new ServerEvent({ retry: 9 }),
      '',
    ];
    const { http } = await serve(only(() => ResponseEntity.events(items).cookie('a', '1')));
    expect(await http.get('/')).toMatchObject({
      status: 200,
      text: 'event: a%0Adata: evil\nid: 7%0D%00\nretry: 500\ndata: 0\n\nretry: 9\n\ndata: \n\n',
      headers: {
        'content-type': 'text/event-stream; charset=utf-8',
        'cache-control': 'no-cache, no-transform',
        'x-accel-buffering': 'no',
        'set-cookie': ['a=1; Path=/'],
      },
    });
  });

  test('have a heartbeat while the source is quiet, and lose nothing to it', async () => {
    const items = queue();
    const response = await begin(
      (await serve(only(() => ResponseEntity.events(items, { heartbeat: 2 })))).url,
    );
    let text = '';
    response.on('data', (chunk) => (text += chunk));
    await until(() => text.startsWith(':\n\n:\n\n'));
    items.write(1);
    items.end(2);
    await once(response, 'end');
    expect(text.replaceAll(':\n\n', '')).toBe('data: 1\n\ndata: 2\n\n');
  });

  test('from a source that fails at once are an ordinary error', async () => {
    const refused = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new HttpError(403)) }) };
    const { http } = await serve(only(() => ResponseEntity.events(refused)));
    await http
      .get('/')
      .expect(403)
      .expect('Content-Type', /problem/);
  });

  test('from a source that fails later are cut, and the host is told once', async () => {
    const [items, failure] = [queue(), new Error('broker gone')];
    const { url, errors, api } = await serve(only(() => ResponseEntity.events(items)));
    const response = await begin(url);
    items.destroy(failure);
    await expect(textOf(response)).rejects.toThrow('aborted');
    await api.close();
    expect(errors).toEqual([failure]);
  });

  test('stop listening when the client leaves', async () => {
    const news = new EventEmitter();
    const { url, errors } = await serve(only(() => ResponseEntity.events(on(news, 'item'))));
    const response = await begin(url);
    expect(news.listenerCount('item')).toBe(1);
    response.destroy();
    await until(() => news.listenerCount('item') === 0);
    expect(errors).toEqual([]);
  });

  test.each([
    ['the client leaves', (response, _api) => response.destroy()],
    ['the mount closes', (_response, api) => api.close()],
  ])('wake a generator through the signal when %s, which is no error', async (_, end) => {
    const closed = latch();
    async function* ticks(signal) {
      try {
        yield await delay(60_000, 'late', { signal });
      } finally {
        closed.open();
      }
    }
    const { url, errors, api } = await serve(
      only((signal) => ResponseEntity.events(ticks(signal)), { args: [Signal()] }),
    );
    await end(await begin(url), api);
    await closed.opened;
    await api.close();
    expect(errors).toEqual([]);
  });

  test('answer HEAD at once, and close the source', async () => {
    const items = queue();
    const { http } = await serve(only(() => ResponseEntity.events(items)));
    await http
      .head('/')
      .expect(200)
      .expect('Content-Type', /event-stream/);
    await until(() => items.destroyed);
  });

  onKoa('on Koa', () => {
    test('wait for middleware that takes its time on the way out', async () => {
      const slow = async (ctx, next) => {
        await next();
        await delay(20);
        ctx.cookies.set('late', '1');
      };
      const { http } = await serve(
        only(() => ResponseEntity.events([1])),
        {},
        { before: (app) => app.use(slow) },
      );
      await http
        .get('/')
        .expect(200, 'data: 1\n\n')
        .expect('Set-Cookie', /late=1/);
    });
  });
});

describe('close()', () => {
  test('ends event streams cleanly', async () => {
    const items = queue();
    items.write('a');
    const { url, api } = await serve(only(() => ResponseEntity.events(items)));
    const text = textOf(await begin(url));
    await api.close();
    expect([await text, items.destroyed]).toEqual(['data: a\n\n', true]);
  });

  test('ends an event stream that begins while it waits', async () => {
    const [called, go] = [latch(), latch()];
    const { url, api } = await serve(
      only(() => (called.open(), go.opened.then(() => ResponseEntity.events(queue())))),
    );
    const response = begin(url);
    await called.opened;
    const closing = api.close();
    go.open();
    expect(await textOf(await response)).toBe('');
    await closing;
  });

  test('does not wait for a client that has stopped reading its events', async () => {
    const { url, api, server } = await serve(
      only(() => ResponseEntity.events(Array(200).fill('a'.repeat(1 << 20)))),
    );
    const [[, res], response] = await Promise.all([once(server, 'request'), begin(url)]);
    response.on('error', () => {});
    let last;
    while (last !== (last = res.socket.bytesWritten)) await delay(20);
    await api.close();
    expect(res.closed).toBe(true);
  });

  test.each(['/promise', '/stream', '/res'])('lets %s finish before it destroys the beans', async (path) => {
    const [called, go, log] = [latch(), latch(), []];
    const work = async () => {
      called.open();
      await go.opened;
      log.push('finished');
      return 'done';
    };

    @Controller()
    class SlowController {
      @GetMapping('/promise')
      promise() {
        return work();
      }

      @GetMapping('/stream')
      async *stream() {
        yield 'do';
        yield (await work()).slice(2);
      }

      @GetMapping('/res')
      res(@Res() res) {
        work().then((text) => res.end(text));
      }

      @ExceptionHandler(HttpError)
      problem() {
        return 'from a bean that may be gone';
      }

      @PreDestroy()
      stop() {
        log.push('destroyed');
      }
    }
    const { url, api, http } = await serve([SlowController]);
    const response = begin(url + path);
    await called.opened;
    const closing = api.close();
    await http
      .get(path)
      .expect(503)
      .expect('Content-Type', /problem/);
    go.open();
    expect(await textOf(await response)).toBe('done');
    await closing;
    expect(log).toEqual(['finished', 'destroyed']);
  });

  test('waits for a handler that starts after its client has left', async () => {
    const [entered, handler] = [latch(), jest.fn()];
    const slow = middleware(
      async (_req, res) => void (entered.open(), await once(res, 'close'), await delay(5)),
    );
    const { url, api } = await serve(only(handler, { use: [slow] }));
    const leave = ask(url);
    await entered.opened;
    leave();
    await api.close();
    expect(handler).toHaveBeenCalledTimes(1);
  });
});
