import {
  Autowired,
  Bean,
  Configuration,
  createContainer,
  PostConstruct,
  PreDestroy,
  RequestContext,
  Service,
} from 'springmount';
import { failure, nextTurn, summaries, warnings } from './support';

let log;
beforeEach(() => (log = []));

/** A bean that logs its start and its end. */
function logged(name, options = {}, { start = () => {}, stop = () => {} } = {}) {
  class Logged {
    args;
    constructor(...args) {
      this.args = args;
    }
    @PostConstruct start() {
      log.push(`+${name}`);
      return start();
    }
    @PreDestroy stop() {
      log.push(`-${name}`);
      return stop();
    }
  }
  Service({ name, ...options })(Object.defineProperty(Logged, 'name', { value: name }));
  return Logged;
}

const boom = new Error('boom');
const explode = () => {
  throw boom;
};

describe('initialisers and destroyers', () => {
  test('are waited for, in dependency order and then in reverse', async () => {
    const slow = (note) => () => nextTurn().then(() => log.push(note));
    const container = await createContainer([
      logged('b', { inject: ['a'] }, { stop: slow('b is down') }),
      logged('a', {}, { start: slow('a is up') }),
    ]);
    await container.close();
    expect(log).toEqual(['+a', 'a is up', '+b', '-b', 'b is down', '-a']);
  });

  test('of an ancestor start first and end last, and an overridden one runs once', async () => {
    @Service()
    class Derived extends logged('base') {
      @PostConstruct open() {
        log.push('+derived');
      }
      @PreDestroy shut() {
        log.push('-derived');
      }
      @PostConstruct start() {
        super.start();
      }
    }
    await (await createContainer([Derived])).close();
    expect(log).toEqual(['+base', '+derived', '-derived', '-base']);
  });

  test('keep their order for a lazy link beside a cycle', async () => {
    const inject = [Autowired('b', { lazy: true }), Autowired('c', { lazy: true })];
    await (
      await createContainer([logged('a', { inject }), logged('b', { inject: ['a'] }), logged('c')])
    ).close();
    expect(log).toEqual(['+c', '+a', '+b', '-b', '-a', '-c']);
  });

  test.each(['dispose', 'asyncDispose'])('include Symbol.%s', async (name) => {
    @Configuration()
    class Config {
      @Bean handle() {
        return { [Symbol[name]]: () => log.push(name) };
      }
    }
    await (await createContainer([Config])).close();
    expect(log).toEqual([name]);
  });

  test('go on after a destroyer that fails', async () => {
    const seen = warnings();
    const rejects = { stop: async () => explode() };
    await (
      await createContainer([logged('a'), logged('b', {}, rejects), logged('c', {}, { stop: explode })])
    ).close();
    expect(log.slice(3)).toEqual(['-c', '-b', '-a']);
    expect(seen).toEqual([
      'c failed while it was destroyed: Error: boom',
      'b failed while it was destroyed: Error: boom',
    ]);
  });
});

describe('a failed start', () => {
  test.each([explode, async () => explode()])(
    'destroys what has started, and keeps the cause',
    async (start) => {
      const error = await failure([logged('a'), logged('b'), logged('c', {}, { start }), logged('d')]);
      expect(log).toEqual(['+a', '+b', '+c', '-b', '-a']);
      expect(error.message).toContain('BEAN_FAILED  c failed to start: boom');
      expect(error.cause).toBe(boom);
    },
  );

  test('names the bean that threw, not the one that asked for it', async () => {
    const beans = [logged('a', { inject: ['b'] }), logged('b', { scope: 'prototype' }, { start: explode })];
    expect(await summaries(beans)).toEqual(['BEAN_FAILED b failed to start: boom']);
  });

  test.each([
    [new AggregateError([new Error('connect ECONNREFUSED')]), 'connect ECONNREFUSED'],
    [new RangeError(), 'RangeError'],
    ['text', 'text'],
    [undefined, 'undefined'],
  ])('has words for %p', async (thrown, words) => {
    expect(await summaries([logged('a', {}, { start: () => Promise.reject(thrown) })])).toEqual([
      `BEAN_FAILED a failed to start: ${words}`,
    ]);
  });

  test('constructs nothing if the graph is wrong', async () => {
    await failure([logged('a'), logged('b', { inject: ['missing'] })]);
    expect(log).toEqual([]);
  });
});

test('`close` works once, and the container then refuses', async () => {
  const container = await createContainer([logged('a')]);
  await Promise.all([container.close(), container.close()]);
  await container.close();
  expect(log).toEqual(['+a', '-a']);
  expect(() => container.get('a')).toThrow('The container is closed.');
});

