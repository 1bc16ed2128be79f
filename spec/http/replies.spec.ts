import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import {
  Controller,
  Ctx,
  GetMapping,
  HttpError,
  PostMapping,
  RequestParam,
  Res,
  ResponseEntity,
  ResponseStatus,
} from 'springmount';
import { only } from '../support/clients';
import { isKoa, listen, middleware, onExpress, onKoa, serve, startupError } from '../support/hosts';

const TEXT = 'text/plain; charset=utf-8';
const JSON_TYPE = 'application/json; charset=utf-8';
const BYTES = 'application/octet-stream';

async function answer(url, init = {}) {
  const response = await fetch(url, { redirect: 'manual', ...init });
  return [response.status, response.headers.get('content-type'), await response.text()];
}

class Point {
  x = 1;
}

describe.each([
  ['a string', () => 'héllo', 200, TEXT, 'héllo'],
  ['a string of markup', () => '<script>1</script>', 200, TEXT, '<script>1</script>'],
  ['an empty string', () => '', 200, TEXT, ''],
  ['an object', () => ({ a: 'é' }), 200, JSON_TYPE, '{"a":"é"}'],
  ['a list', () => [], 200, JSON_TYPE, '[]'],
  ['an instance', () => new Point(), 200, JSON_TYPE, '{"x":1}'],
  ['an object with no prototype', () => Object.create(null), 200, JSON_TYPE, '{}'],
  ['a date', () => new Date(0), 200, JSON_TYPE, '"1970-01-01T00:00:00.000Z"'],
  ['a number that looks like a status', () => 404, 200, JSON_TYPE, '404'],
  ['zero', () => 0, 200, JSON_TYPE, '0'],
  ['false', () => false, 200, JSON_TYPE, 'false'],
  ['a bigint', () => 2n ** 64n, 200, JSON_TYPE, '18446744073709551616'],
  ['nothing', () => {}, 204, null, ''],
  ['null', () => null, 204, null, ''],
  ['a promise of nothing', async () => {}, 204, null, ''],
  ['a thenable', () => ({ then: (resolve) => resolve([1]) }), 200, JSON_TYPE, '[1]'],
  ['a buffer', () => Buffer.from('abc'), 200, BYTES, 'abc'],
  ['a view of some bytes', () => new Uint8Array([96, 97, 98]).subarray(1), 200, BYTES, 'ab'],
  ['an ArrayBuffer', () => new Uint8Array([97]).buffer, 200, BYTES, 'a'],
  ['a Node stream', () => Readable.from(['a', '', Buffer.from('b')]), 200, BYTES, 'ab'],
  ['an empty stream', () => Readable.from([]), 200, BYTES, ''],
  ['a web stream', () => new Blob(['ab']).stream(), 200, BYTES, 'ab'],
  ['a Blob', () => new Blob(['a,b'], { type: 'text/csv' }), 200, 'text/csv', 'a,b'],
  ['a File with no type', () => new File(['ab'], 'a.html'), 200, BYTES, 'ab'],
  ['a Response', () => Response.json([1], { status: 202 }), 202, 'application/json', '[1]'],
  ['a Response with no body', () => new Response(null, { status: 202 }), 202, null, ''],
  ['ok()', () => ResponseEntity.ok(), 200, null, ''],
  ['ok(false)', () => ResponseEntity.ok(false), 200, JSON_TYPE, 'false'],
  ['ok(a promise)', () => ResponseEntity.ok(Promise.resolve([1])), 200, JSON_TYPE, '[1]'],
  ['created()', () => ResponseEntity.created('/a'), 201, null, ''],
  ['created(a body)', () => ResponseEntity.created('/a', [1]), 201, JSON_TYPE, '[1]'],
  ['noContent()', () => ResponseEntity.noContent(), 204, null, ''],
  ['noContent() with a body', () => ResponseEntity.noContent().body('a'), 204, null, ''],
  ['noContent() with a stream', () => ResponseEntity.noContent().body(Readable.from('a')), 204, null, ''],
  ['redirect()', () => ResponseEntity.redirect('/a'), 302, null, ''],
  ['status(404)', () => ResponseEntity.status(404), 404, null, ''],
  ['status(418).body()', () => ResponseEntity.status(418).body('tea'), 418, TEXT, 'tea'],
  ['type(an extension)', () => ResponseEntity.ok('<p>').type('html'), 200, 'text/html; charset=utf-8', '<p>'],
  ['type() on bytes', () => ResponseEntity.ok(Buffer.from('a')).type('image/png'), 200, 'image/png', 'a'],
  ['type() on JSON', () => ResponseEntity.ok({}).type('a/b+json'), 200, 'a/b+json; charset=utf-8', '{}'],
  [
    'text in another charset',
    () => ResponseEntity.ok('é').type('text/plain; charset=latin1'),
    200,
    TEXT,
    'é',
  ],
])('a handler that returns %s', (_, handler, status, type, body) => {
  test('gives the same answer alone, behind middleware and to HEAD', async () => {
    for (const use of [[], [middleware(() => {})]]) {
      const { url, errors, misses } = await serve(only(handler, { use }));
      expect(await answer(url)).toEqual([status, type, body]);
      expect(await answer(url, { method: 'HEAD' })).toEqual([status, type, '']);
      expect([errors, misses]).toEqual([[], []]);
    }
  });
});

