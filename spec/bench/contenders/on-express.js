// Express by hand, and the libraries that run on it.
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

const express = {
  service: service(''),
  controller: (n, app) => `${imports(n, app)}
    import express from 'express';
    const service = new Service${n}();
    export const router = express.Router();
    ${lines(FILLERS, (name) => `router.get('/${name}/:id', (req, res) => { res.json(service.find(Number(req.params.id), 0)); });`)}
    ${
      app.work === 'post'
        ? `router.post('/items', ${when(!app.stacked, 'express.json(),')} (req, res) => {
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
  entry: (app) => `
    ${expressApp(app)}
    ${lines(app.numbers, (n) => `app.use('/r${n}', require('./src/${n}.controller').router);`)}
    ${HOST_ROUTE}
    app.${LISTEN};`,
};

const routingControllers = {
  service: service(''),
  controller: (n, app) => `${imports(n, app)}
    import { Body, Get, JsonController, Param, Post, QueryParam } from 'routing-controllers';
    @JsonController('/r${n}')
    export class Controller${n} {
      private service = new Service${n}();
      ${lines(FILLERS, (name) => `@Get('/${name}/:id') ${name}(@Param('id') id: number) { return this.service.find(id, 0); }`)}
      ${
        app.work === 'post'
          ? `@Post('/items') add(@Body() body: object) { return this.service.add(order.parse(body)); }`
          : `@Get('/items/:id') item(@Param('id') id: number, @QueryParam('limit') limit: number) { return this.service.find(id, limit); }`
      }
    }`,
  // Its class-transformer and class-validator passes are off, which is its fastest setting.
  // It brings a JSON parser, which fails behind that of Express 5.
  entry: (app) => `
    import 'reflect-metadata';
    import { useExpressServer } from 'routing-controllers';
    ${expressApp({ ...app, ownParser: true })}
    useExpressServer(app, { controllers: [__dirname + '/src/*.controller.js'], classTransformer: false, validation: false });
    ${HOST_ROUTE}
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
        app.work === 'post'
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
    import { ExpressAdapter } from '@nestjs/platform-express';
    @Module({
      controllers: [${app.numbers.map((n) => `require('./src/${n}.controller').Controller${n}`)}],
      providers: [${app.numbers.flatMap((n) => [`require('./src/${n}.service').Service${n}`, ...(isGuarded(app) ? [`require('./src/${n}.controller').Caller${n}`] : [])])}],
    })
    class AppModule {}
    ${expressApp(app)}
    NestFactory.create(AppModule, new ExpressAdapter(app), { logger: false }).then(async (app) => {
      console.log((await app.listen(0, '127.0.0.1')).address().port);
    });`,
};

const tsoa = {
  service: service(''),
  controller: (n, app) => `${imports(n, { ...app, types: true })}
    import { Body, Get, Path, Post, Query, Route } from 'tsoa';
    @Route('r${n}')
    export class Controller${n} {
      private service = new Service${n}();
      ${lines(FILLERS, (name) => `@Get('${name}/{id}') ${name}(@Path() id: number): object { return this.service.find(id, 0); }`)}
      ${
        app.work === 'post'
          ? `@Post('items') add(@Body() body: Order): Added { return this.service.add(body); }`
          : `@Get('items/{id}') item(@Path() id: number, @Query() limit: number): object { return this.service.find(id, limit); }`
      }
    }`,
  entry: (app) => `
    ${expressApp(app)}
    ${when(app.work === 'post' && !app.stacked, 'app.use(express.json());')}
    require('./routes').RegisterRoutes(app);
    ${HOST_ROUTE}
    app.${LISTEN};`,
  files: {
    'tsoa.json': JSON.stringify({
      entryFile: 'app.ts',
      noImplicitAdditionalProperties: 'silently-remove-extras',
      controllerPathGlobs: ['src/*.controller.ts'],
      spec: { outputDirectory: '.' },
      routes: { routesDir: '.' },
    }),
  },
  generate: ['tsoa/dist/cli.js', 'routes'],
};

module.exports = { express, nest, routingControllers, tsoa };
