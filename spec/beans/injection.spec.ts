import { EventEmitter } from 'node:events';
import {
  Autowired,
  Bean,
  Component,
  Configuration,
  Container,
  ControllerAdvice,
  createContainer,
  Repository,
  Service,
  Value,
} from 'springmount';
import { failure, summaries } from './support';

@Service()
class Clock {}

abstract class Mailer {}

function mailer(options) {
  @Service(options)
  class SomeMailer extends Mailer {
    id = options.name;
  }
  return SomeMailer;
}

describe('a bean', () => {
  test.each([Component, Service, Repository, Configuration, ControllerAdvice, Bean])(
    'is made by %p, bare, called or named',
    async (Annotation) => {
      @Annotation
      class Bare {}
      @Annotation()
      class Called {}
      @Annotation('other')
      class Named {}
      const { beans } = await createContainer([Bare, Called, Named]);
      expect(beans.map(({ name }) => name)).toEqual(['bare', 'called', 'other']);
    },
  );

  test('answers to its class, its ancestors, its name and `provides`', async () => {
    const SYMBOL = Symbol('mailer');
    abstract class Contract {}
    const Smtp = mailer({ name: 'smtp', provides: [SYMBOL, 'alias', () => Contract] });
    const container = await createContainer([Smtp]);
    for (const token of [Mailer, () => Mailer, 'smtp', SYMBOL, 'alias', Contract])
      expect(container.get(token)).toBe(container.get(Smtp));
    expect([container.has(Mailer), container.has(Clock), container.has('x')]).toEqual([true, false, false]);
  });

  test('lives beside another class of the same name', async () => {
    const [first, second] = [mailer({}), mailer({})];
    const container = await createContainer([first, second]);
    expect(container.get(first)).toBeInstanceOf(first);
    expect(container.get(second)).toBeInstanceOf(second);
    expect(() => container.get('someMailer')).toThrow('Give them different names');
  });

  test('may extend a class whose constructor takes no beans', async () => {
    class Client {
      constructor(readonly options) {}
    }
    @Service()
    class Bus extends EventEmitter {}
    @Service()
    class Cache extends Map {}
    @Service({ inject: [] })
    class Api extends Client {}
    const container = await createContainer([Bus, Cache, Api]);
    expect([container.get(Bus).eventNames(), container.get(Cache).size]).toEqual([[], 0]);
    expect(container.get(Api).options).toBeUndefined();
  });
});

describe('injection', () => {
  test('fills parameters and fields, and brings in a class that the source does not cover', async () => {
    @Service()
    class User {
      @Autowired byType: Clock;
      @Autowired('clock') byName;

      constructor(
        readonly plain: Clock,
        @Autowired(() => Clock) readonly named,
      ) {}
    }
    const container = await createContainer([User]);
    expect(new Set(Object.values(container.get(User)))).toEqual(new Set([container.get(Clock)]));
    expect(container.beans).toEqual([
      { name: 'clock', type: Clock, scope: 'singleton', dependencies: [] },
      { name: 'user', type: User, scope: 'singleton', dependencies: ['clock'] },
    ]);
  });

  test('is inherited, also through a mixin, and a subclass may redirect a field', async () => {
    @Service()
    class Base {
      @Autowired() field: Clock;
      @Autowired(Clock) redirected;
      constructor(readonly parameter: Clock) {}
    }
    class Mixin extends Base {
      constructor(...args: [Clock]) {
        super(...args);
      }
    }
    @Service()
    class Derived extends Mixin {
      @Autowired('word') redirected = undefined;
    }
    const container = await createContainer([Derived], { provide: [['word', 'hi']] });
    const clock = expect.any(Clock);
    expect({ ...container.get(Derived) }).toEqual({ field: clock, parameter: clock, redirected: 'hi' });
  });

  test('takes `inject` where there are no design types, and a subclass inherits the list', async () => {
    class Plain {
      args;
      constructor(...args) {
        this.args = args;
      }
    }
    class Derived extends Plain {}
    Service({ inject: [Clock, Autowired('none', { optional: true }), Value('size', Number)] })(Plain);
    Service(Derived);
    const container = await createContainer([Derived], { config: { size: 3 } });
    expect(container.get(Derived).args).toEqual([expect.any(Clock), undefined, 3]);
  });

  test('leaves an optional field, and a parameter with a default, alone', async () => {
    @Service()
    class User {
      @Autowired(Mailer, { optional: true }) field = 'kept';
      @Autowired(Mailer, { optional: true, lazy: true }) lazy;
      @Autowired({ optional: true }) present: Clock;

      constructor(
        readonly mailer: Mailer = 'default',
        readonly retries: number = 3,
      ) {}
    }
    expect({ ...(await createContainer([User])).get(User) }).toEqual({
      field: 'kept',
      present: expect.any(Clock),
      mailer: 'default',
      retries: 3,
    });
  });

  test('gives the container itself, for use once it has started', async () => {
    @Service()
    class Locator {
      constructor(readonly container: Container) {}
    }
    @Service()
    class Hasty {
      constructor(container: Container) {
        container.get(Clock);
      }
    }
    const container = await createContainer([Locator]);
    expect(container.get(Locator).container).toBe(container);
    expect((await failure([Hasty, Clock])).message).toContain('still starting. Await `ready`');
  });
});

