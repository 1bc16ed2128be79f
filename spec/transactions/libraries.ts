// Each library behind one face, used as its own manual would. `load` gives its packages, in some version.
import * as springmount from 'springmount';
import { mongoOptions } from './databases';
import { prismaClient } from './prisma-client';

export const POOL_SIZE = 5;

const pgPool = (url) =>
  new (require('pg').Pool)({ connectionString: url, max: POOL_SIZE }).on('error', () => {});
const mysqlPool = (url) => require('mysql2').createPool({ uri: url, connectionLimit: POOL_SIZE });
const namesOf = (rows) => rows.map(({ name }) => name);
const adding = (id, amount) => `update accounts set balance = balance + ${amount} where id = ${id}`;

function knexOn(sqliteClient) {
  return ({ kind, url }, load = require) => {
    const db = load('knex')({
      client: { postgresql: 'pg', mysql: 'mysql2', sqlite: sqliteClient }[kind],
      log: { warn() {} },
      useNullAsDefault: true,
      ...(kind === 'sqlite'
        ? { connection: { filename: url } }
        : { connection: url, pool: { min: 0, max: POOL_SIZE } }),
    });
    return {
      driver: springmount.knexDriver(db),
      keep: (client) => client('notes'),
      insert: (notes, name) => notes.clone().insert({ name }),
      names: (notes) => notes.clone().pluck('name'),
      add: (client, id, amount) => client('accounts').where({ id }).increment('balance', amount),
      sql: (client, text) => client.raw(text),
      own: (client, work) => client.transaction(work),
      close: () => db.destroy(),
    };
  };
}

