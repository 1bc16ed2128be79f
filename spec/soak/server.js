// One host with a mount, in a process of its own. It answers each message from run.js with its figures.
const { EventEmitter, on } = require('node:events');
const http = require('node:http');
const Module = require('node:module');
const { Readable } = require('node:stream');
const { setImmediate: nextTurn } = require('node:timers/promises');

const host = process.argv[2];
const isKoa = host.startsWith('koa');
if (host === 'express4') {
  // The library asks for 'express' by that name.
  const resolve = Module._resolveFilename;
  Module._resolveFilename = (name, ...rest) =>
    resolve.call(Module, name === 'express' ? host : name, ...rest);
}

const {
  Args,
  Autowired,
  Component,
  Controller,
  ExceptionHandler,
  GetMapping,
  HttpError,
  kyselyDriver,
  mountControllers,
  PathVariable,
  PostMapping,
  PreDestroy,
  RequestBody,
  RequestParam,
  RequestPart,
  Res,
  ResponseEntity,
  Use,
} = require(isKoa ? 'springmount/koa' : 'springmount');

const { Kysely, SqliteDialect } = require('kysely');
const { runs } = require('./orders/dist/orders');

const counts = { beans: 0, destroyed: 0, streams: 0, produced: 0 };
const complaints = new Set();
process.on('warning', (warning) => complaints.add(`${warning.name}: ${warning.message}`));

class Planned extends Error {}
class Handled extends Error {}

/** Does what a compiler does for `@A @B member`. */
function annotate(type, member, ...annotations) {
  const descriptor = Object.getOwnPropertyDescriptor(type.prototype, member);
  for (const annotation of annotations.reverse()) annotation(type.prototype, member, descriptor);
}

class Visit {
  number = ++counts.beans;
  end() {
    counts.destroyed++;
  }
}
annotate(Visit, 'end', PreDestroy());
Component({ scope: 'request' })(Visit);

/** Gives every request a bean before anything can go wrong with it. */
class Visiting {
  intercept(request, next) {
    request.setAttribute('visit', this.visit.number);
    return next();
  }
}
annotate(Visiting, 'visit', Autowired(Visit));
Component()(Visiting);

const news = new EventEmitter().setMaxListeners(0);
setInterval(() => news.emit('item', 'news'), 5).unref();

async function* chunks(count, failure) {
  counts.streams++;
  try {
    for (let index = 0; index < count; index++) {
      counts.produced += 65536;
      yield Buffer.alloc(65536, index);
    }
    if (failure) throw failure;
  } finally {
    counts.streams--;
  }
}

const raise = (error) => {
  throw error;
};
const passing = isKoa ? (_ctx, next) => nextTurn().then(next) : (_req, _res, next) => setImmediate(next);
const limits = { body: 16_384, upload: 65_536 };
const chunkCount = Args(RequestParam('chunks', Number));

class Shop {}
for (const [index, [handler, ...annotations]] of [
  [(id) => ({ id }), GetMapping('/items/:id'), Args(PathVariable('id', Number))],
  [async (body) => body, PostMapping('/items', { limits }), Args(RequestBody()), Use(passing)],
  [(file) => file.size, PostMapping('/upload', { limits }), Args(RequestPart('file'))],
  [() => raise(new Planned()), GetMapping('/throw')],
  [async () => raise(new HttpError(409)), GetMapping('/conflict'), Use(passing)],
  [async () => raise(new Handled()), GetMapping('/handled')],
  [() => 'never', GetMapping('/rejected'), Use(() => Promise.reject(new Planned()))],
  [(res) => void setImmediate(() => res.end('own')), GetMapping('/own'), Args(Res())],
  [() => ResponseEntity.file('server.js', { root: __dirname }), GetMapping('/file')],
  [(count) => Readable.from(chunks(count), { objectMode: false }), GetMapping('/download'), chunkCount],
  [(count) => chunks(count, new Planned()), GetMapping('/broken'), chunkCount],
  [() => ResponseEntity.events(on(news, 'item')), GetMapping('/events'), Use(passing)],
  [() => ResponseEntity.status(422), ExceptionHandler(Handled)],
].entries()) {
  Shop.prototype[`handler${index}`] = handler;
  annotate(Shop, `handler${index}`, ...annotations);
}
Controller()(Shop);

/** Koa itself reports a connection that breaks, whoever serves the request. */
const isOfConnection = ({ code }) => isKoa && ['ECONNRESET', 'EPIPE', 'HPE_INVALID_EOF_STATE'].includes(code);

function note(error) {
  if (!(error instanceof Planned) && !isOfConnection(error)) complaints.add(`The host got ${error.stack}`);
}

const database = new (require('better-sqlite3'))().exec('create table orders (item text)');
const transactions = kyselyDriver(new Kysely({ dialect: new SqliteDialect({ database }) }));
const orders = mountControllers('./orders/dist', { types: true, health: true, transactions });
const api = mountControllers([Shop, Visit], { use: [Visiting] });
const app = isKoa ? new (require(host === 'koa2' ? host : 'koa'))() : require('express')();
// The first mount of an Express app is entered the short way.
app.use(orders);
app.use(api);
if (isKoa) app.on('error', note);
else app.use((error, _req, res, _next) => (note(error), res.headersSent || res.sendStatus(500)));

const server = isKoa ? http.createServer(app.callback()) : require('springmount').createServer(app);
// Longer than the run, so that no client writes to a connection that is just being closed.
server.keepAliveTimeout = 3_600_000;
server.listen(0, '127.0.0.1', () => process.send(server.address()));

process.on('disconnect', () => process.exit());
process.on('message', async (order) => {
  if (order === 'close') await Promise.all([orders.close(), api.close()]);
  if (order === 'collect') for (let round = 0; round < 3; round++) await nextTurn(globalThis.gc());
  process.send({
    ...process.memoryUsage(),
    ...counts,
    runs,
    streams: counts.streams + news.listenerCount('item'),
    complaints: [...complaints],
  });
});
