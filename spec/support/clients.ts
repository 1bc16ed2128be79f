import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Args, Controller, RequestMapping, Use } from 'springmount';

/** A promise that the test settles by hand. */
export function latch<T = void>() {
  let open: (value?: T) => void;
  const opened = new Promise<T>((resolve) => (open = resolve));
  return { open, opened };
}

/** Waits, turn by turn, for something that announces itself with no event. */
export async function until(condition: () => unknown) {
  const deadline = Date.now() + 20_000;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`This never came true: ${condition}`);
    await nextTurn();
  }
}

/** The response as soon as its headers have come, with the body unread. `destroy()` is a client that leaves. */
export async function begin(url: string, headers = {}): Promise<IncomingMessage> {
  const [response] = await once(get(url, { headers, agent: false }), 'response');
  return response;
}

/** Sends a request, and gives the function that leaves without an answer. */
export function ask(url: string): () => void {
  const request = get(url, { agent: false }).on('error', () => {});
  return () => void request.destroy();
}

export async function textOf(response: IncomingMessage): Promise<string> {
  return Buffer.concat(await response.toArray()).toString();
}

/** A source with one route, `/`, for every method. */
export function only(handler: (...args) => unknown, { args = [], use = [] } = {}) {
  @Controller()
  class OnlyController {
    @RequestMapping('/')
    @Use(use)
    @Args(...(args as []))
    handle(...values) {
      return handler(...values);
    }
  }
  return [OnlyController];
}
