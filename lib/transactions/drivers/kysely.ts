// The ambient client is a second Kysely, on a dialect whose connections lead to those of the first.
import { type Class, lineage } from '../../core/classes';
import { type Database, MYSQL, POSTGRESQL, SQLITE } from '../databases';
import type { Driver, Ending, Router, Settings } from '../integration';
import { isolationNamed, spelled } from '../options';
import {
  acquire,
  configured,
  type Kysely,
  type KyselyTransaction,
  raw,
  type RoutedConnection,
  type TransactionSettings,
} from './kysely-connection';
import { type Begun, held, libraryConnection } from './library';
import { requireVersion, versionBehind } from './versions';

export function driverFor(given: unknown): Driver<KyselyTransaction> {
  const db = given as Kysely;
  if (typeof db?.getExecutor !== 'function' || typeof db.transaction !== 'function')
    throw new TypeError('kyselyDriver takes a Kysely.');
  if (!db.startTransaction) requireVersion('kysely', versionBehind('kysely', db), true);
  const database = databaseOf(db);
  // The ambient client has the plugins, and they must not run twice.
  const plain = db.withoutPlugins();

  async function begin({ isolation }: Settings): Promise<Begun<KyselyTransaction>> {
    const builder = configured(plain.transaction(), { isolationLevel: spelled(isolation)?.toLowerCase() });
    const transaction = await held<Kysely>((callback) => builder.execute(callback));
    const client = await transaction.client.getExecutor().provideConnection((own) => Promise.resolve(own));
    return { ...transaction, client, execute: (sql) => client.executeQuery(raw(sql)) };
  }

  return {
    client: db,
    connect: () => Promise.resolve(libraryConnection(database, begin)),
    integration: {
      database,
      ambientOnly: true,
      attach(router) {
        const clientOn = clientsOf(db, plain);
        return { ambient: clientOn(router), clientOn };
      },
    },
  };
}

/** By what the dialect can do, since the name of its class does not survive a minifier. */
function databaseOf(db: Kysely): Database {
  const { supportsOutput, supportsReturning } = db.getExecutor().adapter;
  if (supportsOutput)
    throw new TypeError(
      'kyselyDriver works with PostgreSQL, MySQL and SQLite. SQL Server needs its own driver.',
    );
  if (!supportsReturning) return MYSQL;
  const value = { kind: 'ValueNode', value: 1 };
  const { sql } = db.getExecutor().compileQuery(value, raw('').queryId) as { sql: string };
  return sql === '$1' ? POSTGRESQL : SQLITE;
}

/** Gives what makes a client whose statements go where a router leads. */
function clientsOf(db: Kysely, plain: Kysely): (router: Router<KyselyTransaction>) => Kysely {
  const executor = db.getExecutor();
  const { sql: quoted } = executor.compileQuery({ kind: 'IdentifierNode', name: '' }, raw('').queryId) as {
    sql: string;
  };
  // The app's class may extend Kysely, with a constructor of its own.
  const base = lineage(db.constructor as Class).findLast(
    (type) => 'getExecutor' in (type.prototype as object),
  )!;

  function clientOn(router: Router<KyselyTransaction>, plugins = executor.plugins): Kysely {
    const dialect = {
      createAdapter: () => executor.adapter,
      createQueryCompiler: () => executor,
      createIntrospector: (on: Kysely) => Reflect.construct(db.introspection.constructor, [on]) as object,
      createDriver: () => routingDriver(plain, router, quoted[0]!),
    };
    const client = Reflect.construct(base, [{ dialect, plugins }], db.constructor) as Kysely;
    // Kysely destroys only a driver that it has used.
    return Object.assign(managed(Object.assign(client, db), router), { destroy: () => db.destroy() });
  }

  /** Replaces what makes a transaction or another client, on this client and on those that it makes. */
  function managed(client: Kysely, router: Router<KyselyTransaction>): Kysely {
    for (const name of ['withPlugin', 'withoutPlugins', 'withSchema', 'withTables']) {
      const derive = Reflect.get(client, name) as (...args: unknown[]) => Kysely;
      Reflect.set(client, name, (...args: unknown[]) => managed(derive.apply(client, args), router));
    }
    const transaction = (settings: TransactionSettings) => ({
      setIsolationLevel: (isolationLevel: string) => transaction({ ...settings, isolationLevel }),
      setAccessMode: (accessMode: string) => transaction({ ...settings, accessMode }),
      execute: (work: (trx: Kysely) => Promise<unknown>) =>
        router.transaction(
          {
            isolation: isolationNamed(settings.isolationLevel),
            readOnly: settings.accessMode === 'read only',
          },
          () => work(asTransaction(clientOn(router.bound(), client.getExecutor().plugins))),
        ),
    });
    return Object.assign(client, { transaction: () => transaction({}) });
  }
  return clientOn;
}

/** The client as the callback of `transaction()` gets it. */
function asTransaction(client: Kysely): Kysely {
  return Object.defineProperty(client, 'isTransaction', { value: true });
}

/** Kysely's `Driver`. */
function routingDriver(db: Kysely, router: Router<KyselyTransaction>, quote: string): object {
  const begun = new WeakMap<RoutedConnection, Ending>();
  const savepoint = (verb: string) => (connection: RoutedConnection, name: string) =>
    connection.executeQuery(raw(`${verb} ${quote}${name.replaceAll(quote, quote + quote)}${quote}`));
  return {
    init: () => Promise.resolve(),
    destroy: () => db.destroy(),
    acquireConnection: () => acquire(db, router),
    releaseConnection: (connection: RoutedConnection) => connection.release(),
    beginTransaction: async (connection: RoutedConnection, settings: TransactionSettings) =>
      begun.set(connection, await connection.begin(settings)),
    commitTransaction: (connection: RoutedConnection) => begun.get(connection)!.commit(),
    rollbackTransaction: (connection: RoutedConnection) => begun.get(connection)!.rollback(undefined),
    savepoint: savepoint('SAVEPOINT'),
    rollbackToSavepoint: savepoint('ROLLBACK TO SAVEPOINT'),
    releaseSavepoint: savepoint('RELEASE SAVEPOINT'),
  };
}
