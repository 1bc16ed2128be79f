// The same application, written as a user of each library would write it. A contender gives the text of a
// service, of a controller and of the entry file. Every controller has five routes, and the last is measured.
const { express, nest, routingControllers, tsoa } = require('./on-express');
const { bareKoa, koaRouter } = require('./on-koa');
const { fastify, hono } = require('./on-node');
const { onExpress, onKoa } = require('./springmount');

module.exports = {
  'hand-written Express': express,
  springmount: onExpress('app'),
  'springmount, createServer': onExpress('createServer(app)'),
  'routing-controllers': routingControllers,
  NestJS: nest,
  tsoa,
  Fastify: fastify,
  Hono: hono,
  'Koa, no router': bareKoa,
  '@koa/router': koaRouter,
  'springmount on Koa': onKoa,
};
