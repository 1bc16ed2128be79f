import { setTimeout as sleep } from 'node:timers/promises';
import { TransactionManager } from 'springmount';
import { LIBRARIES } from './libraries';
import { codeOf, warnings } from './outcomes';

/** Starts a database for the file or the `describe` that calls it. */
export function useDatabase(start) {
  const database = {} as Awaited<ReturnType<typeof start>>;
  beforeAll(async () => Object.assign(database, await start()), 120_000);
  afterAll(() => database.stop?.(), 60_000);
  return database;
}

/** Gives each test empty tables and a new manager on the library, and checks that it leaves nothing open. */
export function useLibrary(database, open) {
  const stage = {
    library: undefined,
    manager: undefined,
    /** The ambient client, and what was taken from it before any transaction. */
    db: undefined,
    kept: undefined,
    warned: undefined,
    run: (options, work) => stage.manager.run(options, work),
    nested: (work) => stage.run({ propagation: 'NESTED' }, work),
    write: async (name) => void (await stage.library.insert(stage.kept, name)),
    read: async () => (await stage.library.names(stage.kept)).sort(),
    sql: async (text) => await stage.library.sql(stage.db, text),
    stored: () => database.stored(),
    outcome: async (pending) => [await codeOf(pending), await database.stored()],
    settled: async () => {
      for (let looks = 0; (await database.openTransactions()) > 0; looks++) {
        if (looks === 1000) throw new Error('A transaction stays open.');
        await sleep(5);
      }
    },
  };

  beforeEach(async () => {
    await database.reset();
    stage.warned = warnings();
    // Sequelize prints each COMMIT that fails.
    jest.spyOn(console, 'warn').mockImplementation(() => {});
    stage.library = await (LIBRARIES[open] ?? open)(database);
    stage.manager = new TransactionManager(stage.library.driver);
    stage.db = stage.manager.ambient;
    stage.kept = stage.library.keep(stage.db);
  }, 60_000);

  afterEach(async () => {
    jest.restoreAllMocks();
    await stage.settled();
    await stage.library.close();
  });
  return stage;
}
