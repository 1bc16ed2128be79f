import { once } from 'node:events';
import { request } from 'node:http';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  Autowired,
  Component,
  Controller,
  defineAnnotation,
  defineParameter,
  ExceptionHandler,
  GetMapping,
  HttpError,
  PostMapping,
  PutMapping,
  RequestParam,
  RequestPart,
  ResponseEntity,
  Service,
  Use,
} from 'springmount';
import { ask, latch, only, until } from '../support/clients';
import {
  isKoa,
  listen,
  middleware,
  mountControllers,
  newApp,
  onExpress,
  onKoa,
  serve,
  startupError,
  useAt,
} from '../support/hosts';

const failure = new Error('failed');
const around = (intercept) => ({ intercept });
const refuse = around(() => {
  throw new HttpError(401);
});

test('the order is mount, class, method, each as written, then binding, then the handler; and none on a miss', async () => {
  const log = [];
  const host = (name) => middleware(() => void log.push(name));
  const own = (name) => around((_request, next) => (log.push(name), next()));
  const Bound = defineParameter(() => log.push('binding'));

  @Controller()
  @Use(own('class 1'), host('class 2'))
  @Use([[host('class 3')]])
  class OrderController {
    @Use(host('method 1'))
    @GetMapping('/')
    @Use(own('method 2'))
    get(@Bound() _bound) {
      log.push('handler');
    }
  }
  const { http } = await serve([OrderController], { use: [host('mount 1'), own('mount 2')] });
  await http.get('/other').expect(404);
  await http.post('/').expect(404);
  await http.get('/').expect(204);
  expect(log.join(', ')).toBe(
    'mount 1, mount 2, class 1, class 2, class 3, method 1, method 2, binding, handler',
  );
});

describe("the host's middleware", () => {
  test('may answer by itself, and an interceptor around it cannot answer again', async () => {
    const handler = jest.fn();
    const wrap = around(async (_request, next) => ({ data: await next() }));
    const { http, errors, misses } = await serve(only(handler, { use: [wrap, middleware(() => 401)] }));
    await http.get('/').expect(401, 'Unauthorized');
    expect([handler.mock.calls, errors, misses]).toEqual([[], [], []]);
  });

  test('may set the status', async () => {
    const accepted = middleware((_req, res) => void (res.statusCode = 202));
    await (await serve(only(() => 'a', { use: [accepted] }))).http.get('/').expect(202, 'a');
  });

  const failing = [
    ['rejects', () => Promise.reject(failure)],
    [
      'throws',
      () => {
        throw failure;
      },
    ],
  ] as const;

  test.each(failing)('that %s reaches the exception handlers, else the host', async (_, fail) => {
    @Controller('/caught')
    class CatchingController {
      @GetMapping()
      get() {}

      @ExceptionHandler(Error)
      caught(error) {
        return `caught ${error.message}`;
      }
    }
    const { http, errors } = await serve([CatchingController, only(() => {})], { use: [fail] });
    await http.get('/caught').expect(500, 'caught failed');
    await http.get('/').expect(500, 'host error');
    expect(errors).toEqual([failure]);
  });

  test('that rejects with nothing does not let the request in', async () => {
    const { http } = await serve(only(() => 'secret', { use: [() => Promise.reject()] }));
    await http.get('/').expect(500, 'host error');
  });

  test('that does not wait for next() still gets a synchronous reply', async () => {
    const hasty = isKoa ? (_ctx, next) => void next() : (_req, _res, next) => next();
    await (await serve(only(() => 'a', { use: [hasty] }))).http.get('/').expect(200, 'a');
  });

  test('that calls next() twice runs the handler once', async () => {
    const handler = jest.fn();
    const twice = isKoa ? (_ctx, next) => next().then(next) : (_req, _res, next) => (next(), next());
    await (await serve(only(handler, { use: [twice] }))).http.get('/');
    expect(handler).toHaveBeenCalledTimes(1);
  });
});

