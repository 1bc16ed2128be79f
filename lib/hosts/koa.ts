import { callerOf } from '../core/call-sites';
import type { Problem } from '../core/faults';
import { Application, type Mount } from '../mount/application';
import { checkOptions, MOUNT_RULES, type MountOptions } from '../mount/options';
import type { Source } from '../scanner/scan';
import { KoaExchange } from './koa-exchange';

/** @ts-ignore -- a Koa app in JavaScript may have no Koa types */
type Middleware = import('koa').Middleware;

/**
 * Finds the annotated classes of a source, wires them, and gives Koa middleware that serves their routes.
 *
 * @example
 * app.use(mountControllers('./src'));
 */
export function mountControllers(source: Source, options: MountOptions = {}): Middleware & Mount {
  const problems: Problem[] = [];
  const checked = checkOptions(options, MOUNT_RULES, 'mountControllers', problems);
  const application = new Application(
    { source, options: checked, caller: callerOf(mountControllers), purpose: 'Koa' },
    problems,
  );
  const springmount: Middleware = (ctx, next) => {
    if (typeof next !== 'function')
      throw new TypeError("This mount is for Koa. On Express, import mountControllers from 'springmount'.");
    return Promise.resolve(application.handle(new KoaExchange(ctx, next, springmount)));
  };
  return application.expose(springmount);
}
