import { Readable } from 'node:stream';
import Boom from '@hapi/boom';
import compression from 'compression';
import compress from 'koa-compress';
import { ControllerAdvice, ExceptionHandler, HttpError, ResponseEntity } from 'springmount';
import { warnings } from '../beans/support';
import { begin, latch, only } from '../support/clients';
import { isKoa, onExpress, serve } from '../support/hosts';

const replying = async (result, use = []) => serve(only(() => result, { use }));
const wrapping = (wrap) => [{ intercept: async (_request, next) => wrap(await next()) }];
const envelope = wrapping((result) => ResponseEntity.mapBody(result, (data) => ({ data })));

describe('mapBody', () => {
  test('maps JSON, plain or in an entity, and keeps status and headers', async () => {
    await (await replying(0, envelope)).http.get('/').expect(200, { data: 0 });
    const { http } = await replying(ResponseEntity.created('/u/1', Promise.resolve({ id: 1 })), envelope);
    await http
      .get('/')
      .expect(201, { data: { id: 1 } })
      .expect('Location', '/u/1');
  });

  test.each([
    undefined,
    'text',
    Buffer.from('a'),
    new Blob([]),
    new Response('a'),
    Readable.from([]),
    ResponseEntity.noContent(),
    ResponseEntity.file('a', { root: '.' }),
    ResponseEntity.view('a'),
    ResponseEntity.events([]),
  ])('leaves what is not JSON alone: %#', (result) => {
    expect(ResponseEntity.mapBody(result, () => 'mapped')).toBe(result);
  });

  test.each([
    ['inside JSON', (data) => ({ items: [{ data }] })],
    ['that is spread', (data) => ({ ...data, version: 1 })],
  ])('is named by the error for an entity %s', async (_, wrap) => {
    const { http, errors } = await replying(ResponseEntity.ok(1), wrapping(wrap));
    await http.get('/').expect(500);
    expect(errors[0].message).toContain('ResponseEntity.mapBody');
  });
});

test('a Set is a list and a Map an object, at any depth, and the result is not changed', async () => {
  const result = { tags: [new Map([['a', new Set([1, 2])]])] };
  await (await replying(result)).http.get('/').expect(200, { tags: [{ a: [1, 2] }] });
  expect(result.tags[0]).toBeInstanceOf(Map);
  await (await replying(new Set([1, 2]))).http.get('/').expect(200, [1, 2]);
  await (await replying(new Map([[{}, 1]]))).http.get('/').expect(500);
});

test("a collection's iterator is a list", async () => {
  await (await replying({ all: new Map([['a', 1]]).values() })).http.get('/').expect(200, { all: [1] });
});

test.each([
  ['Promise', [Promise.resolve(1)]],
  ['Generator', (function* () {})()],
  ['Error', { failure: new Error('No') }],
  ['URLSearchParams', new URLSearchParams('a=1')],
])('a %s, of which JSON sees nothing, causes one warning', async (kind, result) => {
  const seen = warnings();
  const { http } = await replying(result);
  await http.get('/').expect(200);
  await http.get('/').expect(200);
  expect(seen).toEqual([expect.stringContaining(`of the kind ${kind}, which is sent as {}`)]);
});

test("another copy's entities, events and errors are as our own", async () => {
  let other;
  jest.isolateModules(() => (other = require('springmount')));
  expect(other.HttpError).not.toBe(HttpError);
  await (await replying(other.ResponseEntity.created('/a', [1]))).http.get('/').expect(201, [1]);
  const events = other.ResponseEntity.events([new other.ServerEvent({ id: 1, data: 'a' })]);
  await (await replying(events)).http.get('/').expect(200, 'id: 1\ndata: a\n\n');

  @ControllerAdvice()
  class Advice {
    @ExceptionHandler(HttpError) take({ detail }) {
      return detail;
    }
  }
  const source = only(() => Promise.reject(new other.HttpError(409, 'Taken')));
  await (
    await serve(source)
  ).http
    .get('/')
    .expect(409)
    .expect('Content-Type', /problem/);
  await (await serve([source, Advice])).http.get('/').expect(409, 'Taken');
});

test("a catch-all handler answers with the status of Boom's error", async () => {
  @ControllerAdvice()
  class Advice {
    @ExceptionHandler() take({ message }) {
      return message;
    }
  }
  await (
    await serve([only(() => Promise.reject(Boom.notFound())), Advice])
  ).http
    .get('/')
    .expect(404, 'Not Found');
});

test('a file that has changed fails a precondition', async () => {
  const { http } = await replying(ResponseEntity.file('echo.ts', { root: __dirname }));
  const { etag } = (await http.get('/')).headers;
  await http.get('/').set({ Range: 'bytes=0-1', 'If-Match': etag }).expect(206);
  await http.get('/').set({ Range: 'bytes=0-1', 'If-Match': '"stale"' }).expect(412);
  await http
    .get('/')
    .set({ 'If-Unmodified-Since': new Date(0).toUTCString() })
    .expect(412);
});

test('a web Response of events is not held back by compression', async () => {
  const ended = latch();
  const stream = new ReadableStream({
    start: (out) => out.enqueue(Buffer.from('data: 1\n\n')),
    cancel: ended.open,
  });
  const source = only(() => new Response(stream, { headers: { 'Content-Type': 'text/event-stream' } }));
  const { url } = await serve(
    source,
    {},
    { before: (app) => app.use(isKoa ? compress({ threshold: 0 }) : compression()) },
  );
  for await (const chunk of await begin(url, { 'Accept-Encoding': 'gzip' })) {
    expect(String(chunk)).toBe('data: 1\n\n');
    break;
  }
  await ended.opened;
});

onExpress("the app's json replacer", () => {
  const replacer = (key, value) =>
    key === 'password' ? undefined : value instanceof Map ? [...value] : value;
  const text = async (handler) =>
    (
      await (
        await serve(only(handler), {}, { before: (app) => app.set('json replacer', replacer) })
      ).http.get('/')
    ).text;
  const user = { name: 'a', password: 'secret' };

  test('holds in events and problem documents', async () => {
    expect(await text(() => ResponseEntity.events([user]))).toBe('data: {"name":"a"}\n\n');
    expect(JSON.parse(await text(() => Promise.reject(new HttpError(409, 'x', { user })))).user).toEqual({
      name: 'a',
    });
  });

  test('keeps its own way with a Map', async () => {
    expect(await text(() => [new Map([[1, 2]]), new Set([3])])).toBe('[[[1,2]],[3]]');
  });
});
