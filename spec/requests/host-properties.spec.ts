import fc from 'fast-check';
import * as springmount from 'springmount';
import * as forKoa from 'springmount/koa';
import { echo, FORM, MULTIPART, multipart } from '../http/echo';
import { controllerOf } from '../http/route-lists';
import { listen } from '../support/hosts';
import { joined } from './joined';

// Each test sends hundreds of requests.
jest.setTimeout(120_000);

const { Controller, PathVariable, RequestBody, RequestHeader, RequestMapping, RequestParam } = springmount;
const mount = require('koa-mount');

/** The same app on each host: mounts at `/api` and at the root, behind guards on `/api/admin` and `/admin`. */
function everyHost(source) {
  const onExpress = (name) =>
    require(name)()
      .use(['/admin', '/api/admin', '/t/:tenant/admin'], (_req, res) => res.status(401).send('guard'))
      .use(['/api', '/t/:tenant'], springmount.mountControllers(source))
      .use(springmount.mountControllers(source))
      .use((_req, res) => res.status(404).send('miss'))
      .use((error, _req, res, _next) => res.status(error.status ?? 500).send('error'));
  const answer = (status, body) => async (ctx) => void Object.assign(ctx, { body, status });
  const onKoa = (name) =>
    new (require(name))()
      .use(mount('/admin', answer(401, 'guard')))
      .use(mount('/api/admin', answer(401, 'guard')))
      .use(mount('/api', forKoa.mountControllers(source)))
      .use(forKoa.mountControllers(source))
      .use(answer(404, 'miss'));
  return Promise.all([onExpress('express'), onExpress('express4'), onKoa('koa'), onKoa('koa2')].map(listen));
}

test("no spelling of a path gets past a host's guard on its prefix", async () => {
  const hosts = await everyHost([controllerOf('/admin/:any?', '/open/:any?')]);
  const noise = joined(['/', '/', '\\', '/.', '/..', '/a@b', '%2F', ';', "'", '/_', '?', '#'], 2);
  const target = fc.tuple(
    fc.constantFrom('', '', 'http://test', 'http://a@test:1'),
    fc.constantFrom('', '/api', '/api', '/API', '/t/a', "/t/'"),
    noise,
    fc.constantFrom('/admin', '/admin', '/admin', '/ADMIN', '/%61dmin', 'admin', '/open'),
    fc.constantFrom('', '/x', '/', '\\x'),
    fc.constantFrom('', '', '#', '?#'),
  );
  const statuses = new Set();
  const guarded = fc.asyncProperty(target, async (pieces) => {
    for (const { status, body } of await Promise.all(hosts.map(({ raw }) => raw(pieces.join(''))))) {
      statuses.add(status);
      expect(body).not.toContain('/admin/:any?');
    }
  });
  await fc.assert(guarded, { seed: 1, numRuns: 400 });
  expect([...statuses]).toEqual(expect.arrayContaining([200, 401, 404]));
});

test('a request gets the same answer from every host', async () => {
  @Controller('/items')
  class Items {
    @RequestMapping('/:id', {
      method: ['GET', 'POST'],
      consumes: ['application/json', FORM, 'multipart/*', 'text/*'],
    })
    handle(
      @PathVariable('id') id: string,
      @RequestParam('n', [Number]) n: number[] = [],
      @RequestParam('s') s: string = 'none',
      @RequestHeader('x-on') on: boolean = false,
      @RequestBody({ required: false }) body,
    ) {
      return { id, n, s, on, body };
    }
  }
  const hosts = await everyHost([Items]);
  const fields = joined(['n=1&', 'n[]=2&', 'n=x&', 's=%C3%A9+&', 's=%E9&', 's[a]=1&', '%', '=', '&', '?'], 3);
  const bodies = fc.oneof(
    fc.constant(['', '']),
    fc.tuple(fc.constant('application/json'), fc.json({ maxDepth: 2 })),
    fc.tuple(fc.constant(FORM), fields),
    fc.tuple(
      fc.constant(MULTIPART),
      fc.string().map((text) => String(multipart(['name="s"', text]))),
    ),
    fc.tuple(fc.constantFrom('application/json', FORM, MULTIPART, 'text/plain', 'image/png'), fc.string()),
  );
  const request = fc.record({
    method: fc.constantFrom('GET', 'POST', 'POST', 'HEAD', 'OPTIONS', 'PUT'),
    path: fc.tuple(
      fc.constantFrom('/items/', '/api/items/'),
      joined(['1', 'a', '%20', '%2F', '%', '/', '.', '+'], 3),
    ),
    query: fields,
    on: fc.constantFrom('', 'yes', 'Off', '2'),
    content: bodies,
  });
  const statuses = new Set();
  const alike = fc.asyncProperty(request, async ({ method, path, query, on, content: [type, body] }) => {
    const headers = [`X-On: ${on}`, `Content-Type: ${type}`, `Content-Length: ${Buffer.byteLength(body)}`];
    const replies = await Promise.all(
      hosts.map(({ raw }) => raw(`${path.join('')}?${query}`, { method, headers, body })),
    );
    const answers = replies.map(({ status, body, text }) => [
      status,
      body,
      status !== 404 && /^Content-Type: .*/im.exec(text)?.[0],
    ]);
    statuses.add(replies[0].status);
    expect(answers).toEqual(answers.map(() => answers[0]));
  });
  await fc.assert(alike, { seed: 1, numRuns: 200 });
  expect(statuses).toEqual(new Set([200, 400, 404, 415]));
});

describe('conversion gives a sound value or a 400', () => {
  const digits = (max, length = 2) => fc.nat(max).map((number) => String(number).padStart(length, '0'));
  const day = fc.tuple(digits(9999, 4), digits(13), digits(32)).map((parts) => parts.join('-'));
  const time = fc
    .tuple(
      digits(25),
      digits(61),
      fc.constantFrom('', ':59.9999', ':60'),
      fc.constantFrom('Z', '', '+01', '-24:00', ' 0530'),
    )
    .map(([hour, minute, ...rest]) => `T${hour}:${minute}${rest.join('')}`);
  const dates = fc.oneof(
    day,
    fc.tuple(day, time).map((parts) => parts.join('')),
    fc.string(),
  );
  const numbers = joined([...'0199.-+e x', '999999999', 'NaN', 'Infinity'], 4);

  test.each([
    ['Number', Number, numbers, (value, text) => Number.isFinite(value) && value === Number(text)],
    ['BigInt', BigInt, numbers, (value, text) => value === BigInt(text)],
    [
      'Date',
      Date,
      dates,
      (value, text) => (text.includes('T') ? !isNaN(value) : value.toJSON().startsWith(text)),
    ],
  ])('for a %s', async (_, type, texts, isSound) => {
    const { get } = await echo([RequestParam('v', type)]);
    const outcomes = new Set();
    const converts = fc.asyncProperty(texts, async (text) => {
      const answer = await get(`?v=${encodeURIComponent(text)}`);
      outcomes.add(answer.status ?? 'value');
      return answer.status === 400 || isSound(answer[0], text);
    });
    await fc.assert(converts, { seed: 1, numRuns: 200 });
    expect(outcomes).toEqual(new Set([400, 'value']));
  });
});
