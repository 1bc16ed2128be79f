import { EventEmitter } from 'node:events';
import express from 'express';
import request from 'supertest';
import {
  Autowired,
  Bean,
  Configuration,
  createContainer,
  knexDriver,
  kyselyDriver,
  mongooseDriver,
  mountControllers,
  PathVariable,
  pgDriver,
  PostMapping,
  prismaDriver,
  RestController,
  sequelizeDriver,
  Service,
  Transactional,
  TransactionManager,
  typeormDriver,
} from 'springmount';
import { sqlite } from './databases';
import { boom, clock, codeOf, fail, ignore, latch, warnings } from './outcomes';
import { prismaClient } from './prisma-client';
import { recording } from './recording';
import { useDatabase, useLibrary } from './stage';

const database = useDatabase(sqlite);

describe('the transactions option', () => {
  const stage = useLibrary(database, 'prisma');

  test('gives a controller the client by its class, in the transaction of its method', async () => {
    const { PrismaClient } = prismaClient('sqlite');
    @RestController()
    class Notes {
      constructor(@Autowired(PrismaClient) private prisma) {}

      @PostMapping('/:name')
      @Transactional()
      async add(@PathVariable('name') name: string) {
        await this.prisma.note.create({ data: { name } });
        if (name === 'bad') throw boom;
        return { name };
      }
    }
    const app = express()
      .set('env', 'test')
      .use(mountControllers([Notes], { transactions: stage.library.driver }));
    await request(app).post('/good').expect(200);
    await request(app).post('/bad').expect(500);
    expect(await stage.stored()).toEqual(['good']);
  });

  test('takes a manager, or a driver on its ambient client, and both share its transactions', async () => {
    for (const transactions of [stage.manager, prismaDriver(stage.db)]) {
      const container = await createContainer([], { transactions });
      expect(container.get('transactionalClient')).toBe(stage.db);
      expect(
        await stage.outcome(container.get(TransactionManager).run(() => stage.write('lost').then(fail))),
      ).toEqual([boom, []]);
    }
  });

  test('refuses the client itself', async () => {
    await expect(createContainer([], { transactions: stage.db })).rejects.toMatchObject({
      faults: [
        {
          code: 'INVALID_OPTION',
          message: expect.stringContaining('takes a driver, such as prismaDriver(prisma)'),
        },
      ],
    });
  });

  test('is named, with the drivers, where the manager is missing', async () => {
    @Service()
    class Orders {
      @Transactional() async place() {}
    }
    await expect(createContainer([Orders])).rejects.toThrow(/`transactions` option.*prismaDriver.*pgDriver/s);
  });

  test('REQUIRES_NEW on SQLite is refused at start-up, also where the manager is a @Bean', async () => {
    @Service()
    @Transactional({ propagation: 'REQUIRES_NEW' })
    class Audit {
      async record() {}
    }
    @Configuration()
    class Database {
      @Bean() transactions(): TransactionManager {
        return stage.manager;
      }
    }
    const message = expect.stringContaining(
      'on Audit has propagation REQUIRES_NEW, but SQLite runs one transaction at a time',
    );
    const refusal = { faults: [{ code: 'INVALID_ANNOTATION', message }] };
    await expect(createContainer([Audit], { transactions: stage.manager })).rejects.toMatchObject(refusal);
    await expect(createContainer([Audit, Database])).rejects.toMatchObject(refusal);
  });

  test('work that waits for SQLite while its holder waits for that work is refused', async () => {
    const { expire } = clock();
    const begun = latch();
    const bystander = codeOf(begun.then(() => stage.write('bystander')));
    await stage.run({}, async () => {
      begun.open();
      setImmediate(() => expire(10));
      expect(await bystander).toBe('BLOCKED');
    });
  });

  test('a manager warns once if it commits and has never carried a statement', async () => {
    @Service()
    class Orders {
      @Transactional() async place() {}
    }
    const orders = (await createContainer([Orders], { transactions: stage.manager })).get(Orders);
    await stage.run({}, fail).catch(ignore);
    await orders.place();
    await orders.place();
    expect(stage.warned()).toEqual([expect.stringMatching(/^Orders.place committed.*typeormDriver/s)]);
  });
});

describe.each([
  ['typeorm', () => require('typeorm').DataSource],
  ['sequelize', () => require('sequelize').Sequelize],
  ['kysely', () => require('kysely').Kysely],
])('with %s', (name, type) => {
  const stage = useLibrary(database, name);

  test('the client is a bean of its class, and BEGIN and COMMIT alone do not still the warning', async () => {
    const container = await createContainer([], { transactions: stage.library.driver });
    expect(container.get(type())).toBe(stage.db);
    expect(stage.db).toBeInstanceOf(type());
    await stage.run({}, ignore);
    expect(stage.warned()).toHaveLength(1);
  });
});

test("pg's pool is a bean of its class, and takes the place of no other emitter", async () => {
  const { Pool } = require('pg');
  @Service()
  class Bus extends EventEmitter {}
  const container = await createContainer([Bus], { transactions: pgDriver(new Pool()) });
  expect(container.get(Pool)).toBe(container.get(TransactionManager).ambient);
  expect(container.get(Bus)).toBeInstanceOf(Bus);
});

test("a driver of one's own has an ambient client too, whose methods may be kept", async () => {
  const { log, manager } = recording();
  const { query } = manager.ambient;
  await manager.run(() => query('inside'));
  await query('outside');
  expect(log).toEqual(['BEGIN', 'inside', 'COMMIT', 'released', 'pool: outside']);
});

test.each([prismaDriver, typeormDriver, sequelizeDriver, kyselyDriver, mongooseDriver, knexDriver])(
  '%p says what it takes',
  (driver) => {
    for (const wrong of [undefined, {}])
      expect(() => driver(wrong as never)).toThrow(`${driver.name} takes a`);
  },
);

test('an async generator, which its class cannot cover, causes a warning', async () => {
  @Service()
  @Transactional()
  class Reports {
    async *rows() {}
  }
  const warned = warnings();
  (await createContainer([Reports], { transactions: recording().manager })).get(Reports).rows();
  expect(warned()).toEqual([expect.stringContaining('Reports.rows is a generator')]);
});

test('only the face of transactions is loaded until a manager is made', () => {
  const loaded = () =>
    Object.keys(require.cache)
      .flatMap((path) => /lib\/transactions\/(.*)\.ts$/.exec(path)?.[1] ?? [])
      .sort();
  jest.resetModules();
  const fresh = require('springmount');
  expect(loaded()).toEqual([
    'driver-list',
    'index',
    'transaction-error',
    'transaction-manager',
    'transactional',
  ]);
  new fresh.TransactionManager(fresh.pgDriver(new (require('pg').Pool)()));
  expect(loaded()).toContain('drivers/pg');
  expect(loaded()).not.toContain('drivers/prisma');
});
