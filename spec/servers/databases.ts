// Each server as the conformance suite sees it, through a connection of its own.
import { mongo, version } from 'mongoose';
import { createConnection } from 'mysql2/promise';
import { Client } from 'pg';
import { mongoOptions, sqlDatabase } from '../transactions/databases';
import { startMariadb } from './mariadb';
import { startMongodb } from './mongodb';
import { startPostgres } from './postgres';

export async function postgresql() {
  const { url, stop } = await startPostgres();
  const admin = new Client(url);
  await admin.connect();
  const query = async (sql) => (await admin.query(sql)).rows;
  const inTransaction =
    "from pg_stat_activity where xact_start is not null and pid <> pg_backend_pid() and backend_type = 'client backend'";
  return {
    ...(await sqlDatabase('postgresql', url, query)),
    openTransactions: async () => (await query(`select ${inTransaction}`)).length,
    killTransactions: () => query(`select pg_terminate_backend(pid, 20000) ${inTransaction}`),
    stop: () => admin.end().then(stop),
  };
}

export async function mariadb() {
  const { url, stop } = await startMariadb();
  const admin = await createConnection(url);
  const query = async (sql) => (await admin.query(sql))[0] as Record<string, unknown>[];
  // The table `innodb_trx` is a cache that lags.
  const threads = async () => {
    const [{ Status }] = await query('show engine innodb status');
    const active = String(Status)
      .split('LIST OF TRANSACTIONS')[1]
      .matchAll(/, ACTIVE .*?thread id (\d+)/gs);
    return [...active].map(([, id]) => id);
  };
  return {
    ...(await sqlDatabase('mysql', url, query)),
    openTransactions: async () => (await threads()).length,
    async killTransactions() {
      for (const id of await threads()) await query(`kill ${id}`);
      while ((await threads()).length > 0);
    },
    stop: () => admin.end().then(stop),
  };
}

export async function mongodb() {
  const { url, stop } = await startMongodb();
  const client = new mongo.MongoClient(url, mongoOptions(version));
  const admin = client.db('admin');
  const [notes, accounts] = await Promise.all(
    ['notes', 'accounts'].map((name) => client.db().createCollection(name)),
  );
  await notes.createIndex({ name: 1 }, { unique: true });
  const all = (collection, key) => collection.find().sort(key).toArray();
  return {
    kind: 'mongodb',
    url,
    admin,
    stored: async () => (await all(notes, 'name')).map(({ name }) => name),
    balances: async () => (await all(accounts, 'id')).map(({ balance }) => balance),
    async reset() {
      await Promise.all([notes.deleteMany(), accounts.deleteMany()]);
      await accounts.insertMany(Array.from({ length: 10 }, (_, id) => ({ id, balance: 1000 })));
    },
    openTransactions: async () => (await admin.command({ serverStatus: 1 })).transactions.currentOpen,
    // A MongoDB transaction belongs to a session, and outlives any connection.
    killTransactions: () => admin.command({ killAllSessions: [] }).catch(() => {}),
    stop: () => client.close().then(stop),
  };
}
