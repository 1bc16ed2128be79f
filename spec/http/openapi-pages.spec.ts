import { Controller, GetMapping, HttpError, PathVariable } from 'springmount';
import { middleware, onExpress, serve, startupError } from '../support/hosts';

@Controller('/users')
class UserController {
  @GetMapping(':id')
  show(@PathVariable('id') id: number) {
    return { id };
  }
}

const openapi = { title: 'Shop', version: '1.2.3' };

/** The paths that a browser would ask for, having loaded the page from `path`. */
async function linksOf(http, path) {
  const { text } = await http.get(path).expect(200).expect('Content-Type', 'text/html; charset=utf-8');
  return [...text.matchAll(/(?:href|src)="([^"]*)"/g)].map(([, link]) =>
    new URL(link, `http://test${path}`).href.replace('http://test', ''),
  );
}

test('nothing is served without the option', async () => {
  for (const options of [{}, { openapi: false }]) {
    const { http } = await serve([UserController], options);
    await http.get('/docs').expect(404, 'host 404');
    await http.get('/docs/openapi.json').expect(404, 'host 404');
  }
});

test('the served document is that of openapi(), with the server', async () => {
  const { http, api } = await serve([UserController], { openapi });
  const { body } = await http.get('/docs/openapi.json').expect('Content-Type', /^application\/json/);
  expect(body).toEqual({ ...api.openapi(), servers: [{ url: '/' }] });
  expect(body.info).toEqual(openapi);
});

test('the pages are not among the routes, the beans or the paths', async () => {
  const { api } = await serve([UserController], { openapi: true });
  expect(api.routes.map(({ path }) => path)).toEqual(['/users/:id']);
  expect(api.container.beans.map(({ name }) => name)).toEqual(['userController']);
  expect(Object.keys(api.openapi().paths)).toEqual(['/users/{id}']);
});

test.each([
  ['', undefined, '/docs'],
  ['/api/v1', undefined, '/api/v1/docs'],
  ['/api', '/help/reference/', '/api/help/reference'],
  ['/api', '/', '/api'],
])('under the prefix "%s" with the path %s, the page finds its files at %s', async (prefix, path, page) => {
  const { http } = await serve([UserController], { openapi: { path } }, { prefix });
  const files = ['favicon-32x32.png', 'swagger-ui.css', 'swagger-ui-bundle.js', 'start.js'];
  for (const ending of ['', '/', '?from=a/b']) {
    expect(await linksOf(http, page + ending)).toEqual(files.map((file) => `${page}/${file}`));
  }
  const types = [/^image\/png/, /^text\/css/, /javascript/, /javascript/];
  for (const [index, file] of files.entries()) {
    await http.get(`${page}/${file}`).expect(200).expect('Content-Type', types[index]);
  }
  const { body } = await http.get(`${page}/openapi.json`);
  expect(body.servers).toEqual([{ url: prefix || '/' }]);
});

test('no other file of swagger-ui-dist is served', async () => {
  const { http } = await serve([UserController], { openapi });
  await http.get('/docs/index.html').expect(404, 'host 404');
  await http.get('/docs/package.json').expect(404, 'host 404');
});

test('servers that are given stay as they are', async () => {
  const servers = [{ url: 'https://shop.example/api' }];
  const { http } = await serve([UserController], { openapi: { servers } }, { prefix: '/inner' });
  expect((await http.get('/inner/docs/openapi.json')).body.servers).toEqual(servers);
});

onExpress('a prefix with a variable', () => {
  test('each request gets its own server', async () => {
    const { http } = await serve([UserController], { openapi }, { prefix: '/t/:tenant' });
    expect((await http.get('/t/a/docs/openapi.json')).body.servers).toEqual([{ url: '/t/a' }]);
    expect((await http.get('/t/b/docs/openapi.json')).body.servers).toEqual([{ url: '/t/b' }]);
  });

  test('its text cannot leave an attribute of the page', async () => {
    const { raw } = await serve([UserController], { openapi: { path: '/' } }, { prefix: '/:tenant' });
    const { status, body } = await raw('/"><b>');
    expect(status).toBe(200);
    expect(body).toContain('src="./&#34;&#62;&#60;b&#62;/start.js"');
  });
});

test('HTML in the title stays text', async () => {
  const { http } = await serve([UserController], { openapi: { title: '</title><b>' } });
  expect((await http.get('/docs')).text).toContain('<title>&#60;/title&#62;&#60;b&#62;</title>');
});

test.each([
  ['middleware', middleware((req) => (req.headers.authorization ? undefined : 401))],
  [
    'an interceptor',
    {
      intercept(request, next) {
        if (!request.headers.authorization) throw new HttpError(401);
        return next();
      },
    },
  ],
])('%s in `use` guards the page, its files and the document', async (_kind, guard) => {
  const { http } = await serve([UserController], { openapi, use: guard });
  for (const path of ['/docs', '/docs/openapi.json', '/docs/start.js', '/docs/swagger-ui.css']) {
    await http.get(path).expect(401);
    await http.get(path).set('Authorization', 'yes').expect(200);
  }
});

test('a route at the path of the page is a fault', async () => {
  @Controller()
  class HelpController {
    @GetMapping('/docs')
    help() {}
  }
  const { faults } = await startupError([HelpController], { openapi });
  expect(faults).toEqual([
    { code: 'DUPLICATE_ROUTE', message: expect.stringMatching(/HelpController\.help[^]*OpenApiPages\.page/) },
  ]);
});
