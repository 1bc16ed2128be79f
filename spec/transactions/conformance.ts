// What every driver must do on every database. Where databases differ, each has its own expectation.
import { AsyncResource } from 'node:async_hooks';
import { createContainer, Service, Transactional } from 'springmount';
import { POOL_SIZE } from './libraries';
import { boom, clock, codeOf, fail, ignore, latch } from './outcomes';
import { useDatabase, useLibrary } from './stage';

const OK = 'no error';
const NO = 'UNSUPPORTED';

/** For each propagation: failing alone, under a caller that fails, failing under one that catches, and all well. */
const PROPAGATIONS = {
  REQUIRED: [
    [boom, []],
    [boom, []],
    ['ROLLED_BACK', []],
    [OK, ['inner', 'outer']],
  ],
  REQUIRES_NEW: [
    [boom, []],
    [boom, ['inner']],
    [OK, ['outer']],
    [OK, ['inner', 'outer']],
  ],
  NESTED: [
    [boom, []],
    [boom, []],
    [OK, ['outer']],
    [OK, ['inner', 'outer']],
  ],
  SUPPORTS: [
    [boom, ['inner']],
    [boom, []],
    ['ROLLED_BACK', []],
    [OK, ['inner', 'outer']],
  ],
  NOT_SUPPORTED: [
    [boom, ['inner']],
    [boom, ['inner']],
    [OK, ['inner', 'outer']],
    [OK, ['inner', 'outer']],
  ],
  MANDATORY: [
    ['PROPAGATION', []],
    [boom, []],
    ['ROLLED_BACK', []],
    [OK, ['inner', 'outer']],
  ],
  NEVER: [
    [boom, ['inner']],
    ['PROPAGATION', []],
    [OK, ['outer']],
    ['PROPAGATION', []],
  ],
};
const REFUSED_INSIDE = { sqlite: ['REQUIRES_NEW', 'NOT_SUPPORTED'], mongodb: ['NESTED'] };

/** `libraries` has names, or pairs of a title that starts with the name and a function that opens the library. */
export function conformance(kind, start, libraries) {
  const database = useDatabase(start);
  for (const [name, open = name] of libraries.map((each) => [each].flat())) {
    describe(`${name} on ${kind}`, () => {
      const stage = useLibrary(database, open);
      for (const part of [propagation, settings, failures, ownTransactions, lateWork, load])
        part({ ...stage, stage, kind, name, database });
    });
  }
}

function propagation({ stage, kind, database, run, write, read, nested, stored, outcome }) {
  test.each(Object.keys(PROPAGATIONS))('%s', async (propagation) => {
    const inner = (end) => run({ propagation }, () => write('inner').then(end));
    const outer = (work) => run({}, () => write('outer').then(work));
    const outcomes = [];
    for (const call of [
      () => inner(fail),
      () => outer(() => inner(ignore).then(fail)),
      () => outer(() => inner(fail).catch(ignore)),
      () => outer(() => inner(ignore)),
    ]) {
      outcomes.push(await outcome(call()));
      await database.reset();
    }
    const expected = PROPAGATIONS[propagation];
    const refused = [expected[0], [NO, []], [OK, ['outer']], [NO, []]];
    expect(outcomes).toEqual(REFUSED_INSIDE[kind]?.includes(propagation) ? refused : expected);
  });

  test('a transaction reads its own writes, through `client` too, and nobody else does', async () => {
    await run({}, async (client) => {
      await write('ambient');
      await stage.library.insert(stage.library.keep(client), 'client');
      expect([await read(), await stored()]).toEqual([['ambient', 'client'], []]);
    });
    expect([await read(), stage.warned()]).toEqual([['ambient', 'client'], []]);
  });

  test('afterCommit sees the commit, may write, and does not follow a rollback', async () => {
    const seen = [];
    const work = (name) => () => {
      stage.manager.afterCommit(async () => (seen.push(await stored()), write(`after ${name}`)));
      return write(name);
    };
    await run({}, () => work('lost')().then(fail)).catch(ignore);
    await run({}, work('kept'));
    expect([seen, await stored()]).toEqual([[['kept']], ['after kept', 'kept']]);
  });

  if (kind === 'mongodb') return;
  test('a savepoint that rolls back erases nothing beside it, and takes what it has inside', async () => {
    const step = (name, end) =>
      nested(() =>
        write(`${name}1`)
          .then(() => nested(() => write(`${name}2`)))
          .then(end),
      );
    await run({}, () =>
      Promise.allSettled([step('a', fail), write('beside'), step('b', ignore), step('c', fail)]),
    );
    expect(await stored()).toEqual(['b1', 'b2', 'beside']);
  });

  test('a savepoint may fail while one inside it is still open', async () => {
    const [opened, resume] = [latch(), latch()];
    let stray;
    await run({}, async () => {
      await write('kept');
      await nested(() => {
        stray = codeOf(
          nested(() =>
            write('lost')
              .then(opened.open)
              .then(() => resume),
          ),
        );
        return opened.then(fail);
      }).catch(ignore);
      resume.open();
      expect(await stray).toBe('ENDED');
      await write('kept too');
    });
    expect(await stored()).toEqual(['kept', 'kept too']);
  });
}