test.each([[false], [0], ['é'], [{ a: 1 }], [new Blob(['abc'])]])(
  'HEAD tells the length of %p',
  async (value) => {
    const { http, raw } = await serve(only(() => value));
    await http.head('/').expect('Content-Length', String(Buffer.byteLength((await raw('/')).body)));
  },
);

test('only an answer to HEAD describes a body that it does not have', async () => {
  const described = ResponseEntity.ok().type('json');
  const head = await serve(only(() => described.header('Content-Length', 99)));
  await head.http.head('/').expect('Content-Type', JSON_TYPE).expect('Content-Length', '99');
  expect(await answer((await serve(only(() => described))).url)).toEqual([200, null, '']);
});

test('an empty body keeps the connection, and drops a type that the host had set', async () => {
  const typed = middleware((_req, res) => void res.setHeader('Content-Type', 'application/json'));
  const { url } = await serve(only(() => ResponseEntity.status(202), { use: [typed] }));
  const { headers } = await fetch(url);
  expect(['content-length', 'connection', 'content-type'].map((name) => headers.get(name))).toEqual([
    '0',
    'keep-alive',
    null,
  ]);
});

test.each([[() => {}], [Symbol()]])('%p cannot be sent, which is an error', async (value) => {
  const { http, errors } = await serve(only(() => value));
  await http.get('/').expect(500, 'host error');
  expect(errors[0].message).toBe(`The handler of / returned a ${typeof value}, which cannot be sent.`);
});

test('a fetched Response is passed on without the headers of its compressed form', async () => {
  const upstream = await listen((_req, res) => {
    const body = gzipSync('hello');
    const headers = {
      'Content-Encoding': 'gzip',
      'Content-Length': body.length,
      'Set-Cookie': ['a=1', 'b=2'],
    };
    res.writeHead(203, headers).end(body);
  });
  const response = await fetch((await serve(only(() => fetch(upstream.url)))).url);
  expect([response.status, await response.text()]).toEqual([203, 'hello']);
  expect(response.headers.getSetCookie()).toEqual(['a=1', 'b=2']);
});

