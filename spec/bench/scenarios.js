// What is measured. Each table's first row is its baseline.
const contenders = require('./contenders');
const { coldStartUp, startUp, throughput } = require('./measures');

const [HAND, OURS, SERVER, RC, NEST, TSOA, FASTIFY, HONO] = Object.keys(contenders);
const ON_EXPRESS = [HAND, OURS, SERVER, RC, NEST, TSOA];

const entrants = (names, app) => names.map((contender) => ({ label: contender, contender, ...app }));
const variant = (label, contender, app) => ({ label, contender, ...app });

/** Without ETags and `X-Powered-By`, which Fastify and Hono do not send. */
const bare = (app) => [
  ...entrants([FASTIFY], app),
  variant('springmount, bare', SERVER, { ...app, bare: true }),
  ...entrants(app.types ? [] : [HONO], app),
];

const json = (routes) => ({ work: 'json', routes });
const POST = { work: 'post', routes: 10 };
const SOURCES = { ...json(1000), fromSource: true };
const sizes = (app) =>
  [1000, 10000].map((routes) => variant(`${routes} routes`, OURS, { ...json(routes), ...app }));
const allOn = (app) =>
  entrants(
    Object.keys(contenders).filter((name) => ![FASTIFY, HONO].includes(name)),
    app,
  );

const scenarios = {
  'json-10': [throughput, allOn(json(10))],
  'json-1000': [throughput, allOn(json(1000))],
  post: [
    throughput,
    [...entrants(ON_EXPRESS, POST), variant('springmount, types', OURS, { ...POST, types: true })],
  ],
  stack: [throughput, entrants([...ON_EXPRESS, FASTIFY, HONO], { ...POST, stacked: true })],
  'request-bean': [
    throughput,
    [
      variant(HAND, HAND, { work: 'guarded', routes: 10 }),
      variant('springmount, no request bean', OURS, { work: 'guarded', routes: 10 }),
      ...entrants([OURS, NEST], { work: 'scoped', routes: 10 }),
    ],
  ],
  miss: [throughput, entrants([HAND, OURS, SERVER, RC], { ...json(1000), miss: true })],
  'bare-10': [throughput, bare(json(10))],
  'bare-1000': [throughput, bare(json(1000))],
  'typed-post': [throughput, bare({ ...POST, types: true })],
  'typed-list': [throughput, bare({ work: 'list', routes: 10, types: true })],
  'start-up': [
    startUp,
    [
      ...entrants([HAND, OURS, RC, NEST, TSOA], json(1000)),
      variant('springmount, types', OURS, { ...json(1000), types: true }),
    ],
  ],
  'tsx-start-up': [
    startUp,
    [...entrants([HAND, OURS], SOURCES), variant('springmount, types', OURS, { ...SOURCES, types: true })],
  ],
  'cold-start-up': [
    coldStartUp,
    [
      variant('types, warm', OURS, { ...SOURCES, types: true }),
      variant('types, cold', OURS, { ...SOURCES, types: true, cold: true }),
    ],
  ],
  'scale-start-up': [startUp, sizes()],
  'scale-types': [startUp, sizes({ types: true })],
  'scale-request': [throughput, sizes()],
};

module.exports = { scenarios };
