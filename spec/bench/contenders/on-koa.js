// Koa with its usual router, and with none.
const { FILLERS, LISTEN, imports, lines, service } = require('./parts');

const koaHandler = (id) => `(ctx) => {
  const [id, limit] = [Number(${id}), Number(ctx.query.limit)];
  if (Number.isNaN(id) || Number.isNaN(limit)) ctx.throw(400);
  ctx.body = service.find(id, limit);
}`;

const koaRouter = {
  service: service(''),
  controller: (n, app) => `${imports(n, app)}
    const service = new Service${n}();
    export function routes(router) {
      ${lines(FILLERS, (name) => `router.get('/r${n}/${name}/:id', (ctx) => { ctx.body = service.find(Number(ctx.params.id), 0); });`)}
      router.get('/r${n}/items/:id', ${koaHandler('ctx.params.id')});
    }`,
  entry: ({ numbers }) => `
    import Koa from 'koa';
    import Router from '@koa/router';
    const router = new Router();
    ${lines(numbers, (n) => `require('./src/${n}.controller').routes(router);`)}
    new Koa().use(router.routes()).${LISTEN};`,
};

const bareKoa = {
  service: service(''),
  controller: () => '',
  entry: ({ numbers }) => `
    import Koa from 'koa';
    const service = new (require('./src/${numbers.at(-1)}.service').Service${numbers.at(-1)})();
    new Koa().use(${koaHandler(`ctx.path.slice(ctx.path.lastIndexOf('/') + 1)`)}).${LISTEN};`,
};

module.exports = { bareKoa, koaRouter };
