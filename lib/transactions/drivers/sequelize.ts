// Every model sends its SQL through `sequelize.query`, which now adds the current transaction. Sequelize's own
// way, `useCLS`, is for the whole process, and would hand one database's transaction to another's models.
import type { Method } from '../../core/classes';
import { MYSQL, POSTGRESQL, SQLITE } from '../databases';
import type { Driver, Gate, Router, Settings } from '../integration';
import { isolationNamed, spelled } from '../options';
import { type Begun, databaseNamed, joinedByHand, libraryConnection, sendWithSql } from './library';
import { requireVersion } from './versions';

interface Transaction {
  finished?: string;
  options: Options;
  connection: { exec(sql: string, done: () => void): void };
  commit: () => Promise<void>;
  rollback: () => Promise<void>;
}

interface Options {
  transaction?: Transaction | null;
  isolationLevel?: string | undefined;
}

interface Sequelize {
  getDialect(): string;
  query: (
    sql: unknown,
    options?: Options & { raw?: boolean; exception?: boolean; completesTransaction?: boolean },
  ) => Promise<unknown>;
  transaction: (options?: Options | Method, work?: Method) => Promise<unknown>;
  addHook(name: string, hook: (...args: unknown[]) => void): void;
  connectionManager: { releaseConnection(connection: object): unknown };
}

const DATABASES = { postgres: POSTGRESQL, mysql: MYSQL, mariadb: MYSQL, sqlite: SQLITE };

/** The first hook of each write. The later ones get the same options, and look there for the transaction. */
const FIRST_HOOKS = [
  'Validate',
  'Save',
  'Destroy',
  'Restore',
  'Upsert',
  'BulkCreate',
  'BulkUpdate',
  'BulkDestroy',
  'BulkRestore',
];

const gates = new WeakMap<Transaction, Gate>();

export function driverFor(given: unknown): Driver<Transaction> {
  const sequelize = given as Sequelize;
  if (typeof sequelize?.getDialect !== 'function') throw new TypeError('sequelizeDriver takes a Sequelize.');
  requireVersion('sequelize', Reflect.get(sequelize.constructor, 'version'));
  const database = databaseNamed(sequelize.getDialect(), DATABASES, 'sequelizeDriver');
  const own = { query: sequelize.query.bind(sequelize), transaction: sequelize.transaction.bind(sequelize) };

  async function begin({ isolation, native }: Settings, gate: Gate): Promise<Begun<Transaction>> {
    const options = { ...(isolation && { isolationLevel: spelled(isolation) }), ...native };
    const transaction = (await own.transaction(options)) as Transaction;
    const [commit, rollback] = [transaction.commit.bind(transaction), transaction.rollback.bind(transaction)];
    gates.set(transaction, gate);
    Object.assign(transaction, {
      rollback: joinedByHand(gate).rollback,
      commit: refuseCommit,
      // Its own would run after the rollback of a savepoint, and after a failed COMMIT.
      afterCommit: (hook: Method) => gate.afterCommit(() => hook.call(transaction, transaction)),
    });
    let committing = false;
    return {
      client: transaction,
      defaultIsolation: transaction.options.isolationLevel,
      execute: (sql) => own.query(sql, { transaction, raw: true, completesTransaction: true }),
      commit: () => ((committing = true), commit()),
      async rollback() {
        // After a deadlock on MySQL, Sequelize takes it for finished, but it still has its connection.
        if (!committing) return (delete transaction.finished, rollback());
        if (!database.serial) return;
        // After a failed COMMIT Sequelize closes the connection, but not that of SQLite.
        await new Promise<void>((done) => transaction.connection.exec('ROLLBACK', () => done()));
        sequelize.connectionManager.releaseConnection(transaction.connection);
      },
    };
  }

  function attach(router: Router<Transaction>) {
    /** As in Sequelize, `transaction: null` asks for none. */
    const transactionOf = (options: Options | undefined) =>
      options?.transaction === undefined ? router.current()?.client : options.transaction;

    sequelize.query = (sql, options) => {
      // After a conflict `findOrCreate` reads again, outside what it takes for a transaction of its own.
      const transaction = transactionOf(options?.exception && !options.transaction ? undefined : options);
      if (!transaction) return router.outside(() => own.query(sql, options));
      const send = (sent: unknown) => own.query(sent, { ...options, transaction });
      const gate = gates.get(transaction);
      return gate ? sendWithSql(gate, 'query', [sql], send) : send(sql);
    };

    sequelize.transaction = async (first, second) => {
      const [options, work] = typeof first === 'function' ? [undefined, first] : [first, second];
      const parent = transactionOf(options);
      const gate = parent ? gates.get(parent) : undefined;
      if (parent && !gate) return own.transaction(options, work);
      if (!work) gate?.admit(isolationNamed(options?.isolationLevel));
      if (!work) return gate ? joined(parent!, gate) : byHand(options, router);
      if (gate && parent !== router.current()?.client) return gate.nest(async () => await work(parent));
      const settings: Settings = {
        isolation: isolationNamed(options?.isolationLevel),
        native: options ?? {},
      };
      if (!parent) settings.propagation = 'REQUIRES_NEW';
      return router.transaction(settings, () => work(router.current()!.client));
    };

    for (const name of FIRST_HOOKS) {
      sequelize.addHook(`before${name}`, (...args) => {
        const options = args.at(-1) as Options;
        const transaction = transactionOf(options);
        if (transaction) options.transaction = transaction;
      });
    }
    return { ambient: sequelize };
  }

  async function byHand(options: Options | undefined, router: Router<Transaction>): Promise<Transaction> {
    const free = await router.reserve();
    const transaction = (await own.transaction(options).catch((error: unknown) => {
      free();
      throw error;
    })) as Transaction;
    for (const name of database.serial ? (['commit', 'rollback'] as const) : []) {
      const end = transaction[name].bind(transaction);
      transaction[name] = () => end().finally(free);
    }
    return transaction;
  }

  return {
    client: sequelize,
    connect: (gate) => Promise.resolve(libraryConnection(database, (settings) => begin(settings, gate))),
    integration: { database, ambientOnly: true, attach },
  };
}

function joined(parent: Transaction, gate: Gate): Transaction {
  const transaction = Object.assign(Object.create(parent) as Transaction, joinedByHand(gate));
  gates.set(transaction, gate);
  return transaction;
}

const refuseCommit = () =>
  Promise.reject(new TypeError('A managed transaction is not committed by hand. Return to commit.'));
