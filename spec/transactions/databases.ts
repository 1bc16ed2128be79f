import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';

/** The driver of Mongoose 9 loads `os` with an `import()`, which Jest does not run. */
export const mongoOptions = (version) =>
  parseInt(version) >= 9 ? { runtimeAdapters: { os: require('node:os') } } : {};

/** Makes the tables, and reads what has been committed to them. */
export async function sqlDatabase(kind, url, query) {
  await query('create table notes (name varchar(80) primary key)');
  await query('create table accounts (id int primary key, balance int not null)');
  return {
    kind,
    url,
    query,
    stored: async () => (await query('select name from notes')).map(({ name }) => name).sort(),
    balances: async () =>
      (await query('select balance from accounts order by id')).map(({ balance }) => balance),
    async reset() {
      await query('delete from notes');
      await query('delete from accounts');
      await query(`insert into accounts values ${Array.from({ length: 10 }, (_, id) => `(${id}, 1000)`)}`);
    },
  };
}

export async function sqlite() {
  const folder = mkdtempSync(join(tmpdir(), 'springmount-sqlite-'));
  const file = join(folder, 'app.db');
  // better-sqlite3 and sqlite3 are two copies of SQLite, which do not see each other's locks in one process.
  // A connection that is opened for each look has no pages cached from before.
  const query = async (sql) => {
    const admin = new Database(file, { timeout: 0 });
    try {
      const statement = admin.prepare(sql);
      return statement.reader ? statement.all() : statement.run();
    } finally {
      admin.close();
    }
  };
  return {
    ...(await sqlDatabase('sqlite', file, query)),
    openTransactions: () =>
      query('begin immediate').then(
        () => 0,
        () => 1,
      ),
    stop: async () => rmSync(folder, { recursive: true, force: true }),
  };
}
