import Cursor from 'pg-cursor';
import QueryStream from 'pg-query-stream';
import { prismaDriver, TransactionManager } from 'springmount';
import { POOL_SIZE } from '../transactions/libraries';
import { boom, clock, codeOf, fail, ignore, latch } from '../transactions/outcomes';
import { useDatabase, useLibrary } from '../transactions/stage';
import { mariadb, postgresql } from './databases';

async function count(rows) {
  let total = 0;
  for await (const _ of await rows) total += Number(Boolean(_));
  return total;
}

/** Each library's stream of so many rows of `numbers`. */
const STREAMS = {
  pg: (db, rows) => db.query(new QueryStream(`select * from numbers limit ${rows}`)),
  knex: (db, rows) => db('numbers').limit(rows).stream(),
  typeorm: (db, rows) => db.createQueryBuilder().select('n').from('numbers', 'numbers').limit(rows).stream(),
  kysely: (db, rows) => db.selectFrom('numbers').selectAll().limit(rows).stream(50),
  drizzle(db, rows) {
    const { int, mysqlTable } = require('drizzle-orm/mysql-core');
    return db
      .select()
      .from(mysqlTable('numbers', { n: int() }))
      .limit(rows)
      .iterator();
  },
};

function streams(database, name) {
  describe(`a stream of ${name}`, () => {
    const stage = useLibrary(database, name);
    const { run, write, outcome } = stage;
    const stream = (rows) => STREAMS[name](stage.db, rows);
    const next = () => outcome(run({}, () => write('next')));

    test('may be read in the transaction, and outside one', async () => {
      const work = async () => [await write('before'), await count(stream(1000)), await write('after')][1];
      expect(await run({}, work)).toBe(1000);
      // pg's pool takes no stream.
      if (name !== 'pg') expect(await count(stream(1000))).toBe(1000);
      expect(await stage.stored()).toEqual(['after', 'before']);
    });

    test('that is returned unread gives its rows or an error, and frees the connection', async () => {
      const returning = run({ timeout: 600 }, () => write('one').then(() => stream(1000)));
      // An iterator sends nothing until it is read, and is then outside the transaction.
      if (name === 'kysely' || name === 'drizzle') expect(await count(returning)).toBe(1000);
      else expect(await outcome(returning)).toEqual(['BLOCKED', []]);
      await stage.settled();
      expect((await next())[0]).toBe('no error');
    });

    test('that is half read does not hold up a rollback', async () => {
      const work = async () => {
        await write('lost');
        await (await stream(1000))[Symbol.asyncIterator]().next();
        return fail();
      };
      expect(await codeOf(run({}, work))).toBe(boom);
      await stage.settled();
      expect(await next()).toEqual(['no error', ['next']]);
    });
  });
}

describe('on MariaDB', () => {
  const database = useDatabase(mariadb);
  beforeAll(() => database.query('create table numbers select seq as n from seq_1_to_1000'));
  for (const name of ['knex', 'typeorm', 'kysely', 'drizzle']) streams(database, name);
});

describe('on PostgreSQL', () => {
  const database = useDatabase(postgresql);
  beforeAll(() => database.query('create table numbers as select generate_series(1, 1000) n'));
  for (const name of ['pg', 'knex', 'typeorm', 'kysely']) streams(database, name);

  const sleepers = async () =>
    (await database.query("select from pg_stat_activity where wait_event = 'PgSleep'")).length;

  describe('with Knex', () => {
    const stage = useLibrary(database, 'knex');

    test('a returned stream that fits its buffer still gives its rows', async () => {
      expect(await count(stage.run({}, (trx) => STREAMS.knex(trx, 10)))).toBe(10);
    });

    test('the commit waits for a stream that is being read', async () => {
      const { reading } = await stage.run({}, async (trx) => {
        const reading = count(STREAMS.knex(trx, 1000));
        await new Promise(setImmediate);
        return { reading };
      });
      expect(await reading).toBe(1000);
    });
  });

  describe('with pg', () => {
    const stage = useLibrary(database, 'pg');

    test("a timeout cancels a cursor's statement", async () => {
      const { expire } = clock();
      const pending = stage.run({ timeout: 600 }, (client) =>
        client.query(new Cursor('select pg_sleep(600)')).read(1),
      );
      while ((await sleepers()) === 0);
      expire(600);
      expect(await codeOf(pending)).toBe('TIMED_OUT');
      await stage.settled();
      expect(await sleepers()).toBe(0);
    });
  });

  describe.each(['pg', 'knex', 'drizzle', 'prisma', 'typeorm', 'sequelize', 'kysely'])(
    'a timeout with %s',
    (name) => {
      const stage = useLibrary(database, name);
      const { run, write } = stage;

      test('stops the running statement', async () => {
        await run({}, () => write('warm'));
        expect(await codeOf(run({ timeout: 0.3 }, () => stage.sql('select pg_sleep(600)')))).toBe(
          'TIMED_OUT',
        );
        await stage.settled();
        expect(await sleepers()).toBe(0);
      });

      test('keeps a REQUIRES_NEW call from starting that still waits for the pool', async () => {
        const { expire } = clock();
        const [holding, release, inner] = [Array.from({ length: POOL_SIZE - 1 }, latch), latch(), latch()];
        const others = holding.map((holds) => run({}, () => (holds.open(), release)));
        await Promise.all(holding);
        const caller = run({ timeout: 600 }, () => {
          const waiting = run({ propagation: 'REQUIRES_NEW' }, () => write('too late'));
          inner.open(codeOf(waiting));
          setImmediate(() => expire(600));
          return waiting.catch(ignore);
        });
        expect(await codeOf(caller)).toBe('TIMED_OUT');
        release.open();
        await Promise.all(others);
        expect([await inner, await stage.stored()]).toEqual(['TIMED_OUT', []]);
      });
    },
  );

  describe('an extension of Prisma that swallows an error', () => {
    const stage = useLibrary(database, 'prisma');

    test('does not turn a rollback into a success', async () => {
      const quiet = stage.library.driver.client.$extends({
        query: { note: { create: ({ args, query }) => query(args).catch(ignore) } },
      });
      const manager = new TransactionManager(prismaDriver(quiet));
      const write = () => manager.ambient.note.create({ data: { name: 'twice' } });
      expect(await stage.outcome(manager.run(() => write().then(write)))).toEqual(['ROLLED_BACK', []]);
    });
  });
});
