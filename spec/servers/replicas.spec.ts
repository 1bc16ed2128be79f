import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { Client } from 'pg';
import { bullmqScheduler, Scheduled, Service } from 'springmount';
import supertest from 'supertest';
import { start } from '../add-ons/support';
import { failure, warnings } from '../beans/support';
import { startPostgres } from './postgres';
import { startRedis } from './redis';

jest.setTimeout(120_000);

async function eventually<T>(look: () => T | Promise<T>): Promise<T> {
  for (const deadline = Date.now() + 100_000; Date.now() < deadline; await delay(50)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`This never came true: ${look}`);
}

describe('three processes that share Redis and PostgreSQL', () => {
  let postgres, redis, db;
  let replicas = [];
  const everyStarted = [];
  const rows = async (sql, ...values) => (await db.query(sql, values)).rows;
  const runsOf = (job) => rows('select * from runs where job = $1 order by began, id', job);
  const output = () => everyStarted.map(({ stderr }) => stderr).join('');

  async function startReplica() {
    const child = fork(join(__dirname, 'replicas-app.ts'), {
      cwd: join(__dirname, '../..'),
      execArgv: ['--import', 'tsx'],
      env: { ...process.env, DATABASE_URL: postgres.url, REDIS_URL: redis.url },
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    const replica = { child, exit: once(child, 'exit'), stderr: '', http: undefined };
    everyStarted.push(replica);
    child.stderr.on('data', (text) => (replica.stderr += text));
    const died = replica.exit.then(() => Promise.reject(new Error(replica.stderr)));
    const [url] = await Promise.race([once(child, 'message'), died]);
    return Object.assign(replica, { http: supertest(url) });
  }

  beforeAll(async () => {
    [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
    await (db = new Client(postgres.url)).connect();
    await db.query(`
      create table runs (id serial, job text, pid int, began float8, ended float8);
      create table prices (id int, price int, reads int default 0);
      insert into prices select generate_series(1, 3), 10`);
    replicas = await Promise.all([1, 2, 3].map(startReplica));
  });
  afterAll(async () => {
    await Promise.all(everyStarted.map(({ child, exit }) => (child.kill('SIGKILL'), exit)));
    await db?.end();
    await Promise.all([postgres?.stop(), redis?.stop()]);
  });

  /** Waits for further runs, then checks all so far. A slow machine makes runs late, but never more of them. */
  async function expectEachTickOnce() {
    for (const [job, interval, more] of [
      ['cron', 1000, 5],
      ['every', 300, 8],
    ] as const) {
      const wanted = (await runsOf(job)).length + more;
      await eventually(async () => (await runsOf(job)).length >= wanted);
      const runs = await runsOf(job);
      const overlapping = runs.filter(({ ended }, index) => ended > runs[index + 1]?.began);
      // One run may be late and the next one due already. Each further one takes a tick of its own.
      const surplus = runs.filter(({ began }, index) =>
        runs.slice(index + 3).some((later, gap) => later.began - began < (gap + 1) * interval),
      );
      expect({ job, overlapping, surplus }).toEqual({ job, overlapping: [], surplus: [] });
    }
  }

  /** Holds the next run of the interval's job, and gives the replica that it is on. */
  async function holdRun() {
    await rows('select pg_advisory_lock(1)');
    await eventually(
      async () => (await rows("select from pg_locks where locktype = 'advisory' and not granted"))[0],
    );
    const run = (await runsOf('every')).at(-1);
    const replica = replicas.find(({ child }) => child.pid === run.pid);
    return { run, replica, release: () => rows('select pg_advisory_unlock(1)') };
  }

  const pricesOf = (id) =>
    Promise.all(replicas.map(async ({ http }) => (await http.get(`/prices/${id}`)).body));

  test('each tick runs once', expectEachTickOnce);

  test('while a run lasts, no other replica begins one', async () => {
    const { run, release } = await holdRun();
    const ticks = (await runsOf('cron')).length;
    await eventually(async () => (await runsOf('cron')).length >= ticks + 3);
    expect((await runsOf('every')).at(-1).id).toBe(run.id);
    await release();
  });

  test('what one has cached the others get, and an eviction in one is seen by all', async () => {
    await replicas[0].http.get('/prices/1').expect({ price: 10, reads: 1 });
    expect(await pricesOf(1)).toEqual(Array(3).fill({ price: 10, reads: 1 }));
    await replicas[1].http.put('/prices/1/20').expect(204);
    await replicas[2].http.get('/prices/1').expect({ price: 20, reads: 2 });
    expect(await pricesOf(1)).toEqual(Array(3).fill({ price: 20, reads: 2 }));
  });

  test("a slow miss in one cannot undo another's eviction", async () => {
    await rows('select pg_advisory_lock(2)');
    const slow = replicas[0].http.get('/prices/2').then();
    await eventually(async () => (await rows('select from prices where id = 2 and reads = 1'))[0]);
    await replicas[1].http.put('/prices/2/20').expect(204);
    await rows('select pg_advisory_unlock(2)');
    expect((await slow).body.price).toBe(10);
    expect(await pricesOf(2)).toMatchObject(Array(3).fill({ price: 20 }));
  });

  test('SIGTERM lets a run finish, and a replica that joins adds no tick', async () => {
    const { run, replica, release } = await holdRun();
    replica.child.kill('SIGTERM');
    await eventually(() => replica.http.get('/health/ready').then(({ ok }) => !ok, Boolean));
    await release();
    expect(await replica.exit).toEqual([0, null]);
    expect((await runsOf('every')).find(({ id }) => id === run.id).ended).not.toBeNull();
    replicas = [...replicas.filter((each) => each !== replica), await startReplica()];
    await expectEachTickOnce();
    expect(output()).toBe('');
  });

  test('each tick still runs once after a process is killed in the middle of one', async () => {
    const { replica, release } = await holdRun();
    replica.child.kill('SIGKILL');
    await replica.exit;
    replicas = replicas.filter((each) => each !== replica);
    await release();
    await expectEachTickOnce();
    expect(output()).toContain('A run of jobs.byInterval was cut off, and is not repeated');
  });

  test('without Redis requests are answered and a process can end, and a new Redis gets the schedules', async () => {
    const [staying, leaving] = replicas;
    await staying.http.get('/prices/3').expect({ price: 10, reads: 1 });
    await redis.stop();
    await staying.http.put('/prices/3/30').expect(204);
    for (const reads of [2, 3]) await staying.http.get('/prices/3').expect({ price: 30, reads });
    leaving.child.kill('SIGTERM');
    expect(await leaving.exit).toEqual([0, null]);

    redis = await startRedis(redis.address);
    const since = Date.now();
    await eventually(
      async () => (await rows('select distinct job from runs where began > $1', since)).length === 2,
    );
    const reads = async () => (await staying.http.get('/prices/3')).body.reads;
    await eventually(async () => (await reads()) === (await reads()));
    expect(staying.stderr.match(/The cache store is down/g)).toHaveLength(1);
    expect(staying.stderr).toContain('BullMQ failed');
  });
});

describe('bullmqScheduler', () => {
  let redis;
  beforeAll(async () => void (redis = await startRedis()));
  afterAll(() => redis.stop());

  function job(options, work) {
    @Service()
    class Job {
      @Scheduled(options) run() {
        return work();
      }
    }
    return [Job];
  }

  test('a new version replaces the schedule, a failure does not stop it, and a given client stays open', async () => {
    const seen = warnings();
    const connection = new Redis(redis.url, { maxRetriesPerRequest: null });
    try {
      const scheduler = bullmqScheduler({ connection });
      const old = jest.fn();
      await (await start(job({ every: '1d' }, old), { scheduler })).close();
      const work = jest.fn().mockRejectedValueOnce(new Error('first'));
      const container = await start(job({ cron: ['0 0 1 1 *', '0/1 * * * * ?'], zone: 'UTC' }, work), {
        scheduler,
      });
      await eventually(() => work.mock.calls.length >= 2);
      await container.close();
      expect([old.mock.calls, seen]).toEqual([[], ['The scheduled method Job.run failed: Error: first']]);
      expect(await connection.ping()).toBe('PONG');
    } finally {
      connection.disconnect();
    }
  });

  test.each([
    ['between runs', ''],
    ['during a run', 'return gone;'],
  ])('when Redis goes %s, closing ends and leaves nothing that keeps the process alive', async (_, rest) => {
    const own = await startRedis();
    const program = `
      const { bullmqScheduler, createContainer, Scheduled, Service } = require('springmount');
      const gone = require('node:events').once(process.stdin.resume(), 'end');
      class Job { run() { console.log('ran'); ${rest} } }
      Scheduled({ every: 500 })(Job.prototype, 'run', {});
      Service(Job);
      createContainer([Job], { scheduler: bullmqScheduler({ connection: '${own.url}' }) })
        .then((container) => gone.then(() => container.close()))
        .then(() => (process.exitCode = 7));`;
    const child = spawn(process.execPath, ['-e', program], {
      cwd: join(__dirname, '../..'),
      timeout: 60_000,
    });
    const exit = once(child, 'exit');
    await Promise.race([once(child.stdout, 'data'), exit]).finally(own.stop);
    await Promise.race([once(child.stderr, 'data'), exit]);
    child.stdin.end();
    expect(await exit).toEqual([7, null]);
  });

  test('a Redis that refuses the connection is a start-up fault', async () => {
    const connection = { host: '127.0.0.1', port: redis.address.port, password: 'wrong' };
    const { faults } = await failure(job({ every: 100 }, jest.fn()), {
      scheduler: bullmqScheduler({ connection }),
    });
    expect(faults).toEqual([{ code: 'BEAN_FAILED', message: expect.stringContaining('WRONGPASS') }]);
  });
});
