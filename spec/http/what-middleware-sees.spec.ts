import { parse } from 'node:querystring';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { bodyParser } from '@koa/bodyparser';
import { celebrate, Joi } from 'celebrate';
import cookieParser from 'cookie-parser';
import express from 'express';
import mongoSanitize from 'express-mongo-sanitize';
import { body, cookie, query } from 'express-validator';
import hpp from 'hpp';
import { createRequest, createResponse } from 'node-mocks-http';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import {
  CookieValue,
  PathVariable,
  QueryParams,
  RawBody,
  RequestAttribute,
  RequestBody,
  RequestParam,
} from 'springmount';
import { z } from 'zod';
import { isKoa, middleware, mountControllers, onExpress, onKoa } from '../support/hosts';
import { echo, FORM, handlerOf } from './echo';

/** Middleware that is given `req`, or on Koa `ctx.request` with the `params` of `ctx`. */
const touching = (work) =>
  isKoa ? (ctx, next) => (work(ctx.request, ctx), next()) : (req, _res, next) => (work(req, req), next());
const using = (binders, use, more = {}) => echo(binders, { options: { use }, ...more });
const hostParser = (limit) => (isKoa ? bodyParser({ jsonLimit: limit }) : express.json({ limit }));
const FORMS = { mapping: { consumes: FORM } };

describe('the body, in an app with no parser', () => {
  test('is there for middleware, and is bound as it was left, beside its exact bytes', async () => {
    const seen = [];
    const use = touching((request) => (seen.push(request.body), (request.body = { n: request.body.n + 1 })));
    const { post } = await using([RequestBody(), RawBody()], use);
    expect(await post('{ "n": 1 }')).toEqual([{ n: 2 }, Buffer.from('{ "n": 1 }')]);
    const headers = { 'Content-Encoding': 'gzip', 'Transfer-Encoding': 'chunked' };
    expect(await post(gzipSync('{"n":5}'), undefined, { headers })).toEqual([
      { n: 6 },
      Buffer.from('{"n":5}'),
    ]);
    expect(seen).toEqual([{ n: 1 }, { n: 5 }]);
  });

  test('may be far larger than the buffer of its stream, also after a slow guard', async () => {
    const slow = {
      intercept: (_request, next) => new Promise((resolve) => setTimeout(resolve, 30)).then(next),
    };
    const { post } = await using(
      [RequestBody()],
      [slow, touching((request) => (request.body = request.body.length))],
    );
    expect(await post(JSON.stringify('a'.repeat(900_000)))).toEqual([900_000]);
  });

  test('may be removed, or supplied where none came', async () => {
    const { post } = await using(
      [RequestBody()],
      touching((request) => (request.body = request.body ? undefined : { a: 1 })),
    );
    expect(await post('{}')).toMatchObject({ detail: 'body: is required' });
    expect(await post('')).toEqual([{ a: 1 }]);
  });

  test("of a form has its schema's shape, and its fields are bound as they were left", async () => {
    const schema = z.object({ user: z.object({ name: z.string() }) });
    const use = touching(({ body }) =>
      Object.assign(body, { role: 'guest', user: { name: `${body.user.name}!` } }),
    );
    const { post } = await using([RequestBody(schema), RequestParam('role', String)], use, FORMS);
    expect(await post('user[name]=a&role=admin', FORM)).toEqual([{ user: { name: 'a!' } }, 'guest']);
    expect(await post('user[name]=a&other=%E9', FORM)).toMatchObject({ errors: [{ name: 'other' }] });
  });

  test.each([
    ['not JSON', '{', 400],
    ['too large', JSON.stringify('a'.repeat(2 ** 21)), 413],
  ])("that is %s yields to a guard's refusal, and fails without one", async (_, text, status) => {
    const guard = middleware((req) => (req.url.includes('refuse') ? 401 : undefined));
    const { post } = await using([RequestBody()], guard);
    for (const headers of [{}, { 'Transfer-Encoding': 'chunked' }]) {
      expect(await post(text, undefined, { query: '?refuse', headers })).toMatchObject({ status: 401 });
      expect(await post(text, undefined, { headers })).toMatchObject({ status });
    }
    expect(await post('1')).toEqual([1]);
  });

  test('can still be read from the stream by middleware', async () => {
    let read;
    const reader = middleware(async (req) => void (read = Buffer.concat(await req.toArray()).toString()));
    expect(await (await using([RequestBody()], reader)).post('{"a": 1}')).toEqual([{ a: 1 }]);
    expect(read).toBe('{"a": 1}');
  });

  test.each([
    ['as it is', (parser) => parser],
    [
      'wrapped',
      (parser) =>
        (...args) =>
          parser(...args),
    ],
  ])('is left to a parser in @Use, %s, with its own limit', async (_, wrap) => {
    const small = await using([RequestBody()], [touching(() => {}), wrap(hostParser('10b'))]);
    expect(await small.post('{"a":"0123456789"}')).toMatchObject({ status: 413 });
    const large = await using([RequestBody()], wrap(hostParser('3mb')));
    expect((await large.post(JSON.stringify(['a'.repeat(2 ** 21)])))[0][0]).toHaveLength(2 ** 21);
  });
});

