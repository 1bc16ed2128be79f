// The ambient Prisma client. Each call is noted, and made when it is awaited, on the client of that moment.
import { isObject, type Member, type Method } from '../../core/classes';
import type { Router } from '../integration';
import { isolationNamed } from '../options';

export interface TransactionOptions {
  isolationLevel?: string | undefined;
  maxWait?: number;
  timeout?: number;
}

/** A client, or that of a transaction. The members with an underscore are not in Prisma's manual. */
export interface Prisma {
  $transaction(work: unknown, options?: TransactionOptions): Promise<unknown>;
  $executeRawUnsafe(sql: string): Promise<unknown>;
  $extends(extension: unknown): Prisma;
  $on?: unknown;
  _activeProvider?: string;
  _clientVersion?: string;
  _engineConfig?: { transactionOptions?: TransactionOptions };
  _createPrismaPromise(start: (transaction: unknown) => unknown): Query;
}

interface Query extends PromiseLike<unknown> {
  requestTransaction(transaction: unknown): unknown;
}

/** Makes a query on the given client. */
type Call = (client: Prisma) => Query;

const READS = 'findUnique findUniqueOrThrow findFirst findFirstOrThrow findMany count aggregate groupBy';
const WRITES =
  'create createMany createManyAndReturn update updateMany updateManyAndReturn upsert delete deleteMany';
const RAW = '$queryRaw $queryRawUnsafe $queryRawTyped $executeRaw $executeRawUnsafe';
const OPERATIONS = new Set<Member>(`${READS} ${WRITES} ${RAW}`.split(' '));

/** Marks a query of an ambient client. */
const ROUTED = Symbol('routed');

const member = (of: unknown, key: Member) => (of as Record<Member, unknown>)[key];
const invoke = (of: unknown, key: Member, args: unknown[]) =>
  (member(of, key) as Method).apply(of, args) as Query;

/** The text of raw SQL, also as a template without values. */
const sqlIn = (first: unknown): unknown => (Array.isArray(first) && first.length === 1 ? first[0] : first);

/** `derived` is for a client that was extended from the ambient one, and so has no transactions of its own. */
export function ambientOf(client: Prisma, router: Router<Prisma>, derived = false): Prisma {
  function send(call: Call, sql: unknown): Promise<unknown> {
    const current = router.current();
    if (!current) return router.outside(() => call(client));
    const { client: tx, gate } = current;
    return gate.sendSql(sql, (instead) => {
      if (instead) return tx.$executeRawUnsafe(instead);
      if (!derived) return call(tx);
      return tx._createPrismaPromise((transaction) => call(client).requestTransaction(transaction));
    });
  }

  /** Is as lazy as Prisma's own promise. Any other member leads to a relation, as in `findUnique().posts()`. */
  function query(call: Call, sql?: unknown): object {
    let sent: Promise<unknown> | undefined;
    const promise = () => (sent ??= new Promise((resolve) => resolve(router.within(() => send(call, sql)))));
    const own = {
      then: (...handlers: Parameters<Promise<unknown>['then']>) => promise().then(...handlers),
      catch: (handler: Method) => promise().catch(handler),
      finally: (handler: Method) => promise().finally(handler),
      // The app's own client asks this of each query in `$transaction([…])`.
      requestTransaction: (transaction: unknown) => call(client).requestTransaction(transaction),
      [Symbol.toStringTag]: 'PrismaPromise',
      [ROUTED]: true,
    };
    return new Proxy(own, {
      get(_, key) {
        if (key in own || typeof member(call(client), key) !== 'function') return member(own, key);
        return (...args: unknown[]) => query((on) => invoke(call(on), key, args));
      },
    });
  }

  /** The client or one of its models. The methods of an extension get the view as `this`, and so join too. */
  function view(find: (on: Prisma) => object, own: Record<Member, unknown>): object {
    const target = find(client);
    const made = new Map<Member, unknown>(Object.entries(own));
    function make(key: Member, value: unknown): unknown {
      if (OPERATIONS.has(key))
        return (...args: unknown[]) => query((on) => invoke(find(on), key, args), sqlIn(args[0]));
      if (key === '$parent') return value === client ? ambient : ambientOf(value as Prisma, router, true);
      const isModel = target === client && isObject(value) && 'findMany' in value;
      return isModel ? view((on) => member(on, key) as object, {}) : undefined;
    }
    return new Proxy(target, {
      get(_, key) {
        if (made.has(key)) return made.get(key);
        const value = member(target, key);
        const replacement = value === undefined ? undefined : make(key, value);
        if (replacement) made.set(key, replacement);
        return replacement ?? value;
      },
      // A test replaces a method with a mock.
      set: (_, key, value) => Boolean(made.set(key, value)),
    });
  }

  const ambient = view((on) => on, {
    $extends: (extension: unknown) =>
      typeof extension === 'function'
        ? (extension as Method)(ambient)
        : ambientOf(client.$extends(extension), router, true),
    $transaction: (work: Method | Query[], native: TransactionOptions = {}) =>
      router.transaction({ isolation: isolationNamed(native.isolationLevel), native }, () =>
        typeof work === 'function' ? work(ambientOf(client, router.bound(), derived)) : inOrder(work),
      ),
  }) as Prisma;
  return ambient;

  async function inOrder(queries: Query[]): Promise<unknown[]> {
    if (queries.some((each) => member(Object(each), Symbol.toStringTag) !== 'PrismaPromise'))
      throw new TypeError(
        'Each element of the array of $transaction must be a Prisma query that is not awaited.',
      );
    const { client: tx, gate } = router.current()!;
    const results = [];
    for (const each of queries) {
      // One that the app's own client made would run outside.
      const joined = () => tx._createPrismaPromise((transaction) => each.requestTransaction(transaction));
      results.push(await (ROUTED in each ? each : gate.send(joined)));
    }
    return results;
  }
}
