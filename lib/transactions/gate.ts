import { boundariesIn } from './boundaries';
import type { Database } from './databases';
import type { Frame } from './frame';
import type { Gate } from './integration';
import { rolledBackByHand } from './refusals';
import type { Transaction } from './transaction';

/** What a gate needs from the engine. */
interface Surroundings {
  /** The frame of the calling code. */
  frame: () => Frame;
  enter: <T>(frame: Frame, work: () => T | PromiseLike<T>) => Promise<T>;
  afterCommit: (frame: Frame, callback: () => unknown) => void;
  /** Notes that the app's statements do come this way. */
  prove: () => void;
}

/** The one way by which a driver's clients reach a transaction. */
export function gateFor(
  transaction: Transaction,
  database: Database | undefined,
  { frame, enter, afterCommit, prove }: Surroundings,
): Gate {
  const gate: Gate = {
    send(statement) {
      // A library's own BEGIN and COMMIT prove nothing.
      if (!transaction.wire.caller) prove();
      return transaction.send(frame(), statement);
    },
    sendSql(sql, statement) {
      if (typeof sql !== 'string' || transaction.wire.caller) return gate.send(statement);
      try {
        const found = boundariesIn(sql, database?.nothing);
        if (!found) return gate.send(statement);
        if (found.isolation) gate.admit(found.isolation);
        if (found.rollsBack) gate.doom(rolledBackByHand());
        return gate.send(() => statement(found.rest));
      } catch (error) {
        return Promise.reject(error);
      }
    },
    nest: (work) => transaction.nest(frame(), {}, (inner) => enter(inner, work)),
    admit: (isolation) => transaction.admit(frame(), { isolation }),
    assertOpen: () => frame().assertOpen(),
    afterCommit: (callback) => afterCommit(frame(), callback),
    doom: (cause) => void (frame().doom ??= { cause }),
    watch(stream) {
      prove();
      transaction.watch(frame(), stream);
    },
  };
  return gate;
}
