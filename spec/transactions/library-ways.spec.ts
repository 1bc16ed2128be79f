// What apps do with each library, beyond what all of them have in common.
import { CamelCasePlugin, Kysely, SqliteDialect } from 'kysely';
import { kyselyDriver, prismaDriver, TransactionManager } from 'springmount';
import { sqlite } from './databases';
import { boom, codeOf, fail, ignore, latch } from './outcomes';
import { useDatabase, useLibrary } from './stage';

const OK = 'no error';
const database = useDatabase(sqlite);

/** `begin` gives the `write`, `commit` and `rollback` of a transaction that is run by hand. */
function byHand(stage, begin) {
  const attempt = async (name, end) => {
    const transaction = await begin();
    await transaction.write(name);
    await transaction[end]();
  };

  test('a transaction by hand works outside a managed one, and takes turns with those', async () => {
    await Promise.all([
      attempt('kept', 'commit'),
      stage.run({}, () => stage.write('lost').then(fail)).catch(ignore),
      attempt('undone', 'rollback'),
      stage.run({}, () => stage.write('managed')),
    ]);
    expect(await stage.stored()).toEqual(['kept', 'managed']);
  });

  test('inside one it is a joined call', async () => {
    const inside = (end, then) => stage.outcome(stage.run({}, () => attempt('inner', end).then(then)));
    expect(await inside('commit', fail)).toEqual([boom, []]);
    expect(await inside('rollback', ignore)).toEqual(['ROLLED_BACK', []]);
    expect(await inside('commit', ignore)).toEqual([OK, ['inner']]);
  });
}

describe('Prisma', () => {
  const stage = useLibrary(database, 'prisma');
  const { run, outcome } = stage;
  const create = (name, client = stage.db) => client.note.create({ data: { name } });

  test('a query runs where it is awaited, and once', async () => {
    const early = create('early');
    create('never awaited');
    expect(await outcome(run({}, async () => [await early, await early, await fail()]))).toEqual([boom, []]);
  });

  test("$transaction takes an array, in which a query of the app's own client joins too", async () => {
    const batch = (...names) => stage.db.$transaction(names.map((name) => create(name)));
    expect(await batch('a', 'b')).toEqual([{ name: 'a' }, { name: 'b' }]);
    await expect(batch('c', 'a')).rejects.toMatchObject({ code: 'P2002' });
    const mixed = () => stage.db.$transaction([create('d'), create('e', stage.library.driver.client)]);
    expect(await outcome(run({}, () => mixed().then(fail)))).toEqual([boom, ['a', 'b']]);
  });

  test('relations and tagged SQL are in the transaction', async () => {
    await database.query('create table if not exists cards (id int primary key, owner int)');
    const work = async () => {
      await stage.db.$executeRaw`insert into cards values (${7}, ${1})`;
      expect(await stage.db.account.findUnique({ where: { id: 1 } }).cards()).toEqual([{ id: 7, owner: 1 }]);
      return fail();
    };
    expect([await codeOf(run({}, work)), await stage.db.card.count()]).toEqual([boom, 0]);
  });

  test.each(['before', 'after'])('an extension joins, if it is added %s the driver is made', async (when) => {
    const extension = {
      model: {
        note: {
          add(name) {
            return this.create({ data: { name } });
          },
        },
      },
      query: {
        note: {
          async create({ args, query }) {
            const note = await query(args);
            await db.$executeRaw`insert into notes values (${`audit of ${note.name}`})`;
            return note;
          },
        },
      },
    };
    const manager =
      when === 'before'
        ? new TransactionManager(prismaDriver(stage.library.driver.client.$extends(extension)))
        : stage.manager;
    const db = when === 'before' ? manager.ambient : stage.db.$extends(extension);
    expect(await outcome(manager.run(() => db.note.add('lost').then(fail)))).toEqual([boom, []]);
    await manager.run(() => db.note.add('a'));
    await db.note.add('b');
    expect(await stage.stored()).toEqual(['a', 'audit of a', 'audit of b', 'b']);
  });

  test("its default of 5 s does not end a method, but that of the app's own $transaction", async () => {
    const timers = jest.spyOn(globalThis, 'setTimeout');
    await run({}, () => create('a'));
    expect(timers).not.toHaveBeenCalledWith(expect.anything(), 5000);
    await stage.db.$transaction((tx) => create('b', tx));
    expect(timers).toHaveBeenCalledWith(expect.anything(), 5000);
  });
});