describe('a parser that comes after middleware', () => {
  const owning = touching(({ body }) => (body.owner = 'me'));
  const replacing = touching((request) => (request.body = { owner: 'me' }));

  test.each([owning, replacing])('does not undo its change, and keeps its own limit (%#)', async (use) => {
    const { post } = await using([RequestBody()], [use, hostParser('30b')]);
    expect(await post('{"owner":"other"}')).toEqual([{ owner: 'me' }]);
    expect(await post(`{"owner":"${'a'.repeat(30)}"}`)).toMatchObject({ status: 413 });
  });

  test('is an error where it reads the changed body in another way', async () => {
    const nesting = isKoa ? bodyParser() : express.urlencoded({ extended: true });
    const { post, errors } = await using([RequestBody()], [owning, nesting], FORMS);
    expect(await post('owner=other', FORM)).toEqual([{ owner: 'me' }]);
    expect(await post('owner=other&a[b]=1', FORM)).toMatchObject({ status: 500 });
    expect(errors[0].message).toContain('Put the parser before that middleware');
  });

  onExpress("on the mount's router", () => {
    test('does not either', async () => {
      const { api, post } = await echo([RequestBody()]);
      api.use(owning, express.json());
      expect(await post('{"owner":"other"}')).toEqual([{ owner: 'me' }]);
    });
  });
});

const flatParser = isKoa
  ? async (ctx, next) => {
      ctx.request.body = parse(await text(ctx.req));
      await next();
    }
  : express.urlencoded({ extended: false });

describe.each([
  ['no parser', () => {}],
  ['a parser that does not nest', (app) => app.use(flatParser)],
])('another spelling of a name in a form, with %s,', (_, before) => {
  const user = z.object({ u: z.object({ role: z.string() }) });
  const posting = async (binder, work, text) =>
    (await using([binder], touching(work), { ...FORMS, before })).post(text, FORM);

  test.each([
    [RequestParam('t', [String]), 't', 't[0]=x', ['x']],
    [RequestParam('t', [String]), 't', 't[]=x&t[]=y', ['x', 'y']],
    [RequestBody(z.object({ t: z.array(z.string()) })), 't', 't[]=x', ['x']],
    [RequestBody(user), 'u', 'u[role]=admin', { role: 'admin' }],
  ])('is shown under the name that is bound (%#)', async (binder, name, text, expected) => {
    let seen;
    const [bound] = await posting(binder, ({ body }) => (seen = { ...body }), text);
    expect([seen, bound[name] ?? bound]).toEqual([{ [name]: expected }, expected]);
  });

  test('is changed or removed under that name', async () => {
    const demote = ({ body }) => (body.u.role = 'user');
    expect(await posting(RequestBody(user), demote, 'u[role]=admin')).toEqual([{ u: { role: 'user' } }]);
    const list = RequestParam('t', { type: [String], default: [] });
    expect(await posting(list, ({ body }) => delete body.t, 't[0]=x')).toEqual([[]]);
  });

  test('is not what a longer name beside a plain value is', async () => {
    let seen;
    const use = touching(({ body }) => ((seen = Object.keys(body)), (body.sort = body.sort.trim())));
    const one = await using([RequestParam('sort', String)], use, { ...FORMS, before });
    expect([await one.post('sort=a+&sort.dir=up', FORM), seen]).toEqual([['a'], ['sort', 'sort.dir']]);
    const whole = await using([RequestBody()], use, { ...FORMS, before });
    expect(await whole.post('sort=a+&sort.dir=up', FORM)).toEqual([{ sort: 'a', 'sort.dir': 'up' }]);
  });

  test('is shown beside the plain name that it adds to', async () => {
    let seen;
    const binders = [RequestParam('role', [String]), RequestBody(z.object({ role: z.any() }))];
    const use = touching(({ body }) => (seen = body.role));
    await (await using(binders, use, { ...FORMS, before })).post('role=user&role[]=admin', FORM);
    expect(seen).toEqual(['user', 'admin']);
  });

  test('outlasts a copy of the form', async () => {
    const use = touching((request) => (request.body = { ...request.body, owner: 'me' }));
    const list = RequestParam('t', [String]);
    const sent = async (binders) => (await using(binders, use, { ...FORMS, before })).post('t[0]=a', FORM);
    expect(await sent([list])).toEqual([['a']]);
    expect(await sent([list, RequestBody()])).toEqual([['a'], { 't[0]': 'a', owner: 'me' }]);
  });
});

