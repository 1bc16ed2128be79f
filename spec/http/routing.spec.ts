import {
  Controller,
  DeleteMapping,
  GetMapping,
  PatchMapping,
  PathVariable,
  PostMapping,
  PutMapping,
  RequestMapping,
  RequestParam,
  RestController,
  Use,
} from 'springmount';
import { middleware, mountControllers, serve } from '../support/hosts';
import { controllerOf } from './route-lists';

const listed = (type) => mountControllers([type]).routes.map(({ method, path }) => `${method} ${path}`);

describe('the syntax of a path', () => {
  test.each([
    ['/users/:id', '/users/7', { id: '7' }],
    ['/users/{id}', '/users/7', { id: '7' }],
    ['/:name.:ext', '/a.tar.gz', { name: 'a.tar', ext: 'gz' }],
    ['/{from}-to-{to}', '/a-to-b', { from: 'a', to: 'b' }],
    ['/v:major.json', '/v2.json', { major: '2' }],
    ['/:id(\\d+)', '/42', { id: '42' }],
    ['/{id:\\d{2,3}}', '/420', { id: '420' }],
    ['/:kind(a|(?:b[)]))', '/b)', { kind: 'b)' }],
    ['/:id(\\d+)-:slug', '/12-my-first-post', { id: '12', slug: 'my-first-post' }],
    ['/:month(\\d+-\\d+)-:slug', '/2024-01-my-post', { month: '2024-01', slug: 'my-post' }],
    ['/users/:id?', '/users', {}],
    ['/users/:id(\\d+)?', '/users/7', { id: '7' }],
    ['/users{/:id}', '/users/7', { id: '7' }],
    ['{/:id}', '/', {}],
    ['/files/*path', '/files/a/b%20c/', { path: 'a/b c/' }],
    ['/files/{*path}', '/files/a', { path: 'a' }],
    ['/café/a b', '/caf%C3%A9/a%20b', {}],
    ['/:constructor', '/x', { constructor: 'x' }],
    ['/:name', '/%2541%2F%C3%A9+', { name: '%41/é+' }],
    ['/', '/?a=/b', {}],
  ])('%s matches %s', async (route, target, params) => {
    const { raw } = await serve([controllerOf(route)]);
    expect(JSON.parse((await raw(target)).body)).toEqual([route, params]);
  });

  test.each([
    ['/users/:id', ['/users', '/users/', '/users//', '/users/7/x', '/users/7//']],
    ['/:name.:ext', ['/a', '/a.', '/.a']],
    ['/v:major.json', ['/v.json', '/w2.json', '/v2.jsonp']],
    ['/:id(\\d+|x)', ['/4a', '/ax', '/%34']],
    ['/:path(.*)', ['/a/b']],
    ['/files/*path', ['/files', '/files/']],
    ['/a.b', ['/axb', '/A.b']],
    ['/:id', ['*']],
  ])('%s misses %j', async (route, targets) => {
    const { raw, misses } = await serve([controllerOf(route)]);
    for (const target of targets) await raw(target);
    expect(misses).toEqual(targets);
  });

  test('a bad percent escape in a variable is a 400 that names it', async () => {
    const { raw } = await serve([controllerOf('/:name')]);
    for (const target of ['/%', '/%E9']) {
      expect(JSON.parse((await raw(target)).body)).toMatchObject({
        status: 400,
        errors: [{ in: 'path', name: 'name' }],
      });
    }
  });
});

