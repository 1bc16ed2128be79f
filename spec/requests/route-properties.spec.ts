import fc from 'fast-check';
import { mountControllers, StartupError } from 'springmount';
import { controllerOf } from '../http/route-lists';
import { serve } from '../support/hosts';
import { joined } from './joined';

// Each test sends hundreds of requests.
jest.setTimeout(120_000);

describe('the route table', () => {
  // Each kind of segment with its regular expression, the most specific first. `$` stands for its position.
  const SEGMENTS = new Map([
    ['a', 'a'],
    ['b', 'b'],
    ['a.b', 'a\\.b'],
    [':x$.b', '(?<x$>[^/]+)\\.b'],
    [':x$(\\d+).:y$', '(?<x$>\\d+)\\.(?<y$>[^/]+)'],
    [':x$.:y$', '(?<x$>[^/]+)\\.(?<y$>[^/]+)'],
    [':x$(\\d+)', '(?<x$>\\d+)'],
    [':x$', '(?<x$>[^/]+)'],
    ['*x$', '(?<x$>.+)'],
  ]);
  const KINDS = [...SEGMENTS.keys()];
  const spell = (parts) => `/${parts.map((part, index) => part.replaceAll('$', index)).join('/')}`;
  const show = ({ method, kinds }) => `${method} ${spell(kinds)}`;

  /** Tries every route, and takes the one that is the most specific from left to right. */
  function reference(routes, method, path, strict) {
    const matches = routes.flatMap((route) => {
      const slash = strict || route.kinds.length === 0 ? '' : '/?';
      const match = new RegExp(`^${spell(route.kinds.map((kind) => SEGMENTS.get(kind)))}${slash}$`).exec(
        path,
      );
      const rank = `${route.kinds.map((kind) => KINDS.indexOf(kind)).join('')} ${Number(route.method === 'ALL')}`;
      return match && [method, 'ALL'].includes(route.method)
        ? { rank, answer: [show(route), { ...match.groups }] }
        : [];
    });
    return matches.sort((a, b) => (a.rank < b.rank ? -1 : 1))[0]?.answer ?? 'host 404';
  }

  const route = fc.record({
    method: fc.constantFrom('GET', 'POST', 'ALL'),
    kinds: fc
      .array(fc.constantFrom(...KINDS), { maxLength: 3 })
      .filter((kinds) => !kinds.slice(0, -1).includes('*x$')),
  });
  const request = fc.tuple(
    fc.constantFrom('GET', 'POST'),
    fc.array(fc.constantFrom('a', 'b', 'a.b', '1', '1.b', '1.a.c', '.b', 'A', ''), { maxLength: 4 }),
  );

  test('agrees with a naive matcher, in any order of declaration', async () => {
    const tables = fc.uniqueArray(route, { selector: show, minLength: 15, maxLength: 40 });
    const requests = fc.array(request, { minLength: 20, maxLength: 20 });
    let hits = 0;
    const agrees = fc.asyncProperty(tables, requests, fc.boolean(), async (routes, requests, strict) => {
      const { raw } = await serve([controllerOf(...routes.map(show))], { strict });
      for (const [method, segments] of requests) {
        const path = `/${segments.join('/')}`;
        const { status, body } = await raw(path, { method });
        if (status === 200) hits++;
        expect(status === 200 ? JSON.parse(body) : body).toEqual(reference(routes, method, path, strict));
      }
    });
    await fc.assert(agrees, { seed: 1, numRuns: 40 });
    expect(hits).toBeGreaterThan(200);
  });
});

test('any text is a pattern or a fault', () => {
  const pieces = [...'/:{}()[]*?\\.+|%#é-', '/', '/', 'a', 'id', ':a', '{b}', '{/', '(\\d+)', '\uD800'];
  const outcomes = new Set();
  const parsesOrFaults = fc.property(joined(pieces, 7), (path) => {
    try {
      outcomes.add(mountControllers([controllerOf(path)]).routes.length);
    } catch (error) {
      if (!(error instanceof StartupError)) throw error;
      error.faults.forEach(({ code }) => outcomes.add(code));
    }
  });
  fc.assert(parsesOrFaults, { seed: 1, numRuns: 600 });
  expect(outcomes).toEqual(new Set([1, 'INVALID_PATH']));
});

test('a hostile path of 16 KB is matched in a bounded number of steps', async () => {
  // With unbounded backtracking, each of these would need more than 10^15 steps.
  const { raw } = await serve([
    controllerOf(
      '/plain/:a-:b-:c-:d-:e-:f/end',
      '/plain/:a.:b-:c-:d-:e-:f-:g',
      '/checked/:a(\\d+)-:b-:c-:d-:e-:f-:g',
      '/deep/:a/:b/:c/*rest',
    ),
  ]);
  const dashes = 'a-'.repeat(8000);
  expect((await raw(`/plain/${dashes}/other`)).status).toBe(404);
  expect((await raw(`/plain/${dashes}`)).status).toBe(404);
  expect((await raw(`/checked/${dashes}`)).status).toBe(404);
  expect((await raw(`/plain/${dashes}/end`)).status).toBe(200);
  expect((await raw(`/deep${'/a'.repeat(8000)}`)).status).toBe(200);
});