describe('TypeORM', () => {
  const stage = useLibrary(database, 'typeorm');

  byHand(stage, async () => {
    const runner = stage.db.createQueryRunner();
    await runner.connect();
    await runner.startTransaction();
    return {
      write: (name) => runner.manager.insert('notes', { name }),
      commit: () => runner.commitTransaction().then(() => runner.release()),
      rollback: () => runner.rollbackTransaction().then(() => runner.release()),
    };
  });

  test('a builder from before, a custom repository and the entity manager join', async () => {
    const builder = stage.kept.createQueryBuilder().insert().values({ name: 'built' });
    const custom = stage.kept.extend({
      add(name) {
        return this.save({ name });
      },
    });
    const work = () =>
      Promise.all([
        builder.execute(),
        custom.add('custom'),
        stage.db.manager.save('notes', { name: 'managed' }),
      ]);
    expect(await stage.outcome(stage.run({}, () => work().then(fail)))).toEqual([boom, []]);
    expect(await stage.outcome(work())).toEqual([OK, ['built', 'custom', 'managed']]);
  });

  test('subscribers hear of the transaction, and may query', async () => {
    const heard = [];
    stage.db.subscribers.push({
      afterInsert: ({ entity }) => entity?.name === 'a' && stage.write('by a subscriber'),
      afterTransactionCommit: async () => void heard.push(await stage.read()),
      afterTransactionRollback: () => void heard.push('rollback'),
    });
    await stage.run({}, () => stage.write('a').then(fail)).catch(ignore);
    await stage.run({}, () => stage.write('a'));
    await database.reset();
    await stage.write('a');
    expect(heard).toEqual(['rollback', ['a', 'by a subscriber'], ['a', 'by a subscriber']]);
  });
});

describe('Sequelize', () => {
  const stage = useLibrary(database, 'sequelize');
  const { run, outcome } = stage;

  byHand(stage, async () => {
    const transaction = await stage.db.transaction();
    return {
      write: (name) => stage.db.models.note.create({ name }, { transaction }),
      commit: () => transaction.commit(),
      rollback: () => transaction.rollback(),
    };
  });

  test('findOrCreate, bulkCreate and upsert join', async () => {
    const { note } = stage.db.models;
    const work = async () => {
      await note.findOrCreate({ where: { name: 'a' } });
      await note.bulkCreate([{ name: 'b' }]);
      await note.upsert({ name: 'c' });
    };
    expect(await outcome(run({}, () => work().then(fail)))).toEqual([boom, []]);
    expect(await outcome(work())).toEqual([OK, ['a', 'b', 'c']]);
  });

  test('of two findOrCreate for one row, one creates it and the other finds it', async () => {
    const find = () => stage.db.models.note.findOrCreate({ where: { name: 'a' } });
    const both = await run({}, () => Promise.all([find(), find()]));
    expect([both.map(([, isNew]) => isNew), await stage.stored()]).toEqual([[true, false], ['a']]);
  });

  test("a hook finds the transaction in its options, and that one's afterCommit may query", async () => {
    const seen = [];
    stage.db.models.note.afterCreate((_, { transaction }) =>
      transaction.afterCommit(async () => seen.push(await stage.read())),
    );
    await run({}, () => stage.write('lost').then(fail)).catch(ignore);
    await run({}, () => stage.write('kept'));
    expect(seen).toEqual([['kept']]);
  });

  test('an afterCommit that a savepoint has asked for is dropped by its rollback', async () => {
    const seen = [];
    const asking = (name, end) => stage.db.transaction((t) => (t.afterCommit(() => seen.push(name)), end()));
    await run({}, () => asking('undone', fail).catch(() => asking('kept', ignore)));
    expect(seen).toEqual(['kept']);
  });

  test('a query that asks for no transaction is refused in one, since SQLite would make it wait', async () => {
    const outside = () => stage.db.models.note.create({ name: 'a' }, { transaction: null });
    expect(await outcome(run({}, outside))).toEqual(['UNSUPPORTED', []]);
  });

  test("another instance's models stay outside", async () => {
    const other = new stage.db.Sequelize({ dialect: 'sqlite', storage: ':memory:', logging: false });
    const Log = await other.define('log', {}).sync();
    await run({}, () => Log.create().then(fail)).catch(ignore);
    expect(await Log.count()).toBe(1);
    await other.close();
  });
});

