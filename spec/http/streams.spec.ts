import { once } from 'node:events';
import * as http2 from 'node:http2';
import { type AddressInfo, connect } from 'node:net';
import { PassThrough, Readable, Stream } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  Autowired,
  Component,
  Controller,
  GetMapping,
  HttpError,
  Req,
  ResponseEntity,
  Signal,
} from 'springmount';
import { ask, begin, latch, only, textOf, until } from '../support/clients';
import { isKoa, onKoa, serve } from '../support/hosts';

const failure = new Error('disk failed');
const compress = () => (isKoa ? require('koa-compress') : require('compression'))({ threshold: 0 });

/** Each kind of source, from a function that gives its next chunk and one to call when it is closed. */
const SOURCES: [string, (next: () => Promise<unknown>, close?: () => void) => object][] = [
  [
    'a Node stream',
    (next, close) =>
      new Readable({
        read() {
          next().then(
            (chunk) => this.push(chunk),
            (error) => this.destroy(error),
          );
        },
      }).on('close', () => close?.()),
  ],
  [
    'a web stream',
    (next, cancel) => new ReadableStream({ pull: async (queue) => queue.enqueue(await next()), cancel }),
  ],
  [
    'a generator',
    async function* (next, close) {
      try {
        for (;;) yield await next();
      } finally {
        close?.();
      }
    },
  ],
];

describe.each(SOURCES)('%s', (_, source) => {
  test("that fails before its first byte is an ordinary error, without the download's headers", async () => {
    const download = () => ResponseEntity.ok(source(() => Promise.reject(failure))).attachment('a.zip');
    const { http, errors } = await serve(only(download));
    const { headers } = await http.get('/').expect(500, 'host error');
    expect(headers).not.toHaveProperty('content-disposition');
    expect(errors).toEqual([failure]);
  });

  test.each([
    ['alone', undefined],
    ['behind compression', (app) => app.use(compress())],
  ])('that fails later cuts the connection and tells the host once, %s', async (_, before) => {
    // The code of a client that left, but here it is the source that was reset.
    const reset = Object.assign(new Error('upstream reset'), { code: 'ECONNRESET' });
    const begun = latch();
    const chunks = ['first'];
    const next = async () => chunks.pop() ?? begun.opened.then(() => Promise.reject(reset));
    const { url, errors } = await serve(
      only(() => ResponseEntity.ok(source(next)).type('txt')),
      {},
      { before },
    );
    const response = await begin(url, { 'Accept-Encoding': 'gzip' });
    begun.open();
    await expect(textOf(response)).rejects.toThrow('aborted');
    await until(() => errors.length);
    await nextTurn();
    expect(errors).toEqual([reset]);
  });

  test('is closed when the client leaves, the signal fires, and the host hears of no error', async () => {
    const closed = latch();
    let signal;
    const handler = (given) => ((signal = given), source(async () => Buffer.alloc(65536), closed.open));
    const { url, errors, api } = await serve(only(handler, { args: [Signal()] }));
    (await begin(url)).destroy();
    await closed.opened;
    await api.close();
    expect([signal.aborted, errors]).toEqual([true, []]);
  });

  test('is closed after HEAD', async () => {
    const closed = latch();
    const { http } = await serve(only(() => source(async () => 'endless', closed.open)));
    await http.head('/').expect(200);
    await closed.opened;
  });

  test('is read no faster than the client reads', async () => {
    let read = 0;
    const { url, server } = await serve(only(() => source(async () => (read++, Buffer.alloc(1 << 20)))));
    const [[, res]] = await Promise.all([once(server, 'request'), begin(url)]);
    await until(() => res.writableNeedDrain);
    for (let turn = 0; turn < 500; turn++) await nextTurn();
    expect(read).toBeLessThan(64);
  });
});