function settings({ kind, run, write, read, stored, outcome, settled }) {
  if (kind === 'sqlite') {
    test('transactions run one after another, whatever isolation they ask for', async () => {
      const counting = (isolation) => run({ isolation }, async () => write(`saw ${(await read()).length}`));
      await Promise.all(['READ_COMMITTED', 'SERIALIZABLE', undefined].map(counting));
      expect(await stored()).toEqual(['saw 0', 'saw 1', 'saw 2']);
    });
  } else {
    // Every MongoDB transaction reads from one snapshot.
    test.each([
      [{ isolation: 'READ_COMMITTED' }, kind === 'mongodb' ? [] : ['other']],
      [{ isolation: 'READ_COMMITTED', readOnly: true }, kind === 'mongodb' ? [] : ['other']],
      [{ isolation: 'REPEATABLE_READ' }, []],
      [{ isolation: 'REPEATABLE_READ', readOnly: true, timeout: 600 }, []],
    ])('with %j, a second read sees %j of what another has committed', async (options, rows) => {
      await run(options, async () => {
        expect(await read()).toEqual([]);
        await run({ propagation: 'REQUIRES_NEW' }, () => write('other'));
        expect(await read()).toEqual(rows);
      });
    });

    test('SERIALIZABLE does not let two write because the other has not', async () => {
      const haveRead = [latch(), latch()];
      let calls = 0;
      const both = haveRead.map((hasRead, index) =>
        run({ isolation: 'SERIALIZABLE' }, async () => {
          calls++;
          await read().then(hasRead.open);
          await Promise.all(haveRead);
          await write(`first ${index}`);
        }),
      );
      const codes = await Promise.all(both.map(codeOf));
      if (kind === 'mongodb') expect([codes, calls]).toEqual([[NO, NO], 0]);
      else expect([await stored(), calls]).toEqual([[`first ${codes.indexOf(OK)}`], 2]);
      expect(codes).not.toEqual([OK, OK]);
    });
  }

  test('a read-only transaction cannot write, and leaves its connection as it was', async () => {
    await expect(
      run({ readOnly: true }, () => write('no').catch((error) => Promise.reject(error.cause ?? error))),
    ).rejects.toMatchObject({ message: expect.stringMatching(/read.?only/i) });
    await write('outside');
    expect(await run({ readOnly: true }, read)).toEqual(['outside']);
    expect(await outcome(run({}, () => write('yes')))).toEqual([OK, ['outside', 'yes']]);
  });

  test('a timeout rolls back without waiting for the work, which can write no more', async () => {
    const { expire } = clock();
    const [written, resume, late] = [latch(), latch(), latch()];
    const pending = run({ timeout: 600 }, async () => {
      await write('early').then(written.open);
      await resume;
      late.open(codeOf(write('late')));
    });
    await written;
    expire(600);
    expect(await codeOf(pending)).toBe('TIMED_OUT');
    await settled();
    resume.open();
    expect(await late).toBe('ENDED');
    expect(await outcome(run({}, () => write('early')))).toEqual([OK, ['early']]);
  });
}

