import { boom, ignore, warnings } from './outcomes';
import { recording } from './recording';

let log, manager, warned;
const note = (text) => manager.afterCommit(() => log.push(text));
const nested = (work) => manager.run({ propagation: 'NESTED' }, work);
const notes = () => log.filter((line) => line.startsWith('#'));

beforeEach(() => {
  ({ log, manager } = recording());
  warned = warnings();
});
afterEach(() => jest.restoreAllMocks());

describe('afterCommit', () => {
  test('runs at once outside a transaction', () => {
    note('#now');
    expect(log).toEqual(['#now']);
  });

  test('runs in order after the outermost commit, outside the transaction, and is awaited', async () => {
    await manager.run(async () => {
      await manager.run(() =>
        manager.afterCommit(async () => {
          await new Promise(setImmediate);
          await manager.client.query('first');
        }),
      );
      note('#second');
    });
    expect(log).toEqual(['BEGIN', 'COMMIT', 'released', 'pool: first', '#second']);
  });

  test('is dropped by a rollback, and by that of a savepoint around it', async () => {
    await manager.run(() => (note('#lost'), Promise.reject(boom))).catch(ignore);
    await manager.run(async () => {
      await nested(() => note('#kept'));
      await nested(() => nested(() => note('#undone')).then(() => Promise.reject(boom))).catch(ignore);
    });
    expect(notes()).toEqual(['#kept']);
  });

  test('follows the commit of REQUIRES_NEW, and one that noRollbackFor lets through', async () => {
    const outer = async () => {
      await manager.run({ propagation: 'REQUIRES_NEW' }, () => note('#inner'));
      note('#outer');
      throw boom;
    };
    await manager.run(outer).catch(ignore);
    expect(notes()).toEqual(['#inner']);
    await expect(manager.run({ noRollbackFor: Error }, outer)).rejects.toBe(boom);
    expect(notes()).toEqual(['#inner', '#inner', '#outer']);
  });

  test('in late work runs only if the transaction had committed', async () => {
    const later = (text) => setImmediate(() => note(text));
    await manager.run(() => void later('#committed'));
    await manager.run(() => (later('#rolled back'), Promise.reject(boom))).catch(ignore);
    await new Promise(setImmediate);
    expect(notes()).toEqual(['#committed']);
  });

  test('warns of a failure, which neither fails the call nor stops the next callback', async () => {
    const work = () => (manager.afterCommit(() => Promise.reject(boom)), note('#next'), 'done');
    expect(await manager.run(work)).toBe('done');
    expect(notes()).toEqual(['#next']);
    expect(warned()).toContain(`An afterCommit callback failed\n${boom.stack}`);
  });
});

test('`active` holds only in a transaction that has not ended', async () => {
  const active = () => manager.active;
  expect(active()).toBe(false);
  const { late } = await manager.run(async () => {
    expect([active(), await nested(active)]).toEqual([true, true]);
    expect(await manager.run({ propagation: 'NOT_SUPPORTED' }, active)).toBe(false);
    expect(recording().manager.active).toBe(false);
    return { late: new Promise(setImmediate).then(active) };
  });
  expect(await late).toBe(false);
});
