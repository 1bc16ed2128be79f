// The routes that are asked for both ways.
const { Readable } = require('node:stream');
const s = require('springmount');

/** What a piece of code can see of a request and its response. */
const viewOf = (req, res) => ({
  ...Object.fromEntries(
    ['url', 'originalUrl', 'baseUrl', 'path', 'params', 'query', 'body'].map((key) => [key, req[key]]),
  ),
  keys: Object.keys(req)
    .filter((key) => !key.startsWith('_'))
    .sort(),
  route: req.route?.path,
  next: typeof req.next,
  linked: req.res === res && res.req === req,
  locals: res.locals,
  status: res.statusCode,
  headers: res.getRawHeaderNames().map((name) => [name, res.getHeader(name)]),
});

const VALUES = [
  { id: 1, text: 'plain' },
  { id: 2, text: '<b>&</b> é 😀 \ud800' },
  Array.from({ length: 100 }, (_, id) => ({ id, text: 'long' })),
  { text: 'é'.repeat(600) },
  { text: 'é'.repeat(1200) },
  [],
  0,
  false,
  null,
  '',
  'text',
  'tëxt \ud800'.repeat(200),
  { toJSON: () => undefined },
  new Date(0),
  Buffer.from('bytes'),
  new Set([1]),
  { big: 1n },
];

/** What a `toJSON` may do to the response while it is written. */
const MEDDLINGS = [
  (res) => res.set('ETag', '"late"'),
  (res) => res.type('application/hal+json'),
  (res) => res.status(204),
];

/** `ways` counts how often a handler was reached, and JSON written, without Express. */
function controllerFor(see, ways) {
  const isBelow = (file) => file.test(new Error().stack);
  const id = () => s.PathVariable('id', Number);
  const routes = {
    'value/:id': [(index) => VALUES[index], [id()]],
    'later/:id': [async (index) => VALUES[index], [id()]],
    'status/:id': [(status) => s.ResponseEntity.status(status).body({ status }), [id()]],
    typed: [() => s.ResponseEntity.ok({ id: 1 }).header('Content-Type', 'application/hal+json')],
    body: [(body) => ({ body }), [s.RequestBody({ required: false })]],
    'seen/:id': [(req, res) => (see('handler', viewOf(req, res)), { id: 1 }), [s.Req(), s.Res()]],
    'meddling/:id': [
      (index, res) => ({ toJSON: () => (MEDDLINGS[index](res), { index }) }),
      [id(), s.RequestAttribute('res')],
    ],
    'by-hand': [(res) => void res.format({ 'text/x-rare': () => res.send('rare') }), [s.Res()]],
    refused: [() => Promise.reject(new s.HttpError(409, 'Taken'))],
    thrown: [
      () => {
        throw new Error('Broken');
      },
    ],
    broken: [
      () =>
        Readable.from(
          (async function* () {
            yield 'half';
            await new Promise((resolve) => setTimeout(resolve, 5));
            throw new Error('Broken');
          })(),
        ),
    ],
    ...Object.fromEntries(
      ['route', 'router'].map((signal) => [
        `${signal}/:id`,
        [() => 'never', [], s.Use((req, res, next) => (see('use', viewOf(req, res)), next(signal)))],
      ]),
    ),
    way: [
      () => {
        if (!isBelow(/router[\\/](?:lib[\\/])?layer\.js/)) ways.entrance++;
        return { toJSON: () => (isBelow(/lib[\\/]response\.js/) || ways.reply++, 'way') };
      },
    ],
  };

  class Routes {}
  for (const [path, [handler, parameters = [], ...annotations]] of Object.entries(routes)) {
    Routes.prototype[path] = handler;
    const descriptor = Object.getOwnPropertyDescriptor(Routes.prototype, path);
    parameters.forEach((parameter, index) => parameter(Routes.prototype, path, index));
    for (const annotation of [s.GetMapping(`/${path}`), s.PostMapping(`/${path}`), ...annotations])
      annotation(Routes.prototype, path, descriptor);
  }
  s.Controller()(Routes);
  return Routes;
}

const PATHS = [
  ...VALUES.flatMap((_, index) => [`/value/${index}`, `/later/${index}`]),
  ...MEDDLINGS.map((_, index) => `/meddling/${index}`),
  ...[201, 204, 205, 304, 404].map((status) => `/status/${status}`),
  ...[
    '/typed',
    '/body',
    '/seen/1',
    '/seen/1/',
    '/Seen/1',
    '/seen/%zz',
    '/seen/x',
    '/by-hand',
    '/refused',
    '/thrown',
  ],
  ...['/broken', '/route/1', '/router/1', '/host', '/nowhere', '/seen/1#x', 'http://test/seen/1', '//seen/1'],
];

module.exports = { PATHS, controllerFor, viewOf };
