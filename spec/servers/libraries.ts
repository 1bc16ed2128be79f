import { sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, text } from 'drizzle-orm/pg-core';
import knex from 'knex';
import { Pool } from 'pg';
import { drizzleDriver, knexDriver, pgDriver } from 'springmount';

export const notes = pgTable('notes', { name: text() });

function pooled(url, max) {
  const pool = new Pool({ connectionString: url, max });
  return { pool, borrowed: () => pool.totalCount - pool.idleCount, close: () => pool.end() };
}

/**
 * Each library behind one face. `insert` gives what its users would await: for Knex and Drizzle a builder,
 * which sends nothing until then. `query` gives rows.
 */
export const LIBRARIES = {
  pg(url, max) {
    const { pool, ...rest } = pooled(url, max);
    return {
      ...rest,
      driver: pgDriver(pool),
      insert: (client, name) => client.query('insert into notes values ($1)', [name]),
      query: async (client, text) => (await client.query(text)).rows,
    };
  },

  knex(url, max) {
    const db = knex({ client: 'pg', connection: url, pool: { min: 0, max }, log: { warn() {} } });
    return {
      driver: knexDriver(db),
      insert: (client, name) => client('notes').insert({ name }),
      query: async (client, text) => (await client.raw(text)).rows,
      borrowed: () => db.client.pool.numUsed(),
      close: () => db.destroy(),
    };
  },

  drizzle(url, max) {
    const { pool, ...rest } = pooled(url, max);
    return {
      ...rest,
      driver: drizzleDriver(drizzle(pool, { schema: { notes } })),
      insert: (client, name) => client.insert(notes).values({ name }),
      query: async (client, text) => (await client.execute(sql.raw(text))).rows,
    };
  },
};
