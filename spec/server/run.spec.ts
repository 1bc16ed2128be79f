import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { format } from 'node:util';
import Boom from '@hapi/boom';
import { Controller, GetMapping, HttpError, PreDestroy, Res, run } from 'springmount';
import supertest from 'supertest';
import { gate, nextTurn } from '../beans/support';

const LARGE = Buffer.alloc(32 * 2 ** 20);
const NEVER = 2 ** 30;
let [thrown, arrived, log, logged] = [undefined, gate(), [], []];

@Controller()
class Shop {
  @GetMapping('/ok') ok() {
    return 'ok';
  }
  @GetMapping('/fails') fails(@Res() res) {
    res.set({ 'Content-Disposition': 'attachment', 'Content-Length': 3, 'X-Request-Id': '7' });
    throw thrown;
  }
  @GetMapping('/half') half(@Res() res) {
    res.write('half');
    throw new Error('too late');
  }
  @GetMapping('/hangs') hangs() {
    arrived.open();
    return new Promise(() => {});
  }
  @GetMapping('/large') large(@Res() res) {
    res.end(LARGE);
  }
  @PreDestroy close() {
    log.push('destroyed');
  }
}

const running = [];
async function start(options = {}) {
  const started = await run([Shop], { port: 0, host: '127.0.0.1', ...options });
  running.push(started);
  return { ...started, http: supertest(started.url), port: Number(new URL(started.url).port) };
}

beforeEach(() => {
  [arrived, log, logged] = [gate(), [], []];
  jest.spyOn(console, 'error').mockImplementation((...args) => logged.push(format(...args)));
});
afterEach(() => Promise.all(running.splice(0).map(({ close }) => close())));

const problem = (status, title, more = {}) => ({ type: 'about:blank', title, status, ...more });
const FAILED = problem(500, 'Internal Server Error');

describe.each([5, 4])('run on Express %i', (major) => {
  beforeAll(() => major === 4 && jest.doMock('express', () => require('express4')));
  afterAll(() => jest.dontMock('express'));

  test("answers Boom's errors with their status and headers", async () => {
    thrown = Boom.unauthorized('Who?', 'Token');
    const { http } = await start();
    await http
      .get('/fails')
      .expect(401, problem(401, 'Unauthorized', { detail: 'Who?' }))
      .expect('WWW-Authenticate', /Token/);
  });

  test('serves the controllers, and routes that are added later', async () => {
    const { http, app, container } = await start();
    expect('lazyrouter' in app).toBe(major === 4);
    app.get('/health', (_req, res) => res.send('up'));
    expect((await http.get('/ok').expect(200, 'ok')).headers).not.toHaveProperty('x-powered-by');
    await http.get('/health').expect(200, 'up');
    expect(container.get(Shop)).toBeInstanceOf(Shop);
  });

  test('answers 404 and 405 as problem documents, and logs neither', async () => {
    const { http } = await start();
    await http
      .get('/<script>')
      .expect('Content-Type', /^application\/problem\+json/)
      .expect(404, problem(404, 'Not Found'));
    const { body } = await http.post('/ok').expect(405).expect('Allow', /GET/);
    expect(body).toMatchObject(problem(405, 'Method Not Allowed'));
    await (await start({ methodNotAllowed: false })).http.post('/ok').expect(404);
    expect(logged).toEqual([]);
  });

  test.each([
    ['an error', new Error('secret')],
    ["another service's 404", Object.assign(new Error('secret'), { status: 404 })],
    ['a string', 'secret'],
  ])('answers %s with a bare 500, and logs it without the query', async (_, error) => {
    thrown = error;
    const { headers } = await (await start()).http.get('/fails?token=hunter2').expect(500, FAILED);
    expect([headers['content-disposition'], headers['x-request-id']]).toEqual([undefined, '7']);
    expect(logged).toEqual([expect.stringMatching(/^GET "\/fails" failed: .*secret/)]);
  });

  test('quotes an error that is meant for the client', async () => {
    const { http } = await start({ errors: 'host' });
    thrown = Object.assign(new Error('Sign in.'), { status: 401, expose: true });
    await http.get('/fails').expect(401, problem(401, 'Unauthorized', { detail: 'Sign in.' }));
    thrown = new HttpError(409, 'Taken.', { id: 1 });
    await http.get('/fails').expect(409, problem(409, 'Conflict', { detail: 'Taken.', id: 1 }));
    expect(logged).toEqual([]);
    thrown = new HttpError(409, 'Taken.', { id: 1n });
    await http.get('/fails').expect(500, FAILED);
  });

  test('cuts a response that fails half-way', async () => {
    await expect((await start()).http.get('/half')).rejects.toThrow(/aborted|hang up/);
    expect(logged).toEqual([expect.stringContaining('too late')]);
  });
});

