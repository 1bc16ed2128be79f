import { AsyncLocalStorage } from 'node:async_hooks';
import { drizzle } from 'drizzle-orm/node-postgres';
import knex from 'knex';
import { Client } from 'pg';
import {
  Around,
  Aspect,
  Bean,
  Configuration,
  createContainer,
  drizzleDriver,
  knexDriver,
  pgDriver,
  PostConstruct,
  Service,
  Transactional,
  TransactionError,
  TransactionManager,
} from 'springmount';
import { warnings } from './outcomes';
import { recording } from './recording';

const start = (classes, manager) => createContainer(classes, { provide: [[TransactionManager, manager]] });
const faultsOf = (starting) =>
  starting.then(
    () => [],
    ({ faults }) => faults,
  );

beforeEach(() => void warnings());
afterEach(() => jest.restoreAllMocks());

describe('@Transactional', () => {
  test('on a class covers its async methods, and a method may say otherwise', async () => {
    @Service()
    @Transactional
    class Orders {
      constructor(private transactions: TransactionManager<{ query }>) {}

      count() {
        return 3;
      }

      async place(item) {
        await this.transactions.client.query(`insert ${item}`);
        return this.report();
      }

      @Transactional({ propagation: 'REQUIRES_NEW', isolation: 'REPEATABLE_READ', readOnly: true })
      async report() {
        return this.count();
      }
    }
    const { log, manager } = recording();
    const orders = (await start([Orders], manager)).get(Orders);
    expect(orders.count()).toBe(3);
    expect(await orders.place('tea')).toBe(3);
    await manager.client.query('select');
    expect(log).toEqual([
      'BEGIN',
      'insert tea',
      'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY',
      'COMMIT',
      'released',
      'COMMIT',
      'released',
      'pool: select',
    ]);
  });

  test('takes the manager that it names, else the primary one, and each has its own transactions', async () => {
    const [shop, audit] = [recording(), recording()];
    @Configuration()
    class Databases {
      @Bean({ primary: true }) shop(): TransactionManager {
        return shop.manager;
      }
      @Bean() audit(): TransactionManager {
        return audit.manager;
      }
    }
    @Service()
    class Orders {
      @Transactional() async place() {
        await this.record();
        throw new Error('Out of stock');
      }
      @Transactional({ manager: 'audit' }) async record() {
        await shop.manager.client.query('read');
        await audit.manager.client.query('write');
      }
    }
    const orders = (await createContainer([Databases, Orders])).get(Orders);
    await expect(orders.place()).rejects.toThrow('Out of stock');
    expect(shop.log).toEqual(['BEGIN', 'read', 'ROLLBACK', 'released']);
    expect(audit.log).toEqual(['BEGIN', 'write', 'COMMIT', 'released']);
  });

  test('runs inside an aspect that has an order, so that a retry gets a new transaction', async () => {
    @Aspect({ order: 1 })
    class Retry {
      @Around(Transactional) retry({ proceed }) {
        return proceed().catch(() => proceed());
      }
    }
    @Service()
    class Orders {
      tries = 0;
      @Transactional() async place() {
        if (++this.tries === 1) throw new Error('Conflict');
      }
    }
    const { log, manager } = recording();
    await (await start([Orders, Retry], manager)).get(Orders).place();
    expect(log).toEqual(['BEGIN', 'ROLLBACK', 'released', 'BEGIN', 'COMMIT', 'released']);
  });

  test('works on a @PostConstruct method, though the manager starts asynchronously', async () => {
    const { log, manager } = recording();
    @Service()
    class Seeds {
      @PostConstruct() @Transactional() async sow() {}
    }
    @Configuration()
    class Database {
      @Bean({ provides: TransactionManager }) async transactions() {
        return manager;
      }
    }
    await createContainer([Seeds, Database]);
    expect(log).toEqual(['BEGIN', 'COMMIT', 'released']);
  });

  test('on a class leaves an async generator alone, since it returns before its work is done', async () => {
    @Service()
    @Transactional()
    class Orders {
      async *all() {
        yield 'tea';
      }
    }
    const { log, manager } = recording();
    const orders = (await start([Orders], manager)).get(Orders);
    expect(await orders.all().next()).toEqual({ value: 'tea', done: false });
    expect(log).toEqual([]);
  });

  test('names the method that was called in the wrong place', async () => {
    @Service()
    class Stock {
      @Transactional({ propagation: 'MANDATORY' }) async lock() {}
    }
    const error = await (
      await start([Stock], recording().manager)
    )
      .get(Stock)
      .lock()
      .catch((error) => error);
    expect(error).toBeInstanceOf(TransactionError);
    expect(error.message).toBe('Stock.lock has propagation MANDATORY, but was called outside a transaction.');
  });
});