describe.each([
  ['alone', []],
  ["around the host's middleware", [middleware(() => {}), middleware(() => nextTurn())]],
])('an interceptor, %s,', (_, inner) => {
  const through = async (intercept, handler) => {
    const { http, errors } = await serve(only(handler, { use: [around(intercept), ...inner] }));
    const { status, text } = await http.get('/').buffer();
    return [status, text, ...errors];
  };
  const fail = () => {
    throw failure;
  };

  test('may change the result, even an empty one', async () => {
    const wrap = (_request, next) => next().then((data = 'none') => ({ data }));
    expect(await through(wrap, () => 1)).toEqual([200, '{"data":1}']);
    expect(await through(wrap, () => {})).toEqual([200, '{"data":"none"}']);
  });

  test('gets a stream that nobody has read from', async () => {
    const shout = async (_request, next) =>
      ResponseEntity.ok((await next()).map((text) => text.toUpperCase())).type('txt');
    expect(await through(shout, () => Readable.from(['a', 'b']))).toEqual([200, 'AB']);
  });

  test('may answer in place of the handler', async () => {
    expect(await through(() => 'cached', fail)).toEqual([200, 'cached']);
    expect(await through(({ res }) => void res.writeHead(200).end('raw'), fail)).toEqual([200, 'raw']);
  });

  test('may catch an error, or try again', async () => {
    expect(await through((_request, next) => next().catch(() => 'spare'), fail)).toEqual([200, 'spare']);
    const flaky = jest.fn().mockRejectedValueOnce(failure).mockReturnValue('second');
    expect(await through((_request, next) => next().catch(next), flaky)).toEqual([200, 'second']);
  });

  test('may fail after the handler', async () => {
    expect(
      await through(
        (_request, next) => next().then(fail),
        () => 'a',
      ),
    ).toEqual([500, 'host error', failure]);
  });

  test('may give up on a slow handler', async () => {
    const [called, slow, ended] = [latch(), latch<string>(), latch()];
    const hurry = (_request, next) => {
      next().then(ended.open);
      return called.opened.then(() => ResponseEntity.status(504));
    };
    expect(await through(hurry, () => (called.open(), slow.opened))).toEqual([504, '']);
    slow.open('late');
    expect(await ended.opened).toBe('late');
  });

  test('that returns nothing after next() leaves the outcome as it is', async () => {
    const awaiting = async (_request, next) => void (await next());
    const hasty = (_request, next) => void next();
    expect(await through(awaiting, () => 'kept')).toEqual([200, 'kept']);
    expect(await through(hasty, async () => fail())).toEqual([500, 'host error', failure]);
    expect(
      await through(
        (_request, next) => next().then(() => null),
        () => 'dropped',
      ),
    ).toEqual([204, '']);
  });

  test('that neither calls next() nor returns a reply is an error', async () => {
    const error = new Error('An interceptor neither called next() nor returned a reply.');
    expect(await through(() => {}, fail)).toEqual([500, 'host error', error]);
  });
});

describe('an interceptor bean', () => {
  test("has its dependencies and the handler's annotations, without being listed in the source", async () => {
    const Role = defineAnnotation<{ name: string }>('Role');

    @Service()
    class Users {
      roleOf = (token) => ({ a: 'admin', u: 'user' })[token];
    }

    @Component()
    class RoleGuard {
      @Autowired() users: Users;

      intercept = (request, next) => {
        if (this.users.roleOf(request.query.token) !== request.annotation(Role).name)
          throw new HttpError(403);
        return next();
      };
    }

    @Controller()
    @Use(RoleGuard)
    @Role({ name: 'user' })
    class ShopController {
      @GetMapping('/cart')
      cart() {}

      @GetMapping('/stock')
      @Role({ name: 'admin' })
      stock() {}
    }
    const { http } = await serve([ShopController]);
    await http.get('/cart?token=u').expect(204);
    await http.get('/stock?token=u').expect(403);
    await http.get('/stock?token=a').expect(204);
  });

  test('of request scope is new for each request', async () => {
    @Component({ scope: 'request' })
    class Counter {
      calls = 0;
      intercept() {
        return ++this.calls;
      }
    }
    const { http } = await serve(
      only(() => {}),
      { use: [Counter] },
    );
    await http.get('/').expect('1');
    await http.get('/').expect('1');
  });
});

test('an interceptor sees the whole path, below nested prefixes and after a mount that passed it on', async () => {
  @Controller()
  class PathController {
    @GetMapping(['/', '/x', '/a/y'])
    @Use(around(({ path, route }) => `${path} ${route}`))
    get() {}
  }
  const [app, inner] = [newApp(), newApp()];
  useAt(inner, '/b', mountControllers([PathController]));
  useAt(app, '/a', inner);
  const { http } = await listen(app.use(mountControllers([PathController])));
  await http.get('/a/b?q=/').expect('/a/b /');
  await http.get('/a/b/x').expect('/a/b/x /x');
  await http.get('/a/y').expect('/a/y /a/y');
});

