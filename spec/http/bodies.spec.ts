import { once } from 'node:events';
import { connect } from 'node:net';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { encode } from 'iconv-lite';
import { RawBody, RequestBody, RequestParam } from 'springmount';
import { middleware } from '../support/hosts';
import { echo, FORM, MULTIPART, multipart } from './echo';

const CHUNKED = { headers: { 'Transfer-Encoding': 'chunked' } };
const encoded = (encoding) => ({ headers: { 'Content-Encoding': encoding } });
const refusal = (status, cause) => ({ status, detail: expect.stringContaining(cause) });

describe('a JSON body', () => {
  const value = { name: 'José €' };
  const text = JSON.stringify(value, null, 2);

  test('is the same however it was saved or sent', async () => {
    const { post } = await echo([RequestBody]);
    const forms: [Buffer | string, string?, object?][] = [
      [text],
      [text, 'Application/JSON ; Charset="UTF8";'],
      [text, 'application/merge-patch+json; version=1'],
      [text, undefined, CHUNKED],
      [`\uFEFF${text.replaceAll('\n', '\r\n')}\r\n`],
      [`\uFEFF${text}`, 'application/json; charset=iso-8859-1'],
      ...['utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'].flatMap((charset): [Buffer, string?][] => [
        [encode(text, charset, { addBOM: true })],
        [encode(text, charset), `application/json; charset=${charset}`],
      ]),
      [encode(text, 'utf-16le')],
      [encode(text, 'utf-16be'), 'application/json; charset=utf-16'],
      [encode(text, 'utf-16le'), 'application/json; charset=UTF-16-LE'],
      [encode(text, 'cp1252'), 'application/json; charset=ISO-8859-1'],
      [encode(text, 'iso-8859-15'), 'application/json; charset=iso-8859-15'],
      [gzipSync(text), undefined, encoded('GZIP')],
      [gzipSync(text), undefined, encoded('x-gzip')],
      [Buffer.concat([deflateSync(text), Buffer.alloc(500_000)]), undefined, encoded('deflate')],
      [brotliCompressSync(text), undefined, encoded('br')],
    ];
    for (const [index, form] of forms.entries())
      expect([index, await post(...form)]).toEqual([index, [value]]);
  });

  test('that cannot be read gets a 4xx that names the cause', async () => {
    const { post } = await echo([RequestBody]);
    expect(await post('')).toMatchObject(refusal(400, 'body: is required'));
    expect(await post('', undefined, CHUNKED)).toMatchObject(refusal(400, 'is required'));
    expect(await post('null')).toMatchObject(refusal(400, 'is required'));
    expect(await post('{"name":')).toMatchObject(refusal(400, 'not valid JSON'));
    expect(await post(encode(text, 'cp1252'))).toMatchObject(refusal(400, 'not valid UTF-8'));
    expect(await post(encode(text, 'utf-16le').subarray(0, -1))).toMatchObject(refusal(400, 'UTF-16LE'));
    expect(await post(text, 'application/json; charset=ascii')).toMatchObject(
      refusal(400, 'not valid ASCII'),
    );
    expect(await post(text, undefined, encoded('gzip'))).toMatchObject(refusal(400, 'not valid gzip'));
    expect(await post(gzipSync(text).subarray(0, 20), undefined, encoded('gzip'))).toMatchObject({
      status: 400,
    });
    expect(await post(text, undefined, encoded('lzma'))).toMatchObject(refusal(415, '"lzma"'));
    expect(await post(text, 'text/plain')).toMatchObject(refusal(415, 'is sent as text/plain'));
    expect(await post(text, FORM)).toMatchObject(refusal(415, 'this route takes application/json'));
    expect(await post(text, '')).toMatchObject(refusal(415, 'has no Content-Type'));
    expect(await post(text, 'application/json; charset=')).toMatchObject(refusal(415, 'malformed'));
    for (const charset of ['klingon', 'utf-7', 'UTF_7', 'base-64', 'constructor']) {
      expect(await post(text, `application/json; charset=${charset}`)).toMatchObject(refusal(415, charset));
    }
  });

  test('may be optional, and may be any JSON value', async () => {
    const { post } = await echo([RequestBody({ required: false })]);
    expect(await post('', '')).toEqual([undefined]);
    for (const each of [null, 0, false, '', []]) expect(await post(JSON.stringify(each))).toEqual([each]);
  });

  test('that is broken is listed beside the other failures', async () => {
    const { post } = await echo([RequestParam('n', Number), RequestBody]);
    expect(await post('{')).toMatchObject({ errors: [{ in: 'query' }, { in: 'body', name: '' }] });
  });

  test('loses `__proto__` at any depth', async () => {
    const { post } = await echo([RequestBody]);
    const [body] = await post('{"__proto__":{"admin":1},"a":[{"\\u005f_proto__":{"admin":1},"b":1}]}');
    expect(JSON.stringify(body)).toBe('{"a":[{"b":1}]}');
    expect(body.admin).toBeUndefined();
  });
});

