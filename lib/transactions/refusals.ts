// The wording of each TransactionError that the engine throws.
import { showError } from '../core/faults';
import { TransactionError } from './transaction-error';
import { PATIENCE } from './turns';

export function rolledBack(why: string, cause: unknown): TransactionError {
  const detail = cause === undefined ? '.' : `: ${showError(cause)}`;
  return new TransactionError('ROLLED_BACK', `The work was rolled back, because ${why}${detail}`, { cause });
}

export const statementFailed = (cause: unknown) => rolledBack('a statement failed', cause);

export const timedOut = (seconds: number) =>
  new TransactionError('TIMED_OUT', `The transaction was rolled back at its timeout of ${seconds} s.`);

export const callerTimedOut = () =>
  new TransactionError(
    'TIMED_OUT',
    "The transaction did not begin, because its caller's timed out while it waited.",
  );

export const ended = () =>
  new TransactionError(
    'ENDED',
    'The transaction has ended, and work that it started is still running. Await that work, or detach it with ' +
      "propagation 'REQUIRES_NEW' or 'NOT_SUPPORTED'.",
  );

export const blockedBySavepoint = () =>
  new TransactionError(
    'BLOCKED',
    `This work waited for a NESTED call of its transaction, which has sent nothing for ${PATIENCE} s and may ` +
      'be waiting for it in turn. Await the one before you start the other.',
  );

export const blockedByTransaction = () =>
  new TransactionError(
    'BLOCKED',
    `This work waited for SQLite, which one transaction has held for ${PATIENCE} s. That one may be waiting ` +
      'for this work in turn.',
  );

export const blockedByStream = () =>
  new TransactionError(
    'BLOCKED',
    'The transaction was rolled back, because it cannot commit while a stream or cursor of its own is unread. ' +
      "Read it to its end in the method, or open it with propagation 'NOT_SUPPORTED'.",
  );

export const weakerIsolation = (wanted: string) =>
  new TransactionError(
    'PROPAGATION',
    `A call that asks for ${wanted} cannot join a transaction that began with a weaker isolation. ` +
      "Ask for it where the transaction begins, or use propagation 'REQUIRES_NEW'.",
  );

export const rolledBackByHand = () => new Error('A transaction inside it was rolled back by hand.');

export const noSecondConnection = (who: string) =>
  new TransactionError(
    'UNSUPPORTED',
    `${who} would run outside the transaction that it was called in, but SQLite runs nothing beside one. ` +
      'Start it from manager.afterCommit.',
  );
