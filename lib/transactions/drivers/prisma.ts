import { MYSQL, POSTGRESQL, SQLITE } from '../databases';
import type { Driver, Ending, Settings } from '../integration';
import { type Begun, databaseNamed, held, libraryConnection } from './library';
import { ambientOf, type Prisma, type TransactionOptions } from './prisma-client';
import { requireVersion } from './versions';

const DATABASES = { postgresql: POSTGRESQL, mysql: MYSQL, sqlite: SQLITE };

const LEVELS = {
  READ_UNCOMMITTED: 'ReadUncommitted',
  READ_COMMITTED: 'ReadCommitted',
  REPEATABLE_READ: 'RepeatableRead',
  SERIALIZABLE: 'Serializable',
};

/** The longest that a timer can be set for. */
const FOR_EVER = 2 ** 31 - 1;

export function driverFor(given: unknown): Driver<Prisma> {
  const prisma = given as Prisma;
  if (typeof prisma?.$transaction !== 'function' || typeof prisma.$extends !== 'function')
    throw new TypeError('prismaDriver takes a PrismaClient, or what its $extends gives.');
  requireVersion('@prisma/client', prisma._clientVersion);
  const database = databaseNamed(prisma._activeProvider, DATABASES, 'prismaDriver');

  // Prisma's default limits would end a method that has no timeout. Those that the app has set stay.
  const { maxWait = 2000, timeout = 5000, isolationLevel } = prisma._engineConfig?.transactionOptions ?? {};
  const limits = {
    maxWait: maxWait === 2000 ? FOR_EVER : maxWait,
    timeout: timeout === 5000 ? FOR_EVER : timeout,
  };

  async function begin({ isolation, native, timeout: seconds }: Settings): Promise<Begun<Prisma>> {
    const options: TransactionOptions = native ?? {
      ...(seconds ? { maxWait: FOR_EVER, timeout: FOR_EVER } : limits),
      isolationLevel: isolation && LEVELS[isolation],
    };
    const transaction = await held<Prisma>((callback) => prisma.$transaction(callback, options));
    const tx = transaction.client;
    // MySQL cannot prepare a SAVEPOINT, and Prisma prepares all raw SQL.
    const nested = database === MYSQL && typeof tx.$transaction === 'function' ? savepoints(tx) : undefined;
    let committing = false;
    return {
      client: tx,
      execute: (sql) => Promise.resolve(tx.$executeRawUnsafe(sql)),
      savepoint: nested?.open,
      defaultIsolation: isolationLevel,
      // An extension, which takes `$on` away, may catch the error of a query.
      hidesFailures: !prisma.$on,
      commit: () => ((committing = true), transaction.commit()),
      async rollback(reason) {
        await nested?.unwind(0);
        await transaction.rollback(reason);
        // SQLite stays in a transaction whose COMMIT failed, and Prisma leaves it there.
        if (committing && database === SQLITE) await prisma.$executeRawUnsafe('ROLLBACK');
      },
    };
  }

  return {
    client: prisma,
    connect: () => Promise.resolve(libraryConnection(database, begin)),
    integration: {
      database,
      ambientOnly: true,
      attach: (router) => ({
        ambient: ambientOf(prisma, router),
        clientOn: (bound) => ambientOf(prisma, bound),
      }),
    },
  };
}

/** Prisma's nested transactions, which must end innermost first. */
function savepoints(tx: Prisma) {
  const stack: (Ending & { client: Prisma })[] = [];
  async function unwind(depth: number): Promise<void> {
    while (stack.length > depth) await stack.pop()!.rollback(undefined);
  }
  async function open(): Promise<Ending> {
    const parent = stack.at(-1)?.client ?? tx;
    const depth = stack.push(await held<Prisma>((callback) => parent.$transaction(callback))) - 1;
    return { commit: () => stack.pop()!.commit(), rollback: () => unwind(depth) };
  }
  return { open, unwind };
}
