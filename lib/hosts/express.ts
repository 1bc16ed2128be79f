import { createRequire } from 'node:module';
import type { NextFunction, RequestHandler } from 'express';
import { callerOf } from '../core/call-sites';
import { type Problem, report } from '../core/faults';
import { keepChanges, previews, withdrawBody } from '../http/preview';
import { inQuery } from '../http/spellings';
import { Application, type Mount } from '../mount/application';
import { checkOptions, MOUNT_RULES, type MountOptions } from '../mount/options';
import type { Source } from '../scanner/scan';
import { mounts } from './express-entrance';
import { ExpressExchange, pinQuery } from './express-exchange';

/** @ts-ignore -- a Koa app has no Express types */
type Router = import('express').Router;

/** @internal A linked copy of this library may not see the app's Express, so it is also looked for from the caller. */
export function loadExpress(caller: string | undefined): typeof import('express') {
  let cause: unknown;
  for (const load of [
    () => require('express') as unknown,
    () => createRequire(caller ?? __filename)('express') as unknown,
  ]) {
    try {
      return load() as typeof import('express');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
      cause = error;
    }
  }
  const fix = "Run `npm install express`. In a Koa app, import mountControllers from 'springmount/koa'.";
  throw report([{ code: 'MISSING_PACKAGE', summary: 'Express is not installed.', fix, cause }]);
}

/**
 * Finds the annotated classes of a source, wires them, and gives an `express.Router` that serves their routes.
 *
 * @example
 * app.use(mountControllers('./src'));
 */
export function mountControllers(source: Source, options: MountOptions = {}): Router & Mount {
  const problems: Problem[] = [];
  const caller = callerOf(mountControllers);
  const express = loadExpress(caller);
  const checked = checkOptions(options, MOUNT_RULES, 'mountControllers', problems);
  return routerFor(
    new Application({ source, options: checked, caller, purpose: 'Express' }, problems),
    express,
  );
}

/** @internal */
export function routerFor(application: Application, express: typeof import('express')): Router & Mount {
  const dispatch: RequestHandler = (req, res, next) =>
    void application.handle(new ExpressExchange(req, res, next));
  const springmount: RequestHandler = (req, res, next) => {
    const shown = previews.get(req)?.shown;
    if (shown) keepChanges(req, req, shown.value);
    dispatch(req, res, next);
  };
  const router = express.Router({ mergeParams: true }).use(springmount) as Router & {
    handle: RequestHandler;
  };
  const { stack, handle } = router;
  const own = stack[0]!;
  let arranged = stack.length;

  router.handle = (req, res, next) => {
    if (typeof next !== 'function')
      throw new TypeError(
        "This mount is for an Express app. On Koa, import mountControllers from 'springmount/koa'.",
      );
    // With nothing added to it, the router has no work of its own to do.
    if (stack.length === 1) return dispatch(req, res, next);
    if (stack.length !== arranged) {
      // What was added runs before the controllers, but for error handlers at the end.
      stack.splice(stack.indexOf(own), 1);
      stack.splice(stack.findLastIndex((layer) => layer.handle.length !== 4) + 1, 0, own);
      arranged = stack.length;
    }
    // This middleware sees the request as that in `@Use` does, and leaves it as it was for the rest of the app.
    const pinned = pinQuery(req);
    const leave: NextFunction = (signal?: unknown) => {
      inQuery.withdraw(req, req.query);
      if (pinned) Reflect.deleteProperty(req, 'query');
      if (!signal) withdrawBody(req, req);
      next(signal);
    };
    const showing = application.showBody(new ExpressExchange(req, res, next));
    if (!showing) return handle.call(router, req, res, leave);
    return void showing.then(() => handle.call(router, req, res, leave), leave);
  };
  mounts.set(router, { application, handle: router.handle });
  return application.expose(router);
}
