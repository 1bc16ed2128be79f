import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import supertest from 'supertest';

/** The host of this run: express5, express4, koa3 or koa2. Specs that run once get Express 5. */
export const host: string = globalThis.HOST === 'once' ? 'express5' : globalThis.HOST;
export const isKoa = host.startsWith('koa');

/** `describe` for what only one kind of host has. On the other kind the tests do not exist. */
export const onExpress = (name, tests) => isKoa || describe(name, tests);
export const onKoa = (name, tests) => isKoa && describe(name, tests);

export const mountControllers: typeof import('springmount').mountControllers = require(
  isKoa ? 'springmount/koa' : 'springmount',
).mountControllers;

const cleanUps = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

export function newApp() {
  return isKoa ? new (require('koa'))() : require('express')();
}

export function useAt(app, prefix, middleware) {
  if (isKoa) app.use(require('koa-mount')(prefix, middleware));
  else app.use(prefix, middleware);
}

/** The host's own kind of middleware, from `(req, res) => …`. It goes on unless it returns a status. */
export function middleware(work) {
  if (isKoa) {
    return async (ctx, next) => {
      const status = await work(ctx.req, ctx.res);
      if (typeof status === 'number') ctx.status = status;
      else await next();
    };
  }
  return async (req, res, next) => {
    const status = await work(req, res);
    if (typeof status === 'number') res.sendStatus(status);
    else next();
  };
}

/** Serves an app, or a server that does not listen yet, on loopback until the test ends. */
export async function listen(app) {
  const server = app.closeAllConnections ? app : createServer(app.callback?.() ?? app);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUps.push(() => {
    server.closeAllConnections();
    return new Promise((resolve) => server.close(resolve));
  });
  const { port } = server.address();
  const url = `http://127.0.0.1:${port}`;

  /** Sends a request exactly as it is written, and gives the status and the whole response. */
  const raw = async (target, { method = 'GET', headers = [], body = '' } = {}) => {
    const socket = connect(port, '127.0.0.1');
    socket.write(
      [`${method} ${target} HTTP/1.1`, 'Host: test', 'Connection: close', ...headers, '', ''].join('\r\n'),
    );
    socket.write(body);
    const text = Buffer.concat(await socket.toArray()).toString();
    return { status: Number(text.split(' ')[1]), text, body: text.slice(text.indexOf('\r\n\r\n') + 4) };
  };
  return { server, port, url, raw, http: supertest(url) };
}

/**
 * Mounts a source in an app that has a 404 ("host 404") and an error handler ("host error") of its own.
 * `misses` and `errors` list what reached those two. `before` and `after` add to the app around the mount.
 */
export async function serve(
  source,
  options = {},
  { prefix = '', before = (_app) => {}, after = (_app) => {} } = {},
) {
  const app = newApp();
  const [errors, misses] = [[], []];
  const api = mountControllers(source, options);
  cleanUps.push(() => api.close());

  if (isKoa) {
    app.on('error', (error) => errors.push(error));
    app.use(async (ctx, next) => {
      try {
        await next();
      } catch (error) {
        errors.push(error);
        ctx.body = 'host error';
        ctx.status = error.status ?? 500;
      }
    });
  }
  before(app);
  if (prefix) useAt(app, prefix, api);
  else app.use(api);
  after(app);
  if (isKoa) {
    app.use((ctx) => {
      misses.push(ctx.originalUrl);
      ctx.body = 'host 404';
      ctx.status = 404;
    });
  } else {
    app.use((req, res) => {
      misses.push(req.originalUrl);
      res.status(404).send('host 404');
    });
    app.use((error, _req, res, _next) => {
      errors.push(error);
      if (!res.headersSent) res.status(error.status ?? 500).send('host error');
    });
  }
  return { app, api, errors, misses, ...(await listen(app)) };
}

/** The `StartupError` of a mount, whether it comes from the call or from `ready`. */
export async function startupError(source, options = {}) {
  try {
    const api = mountControllers(source, options);
    await api.ready;
    await api.close();
  } catch (error) {
    return error;
  }
  throw new Error('The mount started without a fault.');
}
