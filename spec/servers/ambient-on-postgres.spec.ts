import { drizzle } from 'drizzle-orm/node-postgres';
import { withReplicas } from 'drizzle-orm/pg-core';
import { drizzleDriver, TransactionManager } from 'springmount';
import { boom, codeOf, fail } from '../transactions/outcomes';
import { useDatabase, useLibrary } from '../transactions/stage';
import { postgresql } from './databases';

const database = useDatabase(postgresql);

describe('Drizzle', () => {
  const stage = useLibrary(database, 'drizzle');

  test('a statement that was prepared earlier joins, and so does $client', async () => {
    const prepared = stage.db.insert(stage.library.notes).values({ name: 'prepared' }).prepare('add');
    const work = () =>
      Promise.all([prepared.execute(), stage.db.$client.query("insert into notes values ('raw')")]);
    expect(await stage.outcome(stage.run({}, () => work().then(fail)))).toEqual([boom, []]);
    expect(await stage.outcome(work())).toEqual(['no error', ['prepared', 'raw']]);
  });

  test('with replicas, a transaction writes and reads on its own connection', async () => {
    const { notes, driver } = stage.library;
    const manager = new TransactionManager(
      drizzleDriver(withReplicas(driver.client, [drizzle(driver.client.$client)])),
    );
    const db = manager.ambient;
    const work = async () => {
      await db.insert(notes).values({ name: 'lost' });
      expect(await db.select().from(notes)).toHaveLength(1);
      return fail();
    };
    expect(await stage.outcome(manager.run(work))).toEqual([boom, []]);
    expect(await db.select().from(notes)).toEqual([]);
  });
});

describe('TypeORM', () => {
  const stage = useLibrary(database, 'typeorm');

  test('destroy() waits for a transaction that is open', async () => {
    let destroying;
    await stage.run({}, async () => {
      await stage.write('before');
      // Counted, since TypeORM would call it without end, and no timer could fail the test.
      const runner = stage.db.createQueryRunner();
      let calls = 0;
      const { release } = runner;
      runner.release = () => (++calls > 100 ? Promise.reject(new Error('It spins.')) : release());
      destroying = codeOf(stage.db.destroy());
      await stage.write('after');
    });
    expect([await destroying, await stage.stored()]).toEqual(['no error', ['after', 'before']]);
    await stage.db.initialize();
  });
});

describe('pg', () => {
  const stage = useLibrary(database, 'pg');

  test("the ambient pool's connect joins in its form with a callback too", async () => {
    const work = () =>
      new Promise((resolve) =>
        stage.db.connect((_, client, done) =>
          client.query("insert into notes values ('a')", () => resolve(done())),
        ),
      );
    expect(await stage.outcome(stage.run({}, () => work().then(fail)))).toEqual([boom, []]);
    expect(await stage.outcome(work())).toEqual(['no error', ['a']]);
  });

  test("a script's BEGIN and COMMIT join, and its texts and bodies stay as they are", async () => {
    const script = `
      BEGIN;
      insert into notes values ('a; commit; b');
      create function pg_temp.one() returns int begin atomic select 1; end;
      do $$ begin insert into notes values ('c'); end; $$;
      COMMIT;`;
    expect(await stage.outcome(stage.run({}, () => stage.sql(script).then(fail)))).toEqual([boom, []]);
    const ending = "begin; insert into notes values ('d'); end";
    expect(await stage.outcome(stage.run({}, () => stage.sql(ending).then(fail)))).toEqual([boom, []]);
    expect(await stage.run({}, () => stage.sql(script))).toHaveLength(5);
    expect(await stage.stored()).toEqual(['a; commit; b', 'c']);
  });

  test('a ROLLBACK by hand after a failed statement does not hide that failure', async () => {
    const work = () => stage.library.own(stage.db, (client) => client.query('select 1 / 0'));
    await expect(stage.run({}, work)).rejects.toThrow('division by zero');
  });

  test('a library that is built on the ambient pool joins', async () => {
    const db = drizzle(stage.db);
    const work = () => db.transaction((tx) => tx.execute("insert into notes values ('a')"));
    expect(await stage.outcome(stage.run({}, () => work().then(fail)))).toEqual([boom, []]);
  });
});

describe.each(['prisma', 'typeorm', 'sequelize', 'kysely'])('%s', (name) => {
  const stage = useLibrary(database, name);

  test("a timeout's limit on statements ends with its transaction", async () => {
    const record = (label) =>
      stage.sql(`insert into notes select '${label} ' || current_setting('statement_timeout')`);
    await stage.run({ timeout: 600 }, () => record('in'));
    await record('after');
    expect(await stage.stored()).toEqual(['after 0', 'in 10min']);
  });
});

describe.each(['prisma', 'kysely'])('%s', (name) => {
  const stage = useLibrary(database, name);

  test('the client that `run` gives stays that of its transaction inside another', async () => {
    const work = (client) =>
      stage
        .run({ propagation: 'REQUIRES_NEW' }, async () => {
          await stage.library.insert(stage.library.keep(client), 'outer');
          await stage.write('inner');
        })
        .then(fail);
    expect(await stage.outcome(stage.run({}, work))).toEqual([boom, ['inner']]);
  });
});

describe.each([
  ['pg', (db) => db.query('BEGIN ISOLATION LEVEL SERIALIZABLE')],
  ['typeorm', (db) => db.createQueryRunner().startTransaction('SERIALIZABLE')],
  ['sequelize', (db) => db.transaction({ isolationLevel: 'SERIALIZABLE' })],
  ['kysely', (db) => db.startTransaction().setIsolationLevel('serializable').execute()],
])('%s', (name, begin) => {
  const stage = useLibrary(database, name);

  test('a transaction by hand does not join one with a weaker isolation', async () => {
    const inside = (isolation) => codeOf(stage.run({ isolation }, async () => void (await begin(stage.db))));
    expect([await inside(undefined), await inside('SERIALIZABLE')]).toEqual(['PROPAGATION', 'no error']);
  });
});