describe('a lazy singleton', () => {
  test('is built on first use, once, and closes before what it needs', async () => {
    const container = await createContainer([logged('b', { lazy: true, inject: ['a'] }), logged('a')]);
    expect(log).toEqual(['+a']);
    expect(container.get('b')).toBe(container.get('b'));
    await container.close();
    expect(log).toEqual(['+a', '+b', '-b', '-a']);
  });

  test('that failed is tried again', async () => {
    const start = jest.fn().mockImplementationOnce(explode);
    const container = await createContainer([logged('a', { lazy: true }, { start })]);
    expect(() => container.get('a')).toThrow(boom);
    container.get('a');
    await container.close();
    expect(log).toEqual(['+a', '+a', '-a']);
  });

  test('that a destroyer builds is destroyed before what it needs', async () => {
    const container = await createContainer([
      logged('pool'),
      logged('audit', { lazy: true, inject: ['pool'] }),
      logged('app', { inject: [Autowired('audit', { lazy: true })] }, { stop: () => container.get('audit') }),
    ]);
    await container.close();
    expect(log).toEqual(['+pool', '+app', '-app', '+audit', '-audit', '-pool']);
  });

  test('is not built once the container has closed', async () => {
    @Service()
    class User {
      @Autowired('late', { lazy: true }) late;
    }
    const container = await createContainer([User, logged('late', { lazy: true })]);
    const user = container.get(User);
    await container.close();
    expect(() => user.late).toThrow('late cannot be built: the container is closed.');
  });
});

test("a prototype is new each time, and ends with its holder; one from `get` is the caller's", async () => {
  const Holder = logged('holder', { inject: ['p', 'p'] });
  const container = await createContainer([Holder, logged('p', { scope: 'prototype' })]);
  expect(new Set([...container.get(Holder).args, container.get('p')]).size).toBe(3);
  await container.close();
  expect(log).toEqual(['+p', '+p', '+holder', '+p', '-holder', '-p', '-p']);
});

describe('only an eager singleton may start asynchronously', () => {
  test.each([
    [{ lazy: true }, 'is lazy'],
    [{ scope: 'prototype' }, 'has prototype scope'],
    [{ scope: 'request' }, 'has request scope'],
  ] as const)('%j is a fault', async (options, reason) => {
    @Service(options)
    class Cache {
      @PostConstruct async fill() {}
    }
    @Configuration()
    class Config {
      @Bean(options) async pool() {}
    }
    expect(await summaries([Cache, Config])).toEqual([
      `ASYNC_BEAN Cache.fill is asynchronous, but Cache ${reason}, so nobody can wait for it.`,
      `ASYNC_BEAN Config.pool is asynchronous, but pool ${reason}, so nobody can wait for it.`,
    ]);
  });

  test('a promise that was not announced is an error at use', async () => {
    const container = await createContainer([
      logged('a', { lazy: true }, { start: () => Promise.reject(boom) }),
    ]);
    expect(() => container.get('a')).toThrow('The start of a is asynchronous, but a is lazy');
  });

  test('one that a cycle uses before its turn is a fault', async () => {
    @Service()
    class Hasty {
      @Autowired('slow', { lazy: true }) slow;
      @PostConstruct start() {
        log.push(this.slow);
      }
    }
    expect(await summaries([Hasty, logged('slow', { inject: [Hasty] }, { start: nextTurn })])).toEqual([
      expect.stringContaining('slow was used before its turn'),
    ]);
  });
});

describe('a request bean', () => {
  const user = logged('user', { scope: 'request' });

  test('cannot be used outside a request', async () => {
    @Service()
    class Audit {
      @Autowired('user') user;
      @Autowired() request: RequestContext;
    }
    const container = await createContainer([Audit, user]);
    expect(() => container.get('user')).toThrow('user has request scope, but was used outside a request.');
    expect(() => container.get(Audit).user).toThrow('outside a request');
    expect(() => container.get(Audit).request).toThrow('RequestContext has request scope');
  });

  test.each([
    ['directly', ['user'], 'holder -> user'],
    ['through a prototype', ['p'], 'holder -> p -> user'],
    ['through a lazy prototype', [Autowired('p', { lazy: true })], 'holder -> p -> user'],
  ])('cannot be kept by a singleton %s', async (_, inject, via) => {
    const error = await failure([
      logged('holder', { inject }),
      logged('p', { scope: 'prototype', inject: ['user'] }),
      user,
    ]);
    expect(error.faults).toEqual([
      { code: 'SCOPE_MISMATCH', message: expect.stringContaining(`via  ${via}\n`) },
    ]);
  });
});
