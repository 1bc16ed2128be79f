import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import type { TransactionDriver } from 'springmount';
import type { Sql } from './database';

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** PGlite lets a second process open its folder, which would corrupt the data, so the first leaves its id. */
export async function openPglite(folder: string): Promise<PGlite> {
  const lock = join(folder, 'pid');
  const owner = existsSync(lock) ? Number(readFileSync(lock, 'utf8')) : 0;
  if (isRunning(owner)) {
    throw new Error(`Process ${owner} is using ${folder}. Stop it, or set DATA_DIR or DATABASE_URL.`);
  }
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(lock, String(process.pid));
  process.once('exit', () => rmSync(lock, { force: true }));
  return PGlite.create(join(folder, 'pglite'));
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
