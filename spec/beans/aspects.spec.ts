import { EventEmitter } from 'node:events';
import {
  After,
  Around,
  Aspect,
  Autowired,
  Bean,
  Before,
  Configuration,
  createContainer,
  defineAnnotation,
  PostConstruct,
  PreDestroy,
  Service,
} from 'springmount';
import { nextTurn, summaries, warnings } from './support';

let log;
beforeEach(() => (log = []));

const Timed = defineAnnotation<{ label?: string }>('Timed');

@Aspect()
class Timing {
  @Around(Timed)
  time({ method, proceed, attributes }) {
    log.push(attributes.label ?? method);
    return proceed();
  }
}

@Service()
class Prices {
  #rate = 2;

  total(net: number) {
    return this.gross(net) + 1;
  }

  @Timed
  gross(net: number) {
    return net * this.#rate;
  }
}

/** An aspect that logs each method that the pointcut covers. */
function spyOn(pointcut) {
  @Aspect()
  class Spy {
    @Before(pointcut)
    note({ target, method }) {
      log.push(`${target.constructor.name}.${method}`);
    }
  }
  return Spy;
}

describe('an advised method', () => {
  test('is advised once when it is called through `this`, and stays synchronous', async () => {
    const prices = (await createContainer([Prices, Timing])).get(Prices);
    expect(prices.total(10)).toBe(21);
    expect(log).toEqual(['gross']);
    expect(prices).toBeInstanceOf(Prices);
    expect(Object.keys(prices)).toEqual([]);
  });

  test('is advised in its own container only', async () => {
    await createContainer([Prices, Timing]);
    (await createContainer([Prices])).get(Prices).total(1);
    new Prices().total(1);
    expect(log).toEqual([]);
  });

  test('keeps its name and length', async () => {
    const { gross } = (await createContainer([Prices, Timing])).get(Prices);
    expect([gross.name, gross.length]).toEqual(['gross', 1]);
  });

  test('is advised when its constructor or another decorator has bound it', async () => {
    const autobind = (_target, _member, { value }: PropertyDescriptor) => ({
      get() {
        return value.bind(this);
      },
    });
    @Service()
    class Bound {
      name = 'bound';

      constructor() {
        this.byHand = this.byHand.bind(this);
      }

      @Timed byHand() {
        return this.name;
      }

      @autobind @Timed byDecorator() {
        return this.name;
      }
    }
    const { byHand, byDecorator } = (await createContainer([Bound, Timing])).get(Bound);
    expect([byHand(), byDecorator()]).toEqual(['bound', 'bound']);
    expect(log).toEqual(['byHand', 'byDecorator']);
  });

  test('is the one that a constructor has put in its place', async () => {
    @Service()
    class FlatPrices extends Prices {
      gross = () => 5;
    }
    expect((await createContainer([FlatPrices, Timing])).get(FlatPrices).gross()).toBe(5);
    expect(log).toEqual(['gross']);
  });

  test('is left alone when a subclass has made it a plain field', async () => {
    @Service()
    class NoPrices extends Prices {
      gross = null;
    }
    expect((await createContainer([NoPrices, Timing])).get(NoPrices).gross).toBeNull();
  });

  test('is advised once, however often a factory hands its object out', async () => {
    const shared = new Prices();
    @Configuration()
    class Config {
      @Bean({ scope: 'prototype' }) prices() {
        return shared;
      }
    }
    const container = await createContainer([Config, Timing]);
    container.get('prices');
    container.get<Prices>('prices').gross(1);
    expect(log).toEqual(['gross']);
  });

  test('is not advised on a value from `provide`', async () => {
    const container = await createContainer([Prices, Timing], { provide: [[Prices, new Prices()]] });
    expect(container.get(Prices).gross(1)).toBe(2);
    expect(log).toEqual([]);
  });
});

