// The process that process.spec.ts starts. It is plain JavaScript, so it applies its annotations by hand.
const { once } = require('node:events');
const { setImmediate: nextTurn } = require('node:timers/promises');
const {
  Controller,
  GetMapping,
  mountControllers,
  PostConstruct,
  PreDestroy,
  ResponseEntity,
  run,
} = require('springmount');

const mode = process.argv[2];
const told = () => once(process.stdin, 'data');

class Shop {
  async start() {
    await nextTurn();
    if (mode === 'unhandled') throw new Error('no database');
  }
  ok() {
    return 'ok';
  }
  async slow() {
    console.log('slow began');
    await told();
    return 'slow ended';
  }
  events() {
    return ResponseEntity.events(
      (async function* () {
        yield 'first';
        await new Promise(() => {});
      })(),
    );
  }
  async stop() {
    await nextTurn();
    console.log('destroyed');
    if (mode === 'stuck') await new Promise(() => {});
    if (mode === 'two') throw new Error('no flush');
  }
}
const annotate = (annotation, name) =>
  annotation(Shop.prototype, name, Object.getOwnPropertyDescriptor(Shop.prototype, name));
for (const name of ['ok', 'slow', 'events']) annotate(GetMapping(`/${name}`), name);
annotate(PostConstruct(), 'start');
annotate(PreDestroy(), 'stop');
Controller()(Shop);

async function main() {
  // Like a pool that nobody closes, this keeps the process alive.
  setInterval(() => {}, 1000);
  if (mode === 'unhandled') return void mountControllers([Shop]);
  if (mode === 'own listener') process.once('SIGTERM', () => told().then(() => process.exit(7)));
  const start = () => run([Shop], { host: '127.0.0.1', shutdownTimeout: 2 ** 30 });
  if (mode === 'two') await start();
  const { server, url } = await start();
  // Only the shutdown closes an idle connection.
  server.keepAliveTimeout = 0;
  if (mode === 'two') {
    const close = server.close.bind(server);
    // The signal comes again as the shutdown begins, as it does from npm.
    server.close = (done) => process.kill(process.pid, 'SIGINT') && close(done);
  }
  console.log(url);
}
main();