describe('a ResponseEntity', () => {
  const headersOf = async (entity, use = []) => {
    const { http } = await serve(only(() => entity, { use }));
    return (await http.get('/')).headers;
  };

  test('never changes, so a constant can be shared', () => {
    const base = ResponseEntity.ok('a');
    base.header('A', '1').cookie('b', '2').status(201).body('c');
    expect(base).toEqual(ResponseEntity.ok('a'));
  });

  test('sets headers, the last value of a name winning', async () => {
    const entity = ResponseEntity.ok().header('X-A', 'old').header('x-a', 1).header('X-B', ['1', '2']);
    expect(await headersOf(entity)).toMatchObject({ 'x-a': '1', 'x-b': '1, 2' });
  });

  test("adds to the host's cookies and Vary", async () => {
    const host = middleware(
      (_req, res) => void res.setHeader('Set-Cookie', 'host=1').setHeader('Vary', 'Origin'),
    );
    const entity = ResponseEntity.ok()
      .header('Vary', 'Accept')
      .cookie('a', '1')
      .cookie('b', '2', { maxAge: 60_000, path: '/b', httpOnly: true, secure: true, sameSite: 'lax' });
    expect(await headersOf(entity, [host])).toMatchObject({
      vary: 'Origin, Accept',
      'set-cookie': ['host=1', 'a=1; Path=/', 'b=2; Max-Age=60; Path=/b; HttpOnly; Secure; SameSite=Lax'],
    });
  });

  test('gives the address of a redirect or a new thing, encoded once', async () => {
    expect(await headersOf(ResponseEntity.created('/a b/é%20'))).toMatchObject({
      location: '/a%20b/%C3%A9%20',
    });
    const { http } = await serve(only(() => ResponseEntity.redirect(new URL('http://test/a'), 308)));
    await http.get('/').expect(308).expect('Location', 'http://test/a');
  });

  test.each([
    [undefined, 'attachment'],
    ['a.csv', 'attachment; filename="a.csv"'],
    ['../up/a"b.csv', 'attachment; filename="a\\"b.csv"'],
    ['é.csv', `attachment; filename="_.csv"; filename*=UTF-8''%C3%A9.csv`],
  ])('offers an attachment named %p', async (name, header) => {
    expect(await headersOf(ResponseEntity.ok('a').attachment(name))).toMatchObject({
      'content-disposition': header,
    });
  });

  test("keeps a user's text from breaking or adding a header", async () => {
    const text = 'é\ud800\r\nX-Evil: 1; Path=/x';
    const headers = await headersOf(
      ResponseEntity.redirect(text)
        .header('X-Name', text)
        .cookie('name', text)
        .attachment('a\ud800\r\nX-Evil: 1'),
    );
    expect(headers).not.toHaveProperty('x-evil');
    expect(headers).toMatchObject({
      location: '%C3%A9%EF%BF%BD%0D%0AX-Evil:%201;%20Path=/x',
      'x-name': '%C3%A9%EF%BF%BD%0D%0AX-Evil: 1; Path=/x',
      'set-cookie': ['name=%C3%A9%EF%BF%BD%0D%0AX-Evil%3A%201%3B%20Path%3D%2Fx; Path=/'],
      'content-disposition': `attachment; filename="a___X-Evil: 1"; filename*=UTF-8''a%EF%BF%BD%0D%0AX-Evil%3A%201`,
    });
  });

  test.each([
    [() => ResponseEntity.status(99), 'A status is a number from 200 to 599, not 99.'],
    [() => ResponseEntity.ok().header('A b', '1'), 'Header name must be a valid HTTP token'],
    [() => ResponseEntity.ok().header('A', undefined), 'The header "A" has no value.'],
    [() => ResponseEntity.ok().cookie('a;b', '1'), 'name is invalid'],
    [() => ResponseEntity.ok().type('nonsense'), '"nonsense" is neither a media type nor'],
    [() => ResponseEntity.file('a', undefined), 'needs the folder that the file must lie in'],
    [() => ResponseEntity.events(async function* () {} as never), 'needs an iterable'],
    [() => ResponseEntity.events([], { heartbeat: Infinity }), 'or 0 for none, not Infinity.'],
  ])('refuses bad input where it is written (%#)', (build, message) => {
    expect(build).toThrow(message);
  });
});

