// Has a route fail under Sentry, and prints the name that the error is recorded by. Nothing is sent anywhere.
const Sentry = require('@sentry/node');

Sentry.init({
  dsn: 'http://key@127.0.0.1:1/1',
  transport: () => ({ send: async () => ({}), flush: async () => true }),
  beforeSend(event) {
    console.log(event.transaction);
    process.exit();
  },
});

const isKoa = process.argv[2] === 'koa';
const { Controller, GetMapping, mountControllers } = require(isKoa ? 'springmount/koa' : 'springmount');

class Items {
  show() {
    Sentry.captureException(new Error('Broken'));
  }
}
GetMapping('/items/:id')(Items.prototype, 'show', {});
Controller()(Items);

const app = isKoa ? new (require('koa'))() : require('express')();
const server = app
  .use(mountControllers([Items]))
  .listen(0, '127.0.0.1', () => fetch(`http://127.0.0.1:${server.address().port}/items/7`));