describe('another spelling of a name in the query', () => {
  const filter = z.object({ f: z.object({ s: z.string() }) });

  test.each([
    [RequestParam('tags', [String]), 'tags', '?tags[]=a', ['a']],
    [RequestParam('tags', [String]), 'tags', '?tags=a&tags%5B%5D=b', ['a', 'b']],
    [RequestParam('tags', [String]), 'tags', '?tags[1]=b&tags[0]=a', ['a', 'b']],
    [RequestParam('tags[]', String), 'tags[]', '?tags=a', 'a'],
    [RequestParam('f', filter.shape.f), 'f', '?f.s=a', { s: 'a' }],
    [QueryParams(filter), 'f', '?f[s]=a', { s: 'a' }],
  ])('is shown to middleware under the name that is bound (%#)', async (binder, name, text, expected) => {
    const seen = [];
    const { get } = await using(
      [binder],
      touching(({ query }) => seen.push(query[name])),
    );
    const [bound] = await get(text);
    expect([seen[0], bound[name] ?? bound]).toEqual([expected, expected]);
  });

  test('is changed or removed under that name', async () => {
    const use = touching(({ query }) => {
      delete query.tags;
      query.f.s = query.f.s.trim();
    });
    const { get } = await using(
      [RequestParam('tags', { type: [String], default: [] }), QueryParams(filter)],
      use,
    );
    expect(await get('?tags[]=x&f[s]=%20a')).toEqual([[], { f: { s: 'a' } }]);
    expect(await get('?tags[0]=x&f.s=%20a')).toEqual([[], { f: { s: 'a' } }]);
  });
});

describe('the query and the path', () => {
  test("are shown whole where the host's parser has stopped at 1,000 pairs", async () => {
    let seen;
    const { get } = await using(
      [RequestParam('role', String)],
      touching(({ query }) => (seen = query.role)),
    );
    expect([await get(`?${'&'.repeat(1001)}role=admin`), seen]).toEqual([['admin'], 'admin']);
  });

  test('are bound as middleware changed, added or removed them', async () => {
    const use = touching((request, holder) => {
      Object.assign(request.query, { owner: 'me', page: 2 });
      delete request.query.admin;
      holder.params = { id: holder.params.id.toLowerCase() };
    });
    const binders = [
      RequestParam('owner', String),
      RequestParam('page', Number),
      RequestParam('admin', { type: Boolean, default: false }),
      PathVariable('id', String),
      QueryParams(),
    ];
    const { get } = await using(binders, use, { mapping: { path: '/:id' } });
    const whole = { owner: 'me', page: 2, 'a[b]': '1' };
    expect(await get('AB?owner=other&admin=1&a[b]=1')).toEqual(['me', 2, false, 'ab', whole]);
    expect(await get('AB?owner[]=other')).toEqual(['me', 2, false, 'ab', { owner: 'me', page: 2 }]);
  });

  test("owe nothing to the host's parser where middleware only read them", async () => {
    const before = (app) => isKoa || app.set('query parser', 'extended');
    const { get } = await using(
      [QueryParams(), RequestParam('a[b]', String)],
      touching(({ query }) => query),
      { before },
    );
    expect(await get('?a[b]=1&c[]=2')).toEqual([{ 'a[b]': '1', c: ['2'] }, '1']);
  });
});

onKoa('on Koa', () => {
  test('a nested value outlasts an assignment to the query', async () => {
    const schema = z.object({
      f: z.object({ open: z.coerce.boolean(), s: z.string() }).optional(),
      page: z.string(),
    });
    const use = (ctx, next) => ((ctx.query = { page: '1', ...ctx.query }), next());
    expect(await (await using([QueryParams(schema)], [use, use])).get('?f[open]=true&f[s]=a')).toEqual([
      { f: { open: true, s: 'a' }, page: '1' },
    ]);
  });

  test('a query that middleware before the mount has set is bound', async () => {
    const before = (app) => app.use((ctx, next) => ((ctx.query = { a: 'new' }), next()));
    expect(await (await echo([RequestParam('a', String)], { before })).get('?a=old')).toEqual(['new']);
  });
});