describe('a view', () => {
  const root = join(__dirname, '../support/views');
  const before = (app) => {
    if (isKoa) require('@koa/ejs')(app, { root, layout: false, viewExt: 'ejs' });
    else app.set('views', root).set('view engine', 'ejs');
  };
  const site = { intercept: (request, next) => (request.setAttribute('site', 'Shop'), next()) };

  test("is rendered by the host's engine, with the model and the request's attributes", async () => {
    const page = ResponseEntity.view('greeting', Object.freeze({ name: '<b>' })).status(404);
    const { url } = await serve(
      only(() => page, { use: [site] }),
      {},
      { before },
    );
    expect(await answer(url)).toEqual([404, 'text/html; charset=utf-8', '<p>Shop greets &lt;b&gt;</p>\n']);
  });

  test.each([
    ['is missing', 'absent', before, /absent/],
    ['fails', 'greeting', before, /site is not defined/],
    ['has no engine', 'greeting', undefined, /No default engine|needs ctx.render/],
  ])('that %s is an ordinary error', async (_, name, before, message) => {
    const { http, errors } = await serve(
      only(() => ResponseEntity.view(name)),
      {},
      { before },
    );
    await http.get('/').expect(500, 'host error');
    expect(errors.map((error) => error.message)).toEqual([expect.stringMatching(message)]);
  });

  onKoa('on Koa', () => {
    test('may be set as the body by its middleware', async () => {
      const before = (app) =>
        app.use((ctx, next) => ((ctx.render = async (name) => void (ctx.body = `<p>${name}`)), next()));
      const { http } = await serve(
        only(() => ResponseEntity.view('a')),
        {},
        { before },
      );
      await http.get('/').expect(200, '<p>a');
    });
  });
});

describe('@ResponseStatus', () => {
  @Controller()
  class JobController {
    @PostMapping('/jobs')
    @ResponseStatus(202)
    start(@RequestParam('reply') reply: string) {
      if (reply === 'error') throw new HttpError(409);
      return { json: [1], entity: ResponseEntity.ok('done') }[reply];
    }

    @PostMapping('/own')
    @ResponseStatus(202)
    own(@Res() res) {
      res.end('own');
    }
  }

  test.each([
    ['/jobs?reply=json', 202, '[1]'],
    ['/jobs?reply=none', 202, ''],
    ['/jobs?reply=entity', 200, 'done'],
    ['/jobs?reply=error', 409, expect.stringContaining('Conflict')],
    ['/own', 202, 'own'],
  ])('%s is %i', async (path, status, body) => {
    const { url } = await serve([JobController]);
    expect(await answer(url + path, { method: 'POST' })).toMatchObject({ 0: status, 2: body });
  });

  test('with no valid status is a fault', async () => {
    @Controller()
    class Odd {
      @GetMapping()
      @ResponseStatus(42)
      get() {}
    }
    expect((await startupError([Odd])).message).toContain('@ResponseStatus on Odd.get has no valid status.');
  });
});

describe('a handler that takes @Res()', () => {
  const serveWithRes = (handler) => serve(only(handler, { args: [Res()] }));

  test.each([
    ['at once', (res) => void res.end('own')],
    ['and returns it', (res) => res.end('own')],
    ['after it has returned', (res) => void setTimeout(() => res.end('own'), 5)],
    ['after its promise has settled', async (res) => void setTimeout(() => res.end('own'), 5)],
    ['through a pipe', (res) => Readable.from(['o', 'wn']).pipe(res)],
    ['and returns something else', (res) => res.write('o') && setTimeout(() => res.end('wn'), 5)],
  ])('may answer %s', async (_, handler) => {
    const { url, errors, misses } = await serveWithRes(handler);
    expect(await answer(url)).toEqual([200, null, 'own']);
    expect([errors, misses]).toEqual([[], []]);
  });

  test('has a value that it returns sent, with the status and the type that it set', async () => {
    const { raw } = await serveWithRes((res) => {
      res.statusCode = 404;
      res.setHeader('Content-Type', 'text/html');
      return '<p>';
    });
    const { text, body } = await raw('/');
    expect(text).toMatch(/^HTTP\/1.1 404 Not Found\r\n.*Content-Type: text\/html; charset=utf-8\r\n/s);
    expect(body).toBe('<p>');
  });
});

