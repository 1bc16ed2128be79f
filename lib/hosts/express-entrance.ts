import { tracingChannel } from 'node:diagnostics_channel';
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import type { Application } from '../mount/application';
import { ExpressExchange, routerOf } from './express-exchange';
import { isExpressOwn } from './express-originals';

// The short way into a mount that is the first thing in its app. It leaves on the request what the app's router
// would, and joins that router again behind the mount if the request is passed on or fails.

interface Layer {
  handle: RequestHandler & { stack?: unknown[]; handle?: unknown };
  /** What runs it, in Express 5 and 4. */
  handleRequest?: unknown;
  handle_request?: unknown;
  /** Whether it is used for every path, in Express 5 and 4. */
  slash?: boolean;
  regexp?: { fast_slash?: boolean };
}

interface AppRouter {
  stack: Layer[];
  process_params?: unknown;
  handle: (this: AppRouter, req: Request, res: Response, done: NextFunction) => void;
}

/** The mounts by their middleware, each with the `handle` that it was made with. */
export const mounts = new WeakMap<object, { application: Application; handle: unknown }>();

/** A URL that Express takes as it is. */
const PLAIN_URL = /^\/[^\s#]*$/;

const NO_MOUNT = { application: undefined, handle: undefined };

const proceed = () => {};

/** Gives the app's router the short way. Each request asks anew if it is open, since an app may change as it serves. */
export function shorten(app: object): void {
  const router = routerOf(app) as AppRouter | undefined;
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
    const { application, handle: own } = (layer && mounts.get(layer.handle)) ?? NO_MOUNT;
    // Whoever has wrapped any step of the long way wants to be called.
    const isOpen =
      layer &&
      application &&
      layer.handle.handle === own &&
      layer.handle.stack!.length === 1 &&
      (layer.slash ?? layer.regexp?.fast_slash) &&
      isExpressOwn(layer.handleRequest ?? layer.handle_request) &&
      (preparing.length === 0 || isUntouched(this, preparing)) &&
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

function isUntouched({ stack, process_params }: AppRouter, preparing: Layer[]): boolean {
  return (
    isExpressOwn(process_params) &&
    preparing.every((each, at) => stack[at] === each && isExpressOwn(each.handle))
  );
}

/** Runs the router up to the mount's layer, and gives the `next` that the mount would have got. */
function join(
  router: AppRouter,
  layer: Layer,
  req: Request,
  res: Response,
  done: NextFunction,
): NextFunction {
  const taken: NextFunction[] = [];
  const take: RequestHandler = (_req, _res, next) => taken.push(next);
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
  return taken[0] ?? done;
}
