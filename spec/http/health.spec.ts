import { Component, createContainer, HealthIndicator, PostConstruct, PreDestroy } from 'springmount';
import { warnings } from '../beans/support';
import { latch, only, until } from '../support/clients';
import { serve, startupError } from '../support/hosts';

const source = only(() => 'home');

function indicator(check, name?) {
  @Component()
  class Database extends HealthIndicator {
    override name = name;
    check = check;
  }
  return Database;
}

test('both probes are open, below the prefix, and are not kept by caches', async () => {
  const { http } = await serve(source, { health: true, authorized: true }, { prefix: '/api' });
  await http.get('/api/').expect(401);
  await http.get('/api/health/live').expect(200, { status: 'up' });
  await http
    .get('/api/health/ready')
    .expect(200, { status: 'up', checks: {} })
    .expect('Cache-Control', 'no-store');
  await http.head('/api/health/ready').expect(200);
  await http.post('/api/health/ready').expect(404, 'host 404');
});

test('`path` moves them, and `false` leaves them out', async () => {
  await (await serve(source, { health: { path: '/-/' } })).http.get('/-/ready').expect(200);
  await (await serve(source, { health: false })).http.get('/health/ready').expect(404);
});

test('ready is 503 at once during start-up and closing, while live is 200', async () => {
  const [start, end] = [latch(), latch()];
  @Component()
  class Slow {
    @PostConstruct start() {
      return start.opened;
    }
    @PreDestroy end() {
      return end.opened;
    }
  }
  const { http, api } = await serve([...source, Slow], { health: true });
  await http.get('/health/ready').expect(503, { status: 'starting' });
  await http.get('/health/live').expect(200);
  start.open();
  await api.ready;
  await http.get('/health/ready').expect(200);

  const closed = api.close();
  await http.get('/health/ready').expect(503, { status: 'closing' });
  await http.get('/health/live').expect(200);
  end.open();
  await closed;
});

test('after a failed start both are 503', async () => {
  @Component()
  class Broken {
    @PostConstruct async start() {
      await failure.opened;
      throw new Error('secret');
    }
  }
  const failure = latch();
  const { http, api } = await serve([...source, Broken], { health: true });
  failure.open();
  await expect(api.ready).rejects.toThrow('secret');
  await http.get('/health/ready').expect(503, { status: 'closed' });
  await http.get('/health/live').expect(503, { status: 'closed' });
});

test('an indicator that fails makes it 503, and its error goes to one warning and not to the client', async () => {
  const seen = warnings();
  let check: () => unknown = () => {
    throw new Error('password is wrong');
  };
  const { http } = await serve([...source, indicator(() => check()), indicator(() => {})], { health: true });
  const down = { status: 'down', checks: { Database: 'down', 'Database 2': 'up' } };
  await http.get('/health/ready').expect(503, down);
  await http.get('/health/live').expect(200);
  check = async () => false;
  await http.get('/health/ready').expect(503, down);
  expect(seen).toEqual(['The health check Database failed: Error: password is wrong']);

  check = async () => 0;
  await http.get('/health/ready').expect(200);
});

test('an indicator that hangs is down, is told so, and is asked again', async () => {
  warnings();
  const signals = [];
  const hangsOnce = indicator((signal) => signals.push(signal) > 1 || new Promise(() => {}), 'db');
  const { http } = await serve([...source, hangsOnce], { health: { timeout: 20 } });
  await http.get('/health/ready').expect(503, { status: 'down', checks: { db: 'down' } });
  await http.get('/health/ready').expect(200);
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
});

test('probes that overlap share one check', async () => {
  const answer = latch();
  const check = jest.fn(() => answer.opened);
  const { http, server } = await serve([...source, indicator(check)], { health: { timeout: 25_000 } });
  let arrived = 0;
  server.on('request', () => arrived++);
  const probes = Promise.all([1, 2, 3].map(() => http.get('/health/ready').expect(200)));
  await until(() => arrived === 3);
  answer.open();
  await probes;
  expect(check).toHaveBeenCalledTimes(1);
});

test("a child asks its parent's indicators and its own", async () => {
  const core = await createContainer([indicator(() => {}, 'core')]);
  const first = await serve(source, { health: true, parent: core });
  const second = await serve([...source, indicator(() => {}, 'own')], {
    health: true,
    parent: first.api.container,
  });
  await second.http.get('/health/ready').expect(200, { status: 'up', checks: { core: 'up', own: 'up' } });
});

test.each([['yes'], [{ path: 'health' }], [{ timeout: '1s' }], [{ timout: 5 }]])(
  '%j is refused',
  async (health) => {
    expect((await startupError(source, { health })).faults).toMatchObject([{ code: 'INVALID_OPTION' }]);
  },
);
