// The frameworks that stand straight on Node's server.
const { FILLERS, imports, lines, service, when } = require('./parts');

const SCHEMAS = `
  const [string, number, boolean] = ['string', 'number', 'boolean'].map((type) => ({ type }));
  const list = (items) => ({ type: 'array', items });
  const object = (properties) =>
    ({ type: 'object', properties, required: Object.keys(properties), additionalProperties: false });`;

const fastifyRoute = (app) =>
  ({
    json: `app.get('/items/:id', { schema: { params: object({ id: number }), querystring: object({ limit: number }) } },
      (request) => service.find(request.params.id, request.query.limit));`,
    post: app.types
      ? `const body = object({ name: { type: 'string', minLength: 1 }, count: { type: 'integer' }, tags: list(string) });
        const response = { 200: object({ id: number, name: string, count: number }) };
        app.post('/items', { schema: { body, response } }, (request) => service.add(request.body));`
      : `app.post('/items', (request) => service.add(order.parse(request.body)));`,
    list: `const row = object({ id: number, name: string, price: number, active: boolean, tags: list(string) });
      app.get('/items', { schema: { response: { 200: list(row) } } }, () => rows);`,
  })[app.work];

const fastify = {
  service: service(''),
  controller: (n, app) => `${imports(n, app)}
    ${SCHEMAS}
    const service = new Service${n}();
    export async function routes(app) {
      ${lines(FILLERS, (name) => `app.get('/${name}/:id', (request) => service.find(Number(request.params.id), 0));`)}
      ${fastifyRoute(app)}
    }`,
  entry: ({ numbers, stacked }) => `
    import Fastify from 'fastify';
    const app = Fastify();
    ${when(
      stacked,
      `const { isSigned } = require('./token');
      app.register(require('@fastify/helmet')).register(require('@fastify/cors'));
      app.addHook('onRequest', (request, reply, done) =>
        void (isSigned(request.headers.authorization) ? done() : reply.code(401).send()));`,
    )}
    ${lines(numbers, (n) => `app.register(require('./src/${n}.controller').routes, { prefix: '/r${n}' });`)}
    app.listen({ port: 0, host: '127.0.0.1' }).then(() => console.log(app.server.address().port));`,
};

const hono = {
  service: service(''),
  controller: (n, app) => `${imports(n, app)}
    import { Hono } from 'hono';
    const service = new Service${n}();
    export const routes = new Hono();
    ${lines(FILLERS, (name) => `routes.get('/${name}/:id', (c) => c.json(service.find(Number(c.req.param('id')), 0)));`)}
    ${
      app.work === 'post'
        ? `routes.post('/items', async (c) => c.json(service.add(order.parse(await c.req.json()))));`
        : `routes.get('/items/:id', (c) => {
            const [id, limit] = [Number(c.req.param('id')), Number(c.req.query('limit'))];
            return Number.isNaN(id) || Number.isNaN(limit) ? c.body(null, 400) : c.json(service.find(id, limit));
          });`
    }`,
  entry: ({ numbers, stacked }) => `
    import { serve } from '@hono/node-server';
    import { Hono } from 'hono';
    const app = new Hono();
    ${when(
      stacked,
      `const { isSigned } = require('./token');
      app.use(require('hono/secure-headers').secureHeaders(), require('hono/cors').cors());
      app.use((c, next) => (isSigned(c.req.header('authorization')) ? next() : c.body(null, 401)));`,
    )}
    ${lines(numbers, (n) => `app.route('/r${n}', require('./src/${n}.controller').routes);`)}
    serve({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' }, ({ port }) => console.log(port));`,
};

module.exports = { fastify, hono };
