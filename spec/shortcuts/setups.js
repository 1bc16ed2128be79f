// What an app may have done to itself. Each gets the app, its Express, and `see`, which notes what was visible.
const { Writable } = require('node:stream');
const { tracingChannel } = require('node:diagnostics_channel');

const settings = [
  [
    'etag',
    [false, 'strong', 'weak', (body, encoding) => `"${body.length}-${Buffer.isBuffer(body)}-${encoding}"`],
  ],
  ['json spaces', [2, '\t']],
  ['json escape', [true]],
  ['json replacer', [(key, value) => (key === 'id' ? undefined : value), ['id', 'text']]],
  ['x-powered-by', [false]],
  ['query parser', ['extended', 'simple', false]],
  ['strict routing', [true]],
  ['case sensitive routing', [true]],
];

const spyOn = (target, name, see, shown) => {
  const original = target[name];
  target[name] = function (...args) {
    see(name, shown(args));
    return original.apply(this, args);
  };
};
const described = (args) =>
  args.map((each) => `${Buffer.isBuffer(each) ? 'bytes' : typeof each} ${each?.length}`);
const middleware = (work) => (req, res, next) => (work(req, res), next());
const preset = (name, value) => () => middleware((_req, res) => res.setHeader(name, value));

const middlewares = {
  compression: () => require('compression')({ threshold: 10 }),
  morgan: (see) =>
    require('morgan')(':method :url :status :res[content-length] :res[content-type] :res[etag]', {
      stream: { write: (line) => see('morgan', line) },
    }),
  'pino-http': (see) =>
    require('pino-http')(
      { genReqId: () => 1 },
      new Writable({
        write(line, _encoding, done) {
          const { req, res, msg } = JSON.parse(line);
          see('pino', { url: req.url, params: req.params, query: req.query, res, msg });
          done();
        },
      }),
    ),
  'express-session': () =>
    require('express-session')({ secret: 's', resave: false, saveUninitialized: true, genid: () => 'one' }),
  helmet: () => require('helmet')(),
  'a Latin-1 header': preset('X-Name', 'Zoë'),
  'a Content-Type': preset('Content-Type', 'application/vnd.shop+json'),
  'a Content-Length': preset('Content-Length', '1'),
  'an ETag': preset('ETag', '"fixed"'),
  'a Last-Modified': preset('Last-Modified', new Date(0).toUTCString()),
  'a status': () => middleware((_req, res) => res.status(202)),
  ...Object.fromEntries(
    ['json', 'send', 'end', 'set', 'writeHead'].map((name) => [
      `a wrapped res.${name}`,
      (see) => middleware((_req, res) => spyOn(res, name, see, described)),
    ]),
  ),
};

const changes = {
  'json wrapped on the app': (app, see) => spyOn(app.response, 'json', see, described),
  'send wrapped on the app': (app, see) => spyOn(app.response, 'send', see, described),
  'json rewritten after the model of Express': (app) => {
    app.response.json = function json(obj) {
      const body = JSON.stringify({ data: obj }, this.app.get('json replacer'), this.app.get('json spaces'));
      return this.set('Content-Type', 'application/json').send(body);
    };
  },
  'a `req.fresh` of its own': (app) =>
    Object.defineProperty(app.request, 'fresh', {
      get() {
        return this.url.endsWith('0') || this.url.endsWith('?a=1');
      },
    }),
  'an `etag fn` of its own': (app) => app.set('etag fn', () => '"own"'),
};

/** Tells of each layer that the router of Express 5 runs, until it is stopped. */
function listenToRouter(see) {
  const handlers = { start: ({ layer }) => see('layer', layer?.name) };
  const channel = tracingChannel('express.router.request');
  channel.subscribe(handlers);
  return () => channel.unsubscribe(handlers);
}

module.exports = { changes, listenToRouter, middlewares, settings };