describe('among several candidates', () => {
  @Service()
  class User {
    @Autowired() backup: Mailer;
  }
  const chosen = async (...options) =>
    (await createContainer([User, ...options.map(mailer)])).get(User).backup['id'];

  test('`primary` wins, then the one named as the field', async () => {
    expect(await chosen({ name: 'backup' }, { name: 'main', primary: true })).toBe('main');
    expect(await chosen({ name: 'main' }, { name: 'backup' })).toBe('backup');
  });

  test('the exact class wins over a subclass, unless that is primary', async () => {
    @Service()
    class FastClock extends Clock {}
    @Service({ primary: true })
    class BestClock extends Clock {}
    expect((await createContainer([FastClock, Clock])).get(Clock).constructor).toBe(Clock);
    expect((await createContainer([BestClock, Clock])).get(Clock).constructor).toBe(BestClock);
  });

  test('`all` gives each by `order`, unset last, and never the asker', async () => {
    @Service()
    class Broadcast extends Mailer {
      @Autowired(Mailer, { all: true }) mailers;
      @Autowired('none', { all: true }) none;
    }
    const mailers = [{ name: 'x' }, { name: 'b', order: 2 }, { name: 'y' }, { name: 'a', order: -1 }];
    const container = await createContainer([Broadcast, ...mailers.map(mailer)]);
    expect(container.get(Broadcast).mailers.map(({ id }) => id)).toEqual(['a', 'b', 'x', 'y']);
    expect(container.get(Broadcast).none).toEqual([]);
    expect(
      container
        .getAll<{ id?: string }>(Mailer)
        .map(({ id }) => id ?? '-')
        .join(''),
    ).toBe('ab-xy');
  });

  test('a bean that wraps its own kind gets another, or none', async () => {
    @Service({ primary: true })
    class Logging extends Mailer {
      @Autowired(Mailer, { optional: true }) smtp;
    }
    const container = await createContainer([Logging, mailer({ name: 'ses' }), mailer({ name: 'smtp' })]);
    expect(container.get(Logging).smtp.id).toBe('smtp');
    expect((await createContainer([Logging])).get(Logging).smtp).toBeUndefined();
  });
});

describe('`lazy`', () => {
  test('on one field lets two beans hold each other', async () => {
    @Service()
    class Hen {
      @Autowired(() => Egg, { lazy: true }) egg;
    }
    @Service()
    class Egg {
      constructor(readonly hen: Hen) {}
    }
    const hen = (await createContainer([Hen])).get(Hen);
    expect(hen.egg.hen).toBe(hen);
    hen.egg = 'replaced';
    expect(hen.egg).toBe('replaced');
  });

  test('goes with `all`', async () => {
    @Service()
    class Broadcast {
      @Autowired(Mailer, { all: true, lazy: true }) mailers;
    }
    const container = await createContainer([Broadcast, mailer({ scope: 'prototype' })]);
    const { mailers } = container.get(Broadcast);
    expect(mailers).toEqual([expect.any(Mailer)]);
    expect(container.get(Broadcast).mailers[0]).toBe(mailers[0]);
  });

  test('lets a bean hold itself', async () => {
    @Service()
    class Tree {
      @Autowired(() => Tree, { lazy: true }) self;
    }
    const tree = (await createContainer([Tree])).get(Tree);
    expect(tree.self).toBe(tree);
  });

  test('on a parameter gives a stand-in that behaves as the bean', async () => {
    @Service({ lazy: true })
    class Counter {
      #count = 0;
      step = 1;
      next() {
        return (this.#count += this.step);
      }
    }
    @Service()
    class User {
      constructor(@Autowired({ lazy: true }) readonly counter: Counter) {}
    }
    const container = await createContainer([User]);
    const { counter } = container.get(User);
    counter.step = 5;
    expect([counter.next(), container.get(Counter).next()]).toEqual([5, 10]);
    expect([counter instanceof Counter, 'step' in counter, counter.constructor]).toEqual([
      true,
      true,
      Counter,
    ]);
    expect(JSON.stringify(counter)).toBe('{"step":5}');
  });

  test('cannot be used by the constructor in a cycle', async () => {
    @Service()
    class Hen {
      constructor(@Autowired(() => Egg, { lazy: true }) egg) {
        egg.hatch();
      }
    }
    @Service()
    class Egg {
      constructor(readonly hen: Hen) {}
    }
    expect(await summaries([Hen])).toEqual([expect.stringContaining('used while it was being constructed')]);
  });
});

test('`get` explains a token that it cannot serve', async () => {
  const container = await createContainer([Clock]);
  expect(() => container.get('clok')).toThrow(
    /needs the bean "clok", and there is none[^]*Did you mean "clock"/,
  );
  expect(() => container.get(Symbol('db'))).toThrow('needs the bean Symbol(db)');
  expect(() => container.get(undefined)).toThrow('A token is a class');
});

describe('a long chain', () => {
  function chain(length, scope, last) {
    return Array.from({ length }, (_, index) => {
      class Link {
        constructor(readonly next) {}
      }
      Service({ scope, name: `link${index}`, inject: [index < length - 1 ? `link${index + 1}` : last] })(
        Link,
      );
      return Link;
    });
  }

  test.each(['singleton', 'prototype'])(
    'of 5,000 %s beans starts and closes',
    async (scope) => {
      const container = await createContainer(chain(5000, scope, 'end'), { provide: [['end', false]] });
      let length = 0;
      for (let link = container.get<{ next }>('link0'); link; link = link.next) length++;
      expect(length).toBe(5000);
      await container.close();
    },
    120_000,
  );

  test('that closes on itself is drawn in short', async () => {
    const { message } = await failure(chain(100, 'singleton', 'link0'));
    expect(message).toContain('Link -> (85 more) -> Link');
    expect(message.length).toBeLessThan(1500);
  });
});
