// compare.js <package of Express> <seed> [traced]
// Makes random apps twice: one that may take the short ways, and one that cannot. Both get the same requests.
// Prints what differed, on the wire or to any middleware, and how often a short way was taken.
const [host, seed, traced] = process.argv.slice(2);
const exporter = traced && trace(traced);

const { once } = require('node:events');
const http = require('node:http');
const { connect } = require('node:net');
const { isDeepStrictEqual } = require('node:util');
const fc = require('fast-check');
const { createServer, mountControllers } = require('springmount');
const { PATHS, controllerFor, viewOf } = require('./routes');
const { changes, listenToRouter, middlewares, settings } = require('./setups');

const express = require(host);
Error.stackTraceLimit = 50;

function trace(layers) {
  const { InMemorySpanExporter, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-base');
  const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  new (require('@opentelemetry/instrumentation-http').HttpInstrumentation)({
    headersToSpanAttributes: { server: { responseHeaders: ['content-length', 'content-type', 'etag'] } },
  });
  if (layers === 'layers') {
    const instrumentation = new (require('@opentelemetry/instrumentation-express').ExpressInstrumentation)();
    // The instrumentation goes by a package's folder, and Express 4 is installed under another name.
    if (host !== 'express') instrumentation.getModuleDefinitions()[0].patch(require(host));
  }
  return exporter;
}

const sometimes = (arbitrary, otherwise) =>
  fc.oneof({ arbitrary: fc.constant(otherwise), weight: 3 }, { arbitrary, weight: 2 });
const someOf = (names) => sometimes(fc.shuffledSubarray(names, { minLength: 1, maxLength: 2 }), []);

const requests = fc.record({
  method: fc.constantFrom('GET', 'GET', 'GET', 'GET', 'POST', 'HEAD', 'OPTIONS', 'PUT'),
  path: fc.constantFrom(...PATHS),
  query: sometimes(fc.constantFrom('?a=1', '?a[b]=1&a[c]=2', '?'), ''),
  header: sometimes(
    fc.constantFrom(
      'If-None-Match: {etag}',
      'If-None-Match: *',
      'If-None-Match: "other"',
      `If-Modified-Since: ${new Date(1000).toUTCString()}`,
      'Accept-Encoding: gzip',
      'Accept: text/html',
    ),
    'X-Plain: 1',
  ),
});

const cases = fc.record({
  settings: fc.tuple(...settings.map(([, values]) => fc.nat(values.length * 4))),
  before: someOf(Object.keys(middlewares)),
  inUse: someOf(Object.keys(middlewares)),
  changes: sometimes(someOf(Object.keys(changes)), []),
  place: sometimes(fc.constantFrom('prefix', 'sub-app', 'router'), 'app'),
  late: sometimes(
    fc.constantFrom(
      'mount',
      'front',
      'end',
      'setting',
      'change',
      'channel',
      'mount handle',
      'layer',
      'first layer',
      'app.get',
    ),
    undefined,
  ),
  options: fc.constantFrom({}, {}, { methodNotAllowed: true }, { errors: 'host' }, { caseSensitive: false }),
  handlesErrors: fc.boolean(),
  requests: fc.array(requests, { minLength: 12, maxLength: 12 }),
});

function appFor(each, short, see, ways) {
  const app = express().set('env', 'production');
  const inner = each.place === 'sub-app' ? express() : app;
  if (!short) {
    for (const name of ['json', 'send']) {
      app.response[name] = function (...args) {
        return express.response[name].apply(this, args);
      };
    }
  }
  settings.forEach(([name, values], index) => {
    if (each.settings[index] < values.length)
      (index % 2 ? app : inner).set(name, values[each.settings[index]]);
  });
  for (const name of each.changes) changes[name](inner, see);
  for (const name of each.before) app.use(middlewares[name](see));

  const use = each.inUse.map((name) => middlewares[name](see));
  // The ways are told by the stack, which these may cut or change.
  const counted = each.inUse.length + each.changes.length === 0 ? ways : {};
  const mount = mountControllers([controllerFor(see, counted)], { ...each.options, use });
  if (each.place === 'prefix') app.use('/value', mount).use(mount);
  else if (each.place === 'router') app.use(express.Router().use(mount));
  else inner.use(mount);
  if (inner !== app) app.use(inner);

  app.use((req, res, next) => (see('after', viewOf(req, res)), next()));
  app.get('/host', (_req, res) => res.json({ host: true }));
  if (each.handlesErrors) {
    app.use((error, req, res, next) => {
      see('error', [error.message, viewOf(req, res)]);
      if (res.headersSent) next(error);
      else res.status(error.status ?? 500).send('host error');
    });
  }
  return { app, mount };
}

/** Changes an app that has already served. */
function changeLate(late, { app, mount }, see) {
  const noting = (_req, _res, next) => (see('late', late), next());
  if (late === 'mount') mount.use(noting);
  if (late === 'end' || late === 'front') app.use(noting);
  if (late === 'front') {
    const { stack } = app._router ?? app.router;
    stack.splice(app._router ? 2 : 0, 0, stack.pop());
  }
  if (late === 'setting') app.set('json spaces', 1).set('etag', 'strong').disable('x-powered-by');
  if (late === 'change') changes['json wrapped on the app'](app, see);
  const wrap = (holder, name) => {
    const original = holder[name];
    holder[name] = function (...args) {
      see('late', late);
      return original.apply(this, args);
    };
    return () => (holder[name] = original);
  };
  const [first] = (app._router ?? app.router).stack;
  if (late === 'mount handle') return wrap(mount, 'handle');
  if (late === 'first layer') return wrap(first, 'handle');
  if (late === 'layer')
    return wrap(Object.getPrototypeOf(first), app._router ? 'handle_request' : 'handleRequest');
  if (late === 'app.get') app.get = (name) => (name === 'json spaces' ? 3 : app.set(name));
  return late === 'channel' ? listenToRouter(see) : undefined;
}

async function send(port, { method, path, query, header }, etag) {
  const body = method === 'POST' ? '{"id":1}' : '';
  const lines = [
    `${method} ${path}${query} HTTP/1.1`,
    'Host: test',
    'Connection: close',
    header.replace('{etag}', etag),
  ];
  if (body) lines.push('Content-Type: application/json', `Content-Length: ${body.length}`);
  const chunks = [];
  const socket = connect(port, '127.0.0.1').on('data', (chunk) => chunks.push(chunk));
  socket.on('error', () => {}).write(`${lines.join('\r\n')}\r\n\r\n${body}`);
  await new Promise((resolve) => socket.on('close', resolve));
  return Buffer.concat(chunks)
    .toString('latin1')
    .replace(/^Date: .*$/m, '');
}

/** For each request, what came over the wire and what was seen on the way. */
async function play(each, short, ways) {
  let seen = [];
  let closed;
  const see = (who, what) => seen.push([who, JSON.parse(JSON.stringify(what ?? null))]);
  const made = appFor(each, short, see, ways);
  const server = (short ? createServer : http.createServer)(made.app);
  server.prependListener('request', (req, res) => {
    closed = once(res, 'close').then(() => see('closed', viewOf(req, res)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const { port } = server.address();
  const outcomes = [];
  let undo;
  for (const [index, request] of [
    { ...each.requests[0], method: 'GET', path: '/way' },
    ...each.requests,
  ].entries()) {
    if (index === 6) undo = changeLate(each.late, made, see);
    const earlier =
      request.header.includes('{etag}') && (await send(port, { ...request, header: 'X-Plain: 1' }));
    const wire = await send(port, request, /^ETag: (.*)$/im.exec(earlier)?.[1]);
    await closed;
    await new Promise(setImmediate);
    const spans = (exporter?.getFinishedSpans() ?? []).map(({ name, attributes, status }) => {
      const steady = Object.entries(attributes).filter(([key]) => !/port$/.test(key));
      return { name, status, attributes: Object.fromEntries(steady) };
    });
    outcomes.push({ request, wire, seen, spans });
    exporter?.reset();
    seen = [];
  }
  undo?.();
  await Promise.all([once(server.close(), 'close'), made.mount.close()]);
  return outcomes;
}

async function main() {
  const report = {
    requests: 0,
    spans: 0,
    short: { entrance: 0, reply: 0 },
    long: { entrance: 0, reply: 0 },
    differences: [],
  };
  for (const each of fc.sample(cases, { seed: Number(seed), numRuns: traced ? 40 : 200 })) {
    const [short, long] = [await play(each, true, report.short), await play(each, false, report.long)];
    short.forEach((outcome, index) => {
      report.requests++;
      report.spans += outcome.spans.length;
      if (!isDeepStrictEqual(outcome, long[index]))
        report.differences.push({ app: { ...each, requests: undefined }, short: outcome, long: long[index] });
    });
  }
  console.log(JSON.stringify({ ...report, differences: report.differences.slice(0, 20) }));
}

// Express logs the errors that no handler takes.
console.error = () => {};
main().catch((error) => {
  process.stderr.write(String(error.stack));
  process.exit(1);
});
