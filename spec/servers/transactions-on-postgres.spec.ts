import { Client, Query } from 'pg';
import { createContainer, Service, Transactional, TransactionManager } from 'springmount';
import { boom, clock, ignore, latch, warnings } from '../transactions/outcomes';
import { LIBRARIES } from './libraries';
import { startPostgres } from './postgres';

const POOL_SIZE = 5;

let postgres, admin, library, manager;

beforeAll(async () => {
  postgres = await startPostgres();
  admin = new Client(postgres.url);
  await admin.connect();
  await admin.query('create table notes (name text primary key)');
  await admin.query('create table accounts (id int primary key, balance int check (balance >= 0))');
  await admin.query('create table deferred (id int unique deferrable initially deferred)');
}, 120_000);

afterAll(async () => {
  await admin?.end();
  await postgres?.stop();
});

const run = (options, work) => manager.run(options, work);
const nested = (work) => run({ propagation: 'NESTED' }, work);
const write = async (name) => void (await library.insert(manager.client, name));
const query = (text) => library.query(manager.client, text);
const writeAndFail = (name) => () => write(name).then(() => Promise.reject(boom));

/** What has been committed. */
const stored = async () =>
  (await admin.query('select name from notes order by 1')).rows.map(({ name }) => name);

async function until(condition) {
  while (!(await admin.query(`select ${condition} as holds`)).rows[0].holds);
}

const SLEEPER = "exists (select from pg_stat_activity where wait_event = 'PgSleep')";

/** The code of a rejection. Drizzle wraps whatever a query throws. */
const codeOf = (pending) =>
  Promise.resolve(pending).then(
    () => 'no error',
    (error) => error.code ?? error.cause?.code ?? error,
  );

function using(name) {
  beforeEach(async () => {
    warnings();
    library = LIBRARIES[name](postgres.url, POOL_SIZE);
    manager = new TransactionManager(library.driver);
    await admin.query('delete from notes');
  });

  afterEach(async () => {
    jest.restoreAllMocks();
    expect(library.borrowed()).toBe(0);
    await until("not exists (select from pg_stat_activity where state like 'idle in transaction%')");
    await library.close();
  });
}

