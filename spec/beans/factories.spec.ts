import {
  Autowired,
  Bean,
  Configuration,
  createContainer,
  PostConstruct,
  PreDestroy,
  Service,
  Value,
} from 'springmount';
import { failure, nextTurn, summaries } from './support';

let log;
beforeEach(() => (log = []));

class Pool {
  constructor(readonly url = '') {}
}

@Service()
class Clock {}

test('a factory is injected, and its bean answers to its name and return type', async () => {
  @Configuration()
  class Database {
    @Value('db.host') host: string;

    @Bean pool(@Value('db.name') name: string, clock: Clock): Pool {
      log.push(clock);
      return new Pool(`${this.host}/${name}`);
    }
  }
  const container = await createContainer([Database], { config: { db: { host: 'db', name: 'shop' } } });
  expect(container.get(Pool).url).toBe('db/shop');
  expect(container.get('pool')).toBe(container.get(Pool));
  expect(log).toEqual([expect.any(Clock)]);
});

describe('an async factory', () => {
  @Service()
  class Users {
    constructor(readonly pool: Pool) {}
  }
  const database = (options) => {
    @Configuration()
    class Database {
      @Bean(options) async pool(): Promise<Pool> {
        await nextTurn();
        return new Pool('connected');
      }
    }
    return Database;
  };

  test('is waited for', async () => {
    expect((await createContainer([Users, database({ provides: Pool })])).get(Users).pool.url).toBe(
      'connected',
    );
  });

  test('has to name its class, and the fault says so', async () => {
    expect((await failure([Users, database({})])).message).toContain(
      'If Database.pool makes it, say so: @Bean({ provides: Pool }).',
    );
  });
});

test('a factory may give any value but nothing', async () => {
  @Configuration()
  class Values {
    @Bean zero() {
      return 0;
    }
    @Bean format() {
      return String;
    }
    @Bean('table') bare() {
      return Object.create(null);
    }
  }
  @Configuration()
  class Forgetful {
    @Bean pool() {}
  }
  const container = await createContainer([Values]);
  expect(['zero', 'format', 'table'].map((name) => container.get(name))).toEqual([0, String, {}]);
  await container.close();
  expect(await summaries([Forgetful])).toEqual([
    'BEAN_FAILED pool failed to start: Forgetful.pool returned nothing.',
  ]);
});

describe("a factory's object", () => {
  class TimedPool extends Pool {
    @Autowired() clock: Clock;

    @PostConstruct start() {
      log.push(this.clock);
    }
    @PreDestroy stop() {
      log.push('stop');
    }
  }
  const database = (options) => {
    @Configuration()
    class Database {
      @Bean(options) pool(): Pool {
        return new TimedPool();
      }
    }
    return Database;
  };

  test('is injected, started and destroyed', async () => {
    await (await createContainer([database({ provides: TimedPool })])).close();
    expect(log).toEqual([expect.any(Clock), 'stop']);
  });

  test('is never left with an empty field because its class was not told', async () => {
    const { message } = await failure([database({})]);
    expect(message).toContain('TimedPool.clock cannot be injected');
    expect(message).toContain('@Bean({ provides: TimedPool })');
  });

  test.each(['singleton', 'prototype'] as const)('that is a %s bean already starts once', async (scope) => {
    @Service({ scope })
    class Real extends TimedPool {}
    @Configuration()
    class Aliases {
      @Bean alias(real: Real) {
        return real;
      }
    }
    await (await createContainer([Aliases])).close();
    expect(log).toEqual([expect.any(Clock), 'stop']);
  });
});
