import type { Current, Ending, Router } from '../integration';
import { isolationNamed } from '../options';
import { ended } from '../refusals';
import { held, joinedByHand, sendWithSql } from './library';

export interface TransactionSettings {
  isolationLevel?: string | undefined;
  accessMode?: string | undefined;
}

interface Builder<Execute> {
  setIsolationLevel(level: string): Builder<Execute>;
  setAccessMode(mode: string): Builder<Execute>;
  execute: Execute;
}

type Execute = (work: (db: Kysely) => Promise<unknown>) => Promise<unknown>;
type Controlled = Kysely & Record<'commit' | 'rollback', () => { execute(): Promise<void> }>;

export interface Kysely {
  transaction(): Builder<Execute>;
  startTransaction(): Builder<() => Promise<Controlled>>;
  connection(): { execute: Execute };
  withoutPlugins(): Kysely;
  destroy(): Promise<void>;
  readonly introspection: object;
  getExecutor(): {
    adapter: { supportsReturning: boolean; supportsTransactionalDdl: boolean; supportsOutput?: boolean };
    plugins: unknown[];
    compileQuery(...args: unknown[]): unknown;
    executeQuery(query: unknown): Promise<unknown>;
    provideConnection<T>(use: (connection: KyselyTransaction) => Promise<T>): Promise<T>;
    stream(query: unknown, chunkSize: number): AsyncGenerator<unknown>;
  };
}

export function configured<E>(
  builder: Builder<E>,
  { isolationLevel, accessMode }: TransactionSettings,
): Builder<E> {
  const leveled = isolationLevel ? builder.setIsolationLevel(isolationLevel) : builder;
  return accessMode ? leveled.setAccessMode(accessMode) : leveled;
}

/** SQL as Kysely's `CompiledQuery.raw` gives it. */
export const raw = (sql: string) => ({
  sql,
  parameters: [],
  query: { kind: 'RawNode', sqlFragments: [sql], parameters: [] },
  queryId: { queryId: 'springmount' },
});

/** The connection of a managed transaction. The gate keeps its statements in order, so it needs no executor. */
export interface KyselyTransaction {
  executeQuery(query: unknown): Promise<unknown>;
  streamQuery(query: unknown, chunkSize: number): AsyncGenerator<unknown>;
}

/** What the ambient Kysely takes for a connection. `begin` is for a transaction that is run by hand. */
export interface RoutedConnection extends KyselyTransaction {
  begin(settings: TransactionSettings): Promise<Ending>;
  release(): Promise<unknown>;
}

/** That of the current transaction, else one of the pool. */
export function acquire(
  db: Kysely,
  router: Router<KyselyTransaction>,
): RoutedConnection | Promise<RoutedConnection> {
  const current = router.current();
  return current ? inTransaction(current, router) : fromPool(db);
}

const DONE = Promise.resolve();

function inTransaction(
  { client, gate }: Current<KyselyTransaction>,
  router: Router<KyselyTransaction>,
): RoutedConnection {
  return {
    executeQuery: (query) =>
      router.within(() => sendWithSql(gate, 'sql', [query], (sent) => client.executeQuery(sent))),
    async *streamQuery(query, chunkSize) {
      router.within(gate.assertOpen);
      const chunks = client.streamQuery(query, chunkSize);
      let [count, fetching, stopped] = [0, false, false];
      let end!: () => void;
      const stream = {
        ended: new Promise<void>((resolve) => (end = resolve)),
        position: () => (fetching ? undefined : count),
        stop: () => ((stopped = true), void chunks.return(undefined).catch(() => {})),
      };
      router.within(() => gate.watch(stream));
      try {
        for (; ; count++) {
          if (stopped) throw ended();
          fetching = true;
          const chunk = await router
            .within(() => gate.send(() => chunks.next()))
            .finally(() => (fetching = false));
          if (chunk.done) return;
          yield chunk.value;
        }
      } finally {
        await chunks.return(undefined).finally(end);
      }
    },
    begin: ({ isolationLevel }) =>
      new Promise((resolve) => {
        gate.admit(isolationNamed(isolationLevel));
        resolve(joinedByHand(gate));
      }),
    release: () => DONE,
  };
}

async function fromPool(db: Kysely): Promise<RoutedConnection> {
  const pinned = await held<Kysely>((callback) => db.connection().execute(callback));
  let target = pinned.client;
  return {
    executeQuery: (query) => target.getExecutor().executeQuery(query),
    streamQuery: (query, chunkSize) => target.getExecutor().stream(query, chunkSize),
    async begin(settings) {
      const trx = (target = await configured(pinned.client.startTransaction(), settings).execute());
      const end = (how: 'commit' | 'rollback') => () =>
        trx[how]()
          .execute()
          .then(() => (target = pinned.client));
      return { commit: end('commit'), rollback: end('rollback') };
    },
    release: () => pinned.commit(),
  };
}
