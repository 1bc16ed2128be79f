import type { Connection, Gate } from '../integration';
import { spelled } from '../options';
import { watched } from '../streams';
import { sendWithSql } from './library';
import { refuse } from './pg-connection';
import type { Readable } from 'node:stream';

/** A pool of `mysql2/promise`. */
export interface MysqlPool {
  getConnection(): Promise<MysqlConnection>;
}

interface MysqlConnection {
  query(...args: unknown[]): Promise<unknown>;
  execute(...args: unknown[]): Promise<unknown>;
  release(): void;
  destroy(): void;
  /** The connection with callbacks, through which rows are streamed. */
  readonly connection: { query(...args: unknown[]): { stream(...args: unknown[]): Readable } };
}

/** Lends one of the pool's connections, through a stand-in that passes the gate. */
export async function borrowMysql(pool: MysqlPool, gate: Gate): Promise<Connection<object>> {
  const lent = await pool.getConnection();

  function streamed(...args: unknown[]) {
    gate.assertOpen();
    const query = lent.connection.query(...args);
    const open = query.stream.bind(query);
    query.stream = (...options) => {
      const stream = open(...options);
      gate.watch(watched(stream));
      return stream;
    };
    return query;
  }

  return {
    client: Object.assign(Object.create(lent) as object, {
      query: (...args: unknown[]) => sendWithSql(gate, 'sql', args, lent.query.bind(lent)),
      execute: (...args: unknown[]) => sendWithSql(gate, 'sql', args, lent.execute.bind(lent)),
      connection: new Proxy(lent.connection, {
        get: (target, key): unknown => (key === 'query' ? streamed : Reflect.get(target, key)),
      }),
      release: refuse,
      end: refuse,
    }),
    execute: (sql) => lent.query(sql),
    async begin({ isolation, readOnly }) {
      if (isolation) await lent.query(`SET TRANSACTION ISOLATION LEVEL ${spelled(isolation)}`);
      await lent.query(`START TRANSACTION${readOnly ? ' READ ONLY' : ''}`);
    },
    release: (broken) => (broken ? lent.destroy() : lent.release()),
  };
}