describe('Kysely', () => {
  const stage = useLibrary(database, 'kysely');

  byHand(stage, async () => {
    const trx = await stage.db.startTransaction().execute();
    const write = (name) => trx.insertInto('notes').values({ name }).execute();
    return {
      async write(name) {
        const marked = await trx.savepoint('mark').execute();
        await write('before the mark');
        await marked.rollbackToSavepoint('mark').execute();
        await write(name);
      },
      commit: () => trx.commit().execute(),
      rollback: () => trx.rollback().execute(),
    };
  });

  test('a subclass keeps its methods, its plugins and its log, and what is derived from it joins', async () => {
    const logged = [];
    class Shop extends Kysely<{ notes: { name: string } }> {
      constructor(file) {
        const dialect = new SqliteDialect({ database: new (require('better-sqlite3'))(file) });
        super({ dialect, plugins: [new CamelCasePlugin()], log: ({ query }) => void logged.push(query.sql) });
      }
      first() {
        return this.selectFrom('notes').select('name as firstName').executeTakeFirst();
      }
    }
    const manager = new TransactionManager(kyselyDriver(new Shop(database.url)));
    const main = manager.ambient.withSchema('main');
    const work = async () => {
      await main.transaction().execute((trx) => trx.insertInto('notes').values({ name: 'a' }).execute());
      expect(await manager.ambient.first()).toEqual({ firstName: 'a' });
      expect(await manager.ambient.introspection.getTables()).toContainEqual(
        expect.objectContaining({ name: 'notes' }),
      );
      return fail();
    };

    expect(await stage.outcome(manager.run(work))).toEqual([boom, []]);
    expect(logged).toContain('select "name" as "first_name" from "notes"');
    await manager.ambient.destroy();
  });
});

describe('Knex', () => {
  const stage = useLibrary(database, 'knex');
  const { run, outcome } = stage;

  test("the ambient client's destroy ends the app's pool", async () => {
    await stage.db.destroy();
    await expect(stage.library.driver.client('notes')).rejects.toThrow('Unable to acquire a connection');
  });

  test('executionPromise and isCompleted follow the transaction', async () => {
    const kept = [];
    const work = (end) => (trx) => (kept.push(trx), expect(trx.isCompleted()).toBe(false), end());
    await run({}, work(ignore));
    await run({}, work(fail)).catch(ignore);
    expect(kept.map((trx) => trx.isCompleted())).toEqual([true, true]);
    expect(await Promise.all(kept.map((trx) => codeOf(trx.executionPromise)))).toEqual([OK, boom]);
  });

  test('the callback of its own transaction may end it by hand', async () => {
    const noted = [];
    const attempt = (name, end) =>
      stage.db.transaction((trx) => {
        stage.manager.afterCommit(() => noted.push(name));
        trx('notes')
          .insert({ name })
          .then(() => trx[end]());
      });
    await attempt('undone', 'rollback');
    await run({}, () => attempt('undone too', 'rollback').then(() => attempt('kept', 'commit')));
    expect([noted, await stage.stored()]).toEqual([['kept'], ['kept']]);
  });

  test('the schema builder, batchInsert and the events of the ambient client are in the transaction', async () => {
    const heard = latch();
    stage.db.on('query', ({ sql }) => sql.startsWith('create') && heard.open(sql));
    const work = async () => {
      await stage.db.schema.createTable('drafts', (table) => table.text('name'));
      await stage.db.batchInsert('notes', [{ name: 'a' }, { name: 'b' }], 1);
      expect(await stage.db.select('name').from('notes')).toHaveLength(2);
      return fail();
    };
    expect(await outcome(run({}, work))).toEqual([boom, []]);
    expect([await heard, await stage.db.schema.hasTable('drafts')]).toEqual([
      expect.stringContaining('drafts'),
      false,
    ]);
  });
});
