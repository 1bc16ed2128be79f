// The application on springmount.
const {
  FILLERS,
  HOST_ROUTE,
  LISTEN,
  expressApp,
  imports,
  isGuarded,
  lines,
  service,
  when,
} = require('./parts');

const springmount = (from, entry) => ({
  service: service(`import { Service } from '${from}'; @Service()`),
  controller: (n, app) => `${imports(n, app)}
    import { Autowired, Component, Controller, GetMapping, PathVariable, PostMapping, RequestAttribute, RequestBody, RequestParam, Use } from '${from}';
    ${app.work === 'scoped' ? `@Component({ scope: 'request' }) export class Caller${n} { name = ''; }` : ''}
    ${
      isGuarded(app)
        ? `@Component() export class Guard${n} {
            ${app.work === 'scoped' ? `@Autowired() caller: Caller${n};` : ''}
            intercept(request, next) {
              ${app.work === 'scoped' ? `this.caller.name = request.headers['x-user']` : `request.setAttribute('user', request.headers['x-user'])`};
              return next();
            }
          }`
        : ''
    }
    @Controller('/r${n}')
    export class Controller${n} {
      ${app.work === 'scoped' ? `@Autowired() caller: Caller${n};` : ''}
      constructor(private service: Service${n}) {}
      ${lines(FILLERS, (name) => `@GetMapping('/${name}/:id') ${name}(@PathVariable('id') id: number) { return this.service.find(id, 0); }`)}
      ${
        {
          json: `@GetMapping('/items/:id') item(@PathVariable('id') id: number, @RequestParam('limit') limit: number) { return this.service.find(id, limit); }`,
          post: app.types
            ? `@PostMapping('/items') add(@RequestBody() body: Order): Added { return this.service.add(body); }`
            : `@PostMapping('/items') add(@RequestBody(order) body: object) { return this.service.add(body); }`,
          list: `@GetMapping('/items') list(): Row[] { return rows; }`,
          guarded: `@Use(Guard${n}) @GetMapping('/items/:id') item(@PathVariable('id') id: number, @RequestParam('limit') limit: number, @RequestAttribute('user') user: string) { return { ...this.service.find(id, limit), user }; }`,
          scoped: `@Use(Guard${n}) @GetMapping('/items/:id') item(@PathVariable('id') id: number, @RequestParam('limit') limit: number) { return { ...this.service.find(id, limit), user: this.caller.name }; }`,
        }[app.work]
      }
    }`,
  entry,
});

const mount = (app) => `mountControllers('./src'${when(app.types, ', { types: true }')})`;

const onExpress = (server) =>
  springmount(
    'springmount',
    (app) => `
      ${expressApp(app)}
      import { createServer, mountControllers } from 'springmount';
      app.use(${mount(app)});
      ${HOST_ROUTE}
      ${server}.${LISTEN};`,
  );

const onKoa = springmount(
  'springmount/koa',
  (app) => `
    import Koa from 'koa';
    import { mountControllers } from 'springmount/koa';
    new Koa().use(${mount(app)}).${LISTEN};`,
);

module.exports = { onExpress, onKoa };
