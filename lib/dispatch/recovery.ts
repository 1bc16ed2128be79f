import type { Instances } from '../container/instances';
import { callMethod } from '../core/classes';
import { type Steps, wait } from '../core/steps';
import { type Catcher, nearest } from './exception-handlers';
import type { Exchange } from './exchange';
import { HttpError, PROBLEM_TYPE, problemDocument, statusOf } from './http-error';
import { reply } from './replies';

/** Offers an error to the exception handlers, then answers it if it is an `HttpError`, else leaves it for the host. */
export function* recover(
  exchange: Exchange,
  thrown: unknown,
  tiers: Catcher[][],
  instances: Instances,
  answersProblems: boolean,
): Steps {
  const { res } = exchange;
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
    exchange.send(error.status, PROBLEM_TYPE, problemDocument(error));
    exchange.handBack = undefined;
  } catch (unanswered) {
    exchange.handBack = { error: asError(unanswered) };
  }
}

/** Hosts take these values for "no error" or "try the next route", and the request would go on or hang. */
export function asError(thrown: unknown): unknown {
  return !thrown || thrown === 'route' || thrown === 'router'
    ? new Error(`${JSON.stringify(thrown)} was thrown.`)
    : thrown;
}
