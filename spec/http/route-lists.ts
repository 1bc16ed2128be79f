import { Controller, defineParameter, RequestMapping } from 'springmount';

const Params = defineParameter((request) => request.params);

/** A controller with a handler for each `'GET /users/:id'`, which answers `[that text, its variables]`. */
export function controllerOf(...routes: string[]) {
  class Listed {}
  for (const [index, route] of routes.entries()) {
    const [, method = 'GET', path] = /^(?:([A-Z]+) )?(.*)$/s.exec(route);
    const name = `handler${index + 1}`;
    Listed.prototype[name] = (params) => [route, params];
    Params(Listed.prototype, name, 0);
    RequestMapping({ path, method })(Listed.prototype, name, {});
  }
  Controller(Listed);
  return Listed;
}