function failures({ stage, kind, database, run, write, sql, nested, stored, outcome }) {
  test('after a caught error of the database, the call commits all the rest or fails', async () => {
    const work = async () => {
      await write('twice');
      await expect(write('twice')).rejects.toBeDefined();
      await write('after').catch(ignore);
    };
    const aborts = kind === 'postgresql' || kind === 'mongodb';
    expect(await outcome(run({}, work))).toEqual(aborts ? ['ROLLED_BACK', []] : [OK, ['after', 'twice']]);
  });

  if (kind !== 'mongodb') {
    test('an error of the database in a savepoint costs only that', async () => {
      const work = () =>
        write('twice').then(() => nested(() => write('lost').then(() => write('twice'))).catch(ignore));
      expect(await outcome(run({}, work))).toEqual([OK, ['twice']]);
    });
  }

  test("a bystander's write outlives a rollback, and it reads nothing uncommitted", async () => {
    const [written, asked] = [latch(), latch()];
    const failing = codeOf(
      run({}, () =>
        write('lost')
          .then(written.open)
          .then(() => asked)
          .then(fail),
      ),
    );
    await written;
    const bystander = Promise.all([stage.read(), write('bystander')]);
    // On SQLite it must wait, which only time can show.
    await (kind === 'sqlite' ? new Promise((resolve) => setTimeout(resolve, 30)) : bystander);
    asked.open();
    expect((await bystander)[0]).not.toContain('lost');
    expect(await outcome(failing.then(ignore))).toEqual([OK, ['bystander']]);
  });

  if (kind === 'sqlite') {
    test('a caught error that has ended the transaction lets nothing commit', async () => {
      const work = async () => {
        await write('twice');
        await sql("insert or rollback into notes values ('twice')").catch(ignore);
        await write('after').catch(ignore);
      };
      expect(await outcome(run({}, work))).toEqual(['ROLLED_BACK', []]);
      expect(await outcome(run({}, () => write('next')))).toEqual([OK, ['next']]);
    });
  } else {
    test('of two that conflict and catch the error, one commits whole, and neither runs twice', async () => {
      const locked = [latch(), latch()];
      let calls = 0;
      const both = [0, 1].map((id) =>
        run({}, async () => {
          calls++;
          await stage.library.add(stage.db, id, 1);
          locked[id].open();
          await locked[1 - id];
          // MongoDB does not wait for a lock, and would fail both.
          if (kind === 'mongodb' && id === 1) await both[0].catch(ignore);
          await Promise.resolve(stage.library.add(stage.db, 1 - id, 1)).catch(ignore);
          await write(`note ${id}`).catch(ignore);
        }),
      );
      const codes = await Promise.all(both.map(codeOf));
      expect([[...codes].sort(), calls]).toEqual([['ROLLED_BACK', OK], 2]);
      expect(await stored()).toEqual([`note ${codes.indexOf(OK)}`]);
      expect((await database.balances()).slice(0, 2)).toEqual([1001, 1001]);
    });

    test.each([
      ['before the commit', ignore],
      ['between statements whose errors are caught', () => write('after').catch(ignore)],
    ])('a connection that is killed %s gives an error, and the pool goes on', async (_, next) => {
      const [code, rows] = await outcome(
        run({}, () => write('before').then(database.killTransactions).then(next)),
      );
      expect([code === OK, rows]).toEqual([false, []]);
      await expectWholePool(stage, kind);
    });
  }

  if (kind === 'mysql' || kind === 'mongodb') return;
  test('a COMMIT that fails is an error, and leaves no transaction open', async () => {
    await database.query(
      'create table if not exists links (id int references accounts (id) deferrable initially deferred)',
    );
    if (kind === 'sqlite') await sql('pragma foreign_keys = on');
    const [code, rows] = await outcome(
      run({}, () => write('lost').then(() => sql('insert into links values (99)'))),
    );
    expect([code.message, rows]).toEqual([expect.stringMatching(/foreign.?key/i), []]);
    await write('outside');
    expect(await outcome(run({}, () => write('next')))).toEqual([OK, ['next', 'outside']]);
  });
}

