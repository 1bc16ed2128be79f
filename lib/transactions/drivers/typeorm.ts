// All of TypeORM asks its DataSource for a query runner. In a transaction, it now gets that transaction's.
import type { Readable } from 'node:stream';
import type { Method } from '../../core/classes';
import { type Database, MYSQL, POSTGRESQL, SQLITE } from '../databases';
import type { Driver, Gate, Router, Settings } from '../integration';
import { isolationNamed, spelled } from '../options';
import { watched } from '../streams';
import { type Begun, databaseNamed, joinedByHand, libraryConnection, sendWithSql } from './library';
import { requireVersion, versionBehind } from './versions';

interface EntityManager {
  transaction: (...args: unknown[]) => Promise<unknown>;
}

interface QueryRunner {
  manager: EntityManager;
  broadcaster: object;
  isTransactionActive: boolean;
  query: (...args: unknown[]) => Promise<unknown>;
  stream: (...args: unknown[]) => Promise<Readable>;
  startTransaction: (isolation?: string) => Promise<void>;
  commitTransaction: () => Promise<void>;
  rollbackTransaction: () => Promise<void>;
  release: () => Promise<void>;
}

interface DataSource {
  options: { type: string; isolationLevel?: string };
  manager: EntityManager;
  isInitialized?: boolean;
  /** On PostgreSQL, it lists the runners that hold a connection. */
  driver: { connectedQueryRunners?: QueryRunner[] };
  createQueryRunner: (mode?: string) => QueryRunner;
  createEntityManager(runner: QueryRunner): EntityManager;
}

const DATABASES = {
  postgres: POSTGRESQL,
  mysql: MYSQL,
  mariadb: MYSQL,
  'better-sqlite3': SQLITE,
  sqlite: SQLITE,
};

export function driverFor(given: unknown): Driver<QueryRunner> {
  const source = given as DataSource;
  if (typeof source?.createQueryRunner !== 'function' || !source.options)
    throw new TypeError('typeormDriver takes a DataSource.');
  requireVersion('typeorm', versionBehind('typeorm', source), !('isInitialized' in source));
  const database = databaseNamed(source.options.type, DATABASES, 'typeormDriver');
  const createRunner = source.createQueryRunner.bind(source);
  let transaction: EntityManager['transaction'];

  async function begin({ isolation }: Settings, gate: Gate): Promise<Begun<QueryRunner>> {
    const runner = database.serial ? runnerBeside(createRunner(), source) : createRunner('master');
    const own = methodsOf(runner);
    try {
      await own.startTransaction(spelled(isolation));
    } catch (error) {
      // A subscriber may have failed after the BEGIN.
      await own.rollbackTransaction().catch(() => {});
      await own.release();
      throw error;
    }
    manage(runner, own, gate);
    // `destroy()` calls `release` until this list is empty, and ours does nothing. It now waits for the pool instead.
    const listed = source.driver.connectedQueryRunners ?? [];
    if (listed.includes(runner)) listed.splice(listed.indexOf(runner), 1);
    runner.manager.transaction = transaction;
    return {
      client: runner,
      execute: own.query,
      defaultIsolation: source.options.isolationLevel,
      commit: () => own.commitTransaction().then(own.release),
      rollback: () => own.rollbackTransaction().finally(() => void own.release()),
    };
  }

  function attach(router: Router<QueryRunner>) {
    transaction = source.manager.transaction = (...args) => {
      const work = args.find((each) => typeof each === 'function') as Method;
      return router.transaction({ isolation: isolationNamed(args[0]) }, () =>
        work(router.current()!.client.manager),
      );
    };
    source.createQueryRunner = (mode) =>
      router.current()?.client ?? queued(createRunner(mode), database, router);
    return { ambient: source };
  }

  return {
    client: source,
    connect: (gate) => Promise.resolve(libraryConnection(database, (settings) => begin(settings, gate))),
    integration: { database, ambientOnly: true, attach },
  };
}

/** The methods of the runner's class, whatever has been put in their place. */
function methodsOf(runner: QueryRunner) {
  const type = runner.constructor.prototype as QueryRunner;
  return {
    query: type.query.bind(runner),
    stream: type.stream.bind(runner),
    startTransaction: type.startTransaction.bind(runner),
    commitTransaction: type.commitTransaction.bind(runner),
    rollbackTransaction: type.rollbackTransaction.bind(runner),
    release: type.release.bind(runner),
  };
}

function manage(runner: QueryRunner, own: ReturnType<typeof methodsOf>, gate: Gate): void {
  runner.query = (...args) => sendWithSql(gate, 'sql', args, own.query);
  runner.stream = (...args) =>
    gate.send(async () => {
      const stream = await own.stream(...args);
      gate.watch(watched(stream));
      return stream;
    });
  const byHand = joinedByHand(gate);
  runner.startTransaction = (isolation) =>
    new Promise((resolve) => resolve(gate.admit(isolationNamed(isolation))));
  runner.commitTransaction = byHand.commit;
  runner.rollbackTransaction = byHand.rollback;
  runner.release = () => Promise.resolve();
}

/** On SQLite all share one runner. A transaction gets one with its own state, on the same connection. */
function runnerBeside(shared: QueryRunner, source: DataSource): QueryRunner {
  const runner = Object.create(shared) as QueryRunner;
  const broadcaster = Reflect.construct(shared.broadcaster.constructor, [runner]) as object;
  const state = { broadcaster, isTransactionActive: false, transactionDepth: 0, data: {} };
  Object.assign(runner, state, methodsOf(runner));
  runner.manager = source.createEntityManager(runner);
  return runner;
}

/** Makes SQLite's shared runner wait for the managed transactions, and them for those that `save` begins. */
function queued(runner: QueryRunner, database: Database, router: Router<QueryRunner>): QueryRunner {
  if (!database.serial || Object.hasOwn(runner, 'query')) return runner;
  const own = methodsOf(runner);
  let free: (() => void) | undefined;
  const step = (run: () => Promise<void>) =>
    run().finally(() => {
      if (runner.isTransactionActive) return;
      free?.();
      free = undefined;
    });

  runner.query = (...args) =>
    router.current()?.client.query(...args) ?? router.outside(() => own.query(...args));
  runner.startTransaction = async (isolation) => {
    if (!free) free = await router.reserve();
    await step(() => own.startTransaction(isolation));
  };
  runner.commitTransaction = () => step(own.commitTransaction);
  runner.rollbackTransaction = () =>
    step(() =>
      own.rollbackTransaction().catch((error: unknown) => {
        // SQLite has rolled back by itself. The runner would keep the connection for good.
        Object.assign(runner, { isTransactionActive: false, transactionDepth: 0 });
        throw error;
      }),
    );
  return runner;
}