describe.each(Object.keys(LIBRARIES))('with %s', (name) => {
  using(name);

  describe('propagation', () => {
    const ALONE_AND_FAILING = {
      REQUIRED: [boom, []],
      REQUIRES_NEW: [boom, []],
      NESTED: [boom, []],
      SUPPORTS: [boom, ['inner']],
      NOT_SUPPORTED: [boom, ['inner']],
      MANDATORY: ['PROPAGATION', []],
      NEVER: [boom, ['inner']],
    };
    const OUTER_FAILS = {
      REQUIRED: [boom, []],
      REQUIRES_NEW: [boom, ['inner']],
      NESTED: [boom, []],
      SUPPORTS: [boom, []],
      NOT_SUPPORTED: [boom, ['inner']],
      MANDATORY: [boom, []],
      NEVER: ['PROPAGATION', []],
    };
    const INNER_FAILURE_IS_CAUGHT = {
      REQUIRED: ['ROLLED_BACK', []],
      REQUIRES_NEW: ['no error', ['after', 'before']],
      NESTED: ['no error', ['after', 'before']],
      SUPPORTS: ['ROLLED_BACK', []],
      NOT_SUPPORTED: ['no error', ['after', 'before', 'inner']],
      MANDATORY: ['ROLLED_BACK', []],
      NEVER: ['no error', ['after', 'before']],
    };

    /** Bean methods that run the work they are given. */
    async function beanWith(propagation) {
      @Service()
      class Work {
        @Transactional()
        async outer(work) {
          await write('before');
          await work();
          await write('after');
        }

        @Transactional({ propagation })
        async inner(work) {
          return work();
        }
      }
      return (await createContainer([Work], { provide: [[TransactionManager, manager]] })).get(Work);
    }
    const outcome = async (pending) => [await codeOf(pending), await stored()];

    test.each(Object.keys(OUTER_FAILS))('%s outside a transaction', async (propagation) => {
      const bean = await beanWith(propagation);
      expect(await outcome(bean.inner(writeAndFail('inner')))).toEqual(ALONE_AND_FAILING[propagation]);
      await admin.query('delete from notes');
      expect(await outcome(bean.inner(() => write('inner')))).toEqual(
        propagation === 'MANDATORY' ? ['PROPAGATION', []] : ['no error', ['inner']],
      );
    });

    test.each(Object.keys(OUTER_FAILS))('%s inside a transaction', async (propagation) => {
      const bean = await beanWith(propagation);
      const inner = () => bean.inner(() => write('inner'));
      const failing = bean.outer(() => inner().then(() => Promise.reject(boom)));
      expect(await outcome(failing)).toEqual(OUTER_FAILS[propagation]);
      await admin.query('delete from notes');
      const catching = bean.outer(() => bean.inner(writeAndFail('inner')).catch(ignore));
      expect(await outcome(catching)).toEqual(INNER_FAILURE_IS_CAUGHT[propagation]);
      await admin.query('delete from notes');
      expect(await outcome(bean.outer(inner))).toEqual(
        propagation === 'NEVER' ? ['PROPAGATION', []] : ['no error', ['after', 'before', 'inner']],
      );
    });

    test('a builder that the work returns runs in the transaction', async () => {
      await run({}, async () => {
        await nested((client) => library.insert(client, 'returned'));
        expect(await stored()).toEqual([]);
      });
      expect(await stored()).toEqual(['returned']);
    });
  });

  describe('isolation', () => {
    test.each([
      ['READ_UNCOMMITTED', 1],
      ['READ_COMMITTED', 1],
      ['REPEATABLE_READ', 0],
      ['SERIALIZABLE', 0],
    ])('under %s, a second read sees %i rows that another has committed', async (isolation, rows) => {
      const [written, mayCommit] = [latch(), latch()];
      const writer = run({}, () =>
        write('other')
          .then(written.open)
          .then(() => mayCommit),
      );
      await run({ isolation }, async () => {
        await written;
        expect(await query('select * from notes')).toHaveLength(0);
        mayCommit.open();
        await writer;
        expect(await query('select * from notes')).toHaveLength(rows);
      });
    });

    test.each([
      ['REPEATABLE_READ', ['no error', 'no error']],
      ['SERIALIZABLE', ['40001', 'no error']],
    ])('under %s, two that each write because the other has not end as %j', async (isolation, codes) => {
      const haveRead = [latch(), latch()];
      const both = haveRead.map((read, index) =>
        run({ isolation }, async () => {
          await query('select * from notes').then(read.open);
          await Promise.all(haveRead);
          await write(`first ${index}`);
        }),
      );
      expect((await Promise.all(both.map(codeOf))).sort()).toEqual(codes);
      expect(await stored()).toHaveLength(codes.filter((code) => code === 'no error').length);
    });

    test('a read-only transaction cannot write, and leaves its connection as it was', async () => {
      expect(await codeOf(run({ readOnly: true, isolation: 'SERIALIZABLE' }, () => write('no')))).toBe(
        '25006',
      );
      await run({}, async () => {
        await write('yes');
        expect(await query('show transaction_isolation')).toEqual([
          { transaction_isolation: 'read committed' },
        ]);
      });
      expect(await stored()).toEqual(['yes']);
    });
  });

  describe('a commit that does not happen', () => {
    test('a caught SQL error is not reported as success', async () => {
      const error = await run({}, async () => {
        await write('twice');
        await write('twice').catch(ignore);
        await write('ignored').catch(ignore);
      }).catch((error) => error);
      expect(error).toMatchObject({
        name: 'TransactionError',
        code: 'ROLLED_BACK',
        cause: { code: '23505' },
      });
      expect(error.message).toMatch(/rolled back, because a statement failed: .*duplicate key/);
      expect(await stored()).toEqual([]);
    });

    test('nor is one in a statement that nobody awaited', async () => {
      const work = async () => {
        await write('lost');
        query('select 1 / 0').catch(ignore);
        await new Promise(setImmediate);
      };
      await expect(run({}, work)).rejects.toMatchObject({ code: 'ROLLED_BACK', cause: { code: '22012' } });
    });

    test('nor is an SQL error that noRollbackFor lets through', async () => {
      const work = () => write('lost').then(() => write('lost'));
      expect(await codeOf(run({ noRollbackFor: 'Error' }, work))).toBe('ROLLED_BACK');
    });

    test('an error of COMMIT itself is passed on, and the connection is used again', async () => {
      const pid = () => query('select pg_backend_pid()');
      const before = await run({}, pid);
      expect(await codeOf(run({}, () => query('insert into deferred values (1), (1)')))).toBe('23505');
      expect(await run({}, pid)).toEqual(before);
    });
  });

  describe('savepoints', () => {
    test.each([0, 1])(
      'of two NESTED calls side by side, call %i fails and the rows of the other remain',
      async (bad) => {
        const step = (index) => async () => {
          await write(`${index}a`);
          await write(`${index}b`);
          if (index === bad) throw boom;
        };
        await run({}, () => Promise.allSettled([nested(step(0)), nested(step(1))]));
        expect(await stored()).toEqual([`${1 - bad}a`, `${1 - bad}b`]);
      },
    );

    test('work from outside waits for a savepoint, so its rollback does not erase it', async () => {
      await run({}, async (client) => {
        const [opened, asked] = [latch(), latch()];
        const failing = nested(async () => {
          await library.insert(client, 'inside, with the outer client');
          opened.open();
          await asked;
          await writeAndFail('inside')();
        }).catch(ignore);
        await opened;
        const outside = [write('plain'), run({}, () => write('joined'))];
        setImmediate(asked.open);
        await Promise.all([failing, ...outside]);
      });
      expect(await stored()).toEqual(['joined', 'plain']);
    });

    test('a savepoint that awaits the work that waits for it is no deadlock', async () => {
      const { expire } = clock();
      await run({}, async () => {
        const opened = latch();
        const outside = codeOf(opened.then(() => write('outside')));
        await nested(async () => {
          await write('inside');
          opened.open();
          setImmediate(() => expire(10));
          expect(await outside).toBe('BLOCKED');
        });
      });
      expect(await stored()).toEqual(['inside']);
    });

    test('they nest, and a failure reaches only as far as it is thrown', async () => {
      await run({}, async () => {
        await nested(async () => {
          await write('kept');
          await nested(() => nested(() => write('deep')).then(writeAndFail('lost'))).catch(ignore);
        });
      });
      expect(await stored()).toEqual(['kept']);
    });

    test('a caught SQL error or a failed joined call costs the savepoint only', async () => {
      await run({}, async () => {
        await write('kept');
        const swallowing = (work) => codeOf(nested(() => write('lost').then(work).catch(ignore)));
        expect(await swallowing(() => write('kept'))).toBe('ROLLED_BACK');
        expect(await swallowing(() => run({}, writeAndFail('joined')))).toBe('ROLLED_BACK');
        await write('kept too');
      });
      expect(await stored()).toEqual(['kept', 'kept too']);
    });

    test('a commit waits for an open savepoint, and a rollback does not', async () => {
      const started = (names) => {
        const [opened, go] = [latch(), latch()];
        const code = codeOf(
          nested(() =>
            write(names[0])
              .then(opened.open)
              .then(() => go)
              .then(() => write(names[1])),
          ),
        );
        return opened.then(() => ({ go, code }));
      };
      await run({}, async () => void setImmediate((await started(['a', 'b'])).go.open));
      let stray;
      await run({}, async () => ((stray = await started(['c', 'd'])), Promise.reject(boom))).catch(ignore);
      stray.go.open();
      expect(await stray.code).toBe('ENDED');
      expect(await stored()).toEqual(['a', 'b']);
    });

    test('any tree of concurrent calls keeps just the rows that no failure lies above', async () => {
      const expected = [];
      let seed = 7;
      const random = (below) => (seed = (seed * 48271) % 2147483647) % below;
      function plan(path, alive) {
        const fails = path !== '' && random(3) === 0;
        const children = Array.from({ length: path.length < 3 ? 3 : 0 }, (_, i) =>
          plan(path + i, alive && !fails),
        );
        if (alive && !fails) expected.push(`${path}a`, `${path}b`);
        return async () => {
          const own = write(`${path}a`).then(() => write(`${path}b`));
          await Promise.all([own, ...children.map((child) => nested(child).catch(ignore))]);
          if (fails) throw boom;
        };
      }
      await run({}, plan('', true));
      expect(expected.length).toBeGreaterThan(10);
      expect(await stored()).toEqual(expected.sort());
    });
  });

  describe('work that outlives its transaction', () => {
    test('a kept client gets an error, though another transaction now has the connection', async () => {
      const kept = await run({}, (client) => ({ client }));
      await run({}, async () => {
        await write('next');
        expect(await codeOf(library.insert(kept.client, 'stray'))).toBe('ENDED');
      });
      expect(await stored()).toEqual(['next']);
    });

    test.each([
      ['REQUIRED', 'ENDED'],
      ['NESTED', 'ENDED'],
      ['SUPPORTS', 'ENDED'],
      ['MANDATORY', 'ENDED'],
      ['REQUIRES_NEW', 'no error'],
      ['NOT_SUPPORTED', 'no error'],
      ['NEVER', 'no error'],
    ])('a late call with %s ends with %s', async (propagation, code) => {
      const over = latch();
      const { late } = await run({}, () => ({
        late: over.then(() => run({ propagation }, () => write('late'))),
      }));
      over.open();
      expect(await codeOf(late)).toBe(code);
      expect(await stored()).toEqual(code === 'ENDED' ? [] : ['late']);
    });

    test.each([
      ['is released', ignore],
      ['is rolled back', writeAndFail('lost')],
    ])('work of a savepoint that %s cannot write into the transaction', async (_, end) => {
      await run({}, async () => {
        const over = latch();
        let late;
        await nested(() => ((late = over.then(() => write('late'))), end())).catch(ignore);
        over.open();
        expect(await codeOf(late)).toBe('ENDED');
      });
      expect(await stored()).toEqual([]);
    });
  });

  describe('a timeout', () => {
    test('rolls back without waiting for the work, and nothing is written afterwards', async () => {
      const { expire } = clock();
      const [written, resume, late] = [latch(), latch(), latch()];
      const pending = run({ timeout: 600 }, async () => {
        await write('early').then(written.open);
        await resume;
        late.open([await codeOf(write('late')), await codeOf(run({}, () => write('later')))]);
      });
      await written;
      expire(600);
      await expect(pending).rejects.toThrow('The transaction was rolled back at its timeout of 600 s.');
      resume.open();
      expect(await late).toEqual(['ENDED', 'ENDED']);
      await run({}, () => write('next'));
      expect(await stored()).toEqual(['next']);
    });

    test('stops a running statement, which frees its locks', async () => {
      const { expire } = clock();
      const pending = run({ timeout: 600 }, async () => {
        await write('locked');
        await query("insert into notes select 'slow' from pg_sleep(600)");
      });
      await until(SLEEPER);
      expire(600);
      expect(await codeOf(pending)).toBe('TIMED_OUT');
      await run({}, () => write('locked'));
      await until(`not ${SLEEPER}`);
      expect(await stored()).toEqual(['locked']);
    });

    test.each(['REQUIRED', 'NESTED'])(
      'of an inner %s call ends the whole transaction',
      async (propagation) => {
        const pending = run({}, async () => {
          await write('outer');
          await run({ propagation, timeout: 0.01 }, latch).catch(ignore);
        });
        expect(await codeOf(pending)).toBe('TIMED_OUT');
        expect(await stored()).toEqual([]);
      },
    );

    test('ends the wait of REQUIRES_NEW for a pool that its callers have emptied', async () => {
      const holding = Array.from({ length: POOL_SIZE }, latch);
      const refused = holding.map(latch);
      const callers = holding.map((holds, index) =>
        run({}, async () => {
          holds.open();
          await Promise.all(holding);
          refused[index].open(
            await codeOf(run({ propagation: 'REQUIRES_NEW', timeout: 0.01 }, () => write('no'))),
          );
          await Promise.all(refused);
        }),
      );
      await Promise.all(callers);
      expect(await Promise.all(refused)).toEqual(holding.map(() => 'TIMED_OUT'));
      await run({}, () => write('next'));
      expect(await stored()).toEqual(['next']);
    });
  });

  describe('a connection that is killed', () => {
    const kill = ([{ pid }]) => admin.query('select pg_terminate_backend($1, 20000)', [pid]);
    const pid = () => query('select pg_backend_pid() as pid');

    test.each([
      ['between two statements', async () => kill(await pid()).then(() => write('after'))],
      ['before the commit', async () => kill(await pid())],
      ['in a savepoint', () => nested(async () => kill(await pid())).catch(ignore)],
      [
        'during a statement',
        async () => {
          const victim = await pid();
          await Promise.all([query('select pg_sleep(600)'), until(SLEEPER).then(() => kill(victim))]);
        },
      ],
    ])('%s gives an error, and the pool goes on', async (_, work) => {
      const error = await run({}, () => write('before').then(work)).then(ignore, (error) => error);
      expect(`${error?.message} ${error?.cause?.message}`).toMatch(/terminat|ECONNRESET|EPIPE/i);
      const names = ['a', 'b', 'c', 'd', 'e', 'f'];
      await Promise.all(names.map((name) => run({}, () => write(name))));
      expect(await stored()).toEqual(names);
    });
  });

  test('200 concurrent transfers, with failures, move just the money of those that succeed', async () => {
    await admin.query('delete from accounts');
    await admin.query('insert into accounts select id, 1000 from generate_series(0, 9) id');
    const FAILURES = {
      1: () => Promise.reject(boom),
      3: () => query('select 1 / 0').catch(ignore),
      5: () => run({}, () => Promise.reject(boom)).catch(ignore),
      7: () => query('select pg_terminate_backend(pg_backend_pid())'),
    };

    @Service()
    @Transactional()
    class Bank {
      async transfer(from, to, amount, mishap) {
        await query(`select from accounts where id in (${from}, ${to}) order by id for update`);
        await this.add(from, -amount);
        await mishap?.();
        await this.add(to, amount);
      }

      async add(id, amount) {
        await query(`update accounts set balance = balance + ${amount} where id = ${id}`);
      }
    }
    const bank = (await createContainer([Bank], { provide: [[TransactionManager, manager]] })).get(Bank);

    const balances = Array(10).fill(1000);
    const transfers = Array.from({ length: 200 }, async (_, n) => {
      const [from, to, amount] = [n % 10, (n + 1 + (n % 9)) % 10, 1 + (n % 37)];
      await bank.transfer(from, to, amount, FAILURES[n % 11]);
      balances[from] -= amount;
      balances[to] += amount;
    });
    const failed = (await Promise.allSettled(transfers)).map(({ status }) => status === 'rejected');

    expect(failed).toEqual(failed.map((_, n) => n % 11 in FAILURES));
    const { rows } = await admin.query('select balance from accounts order by id');
    expect(rows.map(({ balance }) => balance)).toEqual(balances);
    expect(rows.reduce((total, { balance }) => total + balance, 0)).toBe(10_000);
    expect(library.borrowed()).toBe(0);
  }, 120_000);
});