describe('a form', () => {
  const form = () => echo([RequestBody], { mapping: { consumes: [FORM, 'multipart/form-data'] } });
  const value = { name: 'José €', tag: ['a', 'b'] };
  const text = 'name=Jos%C3%A9+%E2%82%AC&tag=a&tag=b';

  test('is the same however it was saved or sent', async () => {
    const { post } = await form();
    expect(await post(`${text}&__proto__=x`, FORM)).toEqual([value]);
    expect(await post(`\uFEFF${text} \r\n  \r\n`, FORM.toUpperCase())).toEqual([value]);
    expect(await post('name=José €&tag=a&tag=b', FORM)).toEqual([value]);
    expect(await post(encode(text, 'utf-16le', { addBOM: true }), FORM)).toEqual([value]);
    expect(await post('name=Jos%E9+%80&tag=a&tag=b', `${FORM}; charset=windows-1252`)).toEqual([value]);
    const parts = multipart(['name="name"', 'José €'], ['name="tag"', 'a'], ['name="tag"', 'b']);
    expect(await post(parts, MULTIPART)).toEqual([value]);
  });

  test('is refused if it is JSON, or is not valid in its charset', async () => {
    const { post } = await form();
    for (const json of ['{"a":"b=c"}', ' [1, 2]', '[ {"a":"="}]'])
      expect(await post(json, FORM)).toMatchObject(refusal(415, 'is JSON, but is sent as a form'));
    expect(await post('name=Jos%E9', FORM)).toMatchObject({ errors: [{ in: 'body', name: 'name' }] });
  });

  test('that only starts like JSON is told apart without backtracking', async () => {
    const { post } = await form();
    const [body] = await post(`[${' '.repeat(1_000_000)}=1`, FORM);
    expect(Object.values(body)).toEqual(['1']);
  });
});

describe('other types', () => {
  test('need `consumes`, and come as text or as bytes', async () => {
    const { post } = await echo([RequestBody], {
      mapping: { consumes: ['text/*', 'application/*+xml', 'image/png'] },
    });
    expect(await post('é\r\n', 'text/csv')).toEqual(['é\r\n']);
    expect(await post(encode('日本', 'shift_jis'), 'text/plain; charset=Shift_JIS')).toEqual(['日本']);
    expect(await post('<a/>', 'application/atom+xml')).toEqual(['<a/>']);
    expect(await post(Buffer.of(0xff, 0), 'image/png')).toEqual([Buffer.of(0xff, 0)]);
    expect(await post('{}')).toMatchObject(refusal(415, 'takes text/* or application/*+xml or image/png'));
  });
});

describe('@RawBody', () => {
  test('gives the exact bytes, beside the parsed body', async () => {
    const { post } = await echo([RequestBody, RawBody]);
    const bytes = Buffer.from('\uFEFF{ "a" : 1.0 }\r\n');
    expect(await post(bytes)).toEqual([{ a: 1 }, bytes]);
  });

  test('takes any type, and no body', async () => {
    const { post } = await echo([RequestParam('a', { type: Number, default: 0 }), RawBody()]);
    const parts = multipart(['name="a"', '1']);
    expect(await post(parts, MULTIPART)).toEqual([1, parts]);
    expect(await post('')).toEqual([0, Buffer.alloc(0)]);
  });
});

describe('a client that leaves in the middle of its body', () => {
  test.each([
    ['JSON', 'application/json', '{"a":', false],
    [
      'an upload',
      MULTIPART,
      '--b\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\nabc',
      false,
    ],
    ['JSON, before it is read', 'application/json', '{"a":', true],
  ])('ends the request with a 400: %s', async (_, type, start, early) => {
    let report;
    const failure = new Promise((resolve) => (report = resolve));
    const leave = {
      async intercept({ req }, next) {
        socket.destroy();
        if (early) await new Promise((resolve) => req.on('close', resolve));
        return next().catch(report);
      },
    };
    const { port, taken } = await echo([RequestBody], {
      mapping: { consumes: '*/*' },
      options: { use: leave },
    });
    const socket = connect(port, '127.0.0.1');
    socket.write(
      `POST / HTTP/1.1\r\nHost: a\r\nContent-Type: ${type}\r\nContent-Length: 999\r\n\r\n${start}`,
    );
    expect(await failure).toMatchObject(refusal(400, 'ended before its body was complete'));
    expect(taken).toEqual([]);
  });
});

test('a guard refuses an upload before any of it is read', async () => {
  let seen;
  const use = middleware((req) => ((seen = req), 401));
  const { port } = await echo([RequestBody], { mapping: { consumes: 'multipart/*' }, options: { use } });
  const socket = connect(port, '127.0.0.1');
  socket.write(`POST / HTTP/1.1\r\nHost: a\r\nContent-Type: ${MULTIPART}\r\nContent-Length: 9999\r\n\r\n--b`);
  expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 401/);
  expect(seen.listenerCount('data')).toBe(0);
  socket.destroy();
});
