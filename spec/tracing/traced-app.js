// Serves one host under real instrumentation, sends requests, and prints the name and route of each server span.
const { once } = require('node:events');
const { SpanKind } = require('@opentelemetry/api');
const { ExpressInstrumentation } = require('@opentelemetry/instrumentation-express');
const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { KoaInstrumentation } = require('@opentelemetry/instrumentation-koa');
const { InMemorySpanExporter, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-base');
const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');

const [host, instrumented, ...paths] = process.argv.slice(2);
const isKoa = host.startsWith('koa');

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
provider.register();
new HttpInstrumentation();
const instrumentation =
  instrumented === 'host' && new (isKoa ? KoaInstrumentation : ExpressInstrumentation)();

const framework = require({ express5: 'express', koa3: 'koa' }[host] ?? host);
if (instrumentation && ['express4', 'koa2'].includes(host)) {
  // The instrumentation goes by a package's folder, and the older hosts are installed under other names.
  instrumentation.getModuleDefinitions()[0].patch(framework);
}
const { Controller, GetMapping, mountControllers } = require(isKoa ? 'springmount/koa' : 'springmount');

class Users {
  home() {}
  show() {}
  async fail() {
    throw new Error('Broken');
  }
}
for (const [member, path] of Object.entries({ home: '/', show: '/users/:id', fail: '/users/:id/fail' })) {
  GetMapping(path)(Users.prototype, member, Object.getOwnPropertyDescriptor(Users.prototype, member));
}
Controller()(Users);

const api = () => mountControllers([Users]);
const app = isKoa ? new framework() : framework();
if (isKoa) {
  app.silent = true;
  app.use(require('koa-mount')('/api', api()));
} else {
  const guarded = api();
  guarded.use((_req, _res, next) => setImmediate(next));
  app.use('/api', api());
  app.use('/t/:tenant', api());
  app.use('/guarded', guarded);
  app.use('/sub', framework().use('/v1', api()));
  app.set('env', 'test');
}
app.use(api());

async function main() {
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  for (const path of paths) await (await fetch(`http://127.0.0.1:${server.address().port}${path}`)).text();
  await once(server.close(), 'close');
  await provider.forceFlush();

  const spans = exporter.getFinishedSpans();
  const routes = spans
    .filter(({ kind }) => kind === SpanKind.SERVER)
    .map(({ name, attributes }) => [attributes['url.path'], { name, route: attributes['http.route'] }]);
  const scopes = [...new Set(spans.map(({ instrumentationScope }) => instrumentationScope.name))].sort();
  console.log(JSON.stringify({ routes: Object.fromEntries(routes), scopes }));
}
void main();
