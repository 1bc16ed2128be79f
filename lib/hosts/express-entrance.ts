import { tracingChannel } from 'node:diagnostics_channel';
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import type { Application } from '../mount/application';
import { ExpressExchange } from './express-exchange';
import { isExpressOwn } from './express-originals';

// The short way into a mount that is the first thing in its app. It leaves on the request what the app's router
// would, and joins that router again behind the mount if the request is passed on or fails.

interface Layer {
  handle: RequestHandler & { stack?: unknown[] };
  /** Whether it is used for every path, in Express 5 and 4. */
  slash?: boolean;
  regexp?: { fast_slash?: boolean };
}

interface AppRouter {
  stack: Layer[];
  handle: (this: AppRouter, req: Request, res: Response, done: NextFunction) => void;
}

/** The mounts, by their middleware. */
export const mounts = new WeakMap<object, Application>();

/** A URL that Express takes as it is. */
const PLAIN_URL = /^\/[^\s#]*$/;

const proceed = () => {};

/** Gives the app's router the short way. Each request asks anew if it is open, since an app may change as it serves. */
export function shorten(app: object): void {
  const router = Reflect.get(app, 'lazyrouter' in app ? '_router' : 'router') as AppRouter | undefined;
  if (!router) return;
  const inherited = Object.getPrototypeOf(router) as AppRouter;
  const { handle } = router;
  // With DEBUG, the router may have something to tell.
  if (Object.hasOwn(router, 'handle') || !isExpressOwn(handle) || process.env.DEBUG) return;
  const channel = tracingChannel('express.router.request') as { hasSubscribers?: boolean };
  // Express 4 begins with two layers of its own.
  const preparing = router.stack[1]?.handle.name === 'expressInit' ? router.stack.slice(0, 2) : [];

  function shortened(this: AppRouter, req: Request, res: Response, done: NextFunction): void {
    const { stack } = this;
    const layer = stack[preparing.length];
    const { url } = req;
    const application = layer && mounts.get(layer.handle);
    const isOpen =
      application &&
      layer.handle.stack!.length === 1 &&
      (layer.slash ?? layer.regexp?.fast_slash) &&
      (preparing.length === 0 || (stack[0] === preparing[0] && stack[1] === preparing[1])) &&
      inherited.handle === handle &&
      !channel.hasSubscribers &&
      req.baseUrl === undefined &&
      req.method !== 'OPTIONS' &&
      PLAIN_URL.test(url);
    const dispatcher = isOpen && application.dispatcher;
    if (!dispatcher) return inherited.handle.call(this, req, res, done);

    let joined: NextFunction | undefined;
    const next = (signal?: unknown) => (joined ??= join(this, layer, req, res, done))(signal);
    const query = url.indexOf('?');
    const exchange = new ExpressExchange(req, res, next, query < 0 ? url : url.slice(0, query));
    const job = !application.probes?.has(exchange.localPath) && dispatcher.jobFor(exchange);
    if (!job) return handle.call(this, req, res, done);

    req.next = next;
    req.baseUrl = '';
    req.originalUrl ||= url;
    if (!job.match) req.params = {};
    try {
      for (const each of preparing) each.handle(req, res, proceed);
      if (preparing.length > 0) req.next = next;
      void dispatcher.take(exchange, job);
    } catch (error) {
      next(error);
    }
  }
  Object.defineProperty(router, 'handle', { value: shortened, writable: true, configurable: true });
}

/** Runs the router up to the mount's layer, and gives the `next` that the mount would have got. */
function join(
  router: AppRouter,
  layer: Layer,
  req: Request,
  res: Response,
  done: NextFunction,
): NextFunction {
  let next!: NextFunction;
  const take: RequestHandler = (_req, _res, given) => void (next = given);
  const stack = [
    Object.create(layer, { handle: { value: take } }) as Layer,
    ...router.stack.slice(router.stack.indexOf(layer) + 1),
  ];
  // The router puts back at its end what it found at its start, which was nothing.
  const left = { params: req.params, baseUrl: req.baseUrl };
  Object.assign(req, { params: undefined, baseUrl: undefined, next: undefined });
  const { handle } = Object.getPrototypeOf(router) as AppRouter;
  handle.call(Object.create(router, { stack: { value: stack } }) as AppRouter, req, res, done);
  Object.assign(req, left);
  return next ?? done;
}
