import * as http from 'node:http';
import type * as https from 'node:https';
import { caution } from '../core/log';
import { shorten } from './express-entrance';

/** An Express app, as far as a server needs to know it. The type `Application` leaves these two out. */
type App = { request?: object; response?: object; listen: unknown } & ((...args: never[]) => unknown);
type Base = new (...args: never[]) => object;

const shapes = new WeakMap<object, Base>();

/**
 * A class whose instances are born with the app's prototype. Express sets that prototype on each request and
 * response, which makes V8 drop what it has learnt about them, unless it is already in place.
 */
function shaped(app: App, side: 'request' | 'response', base: Base): Base {
  const old = app[side]!;
  const known = shapes.get(old);
  if (known && Object.getPrototypeOf(known) === base) return known;

  const Shaped = class extends base {};
  const { prototype } = Shaped;
  Reflect.deleteProperty(prototype, 'constructor');
  Object.setPrototypeOf(prototype, Object.getPrototypeOf(old) as object);
  // A class's prototype cannot be replaced, so the app's moves here. Sub-apps still inherit from the old one.
  for (const key of Reflect.ownKeys(old)) {
    Object.defineProperty(prototype, key, Object.getOwnPropertyDescriptor(old, key)!);
    Reflect.deleteProperty(old, key);
  }
  Object.setPrototypeOf(old, prototype);
  app[side] = prototype;
  shapes.set(prototype, Shaped);
  return Shaped;
}

/**
 * `http.createServer(app)` for an Express app, but faster, for the app's own routes too. With a certificate
 * among the options it is an HTTPS server.
 *
 * @example
 * createServer(app).listen(3000);
 */
export function createServer(app: App, options?: http.ServerOptions): http.Server;
export function createServer(app: App, options: https.ServerOptions): https.Server;
export function createServer(app: App, options: https.ServerOptions = {}): http.Server {
  if (typeof app !== 'function' || !(app.request instanceof http.IncomingMessage)) {
    throw new TypeError(
      'createServer takes an Express app. A Koa app needs only http.createServer(app.callback()).',
    );
  }
  const { IncomingMessage = http.IncomingMessage, ServerResponse = http.ServerResponse } = options;
  const secure = options.cert ?? options.key ?? options.pfx ?? options.SNICallback;
  if (!secure && ['cert', 'key', 'pfx'].some((name) => name in options))
    caution(
      'createServer was given `key`, `cert` or `pfx` with no value, so it speaks plain HTTP.',
      'Pass the certificate, or leave these options out.',
    );
  const server = (secure ? (require('node:https') as typeof http) : http).createServer(
    {
      ...options,
      IncomingMessage: shaped(app, 'request', IncomingMessage) as typeof http.IncomingMessage,
      ServerResponse: shaped(app, 'response', ServerResponse) as typeof http.ServerResponse,
    },
    app as unknown as http.RequestListener,
  );

  let fresh = true;
  server.emit = (event: string, ...args: unknown[]) => {
    // Not before the first request: to ask Express 5 for its router would fix the app's routing settings.
    if (fresh && event === 'request') {
      fresh = false;
      shorten(app);
    }
    // These requests never reach Express, and their listeners may assign to `req.query`. A listener of our own
    // would make Node treat every upgrade as wanted.
    if (event === 'upgrade' || event === 'connect') Object.setPrototypeOf(args[0], IncomingMessage.prototype);
    return (Object.getPrototypeOf(server) as NodeJS.EventEmitter).emit.call(server, event, ...args);
  };
  return server;
}
