import axios from 'axios';
import { encode } from 'iconv-lite';
import qs from 'qs';
import {
  CookieValue,
  PathVariable,
  QueryParams,
  RequestBody,
  RequestHeader,
  RequestParam,
  RequestPart,
} from 'springmount';
import { z } from 'zod';
import {
  isKoa,
  listen,
  middleware,
  mountControllers,
  newApp,
  serve,
  startupError,
  useAt,
} from '../support/hosts';
import { echo, FORM, handlerOf, MULTIPART, multipart } from './echo';

describe('nested names', () => {
  const Search = z.object({
    ids: z.array(z.coerce.number()).optional(),
    filter: z.object({ status: z.string(), tags: z.array(z.string()).optional() }).optional(),
    sort: z.array(z.object({ by: z.string(), up: z.stringbool() })).optional(),
    labels: z.record(z.string(), z.string()).optional(),
  });
  const search = {
    ids: [3, 1],
    filter: { status: 'open', tags: ['a'] },
    sort: [
      { by: 'name', up: true },
      { by: 'age', up: false },
    ],
    labels: { 'app.kind': 'web' },
  };

  test.each([{}, { arrayFormat: 'brackets' }, { arrayFormat: 'repeat' }, { allowDots: true }])(
    'as qs writes them with %j, in a query and a form',
    async (options) => {
      const text = qs.stringify(search, options);
      const { post } = await echo([QueryParams(Search), RequestBody(Search)], {
        mapping: { consumes: FORM },
      });
      expect(await post(text, FORM, { query: `?${text}` })).toEqual([search, search]);
    },
  );

  test('as axios writes them, for named values and in a multipart form', async () => {
    const named = await echo([
      RequestParam('ids', [Number]),
      RequestParam('filter', Search.shape.filter),
      RequestParam('sort', Search.shape.sort),
    ]);
    await axios.get(named.url, { params: search, proxy: false });
    await axios.postForm(named.url, search, { proxy: false });
    expect(named.taken).toEqual(Array(2).fill([search.ids, search.filter, search.sort]));
  });

  test('go by index, and neither a gap nor a huge index costs anything', async () => {
    const { get } = await echo([RequestParam('ids', { type: [Number], required: false })]);
    expect(await get(`?ids[${'9'.repeat(40)}]=3&ids[10]=2&ids[9]=1`)).toEqual([[1, 2, 3]]);
    expect(await get('?ids[a]=1')).toMatchObject({ detail: 'ids: must be a list' });
    expect(await get('?ids=1&ids[0]=2')).toMatchObject({
      detail: 'ids: is given both as one value and in parts',
    });
  });

  test('are refused where they do not tell their items, or do not fit', async () => {
    const { get } = await echo([QueryParams(Search)]);
    expect((await get('?sort[][by]=a&sort[][by]=b&sort[][up]=1')).detail).toContain('number the items');
    expect((await get('?filter[status][$gt]=a')).detail).toBe('filter.status: must be a plain value');
  });

  test('keep to the depth limit, and reach no prototype', async () => {
    const Tree = z.lazy(() => z.record(z.string(), z.union([z.string(), Tree])));
    const { get } = await echo([QueryParams(Tree)], { options: { limits: { depth: 3 } } });
    expect(await get('?a[b][c]=1&a[__proto__][x]=1&__proto__[y]=1')).toEqual([{ a: { b: { c: '1' } } }]);
    expect((await get('?a[b][c][d]=1')).detail).toContain('over the "depth" limit of 3');
    await get('?constructor[prototype][z]=1');
    expect(Object.keys(Object.prototype)).toEqual([]);
  });
});

test("a form's blank select is absent, and its hidden field and ticked box are true", async () => {
  const { post } = await echo([
    RequestParam('kind', { type: String, oneOf: ['a'], required: false }),
    RequestParam('agree', Boolean),
  ]);
  expect(await post('kind=&agree=0&agree=1', FORM)).toEqual([undefined, true]);
  expect(await post('agree=1&agree=0', FORM)).toMatchObject({ detail: 'agree: must be given only once' });
});

test('a date may come as Python, git or HTTP write it, but not without its zone', async () => {
  const { get } = await echo([RequestParam('at', Date)]);
  const at = (text) => get(`?at=${encodeURIComponent(text)}`);
  for (const text of [
    '2024-03-01 10:00:00.000012+00:00',
    '2024-03-01 12:00:00 +0200',
    'Fri, 01 Mar 2024 10:00:00 GMT',
  ])
    expect(await at(text)).toEqual([new Date('2024-03-01T10:00Z')]);
  for (const text of ['2024-03-01 10:00:00', '2024-03-01 10:00', 'Fri, 30 Feb 2024 10:00:00 GMT'])
    expect(await at(text)).toMatchObject({ status: 400 });
});

