import { setTimeout as sleep } from 'node:timers/promises';
import { MONGODB } from '../databases';
import type { Driver, Gate, Router, Settings } from '../integration';
import { statementFailed } from '../refusals';
import { type Begun, held, libraryConnection } from './library';
import {
  endedByHand,
  isTransient,
  join,
  type Managed,
  managed,
  type MongooseConnection,
  type Session,
} from './mongoose-collections';
import { requireVersion } from './versions';

const READ_CONCERNS: Record<string, string> = { READ_COMMITTED: 'majority', REPEATABLE_READ: 'snapshot' };

/** For how long MongoDB's own `withTransaction` tries again. */
const RETRY_MILLISECONDS = 120_000;

export function driverFor(given: unknown): Driver<Session> {
  const connection = given as MongooseConnection;
  if (typeof connection?.collection !== 'function' || typeof connection.transaction !== 'function')
    throw new TypeError('mongooseDriver takes a connection, such as mongoose.connection.');
  requireVersion('mongoose', connection.base?.version);
  const transaction = connection.transaction.bind(connection);

  async function begin({ isolation, readOnly, native }: Settings, gate: Gate): Promise<Begun<Session>> {
    const level = isolation && READ_CONCERNS[isolation];
    const options = native ?? (level ? { readConcern: { level } } : {});
    const state: Managed = { gate, readOnly };
    let attempts = 0;
    // Mongoose would call back again after a conflict, and the method must not run twice.
    const begun = await held<Session>((callback) =>
      transaction(
        (session) => (attempts++ ? Promise.reject(new Error('No retry.')) : callback(session)),
        options,
      ),
    );
    const session = begun.client;
    managed.set(session, state);
    let refusal: unknown;
    const commit = session.commitTransaction.bind(session);
    session.commitTransaction = (...args) =>
      commit(...args).catch((error: unknown) => Promise.reject((refusal = error)));
    return {
      ...begun,
      execute: () => Promise.reject(new TypeError('MongoDB takes no SQL.')),
      async commit() {
        if (!session.inTransaction()) throw endedByHand();
        // After a lost connection, nobody knows whether the write is in the transaction.
        if (isTransient(state.failure)) throw statementFailed(state.failure);
        await begun.commit().catch((error: unknown) => {
          if (attempts === 1) throw error;
          throw state.failure === undefined ? refusal : statementFailed(state.failure);
        });
      },
    };
  }

  function attach(router: Router<Session>) {
    connection.transaction = async (work, native = {}) => {
      const [inside, start] = [router.current(), Date.now()];
      // Whoever calls Mongoose's own method asks for its retries.
      for (let pause = 5; ; pause = Math.min(pause * 1.5, 500)) {
        try {
          return await router.transaction({ native }, () => work(router.current()!.client));
        } catch (error) {
          if (inside || !isTransient(error) || Date.now() - start > RETRY_MILLISECONDS) throw error;
          await sleep(pause * Math.random());
        }
      }
    };
    return { ambient: join(connection, router) };
  }

  return {
    client: connection,
    connect: (gate) => Promise.resolve(libraryConnection(MONGODB, (settings) => begin(settings, gate))),
    integration: { database: MONGODB, ambientOnly: true, attach },
  };
}