describe('a guard', () => {
  abstract class Documents {
    @GetMapping('/list')
    list() {
      return 'secret';
    }

    @GetMapping('/guarded')
    @Use(refuse)
    guarded() {
      return 'secret';
    }
  }

  test('on a subclass covers the routes of its base, but not those of a sibling', async () => {
    @Controller('/closed')
    @Use(refuse)
    class Closed extends Documents {}

    @Controller('/open')
    class Open extends Documents {}

    const { http } = await serve([Closed, Open]);
    await http.get('/closed/list').expect(401);
    await http.head('/closed/list').expect(401);
    await http.get('/open/list').expect(200);
  });

  test('on a base method holds when that is overridden or mapped again, and runs first', async () => {
    @Controller('/a')
    class Overriding extends Documents {
      guarded() {
        return 'mine';
      }
    }

    @Controller('/b')
    class Remapping extends Documents {
      @GetMapping('/moved')
      @Use(around(() => 'child first'))
      guarded() {
        return 'mine';
      }
    }
    const { http } = await serve([Overriding, Remapping]);
    await http.get('/a/guarded').expect(401);
    await http.get('/b/moved').expect(401);
  });

  test("on a base class covers the routes that a subclass adds, under another's decorator too", async () => {
    const Wrapped = (_target, _name, { value }: PropertyDescriptor) => ({
      value(...args) {
        return value.apply(this, args);
      },
    });

    @Use(refuse)
    abstract class Guarded {}

    @Controller()
    class Child extends Guarded {
      @Wrapped
      @GetMapping('/')
      get(@RequestParam('missing') _missing: string) {}
    }
    await (await serve([Child])).http.get('/').expect(401);
  });

  test.each([
    ['an interceptor', refuse],
    ['middleware', middleware(() => 401)],
  ])('that is %s refuses an upload before it is read', async (_, guard) => {
    let read;
    const watch = middleware((req, res) => void res.on('prefinish', () => (read = req.readableDidRead)));

    @Controller()
    class UploadController {
      @PostMapping('/')
      @Use(watch, guard)
      upload(@RequestPart('file') _file: File) {}
    }
    const { url } = await serve([UploadController]);
    const headers = { 'Content-Type': 'multipart/form-data; boundary=b', 'Content-Length': 1_000_000 };
    const upload = request(url, { method: 'POST', headers }).on('error', () => {});
    upload.write('--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\nnever finished');
    const [response] = await once(upload, 'response');
    upload.destroy();
    expect([response.statusCode, read]).toEqual([401, false]);
  });
});

describe('a CORS preflight', () => {
  const cors = () => require(isKoa ? '@koa/cors' : 'cors')({ origin: 'http://shop.test' });
  const preflight = (http, method) =>
    http.options('/').set({ Origin: 'http://shop.test', 'Access-Control-Request-Method': method });

  @Controller()
  @Use(refuse)
  class CartController {
    @PutMapping('/')
    @Use(cors())
    put() {}

    @PostMapping('/')
    @Use(middleware(() => {}))
    post() {}
  }

  test('goes through the middleware of the route that it asks about, and through no interceptor', async () => {
    const { http } = await serve([CartController]);
    await preflight(http, 'PUT').expect(204).expect('Access-Control-Allow-Origin', 'http://shop.test');
    for (const method of ['POST', 'DELETE']) {
      const { headers } = await preflight(http, method).expect(200).expect('Allow', 'POST, PUT');
      expect(headers).not.toHaveProperty('access-control-allow-origin');
    }
  });

  test('is answered by the `use` option, whose headers also go on an error', async () => {
    const { http } = await serve([CartController], { use: [cors()] });
    await preflight(http, 'POST').expect(204);
    await http
      .post('/')
      .set('Origin', 'http://shop.test')
      .expect(401)
      .expect('Access-Control-Allow-Origin', /shop/);
  });
});

describe('what is not middleware', () => {
  @Component()
  class Plain {}

  class Unannotated {
    intercept() {}
  }

  test.each([
    [undefined, 'lists undefined.'],
    ['cors', 'lists something that is neither middleware nor an interceptor.'],
    [Plain, 'lists Plain, which is not an interceptor.'],
    [Unannotated, 'Unannotated'],
    [(_error, _req, _res, _next) => {}, 'lists error-handling middleware.'],
    ...(isKoa ? [[(_req, _res, _next) => {}, 'lists Express middleware, but the host is Koa.']] : []),
  ])('%p is a fault', async (entry, message) => {
    const { faults } = await startupError(only(() => {}, { use: [entry] }));
    expect(faults.map((fault) => fault.message)).toEqual([expect.stringContaining(message as string)]);
    expect(faults[0].message).toContain('@Use on OnlyController.handle');
  });
});