describe('at start-up', () => {
  function service(options) {
    @Service()
    class Orders {
      @Transactional(options) async place() {}
    }
    return Orders;
  }

  test.each([
    [undefined, /@Transactional on Orders.place needs a TransactionManager, and there is none/],
    [{ manager: 'audit' }, /@Transactional on Orders.place needs the bean "audit", and there is none/],
  ])('a missing manager is a fault, with the options %j', async (options, message) => {
    expect(await faultsOf(createContainer([service(options)]))).toEqual([
      { code: 'MISSING_BEAN', message: expect.stringMatching(message) },
    ]);
  });

  test('so are two managers with none to prefer', async () => {
    @Configuration()
    class Databases {
      @Bean() shop(): TransactionManager {
        return recording().manager;
      }
      @Bean() audit(): TransactionManager {
        return recording().manager;
      }
    }
    expect(await faultsOf(createContainer([Databases, service({})]))).toMatchObject([
      { code: 'AMBIGUOUS_BEAN' },
    ]);
  });

  test('so is a method that is not async', async () => {
    @Service()
    class Orders {
      @Transactional() place() {}
    }
    const [fault] = await faultsOf(start([Orders], recording().manager));
    expect(fault.message).toContain('needs an async method');
  });

  test.each([
    [{ propagation: 'REQUIRE_NEW' }, '"propagation" must be one of REQUIRED, REQUIRES_NEW,'],
    [{ isolation: 'SERIALIZABLE; drop table notes' }, '"isolation" must be one of'],
    [{ readonly: true }, 'has no option "readonly". Did you mean "readOnly"?'],
    [{ timeout: 0 }, '"timeout" must be a number of seconds'],
    [{ timeout: Infinity }, '"timeout" must be a number of seconds'],
    [{ noRollbackFor: [undefined] }, '"noRollbackFor" must be a list of classes or class names'],
    ['REQUIRES_NEW', 'takes an object'],
  ])('so are the options %j, which `run` refuses too', async (options, message) => {
    const { log, manager } = recording();
    expect(await faultsOf(start([service(options)], manager))).toEqual([
      { code: 'INVALID_ANNOTATION', message: expect.stringContaining(message) },
    ]);
    await expect(manager.run(options as never, () => {})).rejects.toThrow(message);
    expect(log).toEqual([]);
  });

  test('a driver or a manager refuses what it cannot work with', () => {
    const client = new Client() as never;
    expect(() => new TransactionManager(client)).toThrow('takes a driver');
    expect(() => pgDriver(client)).toThrow('takes a Pool');
    expect(() => drizzleDriver(drizzle({ client }))).toThrow('takes what drizzle(pool)');
    expect(() => knexDriver(knex({ client: 'mysql' }))).toThrow("takes a Knex with { client: 'pg' }");
  });

  test('async context is not tracked until a transaction runs', async () => {
    const tracked = jest.spyOn(AsyncLocalStorage.prototype, 'run');
    const { manager } = recording();
    await start([service({})], manager);
    await manager.run({ propagation: 'NOT_SUPPORTED' }, (client) => client.query('select'));
    expect(tracked).not.toHaveBeenCalled();
    await manager.run(() => {});
    expect(tracked).toHaveBeenCalled();
  });
});

