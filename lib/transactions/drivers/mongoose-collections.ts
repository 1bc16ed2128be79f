// Every model reaches MongoDB through a collection of its connection, which now adds the current session.
// Mongoose's own `transactionAsyncLocalStorage` would hand that session to the app's other connections too.
import { isObject, type Method } from '../../core/classes';
import type { Gate, Router } from '../integration';
import { rolledBack } from '../refusals';

export interface Session {
  inTransaction(): boolean;
  commitTransaction: (...args: unknown[]) => Promise<unknown>;
}

export interface MongooseConnection {
  base?: { version?: string };
  collections: Record<string, object>;
  otherDbs?: MongooseConnection[];
  collection: (...args: unknown[]) => object;
  useDb: (...args: unknown[]) => MongooseConnection;
  transaction: (work: (session: Session) => unknown, options?: object) => Promise<unknown>;
}

/** What is known of the session of a managed transaction. */
export interface Managed {
  gate: Gate;
  readOnly: boolean | undefined;
  failure?: unknown;
}

export const managed = new WeakMap<object, Managed>();

/** Where each operation has its options. What is missing here, such as `createIndex`, cannot be in a transaction. */
const READS = { findOne: 1, countDocuments: 1, distinct: 2 };
const CURSORS = { find: 1, aggregate: 1 };
const WRITES = {
  insertOne: 1,
  insertMany: 1,
  bulkWrite: 1,
  updateOne: 2,
  updateMany: 2,
  replaceOne: 2,
  deleteOne: 1,
  deleteMany: 1,
  findOneAndUpdate: 2,
  findOneAndReplace: 2,
  findOneAndDelete: 1,
};

const joining = new WeakSet<object>();

export const endedByHand = () => rolledBack('its session was ended by hand', undefined);

/** Makes the connection's collections join, also those that come later and those of `useDb`. */
export function join(connection: MongooseConnection, router: Router<Session>): MongooseConnection {
  if (joining.has(connection)) return connection;
  joining.add(connection);
  const { collection, useDb } = connection;
  connection.collection = (...args) => joinOperations(collection.apply(connection, args), router);
  connection.useDb = (...args) => join(useDb.apply(connection, args), router);
  for (const each of Object.values(connection.collections)) joinOperations(each, router);
  for (const other of connection.otherDbs ?? []) join(other, router);
  joinOperation(connection, 'bulkWrite', 1, router);
  return connection;
}

function joinOperations(collection: object, router: Router<Session>): object {
  if (joining.has(collection)) return collection;
  joining.add(collection);
  for (const [name, position] of Object.entries({ ...READS, ...CURSORS, ...WRITES }))
    joinOperation(collection, name, position, router);
  return collection;
}

function joinOperation(target: object, name: string, position: number, router: Router<Session>): void {
  const operation = Reflect.get(target, name) as Method | undefined;
  if (!operation) return;
  Reflect.set(target, name, (...args: unknown[]) => {
    const options = args[position] as { session?: Session | null } | undefined;
    const session = options?.session ?? router.current()?.client;
    const state = session && managed.get(session);
    if (!state) return operation.apply(target, args);
    args[position] = { ...options, session };
    if (name in CURSORS) return gatedCursor(operation.apply(target, args), session, state);
    if (name in WRITES && state.readOnly)
      return Promise.reject(new Error(`Cannot run ${name} in a read-only transaction.`));
    return send(session, state, () => operation.apply(target, args));
  });
}

/** A cursor sends nothing until it is read. */
function gatedCursor(cursor: unknown, session: Session, state: Managed): unknown {
  if (!isObject(cursor)) return cursor;
  for (const name of ['toArray', 'next', 'tryNext', 'hasNext']) {
    const read = cursor[name] as Method;
    // `toArray` calls `next` for every document, and those calls need no gate.
    const reader = name === 'toArray' ? () => ungated(cursor, read) : () => read.call(cursor);
    cursor[name] = () => send(session, state, reader);
  }
  return cursor;
}

function ungated(cursor: Record<string, unknown>, read: Method): unknown {
  for (const name of ['next', 'tryNext', 'hasNext'])
    cursor[name] = Reflect.get(Reflect.getPrototypeOf(cursor)!, name);
  return read.call(cursor);
}

function send(session: Session, state: Managed, operation: () => unknown): Promise<unknown> {
  return state.gate.send(async () => {
    // It would run, and commit alone.
    if (!session.inTransaction()) throw endedByHand();
    try {
      return await operation();
    } catch (error) {
      if (
        state.failure === undefined ||
        (isTransient(error) && !isTransient(state.failure) && !isAborted(error))
      )
        state.failure = error;
      throw error;
    }
  });
}

/** What follows an earlier failure, and says nothing of its own. */
const isAborted = (error: unknown) => isObject(error) && error.codeName === 'NoSuchTransaction';

/** Whether MongoDB says that the whole transaction must be tried again. */
export function isTransient(error: unknown): boolean {
  if (!isObject(error)) return false;
  const labels = error.errorLabels;
  return Array.isArray(labels) ? labels.includes('TransientTransactionError') : isTransient(error.cause);
}