function ownTransactions({ stage, kind, name, database, run, write, outcome }) {
  const own = (label, end, client = stage.db) =>
    stage.library.own(client, async (tx) => {
      await stage.library.insert(stage.library.keep(tx), label);
      await write(`${label}, by a helper`);
      return end();
    });

  test("the library's own transaction is a part of the one around it", async () => {
    expect(await outcome(run({}, () => own('own', ignore).then(fail)))).toEqual([boom, []]);
    const catching = run({}, () => write('outer').then(() => own('own', fail).catch(ignore)));
    const hasSavepoint = kind !== 'mongodb' && name !== 'pg';
    expect(await outcome(catching)).toEqual(hasSavepoint ? [OK, ['outer']] : ['ROLLED_BACK', []]);
  });

  if (kind !== 'mongodb') {
    test('BEGIN to COMMIT in SQL is a joined call, and ends nothing', async () => {
      const byHand = (end) =>
        write('before')
          .then(() => stage.sql('BEGIN'))
          .then(() => stage.sql(end))
          .then(() => write('after'));
      expect(await outcome(run({}, () => byHand('ROLLBACK')))).toEqual(['ROLLED_BACK', []]);
      expect(await outcome(run({}, () => byHand('/* done */ commit;').then(fail)))).toEqual([boom, []]);
      expect(await outcome(run({}, () => byHand('COMMIT')))).toEqual([OK, ['after', 'before']]);
    });

    test('such words in a text or a comment stay what they are', async () => {
      const texts = ["It's easy; begin; commit", 'a 5" nail; rollback;'];
      const work = async () => {
        for (const text of texts) await write(text);
        await stage.sql("/* don't */ insert into notes values ('b; commit; c') -- later; rollback");
      };
      const [code, rows] = await outcome(run({}, work));
      expect([code, rows.toSorted()]).toEqual([OK, [...texts, 'b; commit; c']]);
    });
  }

  // pg has no callback that would tell which work is inside.
  if (name === 'pg') return;
  test("the client that its callback gets stays that transaction's, wherever it is used", async () => {
    const elsewhere = AsyncResource.bind((work: () => unknown) => work());
    const through = (tx, label) =>
      elsewhere(async () => await stage.library.insert(stage.library.keep(tx), label));
    const failing = stage.library.own(stage.db, (tx) => through(tx, 'lost').then(fail));
    expect(await outcome(failing)).toEqual([boom, []]);
    const [kept] = await stage.library.own(stage.db, (tx) => through(tx, 'kept').then(() => [tx]));
    await expect(through(kept, 'late')).rejects.toBeDefined();
    expect(await database.stored()).toEqual(['kept']);
  });

  test("outside a managed one, the library's own transaction covers the helpers that it calls", async () => {
    for (const client of [stage.db, stage.manager.client]) {
      expect(await outcome(own('own', fail, client))).toEqual([boom, []]);
      expect(await own('own', () => 'result', client)).toBe('result');
      expect(await database.stored()).toEqual(['own', 'own, by a helper']);
      await database.reset();
    }
  });
}

function lateWork({ run, write, outcome }) {
  test.each([
    ['a commit', ignore, ['early']],
    ['a rollback', fail, []],
  ])('work that comes after %s is refused, unless it is detached', async (_, end, rows) => {
    const over = latch();
    let late, detached;
    await run({}, async () => {
      late = over.then(() => write('late'));
      detached = late.catch(() => run({ propagation: 'NOT_SUPPORTED' }, () => write('on purpose')));
      await write('early').then(end);
    }).catch(ignore);
    over.open();
    await detached;
    expect(await outcome(late)).toEqual(['ENDED', [...rows, 'on purpose']]);
  });
}

/** All the pool's connections can be in a transaction at once. */
async function expectWholePool({ run, write, stored }, kind) {
  const holding = Array.from({ length: kind === 'sqlite' ? 1 : POOL_SIZE }, latch);
  const hold = (holds, index) =>
    run({}, () =>
      write(`held ${index}`)
        .then(holds.open)
        .then(() => Promise.all(holding)),
    );
  await Promise.all(holding.map(hold));
  expect((await stored()).filter((name) => name.startsWith('held'))).toHaveLength(holding.length);
}

function load({ stage, kind, database, run }) {
  test('concurrent transfers with failures move just the money of those that return', async () => {
    const FAILURES = { 1: fail, 4: () => run({}, fail).catch(ignore) };

    @Service()
    class Bank {
      @Transactional()
      async transfer(from, to, amount, mishap) {
        // The lower id is locked first, so that there is no deadlock.
        const [first, second] = [
          [from, -amount],
          [to, amount],
        ].sort(([a], [b]) => a - b);
        await stage.library.add(stage.db, ...first);
        await mishap?.();
        await stage.library.add(stage.db, ...second);
      }
    }
    const bank = (await createContainer([Bank], { transactions: stage.manager })).get(Bank);

    const balances = Array(10).fill(1000);
    const transfer = async (n) => {
      const [from, to, amount] = [n % 10, (n + 1 + (n % 9)) % 10, 1 + (n % 37)];
      // MongoDB fails a conflicting write at once, and it is for the caller to try again.
      const code = await codeOf(bank.transfer(from, to, amount, FAILURES[n % 7]));
      if (code.codeName === 'WriteConflict') return transfer(n);
      if (code === OK) [balances[from], balances[to]] = [balances[from] - amount, balances[to] + amount];
      return code;
    };
    const codes = await Promise.all(
      Array.from({ length: kind === 'mongodb' ? 30 : 70 }, (_, n) => transfer(n)),
    );

    expect(codes).toEqual(codes.map((_, n) => ({ 1: boom, 4: 'ROLLED_BACK' })[n % 7] ?? OK));
    expect(await database.balances()).toEqual(balances);
    expect(balances.reduce((total, balance) => total + balance)).toBe(10_000);
    await expectWholePool(stage, kind);
  }, 120_000);
}
