import { once } from 'node:events';
import { IncomingMessage, request, ServerResponse } from 'node:http';
import { get } from 'node:https';
import { text } from 'node:stream/consumers';
import { generate } from 'selfsigned';
import { Controller, createServer, GetMapping, mountControllers } from 'springmount';
import supertest from 'supertest';
import { listen } from '../support/hosts';

describe.each(['express', 'express4'])('createServer on %s', (name) => {
  const express = require(name);

  /** An app whose requests and responses say `word`. */
  function speaking(word, app = express()) {
    app.request[word] = word;
    app.response[word] = function () {
      this.json({ word, app: this.req.app === app });
    };
    return app;
  }

  test('a certificate that is not there is told of', () => {
    const warning = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    createServer(express(), { key: undefined, cert: undefined });
    expect(warning.mock.calls.map(([what]) => what)).toEqual([expect.stringContaining('speaks plain HTTP')]);
    warning.mockRestore();
  });

  test("a request and its response are born with the app's prototypes, and keep them", async () => {
    const app = express();
    const shapes = [];
    const note = (req, res) => void shapes.push([req, res].map(Object.getPrototypeOf));
    app.get('/', (req, res) => res.end(note(req, res)));
    const { http } = await listen(createServer(app).prependListener('request', note));
    await http.get('/').expect(200);
    expect(shapes.map(([req, res]) => req === app.request && res === app.response)).toEqual([true, true]);
  });

  test("answers byte for byte as Node's own server does", async () => {
    const build = () =>
      express()
        .set('trust proxy', true)
        .set('json spaces', 1)
        .use((_req, res, next) => ((res.sendDate = false), next()))
        .post('/echo/:id', express.json(), (req, res) => {
          const { params, query, body, ip, hostname, protocol, path, xhr } = req;
          const classes = [req.constructor === IncomingMessage, res instanceof ServerResponse];
          res.cookie('a', 'b').json({ params, query, body, ip, hostname, protocol, path, xhr, classes });
        })
        .get('/file', (_req, res) => res.sendFile(__filename))
        .get('/away', (_req, res) => res.redirect('/file'));
    const headers = ['Content-Type: application/json', 'Content-Length: 3', 'X-Forwarded-For: 192.0.2.1'];
    const answers = async ({ raw }) => [
      await raw('/echo/7?a=1&a=2', { method: 'POST', headers, body: '[1]' }),
      await raw('/file', { headers: ['Range: bytes=0-5'] }),
      await raw('/away'),
      await raw('/none'),
    ];
    const fast = await answers(await listen(createServer(build())));
    expect(fast).toEqual(await answers(await listen(build())));
    expect(fast.map(({ status }) => status)).toEqual([200, 206, 302, 404]);
  });

  test('extensions from before and after reach the app, and sub-apps from before and after', async () => {
    const app = speaking('early');
    Object.defineProperty(app.request, 'fixed', { get: () => 'fixed' });
    const tell = (req, res) =>
      res.json([req.early, req.late, req.fixed, req.sub ?? null, typeof res.early, typeof res.late]);
    app.use('/before', speaking('sub').get('/', tell));
    const server = createServer(app);
    speaking('late', app).use('/after', speaking('sub').get('/', tell)).use(tell);

    const { http } = await listen(server);
    const told = (sub) => ['early', 'late', 'fixed', sub, 'function', 'function'];
    for (const path of ['/before', '/after']) {
      await http.get(path).expect(200, told('sub'));
      await http.get(`${path}/missed`).expect(200, told(null));
    }
  });

  test('an override from afterwards replaces one from before, in a sub-app too', async () => {
    const app = speaking('word').use(
      '/sub',
      express().use((req, res) => res.send(req.word)),
    );
    const { http } = await listen(createServer(app));
    app.request.word = 'changed';
    await http.get('/sub').expect('changed');
  });

  test('two apps in one process stay apart, and Express itself is not changed', async () => {
    const apps = ['one', 'two'].map((word) =>
      speaking(word).use((req, res) => (req.one && req.two ? res.end() : res[word]())),
    );
    const [one, two] = await Promise.all(apps.map((app) => listen(createServer(app))));
    await one.http.get('/').expect({ word: 'one', app: true });
    await two.http.get('/').expect({ word: 'two', app: true });
    expect([express.request.one, express().request.two]).toEqual([undefined, undefined]);
  });

  test('one app serves on two servers, through supertest, and inside another app', async () => {
    const app = speaking('word').use((_req, res) => res.word());
    const servers = [createServer(app), createServer(app)];
    const born = [];
    for (const server of servers)
      server.prependListener('request', (req) => born.push(Object.getPrototypeOf(req) === app.request));
    for (const each of [...servers, app, express().use(app)])
      await supertest(each).get('/').expect({ word: 'word', app: true });
    expect(born).toEqual([true, true]);
  });

  test("takes Node's options, and a server's own request class", async () => {
    class Tagged extends IncomingMessage {
      tag = 'tagged';
    }
    const app = express().use((req, res) => res.json(req.tag ?? null));
    const [plain, tagged] = [
      createServer(app),
      createServer(app, { IncomingMessage: Tagged, requestTimeout: 90_000 }),
    ];
    expect(tagged.requestTimeout).toBe(90_000);
    await supertest(tagged).get('/').expect('"tagged"');
    await supertest(plain).get('/').expect('null');
  });

  test("an upgrade gets Node's plain request, and without a listener is an ordinary request", async () => {
    const { server, url, raw } = await listen(
      createServer(express().use((_req, res) => res.send('ordinary'))),
    );
    expect((await raw('/', { headers: ['Connection: Upgrade', 'Upgrade: chat'] })).body).toBe('ordinary');

    server.on('upgrade', (req, socket) => {
      Object.assign(req, { query: 'assigned', path: '/assigned' });
      socket.end(`HTTP/1.1 101 Switching\r\nConnection: Upgrade\r\nUpgrade: ${req.query}\r\n\r\n`);
    });
    const [response, socket] = await once(
      request(url, { headers: { Connection: 'Upgrade', Upgrade: 'chat' } }).end(),
      'upgrade',
    );
    socket.destroy();
    expect(response.headers.upgrade).toBe('assigned');
  });

  test('with a certificate it serves HTTPS', async () => {
    const { private: key, cert } = await generate([{ name: 'commonName', value: 'localhost' }], {
      keyType: 'ec',
      algorithm: 'sha256',
    });
    const app = express().use((req, res) => res.send(req.protocol));
    const { server, port } = await listen(createServer(app, { key, cert }));
    let born;
    server.prependListener('request', (req) => (born = Object.getPrototypeOf(req) === app.request));
    const [response] = await once(
      get({ host: '127.0.0.1', servername: 'localhost', port, ca: cert }),
      'response',
    );
    expect([await text(response), born]).toEqual(['https', true]);
  });

  test('serves a mount', async () => {
    @Controller()
    class Home {
      @GetMapping('/') home() {
        return { home: true };
      }
    }
    await supertest(createServer(express().use(mountControllers([Home]))))
      .get('/')
      .expect({ home: true });
  });

  test('refuses what is not an Express app', () => {
    const koa = new (require('koa'))();
    for (const other of [koa, koa.callback(), express.Router(), undefined])
      expect(() => createServer(other)).toThrow('createServer takes an Express app.');
  });
});