describe('precedence', () => {
  const routes = [
    '/f/new',
    '/f/:id(\\d+)',
    '/f/:name.json',
    '/f/:name.:ext',
    '/f/:id',
    '/f/:id/edit',
    '/f/*rest',
    '/:any/new/deep',
    'ALL /f/new',
  ];

  test.each([
    ['as written', routes],
    ['reversed', routes.toReversed()],
  ])('is the same with the routes %s', async (_, declared) => {
    const { http } = await serve([controllerOf(...declared)]);
    const winner = async (path, method = 'get') => (await http[method](path)).body[0];
    expect(await winner('/f/new')).toBe('/f/new');
    expect(await winner('/f/new', 'post')).toBe('ALL /f/new');
    expect(await winner('/f/1')).toBe('/f/:id(\\d+)');
    expect(await winner('/f/a.json')).toBe('/f/:name.json');
    expect(await winner('/f/a.xml')).toBe('/f/:name.:ext');
    expect(await winner('/f/a')).toBe('/f/:id');
    expect(await winner('/f/new/edit')).toBe('/f/:id/edit');
    expect(await winner('/f/new/deep')).toBe('/f/*rest');
    expect((await http.get('/f/1/other')).body).toEqual(['/f/*rest', { rest: '1/other' }]);
  });

  test('a literal with another method does not hide a variable', async () => {
    const { http } = await serve([controllerOf('GET /users/me', 'DELETE /users/:id')]);
    await http.delete('/users/me').expect(['DELETE /users/:id', { id: 'me' }]);
  });

  test('a named method beats "every method", whichever has the trailing slash', async () => {
    const { http } = await serve([controllerOf('GET /a', 'ALL /a/')]);
    await http.get('/a/').expect(['GET /a', {}]);
  });
});

describe('mappings', () => {
  test('prefixes and paths are lists, joined by one slash', () => {
    @RestController(['v1/', '/v2'])
    class Versions {
      @GetMapping(['a', '//b/']) list() {}
      @PostMapping create() {}
      @PutMapping('/') replace() {}
      @PatchMapping({ path: '{/:id}' }) change() {}
      @DeleteMapping(':id') remove() {}
    }
    expect(listed(Versions).filter((route) => route.includes('v1'))).toEqual([
      'GET /v1/a',
      'GET /v1/b/',
      'POST /v1',
      'PUT /v1',
      'PATCH /v1{/:id}',
      'DELETE /v1/:id',
    ]);
    expect(listed(Versions)).toHaveLength(12);
  });

  test("a method takes several mappings, and a class's method is the default", () => {
    @Controller
    @RequestMapping({ path: '/x', method: 'post' })
    class Several {
      @RequestMapping('/a')
      @RequestMapping('/b', { method: ['put', 'PATCH'] })
      handle() {}
    }
    expect(listed(Several)).toEqual(['POST /x/a', 'PUT /x/b', 'PATCH /x/b']);
  });

  test('a variable that a path may lack is optional', async () => {
    @Controller()
    class Pages {
      @GetMapping('/a/:n?') a(@PathVariable('n') n?: number) {
        return { n };
      }
      @GetMapping(['/b', '/b/:n']) b(@PathVariable('n') n: number = 1) {
        return { n };
      }
    }
    const { http } = await serve([Pages]);
    await http.get('/a').expect(200, {});
    await http.get('/a/2').expect({ n: 2 });
    await http.get('/b').expect({ n: 1 });
  });
});

describe('inheritance', () => {
  @RequestMapping('/items')
  @Controller('/shop')
  class Base {
    @GetMapping('/:id') show(@PathVariable('id') id: number) {
      return `base ${id + 1}`;
    }
    @GetMapping() list(@RequestParam('page') page: number = 1) {
      return `page ${page}`;
    }
  }

  @Controller('/books')
  class Books extends Base {
    override show(id) {
      return `book ${id + 1}`;
    }
    @GetMapping('/all') override list(page = 5) {
      return super.list(page);
    }
  }

  test('routes and bindings are inherited, and the parent stays as it was', async () => {
    const { http } = await serve([Base, Books]);
    await http.get('/books/1').expect('book 2');
    await http.get('/books/all').expect('page 5');
    await http.get('/books').expect(404);
    await http.get('/shop/items/1').expect('base 2');
    await http.get('/shop/items').expect('page 1');
  });

  test('a subclass without a prefix has that of its parent', () => {
    @Controller()
    class Child extends Base {}
    expect(listed(Child)).toEqual(['GET /shop/items/:id', 'GET /shop/items']);
  });

  test('@Use accumulates, parent first, where the child maps the method again', async () => {
    const ran = [];
    const mark = (name) => middleware(() => void ran.push(name));
    @Use(mark('parent class'))
    abstract class Parent {
      @Use(mark('parent method')) @GetMapping('/old') handle() {}
    }
    @Controller()
    @Use(mark('child class'))
    class Child extends Parent {
      @Use(mark('child method')) @GetMapping('/new') override handle() {}
    }
    await (await serve([Child])).http.get('/new').expect(204);
    expect(ran).toEqual(['parent class', 'child class', 'parent method', 'child method']);
  });
});

