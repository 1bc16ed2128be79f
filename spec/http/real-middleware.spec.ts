import { Readable } from 'node:stream';
import {
  Controller,
  GetMapping,
  HttpError,
  PostMapping,
  RequestAttribute,
  RequestBody,
  RequestParam,
  ResponseEntity,
} from 'springmount';
import { only } from '../support/clients';
import { isKoa, onExpress, onKoa, serve } from '../support/hosts';

describe.each(['around', 'inside'])('%s the mount,', (place) => {
  /** `make` gets the app, since some middleware needs it. */
  function serveWith(make: (app) => unknown, source) {
    let made;
    const inside = isKoa ? (ctx, next) => made(ctx, next) : (req, res, next) => made(req, res, next);
    const before = (app) => {
      made = make(app);
      if (place === 'around') app.use(made);
    };
    return serve(source, { use: place === 'inside' ? [inside] : [] }, { before });
  }

  test('CORS middleware answers a preflight and marks a reply', async () => {
    const cors = () => require(isKoa ? '@koa/cors' : 'cors')({ origin: 'http://shop.test' });
    const { http } = await serveWith(
      cors,
      only(() => 'a'),
    );
    const origin = { Origin: 'http://shop.test' };
    await http
      .options('/')
      .set({ ...origin, 'Access-Control-Request-Method': 'PUT' })
      .expect(204);
    await http.put('/').set(origin).expect(200, 'a').expect('Access-Control-Allow-Origin', origin.Origin);
  });

  const text = 'springmount '.repeat(20_000);

  test.each([
    ['text', () => text, text],
    ['JSON', () => [text], `["${text}"]`],
    ['a stream', () => ResponseEntity.ok(Readable.from([text, text])).type('txt'), text + text],
    ['a Blob', () => new Blob([text], { type: 'text/plain' }), text],
  ])('compression packs %s', async (_, handler, body) => {
    const { http } = await serveWith(() => require(isKoa ? 'koa-compress' : 'compression')(), only(handler));
    await http.get('/').set('Accept-Encoding', 'gzip').expect('Content-Encoding', 'gzip').expect(200, body);
  });

  test.each([
    ['JSON', (visits) => ResponseEntity.ok(visits), '2'],
    ['events', (visits) => ResponseEntity.events([visits]), 'data: 2\n\n'],
  ])('a session lasts, beside a cookie of ours, with %s', async (_, reply, second) => {
    const session = (app) =>
      isKoa
        ? require('koa-session').createSession(Object.assign(app, { keys: ['key'] }))
        : require('express-session')({ secret: 'key', resave: false, saveUninitialized: false });
    const visit = (state) => reply((state.visits = (state.visits ?? 0) + 1)).cookie('ours', '1');
    const { http } = await serveWith(session, only(visit, { args: [RequestAttribute('session')] }));
    const cookies = (await http.get('/')).get('Set-Cookie').map((cookie) => cookie.split(';')[0]);
    expect(cookies).toContain('ours=1');
    await http.get('/').set('Cookie', cookies.join('; ')).expect(200, second);
  });

  test('multer leaves its file and its fields', async () => {
    @Controller()
    class PhotoController {
      @PostMapping('/')
      upload(@RequestAttribute('file') file, @RequestParam('title') title: string) {
        return `${title}: ${file.buffer}`;
      }
    }
    const multer = () => require(isKoa ? '@koa/multer' : 'multer')().single('photo');
    const { http, errors } = await serveWith(multer, [PhotoController]);
    await http
      .post('/')
      .field('title', 'Cat')
      .attach('photo', Buffer.from('pixels'), 'a.png')
      .expect('Cat: pixels');
    await http.post('/').attach('other', Buffer.from('pixels'), 'a.png').expect(500, 'host error');
    expect(errors).toMatchObject([{ code: 'LIMIT_UNEXPECTED_FILE' }]);
  });

  onExpress('on Express,', () => {
    test('passport refuses a stranger and names a user', async () => {
      const { Passport } = require('passport');
      const Bearer = require('passport-http-bearer');
      const passport = new Passport().use(
        new Bearer((token, done) => setImmediate(done, null, token === 'good' && { id: 7 })),
      );

      @Controller()
      class MeController {
        @GetMapping('/')
        me(@RequestAttribute('user') user) {
          return user;
        }
      }
      const { http } = await serveWith(
        () => passport.authenticate('bearer', { session: false }),
        [MeController],
      );
      await http
        .get('/')
        .auth('bad', { type: 'bearer' })
        .expect(401)
        .expect('WWW-Authenticate', /invalid_token/);
      await http.get('/').auth('good', { type: 'bearer' }).expect(200, { id: 7 });
    });
  });

  onKoa('on Koa,', () => {
    test('@koa/bodyparser gives its body', async () => {
      const parser = () => require('@koa/bodyparser').bodyParser();
      const { http } = await serveWith(
        parser,
        only((body) => body, { args: [RequestBody()] }),
      );
      await http.post('/').send({ a: 'é' }).expect(200, { a: 'é' });
    });

    test('an error formatter gets an error, and an HttpError only from inside', async () => {
      const formatter = (ctx, next) =>
        next().catch(({ status = 500, message }) => Object.assign(ctx, { body: { message }, status }));
      const failing = await serveWith(
        () => formatter,
        only(() => Promise.reject(new Error('a'))),
      );
      await failing.http.get('/').expect(500, { message: 'a' });
      const refusing = await serveWith(
        () => formatter,
        only(() => Promise.reject(new HttpError(409, 'b'))),
      );
      await refusing.http.get('/').expect(409, place === 'inside' ? { message: 'b' } : /"detail":"b"/);
    });
  });
});