describe('advice', () => {
  const broken = new Error('broken');

  @Service()
  class Work {
    echo(value) {
      log.push('echo');
      return value;
    }
    fail() {
      throw broken;
    }
    async echoLater(value) {
      await nextTurn();
      return this.echo(value);
    }
    async failLater() {
      await nextTurn();
      throw broken;
    }
  }

  async function advised(when, advice, method) {
    @Aspect()
    class Only {
      @when((candidate) => candidate.method === method)
      advise(point) {
        return advice(point);
      }
    }
    return (await createContainer([Work, Only])).get(Work);
  }
  const refuse = () => {
    throw new Error('refused');
  };

  test('@Before gets the call', async () => {
    const work = await advised(Before, (point) => log.push(point), 'echo');
    expect(work.echo(1)).toBe(1);
    expect(log).toEqual([{ target: work, method: 'echo', args: [1], attributes: undefined }, 'echo']);
  });

  test('@Before stops the method by throwing, and an async method then rejects', async () => {
    const [sync, async] = [await advised(Before, refuse, 'echo'), await advised(Before, refuse, 'echoLater')];
    expect(() => sync.echo(1)).toThrow('refused');
    await expect(async.echoLater(1)).rejects.toThrow('refused');
    expect(log).toEqual([]);
  });

  test('an async @Before is waited for, even by a synchronous method', async () => {
    const work = await advised(Before, async () => refuse(), 'echo');
    await expect(work.echo(1)).rejects.toThrow('refused');
    expect(log).toEqual([]);
  });

  test('@Around changes arguments and result, and may proceed twice or never', async () => {
    expect((await advised(Around, ({ proceed }) => proceed([2]) + proceed(), 'echo')).echo(1)).toBe(3);
    await expect((await advised(Around, () => 'cached', 'echoLater')).echoLater(1)).resolves.toBe('cached');
    expect(log).toEqual(['echo', 'echo']);
  });

  test('@After gets the result or the error, and changes neither', async () => {
    const note = ({ result, error }) => log.push(error ?? `result ${result}`);
    expect((await advised(After, note, 'echo')).echo(1)).toBe(1);
    expect((await advised(After, note, 'fail')).fail).toThrow(broken);
    expect(log).toEqual(['echo', 'result 1', broken]);
  });

  test('@After waits for a promise, and is waited for', async () => {
    const note = async ({ result, error }) => {
      await nextTurn();
      log.push(error ?? `result ${result}`);
    };
    await expect((await advised(After, note, 'echoLater')).echoLater(1)).resolves.toBe(1);
    await expect((await advised(After, note, 'failLater')).failLater()).rejects.toBe(broken);
    expect(log).toEqual(['echo', 'result 1', broken]);
  });

  test('an async @After leaves a synchronous method synchronous, and its failure is a warning', async () => {
    const seen = warnings();
    expect((await advised(After, async () => refuse(), 'echo')).echo(1)).toBe(1);
    await nextTurn();
    expect(seen).toEqual(['The advice after echo failed: Error: refused']);
  });

  test('nests by `order`, lowest outermost and unset last', async () => {
    const layer = (order) => {
      @Aspect({ order })
      class Layer {
        @Around(Work) wrap({ proceed }) {
          return `${order}(${proceed()})`;
        }
      }
      return Layer;
    };
    const container = await createContainer([Work, layer(undefined), layer(2), layer(-1)]);
    expect(container.get(Work).echo('x')).toBe('-1(2(undefined(x)))');
  });
});