/** `keep` takes from a client what an app would keep in a field, and `insert` and `names` work through that. */
export const LIBRARIES = {
  pg({ url }) {
    const pool = pgPool(url);
    return {
      driver: springmount.pgDriver(pool),
      keep: (client) => client.query.bind(client),
      insert: (query, name) => query('insert into notes values ($1)', [name]),
      names: async (query) => namesOf((await query('select name from notes')).rows),
      add: (client, id, amount) => client.query(adding(id, amount)),
      sql: (client, text) => client.query(text),
      async own(client, work) {
        const connection = await client.connect();
        try {
          await connection.query('BEGIN');
          await work(connection);
          await connection.query('COMMIT');
        } catch (error) {
          await connection.query('ROLLBACK');
          throw error;
        } finally {
          connection.release();
        }
      },
      close: () => pool.end(),
    };
  },

  knex: knexOn('better-sqlite3'),
  'knex on sqlite3': knexOn('sqlite3'),

  drizzle({ kind, url }, load = require) {
    const onPg = kind === 'postgresql';
    const core = load(onPg ? 'drizzle-orm/pg-core' : 'drizzle-orm/mysql-core');
    const notes = (core.pgTable ?? core.mysqlTable)('notes', { name: core.text('name') });
    const pool = onPg ? pgPool(url) : mysqlPool(url).promise();
    const { drizzle } = load(onPg ? 'drizzle-orm/node-postgres' : 'drizzle-orm/mysql2');
    const { sql, defineRelations } = load('drizzle-orm');
    const db = defineRelations
      ? drizzle({ client: pool, relations: defineRelations({ notes }) })
      : drizzle(pool, { schema: { notes }, mode: 'default' });
    return {
      driver: springmount.drizzleDriver(db),
      notes,
      keep: (client) => ({ client, relational: client.query.notes }),
      insert: ({ client }, name) => client.insert(notes).values({ name }),
      names: async ({ relational }) => namesOf(await relational.findMany()),
      add: (client, id, amount) => client.execute(sql.raw(adding(id, amount))),
      sql: (client, text) => client.execute(sql.raw(text)),
      own: (client, work) => client.transaction(work),
      close: () => pool.end(),
    };
  },

  prisma({ kind, url }, load = require, { root = undefined, max = POOL_SIZE } = {}) {
    const adapter = {
      postgresql: () => new (load('@prisma/adapter-pg').PrismaPg)({ connectionString: url, max }),
      mysql: () =>
        new (load('@prisma/adapter-mariadb').PrismaMariaDb)(
          `${url}?connectionLimit=${POOL_SIZE}&acquireTimeout=100000`,
        ),
      sqlite: () => new (load('@prisma/adapter-better-sqlite3').PrismaBetterSqlite3)({ url: `file:${url}` }),
    }[kind]();
    const prisma = new (prismaClient(kind, root).PrismaClient)({ adapter });
    return {
      driver: springmount.prismaDriver(prisma),
      keep: (client) => client.note,
      insert: (notes, name) => notes.create({ data: { name } }),
      names: async (notes) => namesOf(await notes.findMany()),
      add: (client, id, increment) =>
        client.account.updateMany({ where: { id }, data: { balance: { increment } } }),
      sql: (client, text) => client.$executeRawUnsafe(text),
      own: (client, work) => client.$transaction(work),
      close: () => prisma.$disconnect(),
    };
  },

  async typeorm({ kind, url }, load = require) {
    const { DataSource, EntitySchema } = load('typeorm');
    const entity = (name, columns) => new EntitySchema({ name, columns });
    const source = await new DataSource({
      ...{
        postgresql: { type: 'postgres', url, poolSize: POOL_SIZE },
        mysql: { type: 'mariadb', url, poolSize: POOL_SIZE, driver: require('mysql2') },
        sqlite: { type: 'better-sqlite3', database: url },
      }[kind],
      entities: [
        entity('notes', { name: { type: String, primary: true } }),
        entity('accounts', { id: { type: Number, primary: true }, balance: { type: Number } }),
      ],
    }).initialize();
    return {
      driver: springmount.typeormDriver(source),
      keep: (client) => client.getRepository('notes'),
      // `save` begins a transaction of its own if it knows of none, and would not refuse a duplicate.
      insert: (notes, name) => (name === 'twice' ? notes.insert({ name }) : notes.save({ name })),
      names: async (notes) => namesOf(await notes.find()),
      add: (client, id, amount) => client.getRepository('accounts').increment({ id }, 'balance', amount),
      sql: (client, text) => client.query(text),
      own: (client, work) => client.transaction(work),
      close: () => source.destroy(),
    };
  },

  sequelize({ kind, url }, load = require) {
    const { Sequelize, DataTypes } = load('sequelize');
    const options = { logging: false, pool: { max: POOL_SIZE }, define: { timestamps: false } };
    const sequelize =
      kind === 'sqlite'
        ? new Sequelize({ ...options, dialect: 'sqlite', storage: url })
        : new Sequelize(url, options);
    const Note = sequelize.define('note', { name: { type: DataTypes.STRING, primaryKey: true } });
    const Account = sequelize.define('account', { balance: DataTypes.INTEGER });
    return {
      driver: springmount.sequelizeDriver(sequelize),
      keep: (transaction) => (transaction === sequelize ? {} : { transaction }),
      insert: (options, name) => Note.create({ name }, options),
      names: async (options) => namesOf(await Note.findAll(options)),
      add: (client, id, by) =>
        Account.increment('balance', {
          by,
          where: { id },
          ...(client !== sequelize && { transaction: client }),
        }),
      sql: (_, text) => sequelize.query(text),
      own: (client, work) => client.transaction(work),
      close: () => sequelize.close(),
    };
  },

  kysely({ kind, url }, load = require) {
    const { Kysely, PostgresDialect, MysqlDialect, SqliteDialect, sql } = load('kysely');
    const dialect = {
      // Kysely does not listen to a connection that it has taken, so a lost one would end the process.
      postgresql: () =>
        new PostgresDialect({
          pool: pgPool(url).on('connect', (client) => client.on('error', () => {})),
          cursor: require('pg-cursor'),
        }),
      mysql: () => new MysqlDialect({ pool: mysqlPool(url) }),
      sqlite: () => new SqliteDialect({ database: new (require('better-sqlite3'))(url) }),
    }[kind]();
    const db = new Kysely({ dialect });
    return {
      driver: springmount.kyselyDriver(db),
      keep: (client) => ({ into: client.insertInto('notes'), all: client.selectFrom('notes').selectAll() }),
      insert: ({ into }, name) => into.values({ name }).execute(),
      names: async ({ all }) => namesOf(await all.execute()),
      add: (client, id, amount) => sql.raw(adding(id, amount)).execute(client),
      sql: (client, text) => sql.raw(text).execute(client),
      own: (client, work) => client.transaction().execute(work),
      close: () => db.destroy(),
    };
  },

  async mongoose({ url }, load = require) {
    const { createConnection, Schema, version } = load('mongoose');
    const connection = createConnection(url, {
      maxPoolSize: POOL_SIZE,
      autoCreate: false,
      ...mongoOptions(version),
    });
    const Note = connection.model('Note', new Schema({ name: String }));
    const Account = connection.model('Account', new Schema({ id: Number, balance: Number }));
    await connection.asPromise();
    const optionsOf = (session) => (session === connection ? {} : { session });
    return {
      driver: springmount.mongooseDriver(connection),
      keep: optionsOf,
      insert: (options, name) => new Note({ name }).save(options),
      names: async (options) => namesOf(await Note.find({}, null, options)),
      add: (client, id, balance) => Account.updateOne({ id }, { $inc: { balance } }, optionsOf(client)),
      own: (client, work) => client.transaction(work),
      close: () => connection.close(),
    };
  },
};
