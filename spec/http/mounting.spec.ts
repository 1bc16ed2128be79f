import {
  Autowired,
  Bean,
  Controller,
  GetMapping,
  PostConstruct,
  RequestMapping,
  RequestParam,
  Service,
} from 'springmount';
import { host, isKoa, listen, mountControllers, newApp, serve, useAt } from '../support/hosts';

@Bean()
class NumberService {
  calls = 0;

  calNumber(n: number) {
    this.calls++;
    return n;
  }
}

@Controller()
@RequestMapping('/v1')
class TestController {
  @Autowired() private numbers: NumberService;

  @RequestMapping('/getNumber')
  getNumber(@RequestParam('name') name: string, @RequestParam('num') num: number) {
    return `${name} ${this.numbers.calNumber(num) + 1}`;
  }
}

const EXAMPLE = '/v1/getNumber?name=aaa&num=123';

test('the suite runs on the package that it is named after', () => {
  const app = newApp();
  const major = isKoa ? ('back' in app.response ? 3 : 2) : 'lazyrouter' in app ? 4 : 5;
  expect(`${isKoa ? 'koa' : 'express'}${major}`).toBe(host);
});

test('a controller answers with its injected service', async () => {
  const { http, misses } = await serve([TestController]);
  await http.get(EXAMPLE).expect(200, 'aaa 124').expect('Content-Type', 'text/plain; charset=utf-8');
  expect(misses).toEqual([]);
});

test("the host's catch-all runs once on a miss", async () => {
  const { http, misses } = await serve([TestController]);
  await http.get('/v1/other').expect(404, 'host 404');
  expect(misses).toEqual(['/v1/other']);
});

test('routes and beans are known at once', () => {
  const api = mountControllers([TestController]);
  expect(api.routes).toEqual([
    { method: 'ALL', path: '/v1/getNumber', controller: 'TestController', handler: 'getNumber' },
  ]);
  expect(api.container.get(NumberService)).toBeInstanceOf(NumberService);
});

test('two mounts share nothing', async () => {
  const [first, second] = [mountControllers([TestController]), mountControllers([TestController])];
  const app = newApp();
  useAt(app, '/a', first);
  useAt(app, '/b', second);
  const { http } = await listen(app);
  await http.get(`/a${EXAMPLE}`).expect('aaa 124');
  expect([first, second].map(({ container }) => container.get(NumberService).calls)).toEqual([1, 0]);
});

test('a closed mount answers 503 on its routes and passes the rest on', async () => {
  const { http, api } = await serve([TestController]);
  await api.close();
  await http.get(EXAMPLE).expect(503);
  await http.get('/other').expect(404, 'host 404');
});

describe('a start that has to wait', () => {
  let outcome: Promise<void>;

  @Service()
  class Cache {
    warm = false;

    @PostConstruct()
    async fill() {
      await outcome;
      this.warm = true;
    }
  }

  @Controller()
  class CacheController {
    constructor(private readonly cache: Cache) {}

    @GetMapping('/warm')
    warm() {
      return this.cache.warm;
    }
  }

  test('holds an early request back, and refuses the container', async () => {
    let finish;
    outcome = new Promise((resolve) => (finish = resolve));
    const { http, api, server } = await serve([CacheController]);
    expect(() => api.container.get(Cache)).toThrow('Await `ready`');
    server.once('request', () => setImmediate(finish));
    await http.get('/warm').expect(200, 'true');
  });

  test('gives its error to ready and to every request', async () => {
    let fail;
    outcome = new Promise((_, reject) => (fail = reject));
    const { http, api, errors } = await serve([CacheController]);
    fail(new Error('no cache'));
    const error = await api.ready.catch((thrown) => thrown);
    expect(error.faults.map(({ code }) => code)).toEqual(['BEAN_FAILED']);
    await http.get('/warm').expect(500, 'host error');
    expect(errors).toEqual([error]);
  });
});

test("the other host's mount says which import is the right one", async () => {
  const wrong = require(isKoa ? 'springmount' : 'springmount/koa').mountControllers([TestController]);
  const { http, errors } = await serve([TestController], {}, { before: (app) => app.use(wrong) });
  await http.get(EXAMPLE).expect(500);
  expect(errors[0].message).toContain(
    `import mountControllers from '${isKoa ? 'springmount/koa' : 'springmount'}'`,
  );
});
