import {
  Around,
  Aspect,
  Bean,
  Before,
  Configuration,
  createContainer,
  defineAnnotation,
  PostConstruct,
  PreDestroy,
  Service,
} from 'springmount';
import { failure, summaries } from './support';

describe('an annotation that makes components', () => {
  const Plugin = defineAnnotation<{ author: string; version: string }>('Plugin', {
    component: { scope: 'prototype' },
  });

  @Plugin({ name: 'csv', author: 'Ada', version: '1.2.0' })
  class CsvExport {}

  @Plugin({ author: 'Lin', version: '0.1.0' })
  class PdfExport {}

  test('names its bean, and gives it its scope', async () => {
    const container = await createContainer([CsvExport, PdfExport]);
    expect(container.get('csv')).toBeInstanceOf(CsvExport);
    expect(container.get('csv')).not.toBe(container.get('csv'));
  });

  test('is found with its attributes', async () => {
    @Service()
    class Other {}
    expect((await createContainer([CsvExport, Other, PdfExport])).findAnnotated(Plugin)).toEqual([
      { name: 'csv', type: CsvExport, attributes: { name: 'csv', author: 'Ada', version: '1.2.0' } },
      { name: 'pdfExport', type: PdfExport, attributes: { author: 'Lin', version: '0.1.0' } },
    ]);
  });

  test('works without parentheses, and only on a class', async () => {
    const Job = defineAnnotation('Job', { component: true });
    @Job
    class Cleanup {}
    @Job()
    class Wrong {
      @Job run() {}
    }
    const container = await createContainer([Cleanup]);
    expect(container.findAnnotated(Job)).toEqual([{ name: 'cleanup', type: Cleanup, attributes: {} }]);
    expect(await summaries([Wrong])).toEqual(['INVALID_ANNOTATION @Job cannot stand on a method.']);
  });
});

test.each([['text'], [0], [['a', 'b']], [(id) => `user:${id}`], [{ inject: 'not ours' }]])(
  'the attributes may be any value: %p',
  async (value) => {
    const Mark = defineAnnotation<unknown>('Mark');
    @Service()
    @Mark(value)
    class Marked {}
    expect((await createContainer([Marked])).findAnnotated(Mark)[0].attributes).toBe(value);
  },
);

test('a second use in one place is a fault, since only one would count', async () => {
  const Role = defineAnnotation<string>('Role');
  @Service()
  class Reports {
    @Role('admin') @Role('auditor') read() {}
  }
  expect(await summaries([Reports])).toEqual(['INVALID_ANNOTATION @Role on Reports.read is repeated.']);
});

describe('`aspect`', () => {
  const Secured = defineAnnotation('Secured', { aspect: () => Security });

  @Aspect({ profile: '!open' })
  class Security {
    @Before(Secured) check() {
      throw new Error('denied');
    }
  }

  class Vault {
    @Secured read() {
      return 'secret';
    }
  }

  @Service()
  class InheritedVault extends Vault {}

  test('joins though the source does not cover it', async () => {
    expect((await createContainer([InheritedVault])).get(Vault).read).toThrow('denied');
  });

  test('can be switched off by its profile, or replaced', async () => {
    for (const options of [{ profiles: 'open' }, { provide: [[Security, { check() {} }] as const] }])
      expect((await createContainer([InheritedVault], options)).get(Vault).read()).toBe('secret');
  });

  test("guards a factory's object, or stops start-up if the class was not told", async () => {
    const config = (options) => {
      @Configuration()
      class Config {
        @Bean(options) vault() {
          return new Vault();
        }
      }
      return Config;
    };
    expect((await createContainer([config({ provides: Vault })])).get(Vault).read).toThrow('denied');
    expect(await summaries([config({})])).toEqual([
      'INVALID_ANNOTATION @Secured on Vault.read needs Security, which was not scanned.',
    ]);
  });

  test('must be an aspect', async () => {
    const Odd = defineAnnotation('Odd', { aspect: () => Vault });
    @Service()
    @Odd
    class User {}
    expect(await summaries([User])).toEqual(['INVALID_ANNOTATION @Odd on User names no aspect.']);
  });
});

