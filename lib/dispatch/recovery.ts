import type { Instances } from '../container/instances';
import { callMethod } from '../core/classes';
import { type Steps, wait } from '../core/steps';
import type { Exchange } from '../exchange/exchange';
import {
  asError,
  clearBodyHeaders,
  HttpError,
  PROBLEM_TYPE,
  problemDocument,
  statusOf,
} from '../http/http-error';
import { type ErrorHandler, nearest } from '../mapping/exception-handlers';
import { jsonText } from '../replies/json';
import { filterBy, reply } from '../replies/replies';

/** Offers an error to the exception handlers, then answers it if it is an `HttpError`, else leaves it for the host. */
export function* recover(
  exchange: Exchange,
  thrown: unknown,
  tiers: ErrorHandler[][],
  instances: Instances,
  answersProblems: boolean,
): Steps {
  const { res } = exchange;
  let error = thrown;
  exchange.owner = 'recovery';

  for (let errorHandlers of tiers) {
    for (let handler; !res.headersSent && (handler = nearest(errorHandlers, error));) {
      const { bean, member, status, returns } = handler;
      errorHandlers = errorHandlers.filter((other) => other.bean !== bean || other.member !== member);
      try {
        const result = yield* wait(
          callMethod(instances.obtain(bean, exchange.scope?.lifetime), member, [error, exchange]),
        );
        if (result === undefined && !res.headersSent) continue;
        clearBodyHeaders(res);
        yield* wait(
          reply(exchange, returns ? filterBy(returns)(result, exchange) : result, status ?? statusOf(error)),
        );
        return;
      } catch (next) {
        error = next;
      }
    }
  }

  try {
    if (!(error instanceof HttpError) || !answersProblems || res.headersSent) throw error;
    clearBodyHeaders(res);
    exchange.send(
      error.status,
      PROBLEM_TYPE,
      problemDocument(error, (value) => jsonText(exchange, value)),
    );
  } catch (unanswered) {
    exchange.owner = 'host-errors';
    exchange.error = asError(unanswered);
  }
}