onKoa('a handler that takes @Ctx()', () => {
  test.each([
    ['sets the body', (ctx) => void (ctx.body = { a: 1 }), [200, JSON_TYPE, '{"a":1}']],
    ['returns the context', (ctx) => Object.assign(ctx, { body: 'a', status: 201 }), [201, TEXT, 'a']],
    ['sets the status and returns a value', (ctx) => ((ctx.status = 404), 'a'), [404, TEXT, 'a']],
    ['opts out of Koa but returns a value', (ctx) => ((ctx.respond = false), 'a'), [200, TEXT, 'a']],
    ['sets nothing', () => {}, [404, TEXT, 'Not Found']],
  ])('and %s', async (_, handler, expected) => {
    expect(await answer((await serve(only(handler, { args: [Ctx()] }))).url)).toEqual(expected);
  });
});

onKoa("Koa's middleware", () => {
  test('finds JSON on the context as a value', async () => {
    const wrap = async (ctx, next) => {
      await next();
      ctx.body = { data: ctx.body };
    };
    const { http } = await serve(
      only(() => [1], { use: [wrap] }),
      {},
      { before: (app) => app.use(wrap) },
    );
    await http.get('/').expect(200, { data: { data: [1] } });
  });
});

onExpress('Express', () => {
  test('has no @Ctx(), which is a fault', async () => {
    const { message } = await startupError(only(() => {}, { args: [Ctx()] }));
    expect(message).toContain('takes @Ctx(), but the host is Express.');
  });

  test('adds its ETag, and answers 304 to it', async () => {
    const { http } = await serve(only(() => ({ a: 1 })));
    const { etag } = (await http.get('/')).headers;
    await http.get('/').set('If-None-Match', etag).expect(304);
  });

  test('applies its settings', async () => {
    const before = (app) => app.set('json spaces', 1).enable('json escape').disable('etag');
    const { text, headers } = await (
      await serve(
        only(() => ['<']),
        {},
        { before },
      )
    ).http.get('/');
    expect([text, headers.etag]).toEqual(['[\n "\\u003c"\n]', undefined]);
  });

  test('applies a wrapped res.json', async () => {
    const wrap = (_req, res, next) => {
      const json = res.json.bind(res);
      res.json = (data) => json({ data });
      next();
    };
    const { http } = await serve(
      only(() => ResponseEntity.created('/a', 0)),
      {},
      { before: (app) => app.use(wrap) },
    );
    await http.get('/').expect(201, { data: 0 });
  });

  test('has answered before it gets control back from a synchronous handler', async () => {
    let seen;
    const watch = (req, res, next) => {
      const listeners = () =>
        [req, res].map((each) => each.eventNames().map((name) => each.listenerCount(name)));
      const before = listeners();
      next();
      seen = { ended: res.writableEnded, before, after: listeners() };
    };
    await (
      await serve(
        only(() => [1]),
        {},
        { before: (app) => app.use(watch) },
      )
    ).http.get('/');
    expect(seen).toMatchObject({ ended: true, after: seen.before });
  });
});

test('JSON is not sent as HTML because middleware had set that type', async () => {
  const html = middleware((_, res) => void res.setHeader('Content-Type', 'text/html'));
  const { url } = await serve(only(() => ({ name: '<b>' }), { use: [html] }));
  expect(await answer(url)).toEqual([200, JSON_TYPE, '{"name":"<b>"}']);
});