onExpress('on Express', () => {
  test.each(['route', 'router'])(
    "next('%s') passes the request on to the host, as it came",
    async (signal) => {
      const wrap = around(async (_request, next) => ({ data: await next() }));
      const after = (app) => app.use((req, res) => res.json({ route: req.route ?? null }));
      const { http } = await serve(
        only(() => 'ours', { use: [wrap, (_req, _res, next) => next(signal)] }),
        {},
        { after },
      );
      await http.get('/').expect(200, { route: null });
    },
  );

  test('next(error) is an error, also after next()', async () => {
    const early = await serve(only(() => 'a', { use: [(_req, _res, next) => next(failure)] }));
    await early.http.get('/').expect(500);
    const late = await serve(
      only(() => 'a', { use: [(_req, res, next) => (res.on('finish', () => next(failure)), next())] }),
    );
    await late.http.get('/').expect(200, 'a');
    await until(() => late.errors.length);
    expect([early.errors, late.errors]).toEqual([[failure], [failure]]);
  });

  test('middleware that drops a request whose client has left does not hold close() for ever', async () => {
    const [entered, handler] = [latch(), jest.fn()];
    const { url, api } = await serve(only(handler, { use: [() => entered.open()] }));
    const leave = ask(url);
    await entered.opened;
    leave();
    await api.close();
    expect(handler).not.toHaveBeenCalled();
  });

  test('api.use(auth) runs before the controllers, even when it is added late', async () => {
    const { http, api } = await serve(
      only(() => 'secret'),
      {},
      { prefix: '/api' },
    );
    await http.get('/api').expect(200);
    api.use((req, res, next) => (req.query.key ? next() : res.sendStatus(401)));
    await http.get('/api').expect(401);
    await http.get('/api?key=1').expect(200, 'secret');
    await http.get('/api/other?key=1').expect(404, 'host 404');
  });

  test('api.use(errorHandler) gets the errors of the controllers and of api.use(auth)', async () => {
    const { http, api, errors } = await serve(only(() => Promise.reject(failure)));
    api.use((req, _res, next) => next(req.query.refuse && new Error('refused')));
    api.use((error, _req, res, _next) => res.status(502).send(error.message));
    await http.get('/').expect(502, 'failed');
    await http.get('/?refuse=1').expect(502, 'refused');
    expect(errors).toEqual([]);
  });
});

onKoa('on Koa, middleware', () => {
  test('resumes, innermost first, once the reply is on the context', async () => {
    const log = [];
    const watch = (name) => async (ctx, next) => {
      await next();
      await nextTurn();
      log.push([name, ctx.status, ctx.body]);
    };
    const double = around(async (_request, next) => 2 * (await next()));
    const { http } = await serve(only(() => 1, { use: [watch('outer'), double, watch('inner')] }));
    await http.get('/').expect('2');
    expect(log).toEqual([
      ['inner', 200, 2],
      ['outer', 200, 2],
    ]);
  });

  test.each([
    ['the handler', () => Promise.reject(failure), []],
    ['a stream', () => new Readable().destroy(failure), []],
    [
      'inner middleware on its way out',
      () => 'a',
      [(_ctx, next) => next().then(() => Promise.reject(failure))],
    ],
  ])('may deal with an error of %s', async (_, handler, inner) => {
    const spare = (ctx, next) => next().catch(() => Object.assign(ctx, { body: 'spare', status: 502 }));
    const { http, errors } = await serve(only(handler, { use: [spare, ...inner] }));
    await http.get('/').expect(502, 'spare');
    expect(errors).toEqual([]);
  });

  test('may refuse a reply on its way out', async () => {
    const veto = (_ctx, next) => next().then(() => Promise.reject(new HttpError(403)));
    const { http } = await serve(only(() => ResponseEntity.ok('secret').attachment('a'), { use: [veto] }));
    const { headers, body } = await http.get('/').expect(403);
    expect([body.title, headers['content-disposition']]).toEqual(['Forbidden', undefined]);
  });
});
