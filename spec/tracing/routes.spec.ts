import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

const EVERYWHERE = {
  '/users/7': '/users/:id',
  '/': '/',
  '/api/users/7': '/api/users/:id',
  '/api': '/api',
  '/api/users/7/fail': '/api/users/:id/fail',
  '/nothing': undefined,
};

const ON_EXPRESS = {
  '/t/acme/users/7': '/t/:tenant/users/:id',
  '/t/t/users/7': '/t/:tenant/users/:id',
  '/t/caf%C3%A9/users/7': '/t/:tenant/users/:id',
  '/guarded/users/7': '/guarded/users/:id',
  '/sub/v1/users/7': '/sub/v1/users/:id',
};

test.each([
  ['express5', 'host', ['express', 'http']],
  ['express4', 'host', ['express', 'http']],
  ['koa3', 'host', ['http', 'koa']],
  ['koa2', 'host', ['http', 'koa']],
  ['express5', 'http', ['http']],
  ['koa3', 'http', ['http']],
])(
  "on %s with the %s instrumentation, a span has the route's template",
  async (host, instrumented, scopes) => {
    const expected = Object.entries({ ...EVERYWHERE, ...(host.startsWith('express') && ON_EXPRESS) });
    const args = [join(__dirname, 'traced-app.js'), host, instrumented, ...expected.map(([path]) => path)];
    const { stdout } = await promisify(execFile)(process.execPath, args);

    expect(JSON.parse(stdout)).toEqual({
      routes: Object.fromEntries(
        expected.map(([path, route]) => [path, { name: route ? `GET ${route}` : 'GET', route }]),
      ),
      scopes: scopes.map((name) => `@opentelemetry/instrumentation-${name}`),
    });
  },
);

test.each(['express', 'koa'])("on %s, Sentry names an error by the route's template", async (host) => {
  const { stdout } = await promisify(execFile)(process.execPath, [join(__dirname, 'sentry-app.js'), host]);
  expect(stdout.trim()).toBe('GET /items/:id');
});
