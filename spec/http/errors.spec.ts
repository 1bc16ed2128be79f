import { readFileSync } from 'node:fs';
import {
  Controller,
  ControllerAdvice,
  defineParameter,
  ExceptionHandler,
  GetMapping,
  HttpError,
  RequestParam,
  Res,
  ResponseEntity,
  ResponseStatus,
} from 'springmount';
import { begin, latch, only, textOf } from '../support/clients';
import { listen, middleware, mountControllers, newApp, serve, startupError } from '../support/hosts';

const PROBLEM = 'application/problem+json; charset=utf-8';
const raise = (error) => () => {
  throw error;
};

/** An app with no error handling but the host's own. */
function bare(source, options = {}) {
  return listen(Object.assign(newApp(), { silent: true }).use(mountControllers(source, options)));
}

describe('an HttpError', () => {
  test.each([
    [new HttpError(404), { type: 'about:blank', title: 'Not Found', status: 404 }],
    [new HttpError(599, '<é>'), { type: 'about:blank', title: 'Error', status: 599, detail: '<é>' }],
    [
      new HttpError(403, 'It costs 50.', {
        type: '/problems/credit',
        title: 'No credit',
        balance: 30,
        status: 200,
      }),
      { type: '/problems/credit', title: 'No credit', status: 403, detail: 'It costs 50.', balance: 30 },
    ],
  ])('%p is answered as a problem document', async (error, document) => {
    const { http, errors } = await serve(only(raise(error)));
    await http.get('/').expect(error.status, document).expect('Content-Type', PROBLEM);
    await http.head('/').expect(error.status).expect('Content-Type', PROBLEM);
    expect(errors).toEqual([]);
  });

  test('takes only the status of an error', () => {
    expect(() => new HttpError(302)).toThrow('An HttpError takes a status from 400 to 599, not 302.');
  });

  test('whose extensions are not JSON is an error for the host', async () => {
    const { http, errors } = await serve(only(raise(new HttpError(400, 'a', { id: 1n }))));
    await http.get('/').expect(500, 'host error');
    expect(errors[0].message).toContain('BigInt');
  });

  test("goes to the host with errors: 'host', as does a binding failure", async () => {
    const error = new HttpError(409, 'Taken.');
    const source = only(raise(error), { args: [RequestParam('n', Number)] });
    const { http, errors } = await serve(source, { errors: 'host' });
    await http.get('/?n=1').expect(409, 'host error');
    await http.get('/?n=x').expect(400, 'host error');
    expect(errors[0]).toBe(error);
    expect(errors[1].extensions.errors).toMatchObject([{ in: 'query', name: 'n' }]);
    await (await bare(source, { errors: 'host' })).http.get('/?n=1').expect(409, /Taken\./);
  });
});

describe('any other error', () => {
  const error = Object.freeze(Object.assign(new Error('teapot'), { status: 418 }));

  test.each([
    ['a handler', only(raise(error))],
    ['an async handler', only(() => Promise.reject(error))],
    ['a handler behind middleware', only(raise(error), { use: [middleware(() => {})] })],
    ['an interceptor', only(() => {}, { use: [{ intercept: raise(error) }] })],
    ['a parameter', only(() => {}, { args: [defineParameter(raise(error))()] })],
  ])('from %s reaches the host once, unchanged', async (_, source) => {
    const { http, errors, misses } = await serve(source);
    await http.get('/').expect(418, 'host error');
    expect([errors.length, misses]).toEqual([1, []]);
    expect(errors[0]).toBe(error);
  });

  test.each([['text'], [{ code: 7 }]])('may be %p', async (thrown) => {
    const { http, errors } = await serve(only(raise(thrown)));
    await http.get('/').expect(500);
    expect(errors).toEqual([thrown]);
  });

  test.each([[undefined], [null], [0], ['route'], ['router']])(
    'is made of %p, which a host would take for none',
    async (thrown) => {
      const { http, errors } = await serve(only(raise(thrown)));
      await http.get('/').expect(500, 'host error');
      expect(errors).toEqual([new Error(`${JSON.stringify(thrown)} was thrown.`)]);
    },
  );

  test('comes of a value that is not JSON', async () => {
    await (await bare(only(() => ({ id: 1n })))).http.get('/').expect(500);
  });

  test.each([[new Error('late')], [new HttpError(400)]])(
    'cuts a response that has begun: %p',
    async (late) => {
      const begun = latch();
      const handler = (res) => (res.write('part'), begun.opened.then(raise(late)));
      const response = await begin((await bare(only(handler, { args: [Res()] }))).url);
      begun.open();
      await expect(textOf(response)).rejects.toThrow('aborted');
    },
  );
});

