import { mkdir } from 'node:fs/promises';
import { PGlite } from '@electric-sql/pglite';
import type { TransactionDriver } from 'springmount';
import type { Sql } from './database';

export async function openPglite(folder: string): Promise<PGlite> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  return PGlite.create(folder);
}

/** PGlite has one connection, so each transaction, and each query outside one, waits for its turn. */
export function pgliteDriver(pglite: PGlite): TransactionDriver<Sql> {
  let queue = Promise.resolve();

  /** Gives the function that ends the turn. */
  function takeTurn(): Promise<() => void> {
    return new Promise((granted) => {
      queue = queue.then(() => new Promise((end) => granted(() => end())));
    });
  }

  return {
    client: {
      async query(sql, values) {
        const endTurn = await takeTurn();
        return pglite.query(sql, values).finally(endTurn);
      },
    },
    async connect(gate) {
      const endTurn = await takeTurn();
      return {
        client: { query: (sql, values) => gate.send(() => pglite.query(sql, values)) },
        execute: (sql) => pglite.query(sql),
        // The only connection cannot be closed, so a broken one is rolled back.
        release: (broken) => (broken ? pglite.query('ROLLBACK').then(endTurn, endTurn) : endTurn()),
      };
    },
  };
}