describe('rollback rules', () => {
  class Business extends Error {}
  class Declined extends Business {}
  class Fraud extends Declined {}

  test.each([
    ['any error', {}, new Business(), 'ROLLBACK'],
    ['a value that is no error', { noRollbackFor: Error }, undefined, 'ROLLBACK'],
    ['an error of another class', { noRollbackFor: Declined }, new Business(), 'ROLLBACK'],
    ['a subclass of an excepted class', { noRollbackFor: [Business] }, new Fraud(), 'COMMIT'],
    ['a class that is excepted by name', { noRollbackFor: ['Declined'] }, new Fraud(), 'COMMIT'],
    ['a nearer rollbackFor', { noRollbackFor: Business, rollbackFor: 'Declined' }, new Fraud(), 'ROLLBACK'],
    ['a nearer noRollbackFor', { noRollbackFor: Fraud, rollbackFor: Business }, new Fraud(), 'COMMIT'],
    ['a tie', { noRollbackFor: Fraud, rollbackFor: Fraud }, new Fraud(), 'ROLLBACK'],
  ])('%s', async (_, options, error, end) => {
    const { log, manager } = recording();
    await expect(manager.run(options, () => Promise.reject(error))).rejects.toBe(error);
    expect(log).toEqual(['BEGIN', end, 'released']);
  });

  test('an error that a joined call excepts does not doom the transaction, and any other does', async () => {
    const { manager } = recording();
    const catching = (error) =>
      manager.run(() =>
        manager.run({ noRollbackFor: Declined }, () => Promise.reject(error)).catch(() => 'caught'),
      );
    expect(await catching(new Declined())).toBe('caught');
    const cause = new Business('Closed today');
    await expect(catching(cause)).rejects.toMatchObject({
      code: 'ROLLED_BACK',
      message: 'The work was rolled back, because a call that had joined it failed: Closed today',
      cause,
    });
  });
});

test('a call cannot join a transaction with a weaker isolation than it asks for', async () => {
  const { manager } = recording();
  const joining = (outer, inner) =>
    manager.run({ isolation: outer }, () => manager.run({ isolation: inner }, () => 'joined'));
  expect(await joining('SERIALIZABLE', 'REPEATABLE_READ')).toBe('joined');
  expect(await joining(undefined, 'READ_COMMITTED')).toBe('joined');
  await expect(joining(undefined, 'SERIALIZABLE')).rejects.toMatchObject({ code: 'PROPAGATION' });
});

test('work that keeps the thread busy past its timeout is not committed', async () => {
  const { log, manager } = recording();
  const busy = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  await expect(manager.run({ timeout: 0.001 }, busy)).rejects.toMatchObject({ code: 'TIMED_OUT' });
  expect(log).toEqual(['BEGIN', 'ROLLBACK', 'released']);
});

describe("a driver of one's own", () => {
  test('may begin in its own way', async () => {
    const begin = jest.fn(async () => {});
    const { log, manager } = recording({ begin });
    await manager.run({ isolation: 'SERIALIZABLE' }, () => {});
    expect(begin).toHaveBeenCalledWith({ isolation: 'SERIALIZABLE' });
    expect(log).toEqual(['COMMIT', 'released']);
  });

  test.each(['BEGIN', 'ROLLBACK'])('is told to close a connection whose %s failed', async (failing) => {
    const execute = async (sql) => sql === failing && Promise.reject(new Error('BEGIN failed'));
    const { log, manager } = recording({ execute });
    const pending = manager.run(() => Promise.reject(new Error('The work failed')));
    await expect(pending).rejects.toThrow(failing === 'BEGIN' ? 'BEGIN failed' : 'The work failed');
    expect(log).toEqual(['closed']);
  });
});
