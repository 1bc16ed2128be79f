import { Controller, Ctx, defineParameter, GetMapping, Req } from 'springmount';
import {
  listen,
  middleware,
  mountControllers,
  newApp,
  onExpress,
  onKoa,
  serve,
  useAt,
} from '../support/hosts';
import { controllerOf } from './route-lists';

const refuse = middleware(() => 401);

describe("a host's guard on a prefix", () => {
  const spellings = [
    '/%61dmin/x',
    '//admin/x',
    '/a/../admin/x',
    '/./admin/x',
    '/admin%2Fx',
    '/ADMIN/x',
    '/admin;a/x',
    '/admin\\x',
    '\\/admin/x',
    '/admin\\x#',
    '\\admin/x#',
    '//a@b/admin/x#',
    '/admin/x#',
  ];

  test.each(['', '/api'])('is not passed by another spelling, below "%s"', async (prefix) => {
    const before = (app) => useAt(app, `${prefix}/admin`, refuse);
    const { raw } = await serve([controllerOf('/admin/x', '/open')], {}, { prefix, before });
    expect((await raw(`${prefix}/open`)).status).toBe(200);
    expect((await raw(`${prefix}/admin/x`)).status).toBe(401);
    const reached = [];
    for (const target of spellings.flatMap((path) => [prefix + path, `http://test${prefix}${path}`])) {
      if ((await raw(target)).status === 200) reached.push(target);
    }
    expect(reached).toEqual([]);
  });
});

test.each(['', '/api'])('a whole URL as the target is served below "%s"', async (prefix) => {
  const { raw } = await serve([controllerOf('/users/:id', '/')], {}, { prefix });
  expect((await raw(`http://test:81${prefix}/users/7?a=//b`)).body).toBe('["/users/:id",{"id":"7"}]');
  expect((await raw(`http://test${prefix}`)).body).toBe('["/",{}]');
});

test('a doubled slash further on, or in the query, is harmless', async () => {
  const { http } = await serve([controllerOf('/go/*to', '/')], {}, { prefix: '/api' });
  await http.get('/api/go/http://a').expect(['/go/*to', { to: 'http://a' }]);
  await http.get('/api?//').expect(200);
});

test('a mount passes a miss on to the next', async () => {
  const after = (app) => app.use(mountControllers([controllerOf('POST /a')]));
  const { http } = await serve([controllerOf('GET /a')], {}, { after });
  await http.post('/a').expect(['POST /a', {}]);
});

test('the request knows its whole path and its pattern', async () => {
  const Where = defineParameter(({ path, route }) => [path, route]);
  @Controller('/users')
  class Users {
    @GetMapping('/:id') show(@Where where) {
      return where;
    }
  }
  const { http } = await serve([Users], {}, { prefix: '/api' });
  await http.get('/api/users/a%20b?x=1').expect(['/api/users/a%20b', '/users/:id']);
});

onExpress('on Express', () => {
  @Controller('/users')
  class Users {
    @GetMapping('/:id') show(@Req() req) {
      return { params: req.params, baseUrl: req.baseUrl, path: req.route.path, methods: req.route.methods };
    }
  }
  const shown = { path: '/users/:id', methods: { get: true } };

  test("req.params keeps the prefix's variables, beside req.route and req.baseUrl", async () => {
    const { http } = await serve([Users], {}, { prefix: '/t/:tenant' });
    await http.get('/t/a/users/7').expect({ ...shown, baseUrl: '/t/a', params: { tenant: 'a', id: '7' } });
  });

  test('a mount works in a sub-app', async () => {
    const { http } = await listen(newApp().use('/sub', newApp().use('/v1', mountControllers([Users]))));
    await http.get('/sub/v1/users/7').expect({ ...shown, baseUrl: '/sub/v1', params: { id: '7' } });
  });

  test('a URL that middleware has rewritten is the one that counts', async () => {
    const before = (app) => app.use(middleware((req) => void (req.url = '/api/users/7')));
    const { http } = await serve([Users], {}, { prefix: '/api', before });
    await http.get('/me').expect(200);
  });

  test('a guard behind a variable is not passed by characters that Express escapes', async () => {
    const before = (app) => app.use('/t/:tenant/users', refuse);
    const { raw } = await serve([Users], {}, { prefix: '/t/:tenant', before });
    expect((await raw("/t/'/_/users/7#")).status).toBe(404);
    expect((await raw("http://test/t/'/_/users/7")).status).toBe(404);
  });

  test("the app's strict and case-sensitive routing outrank the mount's options", async () => {
    const before = (app) => app.enable('strict routing').enable('case sensitive routing');
    const { http } = await serve([Users], { caseSensitive: false }, { before });
    await http.get('/users/7').expect(200);
    await http.get('/users/7/').expect(404);
    await http.get('/USERS/7').expect(404);
  });
});

onKoa('on Koa', () => {
  test('ctx.params and ctx._matchedRoute show the match', async () => {
    @Controller()
    class Users {
      @GetMapping('/users/:id') show(@Ctx() ctx) {
        return [ctx._matchedRoute, ctx.params];
      }
    }
    const { http } = await serve([Users]);
    await http.get('/users/7').expect(['/users/:id', { id: '7' }]);
  });
});