onExpress('with packages for Express', () => {
  test('a cookie is bound as a sanitiser has left it', async () => {
    const { post } = await using([CookieValue('c', String)], [cookieParser(), cookie('c').toUpperCase()]);
    expect(await post('', '', { headers: { Cookie: 'c=low' } })).toEqual(['LOW']);
  });

  test('celebrate refuses a bad body, and its conversions are bound', async () => {
    const use = celebrate({
      body: Joi.object({ age: Joi.number() }),
      params: Joi.object({ id: Joi.string().lowercase() }),
      query: Joi.object({ since: Joi.date(), limit: Joi.number().default(5) }),
    });
    const binders = [
      RequestBody(),
      PathVariable('id', String),
      RequestParam('since', Date),
      RequestParam('limit', z.number()),
    ];
    const { post, errors } = await using(binders, use, { mapping: { path: '/:id' } });
    expect(await post('{"age":"7"}', undefined, { query: 'AB?since=0' })).toEqual([
      { age: 7 },
      'ab',
      new Date(0),
      5,
    ]);
    expect(await post('{"age":"old","admin":true}', undefined, { query: 'a' })).toMatchObject({
      text: 'host error',
    });
    expect(errors[0].details.get('body').message).toContain('must be a number');
  });

  test('celebrate, which refuses unknown names, takes each spelling of those that are bound', async () => {
    const use = celebrate({
      query: Joi.object({ ids: Joi.array().items(Joi.number()), f: Joi.object({ s: Joi.string().trim() }) }),
    });
    const { get } = await using(
      [RequestParam('ids', [Number]), RequestParam('f', z.object({ s: z.string() }))],
      [use, use],
    );
    expect(await get('?ids[]=1&f[s]=%20a')).toEqual([[1], { s: 'a' }]);
    expect(await get('?ids[0]=1&f.s=a')).toEqual([[1], { s: 'a' }]);
    expect(await get('?ids[]=x&f[s]=a')).toMatchObject({ text: 'host error' });
  });

  test("a change under the host's spelling holds, and a request that is passed on has only that", async () => {
    const after = (app) => app.use((req, res) => res.json(req.query));
    const before = (app) => app.set('query parser', 'simple');
    const use = (req, _res, next) => ((req.query['f[s]'] += '!'), next(req.query.pass && 'route'));
    const { get } = await using([RequestParam('f', z.object({ s: z.string() }))], use, { before, after });
    expect(await get('?f[s]=a')).toEqual([{ s: 'a!' }]);
    expect(Object.keys(await get('?f[s]=a&pass=1'))).toEqual(['f[s]', 'pass']);
  });

  test("express-validator's sanitisers hold", async () => {
    const { post } = await using(
      [RequestParam('q', String), RequestBody()],
      [query('q').trim(), body('n').exists().toInt()],
    );
    expect(await post('{"n":"3"}', undefined, { query: '?q=%20a' })).toEqual(['a', { n: 3 }]);
  });

  test('express-mongo-sanitize and hpp clean what the handler gets', async () => {
    const { post } = await using([RequestBody(), QueryParams()], [mongoSanitize(), hpp()]);
    expect(await post('{"name":{"$gt":""}}', undefined, { query: '?a=1&a=2&$where=1' })).toEqual([
      { name: {} },
      { a: '2' },
    ]);
  });

  test('passport-local finds the credentials, though the handler takes no body', async () => {
    const passport = new Passport().use(
      new Strategy((name, password, done) => done(null, password === 'right' && { name })),
    );
    const { post } = await using(
      [RequestAttribute('user')],
      passport.authenticate('local', { session: false }),
    );
    expect(await post('username=ada&password=right', FORM)).toEqual([{ name: 'ada' }]);
    expect(await post('{"username":"ada","password":"wrong"}')).toMatchObject({ status: 401 });
  });

  test("middleware on the mount's router sees the body too", async () => {
    const { api, post } = await echo([RequestBody()]);
    api.use(mongoSanitize());
    expect(await post('{"name":{"$gt":""}}')).toEqual([{ name: {} }]);
  });

  test('a request that is passed on can be read by the host, and shows nothing of the mount', async () => {
    const after = (app) =>
      app.use(async (req, res) =>
        res.json({ body: req.body, text: String(Buffer.concat(await req.toArray())) }),
      );
    const { post } = await using([RequestBody()], (_req, _res, next) => next('route'), { after });
    expect(await post('{"a": 1}')).toEqual({ text: '{"a": 1}' });
  });

  test.each([[{}], [{ 'content-type': 'application/json', 'content-length': '7' }]])(
    'a mock request with the headers %j is served',
    async (headers) => {
      const taken = [];
      const api = mountControllers([
        handlerOf([RequestBody(), RequestParam('n', Number)], { path: '/a' }, (args) => taken.push(args)),
      ]);
      const [req, res] = [
        createRequest({ method: 'POST', url: '/a', headers, body: { a: 1 }, query: { n: '2' } }),
        createResponse(),
      ];
      api(req, res, (error) => taken.push(error ?? 'missed'));
      expect([taken, res.statusCode]).toEqual([[[{ a: 1 }, 2]], 204]);
    },
  );
});
