import { isObject, type Method } from '../../core/classes';
import type { TransactionConnection } from '../driver';
import type { Gate } from '../integration';
import type { OpenStream } from '../streams';
import { sendWithSql } from './library';

/** A client of the `pg` package, as far as it is used here. Knex and Drizzle send their SQL through one too. */
export interface PgConnection {
  query(...args: unknown[]): Promise<unknown>;
  on(event: 'error', listener: (error: Error) => void): unknown;
  off(event: 'error', listener: (error: Error) => void): unknown;
  end(): Promise<void>;
  release(broken: boolean): void;
  readonly connection?: unknown;
  readonly host?: string;
  readonly port: number;
  readonly processID?: unknown;
  readonly secretKey?: unknown;
}

/** A cursor or a query stream, which `query` returns at once. */
interface Submittable {
  handleError(error: unknown, connection: unknown): void;
  on?(event: 'error', listener: () => void): unknown;
  /** Of a cursor, which a query stream has inside it. */
  readonly state?: string;
  readonly cursor?: Submittable;
}

/** Follows a submittable by the messages that pg hands to it. Closing the connection is what stops it. */
function watchedCursor(submittable: Submittable): OpenStream {
  const after = (message: string, listener: () => void) => {
    const handle = Reflect.get(submittable, message) as Method | undefined;
    Reflect.set(submittable, message, (...args: unknown[]) => (listener(), handle?.apply(submittable, args)));
  };
  let batches = 0;
  after('handlePortalSuspended', () => batches++);
  const cursor = submittable.cursor ?? submittable;
  return {
    ended: new Promise<void>((resolve) => {
      after('handleReadyForQuery', resolve);
      after('handleError', resolve);
    }),
    position: () => (['initialized', 'submitted', 'idle'].includes(cursor.state ?? '') ? batches : undefined),
    // Nobody may be listening yet, and the error of the closed connection would end the process.
    stop: () => void submittable.on?.('error', () => {}),
  };
}

const CANCEL_REQUEST = 80877102;

/**
 * Asks the server to stop the connection's statement. PostgreSQL does not notice a closed socket until the
 * statement ends, and would hold its locks till then. The request takes no place in the pool.
 */
function cancel({ host = 'localhost', port, processID, secretKey }: PgConnection): void {
  if (typeof processID !== 'number' || typeof secretKey !== 'number') return;
  const request = Buffer.alloc(16);
  [16, CANCEL_REQUEST, processID, secretKey].forEach((value, index) =>
    request.writeInt32BE(value, index * 4),
  );
  const net = require('node:net') as typeof import('node:net');
  const socket = net.connect(host.startsWith('/') ? { path: `${host}/.s.PGSQL.${port}` } : { host, port });
  // If it fails, the statement still cannot be committed.
  socket.on('error', () => {});
  socket.setTimeout(5000, () => socket.destroy()).end(request);
}

/** `query` in each of its forms: with a promise, with a callback, and with a cursor. */
function gatedQuery(connection: PgConnection, gate: Gate, query: PgConnection['query'], submit: Method) {
  return (...args: unknown[]): unknown => {
    const [first] = args;
    if (isObject(first) && typeof first.submit === 'function') {
      gate
        .send(() => Promise.resolve(submit(...args)))
        .catch((error) => (first as unknown as Submittable).handleError(error, connection.connection));
      return first;
    }
    const callback = args.at(-1) as (error: unknown, result?: unknown) => void;
    if (typeof callback !== 'function') return sendWithSql(gate, 'text', args, query);
    sendWithSql(gate, 'text', args.slice(0, -1), query).then((result) => callback(null, result), callback);
    return undefined;
  };
}

export function refuse(): never {
  throw new TypeError("A transaction's connection is given back by its TransactionManager, not by hand.");
}

/**
 * Lends a connection to one transaction. The client is a stand-in for it, and all that is built on the
 * stand-in, however long it is kept, passes the gate.
 */
export function lend(
  connection: PgConnection,
  gate: Gate,
  giveBack: (broken: boolean) => void,
): TransactionConnection<PgConnection> {
  let lost: Error | undefined;
  let running = 0;
  // While a client is out of pg's pool nobody listens to it, and a lost connection would end the process.
  const onError = (error: Error) => void (lost ??= error);
  connection.on('error', onError);

  const done = () => void running--;

  function query(...args: unknown[]): Promise<unknown> {
    // pg would say only that the client "is not queryable".
    if (lost) return Promise.reject(new Error(`The connection was lost: ${lost.message}`, { cause: lost }));
    const answer = connection.query(...args);
    running++;
    answer.then(done, done);
    return answer;
  }

  function submit(...args: unknown[]): void {
    const cursor = watchedCursor(args[0] as Submittable);
    running++;
    void cursor.ended.then(done);
    gate.watch(cursor);
    void connection.query(...args);
  }

  const standIn = { query: gatedQuery(connection, gate, query, submit), release: refuse, end: refuse };
  return {
    client: Object.assign(Object.create(connection) as PgConnection, standIn),
    execute: query,
    release(broken) {
      if (running > 0) cancel(connection);
      if (!broken && !lost) connection.off('error', onError);
      giveBack(broken || lost !== undefined);
    },
  };
}

export interface PgPool {
  readonly totalCount: number;
  query(...args: unknown[]): unknown;
  connect(...args: unknown[]): Promise<unknown>;
}

export const isPgPool = (pool: unknown): pool is PgPool =>
  typeof (pool as Partial<PgPool> | undefined)?.totalCount === 'number';

/** Lends one of the pool's connections. */
export function borrow(pool: PgPool, gate: Gate): Promise<TransactionConnection<PgConnection>> {
  return (pool.connect() as Promise<PgConnection>).then((connection) =>
    lend(connection, gate, (broken) => connection.release(broken)),
  );
}
