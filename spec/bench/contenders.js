// The same application, written as a user of each library would write it. A contender gives the text of a
// service, of a controller and of the entry file. Every controller has five routes, and the last is measured.

/** What the last route of a controller does: `json`, `post` (a validated body), `guarded` or `scoped`. */
const isPost = ({ work }) => work === 'post';
const isGuarded = ({ work }) => work === 'guarded' || work === 'scoped';

const FILLERS = ['a', 'b', 'c', 'd'];
const lines = (items, write) => items.map(write).join('\n');
const LISTEN = `listen(0, '127.0.0.1', function () { console.log(this.address().port); })`;

const schema = `
  import { z } from 'zod';
  export const order = z.object({ name: z.string().min(1), count: z.number().int(), tags: z.array(z.string()) });`;

const service = (header) => (n) => `${header}
  export class Service${n} {
    find(id: number, limit: number) { return { id, limit, name: 'item ${n}' }; }
    add(order: any) { return { id: ${n}, name: order.name, count: order.count }; }
  }`;

const imports = (n, app) => `
  import { Service${n} } from './${n}.service';
  ${isPost(app) ? `import { order } from '../schema';` : ''}`;

const express = {
  service: service(''),
  controller: (n, app) => `${imports(n, app)}
    import express from 'express';
    const service = new Service${n}();
    export const router = express.Router();
    ${lines(FILLERS, (name) => `router.get('/${name}/:id', (req, res) => { res.json(service.find(Number(req.params.id), 0)); });`)}
    ${
      isPost(app)
        ? `router.post('/items', express.json(), (req, res) => {
            const parsed = order.safeParse(req.body);
            if (parsed.success) res.json(service.add(parsed.data));
            else res.status(400).json(parsed.error.issues);
          });`
        : `router.get('/items/:id', ${isGuarded(app) ? 'guard,' : ''} (req, res) => {
            const [id, limit] = [Number(req.params.id), Number(req.query.limit)];
            if (Number.isNaN(id) || Number.isNaN(limit)) res.status(400).json({ error: 'not a number' });
            else res.json(${isGuarded(app) ? '{ ...service.find(id, limit), user: res.locals.user }' : 'service.find(id, limit)'});
          });`
    }
    ${isGuarded(app) ? `function guard(req, res, next) { res.locals.user = req.headers['x-user']; next(); }` : ''}`,
  entry: ({ numbers }) => `
    import express from 'express';
    const app = express();
    ${lines(numbers, (n) => `app.use('/r${n}', require('./src/${n}.controller').router);`)}
    app.get('/host', (req, res) => { res.json({ host: true }); });
    app.${LISTEN};`,
};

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
          post: `@PostMapping('/items') add(@RequestBody(order) body: object) { return this.service.add(body); }`,
          guarded: `@Use(Guard${n}) @GetMapping('/items/:id') item(@PathVariable('id') id: number, @RequestParam('limit') limit: number, @RequestAttribute('user') user: string) { return { ...this.service.find(id, limit), user }; }`,
          scoped: `@Use(Guard${n}) @GetMapping('/items/:id') item(@PathVariable('id') id: number, @RequestParam('limit') limit: number) { return { ...this.service.find(id, limit), user: this.caller.name }; }`,
        }[app.work]
      }
    }`,
  entry: () => entry,
});

const onExpress = (server) => `
  import express from 'express';
  import { createServer, mountControllers } from 'springmount';
  const app = express();
  app.use(mountControllers('./src'));
  app.get('/host', (req, res) => { res.json({ host: true }); });
  ${server}.${LISTEN};`;

const onKoa = `
  import Koa from 'koa';
  import { mountControllers } from 'springmount/koa';
  new Koa().use(mountControllers('./src')).${LISTEN};`;

const routingControllers = {
  service: service(''),
  controller: (n, app) => `${imports(n, app)}
    import { Body, Get, JsonController, Param, Post, QueryParam } from 'routing-controllers';
    @JsonController('/r${n}')
    export class Controller${n} {
      private service = new Service${n}();
      ${lines(FILLERS, (name) => `@Get('/${name}/:id') ${name}(@Param('id') id: number) { return this.service.find(id, 0); }`)}
      ${
        isPost(app)
          ? `@Post('/items') add(@Body() body: object) { return this.service.add(order.parse(body)); }`
          : `@Get('/items/:id') item(@Param('id') id: number, @QueryParam('limit') limit: number) { return this.service.find(id, limit); }`
      }
    }`,
  // Its class-transformer and class-validator passes are off, which is its fastest setting.
  entry: () => `
    import 'reflect-metadata';
    import express from 'express';
    import { useExpressServer } from 'routing-controllers';
    const app = express();
    useExpressServer(app, { controllers: [__dirname + '/src/*.controller.js'], classTransformer: false, validation: false });
    app.get('/host', (req, res) => { res.json({ host: true }); });
    app.${LISTEN};`,
};

const nest = {
  service: service(`import { Injectable } from '@nestjs/common'; @Injectable()`),
  controller: (n, app) => `${imports(n, app)}
    import { Body, Controller, Get, HttpCode, Inject, Injectable, Param, ParseIntPipe, Post, Query, Scope, UseInterceptors } from '@nestjs/common';
    ${
      isGuarded(app)
        ? `@Injectable({ scope: Scope.REQUEST }) export class Caller${n} { name = ''; }
          @Injectable() class Guard {
            constructor(private caller: Caller${n}) {}
            intercept(context, next) {
              this.caller.name = context.switchToHttp().getRequest().headers['x-user'];
              return next.handle();
            }
          }`
        : ''
    }
    @Controller('/r${n}')
    export class Controller${n} {
      constructor(private service: Service${n} ${isGuarded(app) ? `, private caller: Caller${n}` : ''}) {}
      ${lines(FILLERS, (name) => `@Get('/${name}/:id') ${name}(@Param('id', ParseIntPipe) id: number) { return this.service.find(id, 0); }`)}
      ${
        isPost(app)
          ? `@Post('/items') @HttpCode(200) add(@Body({ transform: (value) => order.parse(value) }) body: object) { return this.service.add(body); }`
          : `${isGuarded(app) ? '@UseInterceptors(Guard)' : ''} @Get('/items/:id')
            item(@Param('id', ParseIntPipe) id: number, @Query('limit', ParseIntPipe) limit: number) {
              return ${isGuarded(app) ? '{ ...this.service.find(id, limit), user: this.caller.name }' : 'this.service.find(id, limit)'};
            }`
      }
    }`,
  entry: (app) => `
    import 'reflect-metadata';
    import { Module } from '@nestjs/common';
    import { NestFactory } from '@nestjs/core';
    @Module({
      controllers: [${app.numbers.map((n) => `require('./src/${n}.controller').Controller${n}`)}],
      providers: [${app.numbers.flatMap((n) => [`require('./src/${n}.service').Service${n}`, ...(isGuarded(app) ? [`require('./src/${n}.controller').Caller${n}`] : [])])}],
    })
    class AppModule {}
    NestFactory.create(AppModule, { logger: false }).then(async (app) => {
      console.log((await app.listen(0, '127.0.0.1')).address().port);
    });`,
};

const fastify = {
  service: service(''),
  controller: (n, app) => `${imports(n, app)}
    const service = new Service${n}();
    const integer = (name) => ({ type: 'object', properties: { [name]: { type: 'integer' } }, required: [name] });
    export async function routes(app) {
      ${lines(FILLERS, (name) => `app.get('/${name}/:id', (request) => service.find(Number(request.params.id), 0));`)}
      ${
        isPost(app)
          ? `app.post('/items', (request) => service.add(order.parse(request.body)));`
          : `app.get('/items/:id', { schema: { params: integer('id'), querystring: integer('limit') } },
              (request) => service.find(request.params.id, request.query.limit));`
      }
    }`,
  entry: ({ numbers }) => `
    import Fastify from 'fastify';
    const app = Fastify();
    ${lines(numbers, (n) => `app.register(require('./src/${n}.controller').routes, { prefix: '/r${n}' });`)}
    app.listen({ port: 0, host: '127.0.0.1' }).then(() => console.log(app.server.address().port));`,
};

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

module.exports = {
  schema,
  contenders: {
    'hand-written Express': express,
    springmount: springmount('springmount', onExpress('app')),
    'springmount, createServer': springmount('springmount', onExpress('createServer(app)')),
    'routing-controllers': routingControllers,
    NestJS: nest,
    Fastify: fastify,
    'Koa, no router': bareKoa,
    '@koa/router': koaRouter,
    'springmount on Koa': springmount('springmount/koa', onKoa),
  },
};