describe('slashes and case', () => {
  test('a trailing slash does not matter', async () => {
    const { http } = await serve([controllerOf('/a', '/b/')]);
    await http.get('/a/').expect(200);
    await http.get('/b').expect(200);
  });

  test('with `strict` it makes another route', async () => {
    const { http } = await serve([controllerOf('/a', '/a/', '/b', '/c/')], { strict: true });
    await http.get('/a').expect(['/a', {}]);
    await http.get('/a/').expect(['/a/', {}]);
    await http.get('/b/').expect(404);
    await http.get('/c').expect(404);
  });

  test('`caseSensitive: false` ignores the case of literals, and keeps that of values', async () => {
    const route = '/Users/:name/:file.JSON';
    const { http } = await serve([controllerOf(route)], { caseSensitive: false });
    await http.get('/uSERS/Ann/Cv.json').expect([route, { name: 'Ann', file: 'Cv' }]);
  });
});

describe('methods', () => {
  const Users = controllerOf('GET /users/:id', 'PUT /users/:id', 'POST /users/new', 'ALL /any');

  test('HEAD falls back to GET, unless it has a route', async () => {
    const { raw, http } = await serve([controllerOf('GET /a', 'GET /b', 'HEAD /b')]);
    const lengthOf = (route) => String(JSON.stringify([route, {}]).length);
    await http.head('/a').expect(200).expect('Content-Length', lengthOf('GET /a'));
    await http.head('/b').expect('Content-Length', lengthOf('HEAD /b'));
    expect((await raw('/a', { method: 'HEAD' })).body).toBe('');
  });

  test('OPTIONS lists the methods of every route that matches', async () => {
    const { http } = await serve([Users]);
    await http.options('/users/new').expect(200).expect('Allow', 'GET, HEAD, POST, PUT');
    await http.options('/any').expect(['ALL /any', {}]);
    await http.options('/other').expect(404, 'host 404');
  });

  test('another method is passed on, with its body unread', async () => {
    const echo = middleware(async (req, res) => {
      res.setHeader('X-Body', Buffer.concat(await req.toArray()).toString());
    });
    const { http, misses } = await serve([Users], {}, { after: (app) => app.use(echo) });
    await http.post('/users/1').send({ a: 1 }).expect(404).expect('X-Body', '{"a":1}');
    expect(misses).toEqual(['/users/1']);
  });

  test('`methodNotAllowed` answers 405 with Allow, for a known path only', async () => {
    const { http } = await serve([Users], { methodNotAllowed: true });
    await http
      .delete('/users/1')
      .expect(405)
      .expect('Allow', 'GET, HEAD, PUT')
      .expect('Content-Type', /problem/);
    await http.delete('/other').expect(404, 'host 404');
  });

  test('a preflight goes through the middleware of the route that it asks about', async () => {
    @Controller()
    class Open {
      @Use(middleware((req) => (req.method === 'OPTIONS' ? 204 : undefined)))
      @PutMapping('/x')
      put() {}
      @PostMapping('/x') post() {}
      @Use(middleware(() => {})) @RequestMapping('/any') any() {}
    }
    const { http } = await serve([Open]);
    await http.options('/x').set('Access-Control-Request-Method', 'PUT').expect(204);
    await http
      .options('/any')
      .set('Access-Control-Request-Method', 'PUT')
      .expect('Allow', 'DELETE, GET, HEAD, PATCH, POST, PUT');
    await http
      .options('/x')
      .set('Access-Control-Request-Method', 'POST')
      .expect(200)
      .expect('Allow', 'POST, PUT');
  });
});