describe.each(['knex', 'drizzle'])("%s's own ways", (name) => {
  using(name);

  test('a builder that was made in a transaction cannot run after it', async () => {
    const { builder } = await run({}, (client) => ({ builder: library.insert(client, 'stray') }));
    expect(await codeOf(builder)).toBe('ENDED');
    expect(await stored()).toEqual([]);
  });

  test('client.transaction is a savepoint, which neither commits nor erases the work beside it', async () => {
    await run({}, async (client) => {
      await Promise.allSettled([
        client.transaction(async (inner) => {
          await library.insert(inner, 'undone');
          await manager.client.transaction((deeper) => library.insert(deeper, 'undone too'));
          await inner.rollback();
        }),
        client.transaction((inner) => library.insert(inner, 'kept')),
        write('beside'),
      ]);
      expect(await stored()).toEqual([]);
    });
    expect(await stored()).toEqual(['beside', 'kept']);
  });
});

describe("Knex's client", () => {
  using('knex');

  test('serves `transacting` and `batchInsert`, and refuses a commit by hand', async () => {
    const work = async (client) => {
      await library.driver.client('notes').insert({ name: 'one' }).transacting(client);
      await client.batchInsert('notes', [{ name: 'two' }, { name: 'three' }], 1);
      expect(await client('notes').pluck('name')).toHaveLength(3);
      await client.commit();
    };
    await expect(run({}, work)).rejects.toThrow('not begun or ended by hand');
    expect(await stored()).toEqual([]);
  });
});

