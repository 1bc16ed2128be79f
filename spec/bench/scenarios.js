// What is measured, and what the results are held against. Each table's first row is its baseline.
const { contenders } = require('./contenders');
const { startUp, throughput } = require('./measures');

const [HAND, OURS, SERVER, RC, NEST, FASTIFY, KOA, , OURS_KOA] = Object.keys(contenders);
const entrants = (names, app) => names.map((contender) => ({ label: contender, contender, ...app }));
const sizes = [1000, 10000].map((routes) => ({
  label: `${routes} routes`,
  contender: OURS,
  work: 'json',
  routes,
}));

const scenarios = {
  'json-10': [throughput, entrants(Object.keys(contenders), { work: 'json', routes: 10 })],
  'json-1000': [throughput, entrants(Object.keys(contenders), { work: 'json', routes: 1000 })],
  post: [throughput, entrants([HAND, OURS, SERVER, RC, NEST, FASTIFY], { work: 'post', routes: 10 })],
  'request-bean': [
    throughput,
    [
      { label: HAND, contender: HAND, work: 'guarded', routes: 10 },
      { label: 'springmount, no request bean', contender: OURS, work: 'guarded', routes: 10 },
      ...entrants([OURS, NEST], { work: 'scoped', routes: 10 }),
    ],
  ],
  miss: [throughput, entrants([HAND, OURS, SERVER, RC], { work: 'json', routes: 1000, miss: true })],
  'start-up': [startUp, entrants([HAND, OURS, RC, NEST], { work: 'json', routes: 1000 })],
  'scale-start-up': [startUp, sizes],
  'scale-request': [throughput, sizes],
};

/** Scenario, figure, entrant, what it is divided by (the lowest ratio counts), and the bound. */
const targets = (major) => [
  ['json-10', 'rate', OURS, [HAND], { least: 1 }],
  ['json-1000', 'rate', OURS, [HAND], { least: 1.25 }],
  ['json-1000', 'rate', OURS, [NEST, RC], { least: 2 }],
  ['post', 'rate', OURS, [HAND], { least: 1 }],
  ['json-10', 'rate', SERVER, [HAND], { least: major < 24 ? 3 : 1.1 }],
  ['json-1000', 'rate', SERVER, [HAND], { least: major < 24 ? 3.5 : 1.6 }],
  ['json-1000', 'rate', OURS_KOA, [KOA], { least: 0.8 }],
  ['request-bean', 'rate', OURS, ['springmount, no request bean'], { least: 0.8 }],
  ['start-up', 'time', OURS, [HAND], { most: 1.3 }],
  ['start-up', 'memory', OURS, [HAND], { most: 1.15 }],
  ['scale-start-up', 'time', '10000 routes', ['1000 routes'], { most: 12 }],
  ['scale-request', 'rate', '1000 routes', ['10000 routes'], { most: 1.1 }],
  ['json-10', 'rate', SERVER, [FASTIFY], {}],
  ['json-1000', 'rate', SERVER, [FASTIFY], {}],
];

module.exports = { scenarios, targets };