describe('a pointcut', () => {
  test('that is an annotation looks on the method, what it overrides, the class, then its ancestors', async () => {
    @Timed({ label: 'ancestor' })
    class Base {
      @Timed({ label: 'overridden' }) a() {}
      @Timed({ label: 'overridden' }) b() {}
      c() {}
    }
    @Service()
    @Timed({ label: 'class' })
    class Marked extends Base {
      @Timed({ label: 'method' }) a() {}
      b() {}
    }
    @Service()
    class Unmarked extends Base {}

    const container = await createContainer([Marked, Unmarked, Timing]);
    for (const method of ['a', 'b', 'c']) container.get(Marked)[method]();
    container.get(Unmarked).c();
    expect(log).toEqual(['method', 'overridden', 'class', 'ancestor']);
  });

  test.each([
    ['a class', Prices],
    ['() => Class', () => Prices],
    ['a predicate', ({ type }) => type.name.endsWith('Prices')],
  ])('that is %s covers subclasses and nothing else', async (_, pointcut) => {
    @Service()
    class SalePrices extends Prices {}
    @Service()
    class Other {
      gross() {}
    }
    const container = await createContainer([SalePrices, Other, spyOn(pointcut)]);
    container.get(SalePrices).gross(1);
    container.get(Other).gross();
    expect(log).toEqual(['SalePrices.gross']);
  });

  test.each([EventEmitter, Map])('may be a class that is not written with `class`: %p', async (base) => {
    @Service()
    class Derived extends (base as ObjectConstructor) {
      work() {}
    }
    const container = await createContainer([Derived, Prices, spyOn(base)]);
    container.get(Derived).work();
    container.get(Prices).gross(1);
    expect(log).toEqual(['Derived.work']);
  });

  test("that covers everything leaves out the container's own calls, aspects and plain objects", async () => {
    @Configuration()
    class Config {
      @PostConstruct start() {}
      @PreDestroy stop() {}
      @Bean lines() {
        return Object.freeze({ add: (line) => log.push(line) });
      }
      other() {}
    }
    @Aspect()
    class Trace {
      @Autowired('lines') lines;

      @Before(() => true) trace({ method }) {
        this.lines.add(method);
      }
    }
    const container = await createContainer([Config, Trace]);
    container.get(Config).other();
    await container.close();
    expect(log).toEqual(['other']);
  });

  test('that is an annotation also covers a method of another aspect', async () => {
    @Aspect()
    class Audit {
      @Before(Prices) audit() {
        this.write();
      }
      @Timed write() {}
    }
    (await createContainer([Prices, Audit, Timing])).get(Prices).gross(1);
    expect(log).toEqual(['write', 'gross']);
  });
});

describe('an aspect', () => {
  test('starts before the beans that it advises, and closes after them', async () => {
    @Service()
    class Job {
      @PostConstruct @Timed start() {}
      @PreDestroy @Timed stop() {}
    }
    @Aspect()
    class Metrics extends Timing {
      @PostConstruct async connect() {
        await nextTurn();
        log.push('connected');
      }
      @PreDestroy flush() {
        log.push('flushed');
      }
    }
    await (await createContainer([Job, Metrics])).close();
    expect(log).toEqual(['connected', 'start', 'stop', 'flushed']);
  });

  test('may depend on a bean that it advises', async () => {
    @Aspect()
    class Doubling {
      constructor(readonly prices: Prices) {}

      @Around(Timed) double({ proceed, target }) {
        return target === this.prices && proceed() * 2;
      }
    }
    expect((await createContainer([Prices, Doubling])).get(Prices).gross(1)).toBe(4);
  });

  test("of a parent advises the child's beans, but not the reverse", async () => {
    (await createContainer([Prices], { parent: await createContainer([Timing]) })).get(Prices).gross(1);
    expect(log).toEqual(['gross']);
    (await createContainer([Timing], { parent: await createContainer([Prices]) })).get(Prices).gross(1);
    expect(log).toEqual(['gross']);
  });

  test('needs its annotation, and a pointcut that exists', async () => {
    @Service()
    class Plain {
      @Before(Timed) note() {}
    }
    expect(await summaries([Plain, spyOn(undefined)])).toEqual([
      'INVALID_ANNOTATION Plain.note is advice, but Plain is not an aspect.',
      expect.stringMatching(/^CIRCULAR_IMPORT The pointcut is undefined/),
    ]);
  });
});
