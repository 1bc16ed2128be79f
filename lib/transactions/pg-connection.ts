import { isObject } from '../core/classes';
import type { TransactionConnection, TransactionGate } from './driver';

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
function gatedQuery(connection: PgConnection, gate: TransactionGate, query: PgConnection['query']) {
  return (...args: unknown[]): unknown => {
    const [first] = args;
    if (isObject(first) && typeof first.submit === 'function') {
      gate
        .send(() => Promise.resolve(void connection.query(...args)))
        .catch((error) => (first as unknown as Submittable).handleError(error, connection.connection));
      return first;
    }
    const callback = args.at(-1) as (error: unknown, result?: unknown) => void;
    if (typeof callback !== 'function') return gate.send(() => query(...args));
    gate.send(() => query(...args.slice(0, -1))).then((result) => callback(null, result), callback);
    return undefined;
  };
}

function refuse(): never {
  throw new TypeError("A transaction's connection is given back by its TransactionManager, not by hand.");
}

/**
 * Lends a connection to one transaction. The client is a stand-in for it, and all that is built on the
 * stand-in, however long it is kept, passes the gate.
 */
export function lend(
  connection: PgConnection,
  gate: TransactionGate,
  giveBack: (broken: boolean) => void,
): TransactionConnection<PgConnection> {
  let lost: Error | undefined;
  let running = 0;
  // While a client is out of pg's pool nobody listens to it, and a lost connection would end the process.
  const onError = (error: Error) => void (lost ??= error);
  connection.on('error', onError);

  async function query(...args: unknown[]): Promise<unknown> {
    // pg would say only that the client "is not queryable".
    if (lost) throw new Error(`The connection was lost: ${lost.message}`, { cause: lost });
    running++;
    try {
      return await connection.query(...args);
    } finally {
      running--;
    }
  }

  const standIn = { query: gatedQuery(connection, gate, query), release: refuse, end: refuse };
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