describe('the port', () => {
  test('comes from PORT, unless it is given', async () => {
    jest.replaceProperty(process, 'env', { PORT: '0' });
    expect((await start({ port: undefined })).port).not.toBe(3000);
    process.env.PORT = 'eighty';
    await expect(start({ port: undefined })).rejects.toThrow('a number from 0 to 65535, here or in PORT');
    await (await start({ port: '0' })).http.get('/ok').expect(200);
  });

  test('that is in use rejects, and the beans are destroyed', async () => {
    const { port } = await start();
    const listeners = process.listenerCount('SIGTERM');
    await expect(start({ port })).rejects.toMatchObject({ code: 'EADDRINUSE', port });
    expect([log, process.listenerCount('SIGTERM')]).toEqual([['destroyed'], listeners]);
  });
});

test('bad options are faults', async () => {
  const { faults } = await start({ port: 70_000, host: 1, shutdownTimeout: '5s', prot: 1 }).catch(
    (error) => error,
  );
  expect(faults.map(({ message }) => /"(\w+)"/.exec(message)[1])).toEqual([
    'prot',
    'port',
    'host',
    'shutdownTimeout',
  ]);
  await expect(run([Shop], 3000 as never)).rejects.toThrow('The options of run are not an object.');
});

describe('close', () => {
  test('stops listening, destroys the beans once, and leaves no signal listener', async () => {
    const listeners = () => ['SIGTERM', 'SIGINT'].map((signal) => process.listenerCount(signal));
    const before = listeners();
    const { close, server } = await start();
    await Promise.all([close(), close()]);
    expect([server.listening, log, listeners()]).toEqual([false, ['destroyed'], before]);
  });

  test('does not wait for a connection that has sent nothing, as a browser opens ahead', async () => {
    const { close, server, port } = await start({ shutdownTimeout: NEVER });
    const socket = connect(port, '127.0.0.1').resume();
    await once(server, 'connection');
    await Promise.all([close(), once(socket, 'close')]);
    expect(log).toEqual(['destroyed']);
  });

  test('lets a slow client read a large response to its end', async () => {
    const { close, url } = await start({ shutdownTimeout: NEVER });
    const [response] = await once(get(`${url}/large`), 'response');
    const closed = close();
    await nextTurn();
    expect((await buffer(response)).length).toBe(LARGE.length);
    await closed;
  });

  test('cuts requests and upgraded connections that outlast shutdownTimeout', async () => {
    const { close, server, url } = await start({ shutdownTimeout: 10 });
    const errors = [
      once(get(`${url}/hangs`), 'error'),
      once(get(url, { headers: { Connection: 'Upgrade', Upgrade: 'chat' } }), 'error'),
    ];
    await Promise.all([arrived.opened, once(server, 'upgrade')]);
    await close();
    expect((await Promise.all(errors)).map(([{ code }]) => code)).toEqual(['ECONNRESET', 'ECONNRESET']);
    expect(log).toEqual(['destroyed']);
  });
});