describe('exception handlers', () => {
  class ShopError extends Error {}
  class OutOfStock extends ShopError {}
  class Gone extends HttpError {}

  /** The answer to this error, from a controller that extends `base` and from this advice. */
  async function answer(error, base, advice = []) {
    @Controller()
    class FailingController extends base {
      @GetMapping('/')
      async get() {
        throw error;
      }
    }
    const { http, errors } = await serve([FailingController, ...advice]);
    const { status, text } = await http.get('/');
    return [status, text, ...errors];
  }

  /** A class with one exception handler for each entry, in this order. */
  function handling(...entries: [types: unknown[], handler: (error, request) => unknown][]) {
    class Handlers {}
    entries.forEach(([types, value], index) => {
      Object.defineProperty(Handlers.prototype, `on${index}`, { value, writable: true });
      ExceptionHandler(...(types as []))(Handlers.prototype, `on${index}`, { value });
    });
    return Handlers;
  }

  function advice(base, order?: number) {
    @ControllerAdvice({ order, name: `advice${order}` })
    class Advice extends base {}
    return Advice;
  }

  test('take the nearest type, whatever their order', async () => {
    const base = handling(
      [[Error], () => 'error'],
      [[() => OutOfStock, RangeError], () => 'listed'],
      [[], () => 'anything'],
      [[ShopError], () => 'shop'],
    );
    const thrown = [
      new OutOfStock(),
      new RangeError(),
      new ShopError(),
      new TypeError(),
      'text',
      Object.create(null),
    ];
    const answers = await Promise.all(thrown.map(async (error) => (await answer(error, base))[1]));
    expect(answers).toEqual(['listed', 'listed', 'shop', 'error', 'anything', 'anything']);
  });

  test("take one of Node's own errors as an Error", async () => {
    const error = await (async () => readFileSync(__dirname))().catch((thrown) => thrown);
    expect(await answer(error, handling([[Error], ({ code }) => code]))).toEqual([500, 'EISDIR']);
  });

  test('of the controller come before advice, where the nearest type wins, then `order`', async () => {
    const all = [
      advice(handling([[OutOfStock], () => 'second']), 2),
      advice(handling([[OutOfStock], () => 'first']), 1),
      advice(handling([[ShopError], () => 'farther']), 0),
    ];
    expect(await answer(new OutOfStock(), handling([[Error], () => 'own']), all)).toEqual([500, 'own']);
    expect(await answer(new OutOfStock(), handling(), all)).toEqual([500, 'first']);
  });

  test("of a subclass come before its parent's", async () => {
    class Child extends handling([[Error], () => 'parent']) {
      @ExceptionHandler(Error)
      mine() {
        return 'child';
      }
    }
    expect(await answer(new Error(), Child)).toEqual([500, 'child']);
  });

  test("get the error and the request, and answer with the error's status unless they have one", async () => {
    class Handlers {
      @ExceptionHandler(Error)
      async describe(error, request) {
        return { message: error.message, route: request.route };
      }

      @ExceptionHandler(ShopError)
      @ResponseStatus(409)
      conflict(error) {
        return error instanceof OutOfStock ? ResponseEntity.redirect('/shop') : null;
      }
    }
    const withStatus = (fields) => Object.assign(new Error('a'), fields);
    expect(await answer(withStatus({ status: 402 }), Handlers)).toEqual([402, '{"message":"a","route":"/"}']);
    expect((await answer(withStatus({ status: 200, statusCode: 410 }), Handlers))[0]).toBe(410);
    expect(await answer(new ShopError(), Handlers)).toEqual([409, '']);
    expect(await answer(new OutOfStock(), Handlers)).toEqual([302, '']);
  });

  test('pass the error on by returning nothing', async () => {
    const [error, seen] = [new OutOfStock(), []];
    const note = (name) => () => void seen.push(name);
    const own = handling([[Error], note('far')], [[ShopError, OutOfStock], note('near')]);
    expect(await answer(error, own, [advice(handling([[], note('advice')]))])).toEqual([
      500,
      'host error',
      error,
    ]);
    expect(seen).toEqual(['near', 'far', 'advice']);
  });

  test('pass on what they throw, and are not asked twice', async () => {
    const other = new ShopError('other');
    expect(await answer(new ShopError(), handling([[ShopError], raise(other)]))).toEqual([
      500,
      'host error',
      other,
    ]);
    const translating = handling([[ShopError], raise(new HttpError(409))]);
    expect(await answer(new ShopError(), translating)).toEqual([409, expect.stringContaining('Conflict')]);
  });

  test('get an HttpError only if they name it or a subclass', async () => {
    const general = handling([[Error], () => 'error'], [[], () => 'anything'], [[Gone], () => 'gone']);
    expect(await answer(new HttpError(404), general)).toEqual([404, expect.stringContaining('about:blank')]);
    expect(await answer(new Gone(410), general)).toEqual([410, 'gone']);
    expect(await answer(new Gone(410), handling([[HttpError], () => 'http']))).toEqual([410, 'http']);
  });

  test('may write to the response themselves', async () => {
    const direct = handling([[Error], (_error, { res }) => void res.writeHead(503).end('direct')]);
    expect(await answer(new Error(), direct)).toEqual([503, 'direct']);
  });

  test.each([
    [new ShopError('<b>'), 'application/json; charset=utf-8'],
    [new HttpError(400), PROBLEM],
  ])('do not answer %p under the headers of the reply that failed', async (error, type) => {
    const handler = (res) => {
      res.setHeader('Content-Type', 'text/html').setHeader('Content-Encoding', 'gzip');
      res.setHeader('Content-Disposition', 'attachment').setHeader('Retry-After', '5');
      throw error;
    };
    const json = advice(handling([[ShopError], ({ message }) => ({ message })]));
    const { headers } = await (await serve([only(handler, { args: [Res()] }), json])).http.get('/');
    expect(headers).toMatchObject({ 'content-type': type, 'retry-after': '5' });
    expect(headers).not.toHaveProperty('content-disposition');
  });

  test('that name something undefined are a fault', async () => {
    const { message } = await startupError([
      only(() => {}),
      advice(handling([[Error, undefined], () => {}])),
    ]);
    expect(message).toContain('The type in @ExceptionHandler');
  });
});