test("a header's lines and commas mean the same, and a cookie loses its quotes", async () => {
  const { raw, taken } = await echo([
    RequestHeader('X-Forwarded-For', String),
    RequestHeader('X-Ids', [Number]),
    RequestHeader('X-Tags', z.array(z.string())),
    RequestHeader('X-Days', [Date]),
    CookieValue('c', String),
    CookieValue('d', String),
  ]);
  const day = 'Fri, 01 Mar 2024 10:00:00 GMT';
  const headers = [
    'X-Forwarded-For: a',
    'X-Forwarded-For: b',
    'X-Ids: 1, 2',
    'X-Ids: 3',
    'X-Tags: "a,b", c',
    `X-Days: ${day}, ${day}`,
    'Cookie: c="a b"; d=%22e%22',
  ];
  await raw('/', { headers });
  expect(taken).toEqual([['a, b', [1, 2, 3], ['"a,b"', 'c'], [new Date(day), new Date(day)], 'a b', '"e"']]);
});

test('an upload keeps the name, and a field the text, that a browser was given', async () => {
  const { url, taken, post } = await echo([
    RequestParam('text', String),
    RequestPart('f', { required: false }),
  ]);
  const body = new FormData();
  body.set('text', '\uFFFD\u0085');
  body.set('f', new Blob(['x']), '5" disk 100%25.txt');
  await fetch(url, { method: 'POST', body });
  expect([taken[0][0], taken[0][1].name]).toEqual(['\uFFFD\u0085', '5" disk 100%25.txt']);

  const declared = (charset) =>
    multipart([`name="text"\r\nContent-Type: text/plain; charset=${charset}`, encode('日本', 'shift_jis')]);
  expect(await post(declared('Shift_JIS'), MULTIPART)).toEqual(['日本', undefined]);
  expect((await post(declared('klingon'), MULTIPART)).detail).toContain('which is not supported');
});

test('a Content-Type may have a tab, an empty parameter, or the charset "binary"', async () => {
  const { post } = await echo([RequestBody()], { mapping: { consumes: '*/*' } });
  expect(await post('[1]', 'application/json;\tcharset=utf-8')).toEqual([[1]]);
  expect(await post('[1]', 'application/json;; charset=UTF-8;')).toEqual([[1]]);
  expect(await post(Buffer.from([0xff]), 'image/png; charset=binary')).toEqual([Buffer.from([0xff])]);
});

describe('paths', () => {
  test('a constraint may name classes of Unicode', async () => {
    const { get } = await echo([PathVariable('name', String)], { mapping: { path: '/{name:\\p{L}+}' } });
    expect([await get('abc'), await get('caf%C3%A9')]).toEqual([['abc'], ['café']]);
    expect(await get('p%7BL%7D')).toMatchObject({ status: 404 });
  });

  test('a backslash makes a colon literal', async () => {
    const { get } = await echo([PathVariable('id', String)], { mapping: { path: '/orders/:id\\:purge' } });
    expect(await get('orders/7:purge')).toEqual(['7']);
    expect(await get('orders/7')).toMatchObject({ status: 404 });
  });

  test('escapes in lower case reach a literal, but never past a guard', async () => {
    const source = [handlerOf([], { path: '/café/menu' })];
    await (await listen(newApp().use(mountControllers(source)))).http.get('/caf%c3%a9/menu').expect(204);

    const before = (app) => {
      if (!isKoa) app.enable('case sensitive routing');
      useAt(
        app,
        '/caf%C3%A9',
        middleware(() => 401),
      );
    };
    const { http } = await serve(source, {}, { before });
    await http.get('/caf%c3%a9/menu?a=1').expect(308).expect('Location', '/caf%C3%A9/menu?a=1');
    await http.get('/caf%c3%a9/menu').redirects(1).expect(401);
  });

  test.each([
    ['/{user-id}', 'and "user-id" is not'],
    ['/a/?', '"?" makes a variable optional, and here it follows none'],
  ])('%s is a fault with its cause', async (path, cause) => {
    expect((await startupError([handlerOf([], { path })])).message).toContain(cause);
  });
});

test('uploads with indexes are one list, in the order of those', async () => {
  const { post } = await echo([RequestPart('f', { multiple: true })]);
  const parts = ['f[10]', 'f[2]', 'f[x]', 'fg'].map((name): [string, string] => [
    `name="${name}"; filename="${name}.txt"`,
    'a',
  ]);
  const [files] = await post(multipart(...parts), MULTIPART);
  expect(files.map(({ name }) => name)).toEqual(['f[2].txt', 'f[10].txt']);
});
