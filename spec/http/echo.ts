import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { Controller, RequestMapping } from 'springmount';
import { serve } from '../support/hosts';

export const FORM = 'application/x-www-form-urlencoded';
export const MULTIPART = 'multipart/form-data; boundary=b';

/** A multipart body from parts such as `['name="a"; filename="a.txt"', 'content']`. */
export function multipart(...parts: [string, string | Buffer][]) {
  const pieces = parts.flatMap(([head, content]) => [
    `--b\r\nContent-Disposition: form-data; ${head}\r\n\r\n`,
    content,
    '\r\n',
  ]);
  return Buffer.concat([...pieces, '--b--\r\n'].map((piece) => Buffer.from(piece)));
}

/** A controller whose one handler, at `/`, has these annotations on its parameters and reports its arguments. */
export function handlerOf(binders, mapping = {}, report = (_args) => {}) {
  class Echo {
    handle(...args) {
      report(args);
    }
  }
  binders.forEach((binder, index) => binder(Echo.prototype, 'handle', index));
  RequestMapping(mapping)(Echo.prototype, 'handle', {});
  Controller(Echo);
  return Echo;
}

/**
 * Serves such a handler. `get` and `post` give the arguments that it got, else the problem document.
 * All requests share one connection, so each shows that the one before left it fit for use.
 */
export async function echo(binders, { mapping = {}, options = {}, ...around }: Record<string, object> = {}) {
  const taken = [];
  const served = await serve([handlerOf(binders, mapping, (args) => taken.push(args))], options, around);
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });

  async function send(method, query, headers, body?) {
    const outgoing = request(`${served.url}/${query}`, { method, headers, agent }).end(body);
    const [response] = await once(outgoing, 'response');
    const text = Buffer.concat(await response.toArray()).toString();
    if (response.statusCode === 204) return taken.pop();
    return text.startsWith('{') ? JSON.parse(text) : { status: response.statusCode, text };
  }
  const post = (body, type = 'application/json', { query = '', headers = {} } = {}) =>
    send('POST', query, { ...(type && { 'Content-Type': type }), ...headers }, body);
  return { ...served, taken, get: (query) => send('GET', query, {}), post };
}