describe("Drizzle's client", () => {
  using('drizzle');

  test('has the relational queries of its schema', async () => {
    const found = await run({}, (client) => write('one').then(() => client.query.notes.findMany()));
    expect(found).toEqual([{ name: 'one' }]);
  });
});

describe("pg's client", () => {
  using('pg');

  const withCallback = (client) =>
    new Promise((resolve) =>
      client.query('select $1::int as n', [1], (error, result) => resolve(error ?? result.rows)),
    );
  const withEvents = (client) =>
    new Promise((resolve) =>
      client
        .query(new Query('select 1 as n'))
        .on('error', resolve)
        .on('row', (row) => resolve([row])),
    );

  test.each([
    ['a callback', withCallback],
    ['a submittable, as a cursor is', withEvents],
  ])('takes %s, until the transaction ends', async (_, ask) => {
    const [kept, rows] = await run({}, async (client) => [client, await ask(client)]);
    expect(rows).toEqual([{ n: 1 }]);
    expect(await ask(kept)).toMatchObject({ code: 'ENDED' });
  });

  test("opens no connection that shows one caller's transaction to another's callback", async () => {
    const [opened, asked] = [latch(), latch()];
    const caller = run({}, () =>
      run({ propagation: 'REQUIRES_NEW' }, ignore)
        .then(opened.open)
        .then(() => asked),
    );
    await opened;
    const pool = manager.client;
    pool.query('select 1', () => asked.open(manager.client === pool));
    expect(await caller).toBe(true);
  });

  test('cannot be released by hand', async () => {
    await expect(run({}, (client) => client.release())).rejects.toThrow('not by hand');
  });
});
