import type { Instances } from '../container/instances';
import { callMethod } from '../core/classes';
import { type Steps, wait } from '../core/steps';
import { type Catcher, nearest } from './exception-handlers';
import type { Exchange } from './exchange';
import { asError, HttpError, PROBLEM_TYPE, problemDocument, statusOf } from './http-error';
import { reply } from './replies';

/** They describe the body that was meant to be sent, and would garble the one that takes its place. */
const BODY_HEADERS = ['content-type', 'content-length', 'content-encoding', 'content-disposition', 'etag'];

/** Offers an error to the exception handlers, then answers it if it is an `HttpError`, else leaves it for the host. */
export function* recover(
  exchange: Exchange,
  thrown: unknown,
  tiers: Catcher[][],
  instances: Instances,
  answersProblems: boolean,
): Steps {
  const { res } = exchange;
  const startOver = () =>
    res.headersSent || BODY_HEADERS.forEach((name) => res.hasHeader(name) && res.removeHeader(name));
  let error = thrown;
  exchange.answered = false;
  exchange.handBack = { error };

  for (let catchers of tiers) {
    for (let catcher; !res.headersSent && (catcher = nearest(catchers, error));) {
      const { bean, member, status } = catcher;
      catchers = catchers.filter((other) => other.bean !== bean || other.member !== member);
      try {
        const result = yield* wait(
          callMethod(instances.obtain(bean, exchange.scope?.lifetime), member, [error, exchange]),
        );
        if (result === undefined && !res.headersSent) continue;
        startOver();
        yield* wait(reply(exchange, result, status ?? statusOf(error)));
        exchange.handBack = undefined;
        return;
      } catch (next) {
        error = next;
      }
    }
  }

  try {
    if (!(error instanceof HttpError) || !answersProblems || res.headersSent) throw error;
    startOver();
    exchange.send(error.status, PROBLEM_TYPE, problemDocument(error));
    exchange.handBack = undefined;
  } catch (unanswered) {
    exchange.handBack = { error: asError(unanswered) };
  }
}
