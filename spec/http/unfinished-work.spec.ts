import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { Controller, GetMapping, HttpError, PreDestroy, RawBody, RequestParam, Use } from 'springmount';
import { gate, nextTurn, warnings } from '../beans/support';
import { only } from '../support/clients';
import { mountControllers, newApp, onKoa, serve } from '../support/hosts';
import { FORM, handlerOf } from './echo';

test('the error of a handler that an interceptor has not awaited yet stands', async () => {
  const audit = {
    async intercept(_request, next) {
      next();
      await nextTurn();
    },
  };
  const { http } = await serve(only(() => Promise.reject(new HttpError(404)), { use: [audit] }));
  await http
    .get('/')
    .expect(404)
    .expect('Content-Type', /problem/);
});

test('a handler that outlasts the answer keeps its beans, and its failure is reported', async () => {
  const [events, work] = [warnings(), gate()];
  const accept = { intercept: (_request, next) => (next(), 'accepted') };
  @Controller()
  class Slow {
    @Use(accept) @GetMapping('/') async get() {
      await work.opened;
      throw new Error('too late');
    }

    @PreDestroy() close() {
      events.push('destroyed');
    }
  }
  const { http, api } = await serve([Slow]);
  await http.get('/').expect(200, 'accepted');
  const closing = api.close();
  await nextTurn();
  work.open();
  await closing;
  expect(events).toEqual([
    'A handler failed after an interceptor had answered: Error: too late',
    'destroyed',
  ]);
});

onKoa('a body that its client breaks off over HTTP/2', () => {
  test.each([
    ['bytes', RawBody(), false],
    ['a form', RequestParam('amount', String), false],
    ['bytes behind a slow guard', RawBody(), true],
  ])('does not reach the handler as %s', async (_, binder, slow) => {
    const [taken, arrived, ended] = [[], gate(), gate()];
    const watch = {
      async intercept({ res }, next) {
        arrived.open();
        if (slow) await once(res, 'close').then(nextTurn);
        return next().then(ended.open, ended.open);
      },
    };
    const app = newApp().use(
      mountControllers([handlerOf([binder], {}, (args) => taken.push(args))], { use: watch }),
    );
    const server = createServer(app.on('error', () => {}).callback());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const client = connect(`http://127.0.0.1:${server.address()['port']}`);
    try {
      const request = client.request({ ':method': 'POST', 'content-type': FORM, 'content-length': 12 });
      request.write('amount=10');
      await arrived.opened;
      await new Promise((resolve) => client.ping(resolve));
      request.destroy();
      expect(await ended.opened).toMatchObject({ status: 400 });
      expect(taken).toEqual([]);
    } finally {
      client.destroy();
      server.close();
    }
  });
});