onKoa('over HTTP/2', () => {
  test('a stream that fails later is reset, and the host is told once', async () => {
    const source = new PassThrough();
    source.write('first');
    const { app, api, errors } = await serve(only(() => source));
    const server = http2.createServer(app.callback());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const session = http2.connect(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
    try {
      const response = session.request().once('response', () => source.destroy(failure));
      await expect(response.toArray()).rejects.toThrow('NGHTTP2_INTERNAL_ERROR');
      await api.close();
      expect(errors).toEqual([failure]);
    } finally {
      session.destroy();
      server.close();
    }
  });
});

test('an HttpError before the first byte is a problem document', async () => {
  const { http } = await serve(only(() => SOURCES[2][1](() => Promise.reject(new HttpError(403)))));
  await http
    .get('/')
    .expect(403)
    .expect('Content-Type', /problem/);
});

test.each([[{ a: 1 }], [new Uint16Array(1)]])(
  'a stream of %p is an error that says what to do',
  async (item) => {
    const { http, errors } = await serve(only(() => Readable.from([item])));
    await http.get('/').expect(500);
    expect(errors[0].message).toContain('must give text or bytes. For objects, use ResponseEntity.events().');
  },
);

test('a stream of the old kind is sent', async () => {
  const old = () => {
    const stream = new Stream();
    setImmediate(() => (stream.emit('data', 'old'), stream.emit('end')));
    return stream;
  };
  expect((await (await serve(only(old))).raw('/')).body).toContain('old');
});

test('the request can be sent back as it comes', async () => {
  const { url } = await serve(only((req) => req, { args: [Req()] }));
  expect(await (await fetch(url, { method: 'POST', body: 'echo' })).text()).toBe('echo');
});

test('a handler may stop reading the request and still return a stream', async () => {
  const firstChunk = async (req) => {
    for await (const chunk of req) return Readable.from([chunk]);
  };
  const { url } = await serve(only(firstChunk, { args: [Req()] }));
  expect(await (await fetch(url, { method: 'POST', body: 'echo' })).text()).toBe('echo');
});

test.each([
  ['before the first byte', (stream) => stream],
  ['before the handler returns', (stream, signal) => once(signal, 'abort').then(() => stream)],
])('a client that leaves %s closes the stream', async (_, handle) => {
  const [stream, called] = [new PassThrough(), latch()];
  const handler = (signal) => (called.open(), handle(stream, signal));
  const { url, errors, api } = await serve(only(handler, { args: [Signal()] }));
  const leave = ask(url);
  await called.opened;
  leave();
  await api.close();
  expect([stream.destroyed, errors]).toEqual([true, []]);
});

test('the signal stays quiet when the reply is whole', async () => {
  let signal;
  const { http, api } = await serve(
    only((given) => ((signal = given), Readable.from('a')), { args: [Signal()] }),
  );
  await http.get('/').expect(200);
  await api.close();
  expect(signal.aborted).toBe(false);
});

test('streams that wait behind another on their connection are closed with it', async () => {
  const streams = [];
  const handler = async (req) => {
    await req.toArray();
    streams.push(new PassThrough());
    return streams.at(-1);
  };
  const { port, api } = await serve(only(handler, { args: [Req()] }));
  const socket = connect(port, '127.0.0.1');
  socket.write('GET / HTTP/1.1\r\nHost: test\r\n\r\n'.repeat(15));
  await until(() => streams.length === 15);
  socket.destroy();
  await api.close();
  expect(streams.filter((stream) => !stream.destroyed)).toEqual([]);
});

describe('a stream that an interceptor holds', () => {
  test('may fail meanwhile', async () => {
    const slow = { intercept: async (_request, next) => next().finally(nextTurn) };
    const { http, errors } = await serve(only(() => new PassThrough().destroy(failure), { use: [slow] }));
    await http.get('/').expect(500);
    expect(errors).toEqual([failure]);
  });

  test.each([
    ['a Node stream', (close) => ResponseEntity.ok(new PassThrough().on('close', close))],
    ['a stream of events', (close) => ResponseEntity.events(new PassThrough().on('close', close))],
    ['a Response', (cancel) => new Response(new ReadableStream({ cancel }))],
  ])('is closed if it is dropped: %s', async (_, source) => {
    const closed = latch();
    const dropping = { intercept: (_request, next) => next().then(() => 'other') };
    const { http } = await serve(only(() => source(closed.open), { use: [dropping] }));
    await http.get('/').expect(200, 'other');
    await closed.opened;
  });
});

test('a generator has its request beans to its very end', async () => {
  const seen = latch<string>();

  @Component({ scope: 'request' })
  class Cursor {
    row = 'row'.repeat(10_000);
  }

  @Controller()
  class ExportController {
    @Autowired() cursor: Cursor;

    @GetMapping('/')
    async *rows() {
      try {
        for (;;) yield this.cursor.row;
      } finally {
        seen.open(this.cursor.row.slice(0, 3));
      }
    }
  }
  (await begin((await serve([ExportController])).url)).destroy();
  expect(await seen.opened).toBe('row');
});

test('a source that fails while it is closed is a warning', async () => {
  const warned = latch<unknown>();
  const spy = jest.spyOn(process, 'emitWarning').mockImplementation(warned.open);
  const source = SOURCES[2][1](
    async () => Buffer.alloc(65536),
    () => {
      throw failure;
    },
  );
  (await begin((await serve(only(() => source))).url)).destroy();
  expect(await warned.opened).toBe('The reply of / failed while it was closed');
  spy.mockRestore();
});
