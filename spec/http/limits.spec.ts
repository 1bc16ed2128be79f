import { gzipSync } from 'node:zlib';
import {
  Controller,
  PostMapping,
  QueryParams,
  RawBody,
  RequestBody,
  RequestMapping,
  RequestParam,
  RequestPart,
} from 'springmount';
import { serve } from '../support/hosts';
import { echo, FORM, MULTIPART, multipart } from './echo';

const MIB = 2 ** 20;
const json = (size) => `"${'x'.repeat(size - 2)}"`;
const pairs = (count) => Array(count).fill('a=1').join('&');
const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
const file = (size): [string, Buffer] => ['name="f"; filename="f"', Buffer.alloc(size)];
const field = (size): [string, string] => ['name="a"', 'x'.repeat(size)];
const times = (count, part) => multipart(...Array(count).fill(part));
const over = (status, limit, value) => ({
  status,
  detail: expect.stringContaining(`over the "${limit}" limit of ${value} `),
});

const WAYS = {
  'with a declared length': (body) => [body, {}],
  'in chunks': (body) => [body, { 'Transfer-Encoding': 'chunked' }],
  compressed: (body) => [gzipSync(body, { level: 1 }), { 'Content-Encoding': 'gzip' }],
};

describe.each(Object.entries(WAYS))('a body sent %s', (_, prepare) => {
  test.each([
    ['body', 'JSON', MIB, 413, 'application/json', json],
    ['body', 'a form', MIB, 413, FORM, (size) => 'a'.repeat(size)],
    ['body', 'one multipart field', MIB, 413, MULTIPART, (size) => multipart(field(size))],
    ['body', 'multipart fields', MIB, 413, MULTIPART, (size) => multipart(field(size - 9), field(9))],
    ['upload', 'files together', 2 * MIB, 413, MULTIPART, (size) => multipart(file(size - 9), file(9))],
    ['files', 'files', 20, 413, MULTIPART, (count) => times(count, file(1))],
    ['parameters', 'a form', 1000, 413, FORM, pairs],
    ['parameters', 'multipart fields', 1000, 413, MULTIPART, (count) => times(count, field(1))],
    ['depth', 'JSON', 100, 400, 'application/json', nested],
  ])('may reach the "%s" limit with %s, and not pass it', async (limit, _, edge, status, type, make) => {
    const { post } = await echo([RequestBody], { mapping: { consumes: '*/*', limits: { upload: '2mb' } } });
    const send = (size) => {
      const [body, headers] = prepare(make(size));
      return post(body, type, { headers });
    };
    expect(await send(edge + 1)).toMatchObject(over(status, limit, edge));
    expect(await send(edge * 2)).toMatchObject(over(status, limit, edge));
    expect((await send(edge)).length).toBe(1);
  });
});

test('uploads may be 25 MiB by default', async () => {
  const { post } = await echo([RequestPart('f')]);
  expect(await post(multipart(file(25 * MIB + 1)), MULTIPART)).toMatchObject(over(413, 'upload', 25 * MIB));
  expect((await post(multipart(file(25 * MIB)), MULTIPART))[0].size).toBe(25 * MIB);
});

test.each([
  ['application/json', 'body'],
  [MULTIPART, 'upload'],
])('a declared length of %s is refused before the body comes', async (type, limit) => {
  const { raw } = await echo([RequestBody], { mapping: { consumes: '*/*' } });
  const headers = [`Content-Type: ${type}`, `Content-Length: ${100 * MIB}`];
  expect((await raw('/', { method: 'POST', headers })).body).toContain(`\\"${limit}\\" limit`);
});

test('what a multipart body holds beside its files and fields is limited too', async () => {
  const limits = { upload: 10, body: 10, files: 1, parameters: 1 };
  const { post } = await echo([RequestPart('f')], { options: { limits } });
  const padded = Buffer.concat([Buffer.alloc(100_000), Buffer.from('\r\n'), multipart(file(1))]);
  const headers = { 'Transfer-Encoding': 'chunked' };
  expect(await post(padded, MULTIPART, { headers })).toMatchObject(over(413, 'upload', 10));
  const unchosen = ['name="f"\r\nContent-Type: application/octet-stream', ''];
  expect(await post(times(2, unchosen), MULTIPART)).toMatchObject(over(413, 'parameters', 1));
});

test('calling a body multipart earns it the upload limit only where the route takes files', async () => {
  const [options, body] = [{ limits: { body: 100 } }, multipart(file(100))];
  const webhook = await echo([RawBody], { options });
  expect(await webhook.post(body, MULTIPART)).toMatchObject(over(413, 'body', 100));
  const signedUpload = await echo([RawBody, RequestPart('f')], { options });
  expect(await signedUpload.post(body, MULTIPART)).toEqual([body, expect.any(File)]);
});

test('a query may have 1,000 values', async () => {
  const { get } = await echo([QueryParams]);
  expect(await get(`?${pairs(1001)}`)).toMatchObject(over(400, 'parameters', 1000));
  expect((await get(`?${pairs(1000)}`))[0].a).toHaveLength(1000);
});

test('a flood of failures is counted, and the first 1,000 are listed', async () => {
  const { post } = await echo([RequestParam('a', { type: [Number], separator: ',' })]);
  const { detail, errors } = await post(`a=${'x,'.repeat(5000)}`, FORM);
  expect([errors.length, detail.split('; ').at(-1)]).toEqual([1000, 'and 4997 more']);
});

test("a method's limits outrank its class's, and those the mount's", async () => {
  @Controller()
  @RequestMapping({ limits: { body: 20 } })
  class Notes {
    @PostMapping('/class') small(@RequestBody() _body) {}
    @PostMapping('/method', { limits: { body: '0.5 KiB' } }) large(@RequestBody() _body) {}
  }
  const { http } = await serve([Notes], { limits: { body: 10, depth: 2 } });
  const post = (path, body) => http.post(path).type('json').send(body);
  await post('/class', json(20)).expect(204);
  await post('/class', json(21)).expect(413);
  await post('/method', json(512)).expect(204);
  await post('/method', json(513)).expect(413);
  await post('/method', nested(3)).expect(400);
});