describe('`dependency`', () => {
  const log = [];
  const Cached = defineAnnotation<{ store?: string }>('Cached', {
    aspect: () => Caching,
    dependency: ({ store }) => store ?? Store,
  });

  @Service()
  class Store {
    @PostConstruct async open() {
      log.push(await 'store opens');
    }
    @PreDestroy close() {
      log.push('store closes');
    }
  }

  @Aspect()
  class Caching {
    @Around(Cached) lookUp({ dependency }) {
      return dependency;
    }
  }

  @Service()
  class Users {
    @Cached find() {}
    @Cached({ store: 'redis' }) list() {}
    @PostConstruct start() {
      log.push('users start');
    }
    @PreDestroy stop() {
      log.push('users stop');
    }
  }

  test('gives each use its own bean, which starts first and closes last', async () => {
    const redis = {};
    const container = await createContainer([Users], { provide: [['redis', redis]] });
    expect(container.get(Users).find()).toBe(container.get(Store));
    expect(container.get(Users).list()).toBe(redis);
    await container.close();
    expect(log).toEqual(['store opens', 'users start', 'users stop', 'store closes']);
  });

  test('is checked at start-up', async () => {
    expect(await summaries([Users])).toEqual([
      'MISSING_BEAN @Cached on Users.list needs the bean "redis", and there is none.',
    ]);
  });
});

describe('`asyncOnly`', () => {
  const Retried = defineAnnotation('Retried', { asyncOnly: true, aspect: () => Retrying });

  @Aspect()
  class Retrying {
    @Around(Retried) retry() {
      return 'advised';
    }
  }

  test('on a class covers the async methods only', async () => {
    @Service()
    @Retried
    class Client {
      async fetch() {}
      url() {
        return 'plain';
      }
    }
    const client = (await createContainer([Client])).get(Client);
    expect([await client.fetch(), client.url()]).toEqual(['advised', 'plain']);
  });

  test('on any other method is a fault', async () => {
    @Service()
    class Client {
      @Retried url() {}
    }
    expect(await summaries([Client])).toEqual([
      'INVALID_ANNOTATION @Retried on Client.url needs an async method.',
    ]);
  });
});

test('`check` puts its words into the report', async () => {
  const Retry = defineAnnotation<{ times: number }>('Retry', {
    check: ({ times }) => (times > 0 ? undefined : '`times` must be 1 or more.'),
  });
  @Service()
  class Client {
    @Retry({ times: 3 }) good() {}
    @Retry({ times: 0 }) bad() {}
  }
  expect((await failure([Client])).message).toBe(`1 problem

1) INVALID_ANNOTATION  @Retry on Client.bad has a bad attribute.
   at   Client.bad (spec/beans/own-annotations.spec.ts)
   fix  \`times\` must be 1 or more.`);
});

test('an annotation that `wraps` another stands outside it, only where a method has both', async () => {
  const Inner = defineAnnotation('Inner');
  const Outer = defineAnnotation('Outer', { wraps: Inner });
  @Aspect({ order: 1 })
  class First {
    @Around(Inner) inner(call) {
      return `inner(${call.proceed()})`;
    }
  }
  @Aspect({ order: 2 })
  class Second {
    @Around(({ type }) => type.name === 'Work') all(call) {
      return `all(${call.proceed()})`;
    }
    @Around(Outer) outer(call) {
      return `outer(${call.proceed()})`;
    }
  }
  @Service()
  class Work {
    @Inner() @Outer() both() {
      return '';
    }
    @Inner() one() {
      return '';
    }
  }
  const work = (await createContainer([First, Second, Work])).get(Work);

  expect([work.both(), work.one()]).toEqual(['all(outer(inner()))', 'inner(all())']);
});
