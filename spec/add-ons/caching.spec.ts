import fc from 'fast-check';
import Keyv from 'keyv';
import {
  Aspect,
  Bean,
  Before,
  Cacheable,
  CacheEvict,
  Configuration,
  defineAnnotation,
  EventListener,
  EventPublisher,
  PostConstruct,
  Service,
  Transactional,
} from 'springmount';
import { failure, gate, nextTurn, summaries, warnings } from '../beans/support';
import { until } from '../support/clients';
import { recording } from '../transactions/recording';
import { start } from './support';

afterEach(() => jest.useRealTimers());

/** A class whose `find` is cached. By default each run of it gives the next number. */
function catalog(options = {}, work?) {
  const load = jest.fn(work ?? (() => load.mock.calls.length));
  @Service()
  class Catalog {
    @Cacheable(options) async find(...args) {
      return load(...args);
    }
    @CacheEvict({ key: (key) => key }) async change(_key, write?) {
      return write?.();
    }
    @CacheEvict async clear() {}
  }
  return { Catalog, load };
}

describe.each([
  ['in memory', () => ({})],
  ['in a Keyv', () => ({ cache: new Keyv() })],
])('%s', (_, store) => {
  async function open(options?, work?) {
    const { Catalog, load } = catalog(options, work);
    return { products: (await start([Catalog], store())).get(Catalog), load };
  }

  test('a result is kept until its ttl ends', async () => {
    jest.useFakeTimers();
    const { products } = await open({ ttl: '5m' });
    await jest.advanceTimersByTimeAsync(1);
    expect([await products.find(1), await products.find(2)]).toEqual([1, 2]);
    await jest.advanceTimersByTimeAsync(299_000);
    expect(await products.find(1)).toBe(1);
    await jest.advanceTimersByTimeAsync(2000);
    expect(await products.find(1)).toBe(3);
  });

  test('concurrent misses share one call, for each key', async () => {
    const { products, load } = await open({}, (id) => nextTurn().then(() => ({ id })));
    const ids = [1, 2, 1, 2, 1];
    const results = await Promise.all(ids.map((id) => products.find(id)));
    expect(results).toEqual(ids.map((id) => ({ id })));
    expect(new Set(results).size).toBe(5);
    await Promise.all(ids.map((id) => products.find(id)));
    expect(load).toHaveBeenCalledTimes(2);
  });

  test('a failure is shared, and not kept', async () => {
    const { products, load } = await open();
    load.mockImplementationOnce(() => nextTurn().then(() => Promise.reject('down')));
    expect(await Promise.all([1, 1].map((id) => products.find(id).catch(String)))).toEqual(['down', 'down']);
    expect(await products.find(1)).toBe(2);
  });

  test('different arguments never share a result', async () => {
    const { products } = await open();
    const lone = [1, '1', 1n, 0, -0, NaN, null, undefined, 'undefined', ['undefined'], '\ud800', '\ud801'];
    const built = [{}, { a: undefined }, { a: 1, b: 2 }, { b: 2, a: 1 }, [], [1, 2], new Set([1, 2])];
    const more = [new Map([[1, 2]]), new Map([[1, 3]]), new Date(0), new Date(1), Buffer.from('1')];
    const calls = [[], [1, 2], ['1,2'], ...[...lone, ...built, ...more].map((each) => [each])];
    for (let round = 0; round < 2; round++)
      for (const [index, args] of calls.entries()) expect(await products.find(...args)).toBe(index + 1);
  });

  test('a result comes back as it was, and changing it changes nothing', async () => {
    const make = () => ({
      at: new Date(5),
      prices: new Map([['eu', [10n, undefined, -Infinity]]]),
      tags: new Set([':base64:']),
      bytes: [Buffer.from('ab'), new Uint8Array([1])],
      none: undefined,
    });
    const { products, load } = await open({}, make);
    for (let round = 0; round < 3; round++) {
      const result = (await products.find()) as ReturnType<typeof make>;
      expect(result).toStrictEqual(make());
      result.tags.add('changed');
    }
    expect(load).toHaveBeenCalledTimes(1);
  });

  test('so does any plain data, nothing included', async () => {
    const { products, load } = await open();
    const kinds = { withBigInt: true, withDate: true, withMap: true, withSet: true, withNullPrototype: true };
    let id = 0;
    const property = fc.asyncProperty(fc.anything(kinds), async (value) => {
      load.mockReturnValueOnce(value);
      await products.find(++id);
      expect(await products.find(id)).toEqual(value);
    });
    await fc.assert(property, { examples: [[undefined], [null], [''], [JSON.parse('{"__proto__":1}')]] });
    expect(load).toHaveBeenCalledTimes(id);
  });

  test('an eviction takes the results of its key, however that is written, or all', async () => {
    const { products } = await open();
    const all = async () => [
      await products.find(1, 'en'),
      await products.find(1, 'de'),
      await products.find(2),
    ];
    expect(await all()).toEqual([1, 2, 3]);
    await products.change('1');
    expect(await all()).toEqual([4, 5, 3]);
    await products.change([9, 2]);
    expect(await all()).toEqual([4, 5, 6]);
    await products.clear();
    expect(await all()).toEqual([7, 8, 9]);
  });

  test('`key` stands for the arguments', async () => {
    const { products } = await open({ key: (request, language) => ({ id: request.id, language }) });
    const find = (language) => products.find({ id: 1, signal: new AbortController().signal }, language);
    expect([await find('en'), await find('de'), await find('en')]).toEqual([1, 2, 1]);
    await products.change({ language: 'en', id: 1 });
    expect([await find('en'), await find('de')]).toEqual([3, 2]);
  });

  test('the result of a call without arguments goes with any key', async () => {
    const { products } = await open();
    expect([await products.find(), await products.find()]).toEqual([1, 1]);
    await products.change(7);
    expect(await products.find()).toBe(2);
  });

  test('a method that evicts reads its own writes, and evicts even if it fails', async () => {
    const { products } = await open();
    await products.find(1);
    expect(await products.change(1, () => products.find(1))).toBe(2);
    expect(await products.find(1)).toBe(3);
    await expect(products.change(1, () => Promise.reject('half done'))).rejects.toBe('half done');
    expect(await products.find(1)).toBe(4);
  });

  test.each(['change', 'clear'])('a miss that %s overtakes is neither joined nor kept', async (evict) => {
    const { products, load } = await open();
    const slow = gate<string>();
    load.mockReturnValueOnce(slow.opened);
    const early = products.find(1);
    await until(() => load.mock.calls.length === 1);
    await products[evict](1);
    expect(await products.find(1)).toBe(2);
    slow.open('old');
    expect(await early).toBe('old');
    expect(await products.find(1)).not.toBe('old');
  });
});

test('the default store is bounded', async () => {
  const { Catalog, load } = catalog({}, () => 'x'.repeat(4_000_000));
  const products = (await start([Catalog])).get(Catalog);
  for (const id of [1, 2, 3, 4, 5, 6, 7, 8, 9, 9, 1]) await products.find(id);
  expect(load).toHaveBeenCalledTimes(10);
});

test('`cache: false` keeps nothing', async () => {
  const { Catalog } = catalog();
  const products = (await start([Catalog], { cache: false })).get(Catalog);
  expect([await products.find(), await products.find()]).toEqual([1, 2]);
});

test('what is not plain data is not cached, and one warning says why', async () => {
  class Money {
    #cents = 5;
    toJSON = () => this.#cents;
  }
  const seen = warnings();
  const [byResult, byKey] = [catalog({}, () => [new Money()]), catalog({ key: (query) => query.id })];
  const container = await start([byResult.Catalog, byKey.Catalog]);
  for (let round = 0; round < 2; round++) {
    expect(JSON.stringify(await container.get(byResult.Catalog).find())).toBe('[5]');
    const hidden = [Object.assign([1], { total: 5 }), Object.defineProperty({}, 'tenant', { value: 'a' })];
    for (const id of [new Money(), undefined, { [Symbol('gt')]: 1 }, ...hidden])
      await container.get(byKey.Catalog).find({ id });
  }
  expect([byResult.load.mock.calls.length, byKey.load.mock.calls.length]).toEqual([2, 10]);
  expect(seen.map((text) => /since (.*?):/.exec(text)[1])).toEqual([
    'its result holds an instance of Money',
    'its key holds an instance of Money',
    'its key holds nothing but undefined',
    'its key holds a property that a symbol names',
    'its key holds a list with a named property',
    'its key holds a property that is not enumerable',
  ]);
});

describe('whose result it is', () => {
  test('two classes of one name, and two beans of one class, each have their own', async () => {
    class Rates {
      constructor(private readonly base) {}
      @Cacheable() async latest() {
        return `${this.base} ${++runs}`;
      }
    }
    @Configuration()
    class Setup {
      @Bean() euro(): Rates {
        return new Rates('EUR');
      }
      @Bean() dollar(): Rates {
        return new Rates('USD');
      }
    }
    let runs = 0;
    const namesakes = ['a', 'b'].map((name) => catalog({}, () => name).Catalog);
    const container = await start([Setup, ...namesakes], { cache: new Keyv() });
    for (let round = 0; round < 2; round++) {
      expect(await Promise.all(namesakes.map((type) => container.get(type).find()))).toEqual(['a', 'b']);
      expect(await container.get<Rates>('euro').latest()).toBe('EUR 1');
      expect(await container.get<Rates>('dollar').latest()).toBe('USD 2');
    }
  });

  test("a name lets another class evict, also a child's, and from several caches", async () => {
    const [first, second] = [catalog({ name: 'products' }), catalog({ name: 'lists' })];
    @Service()
    class Admin {
      @CacheEvict({ name: 'products', key: (id) => id }) @CacheEvict({ name: ['lists'] }) async rename(_id) {}
    }
    const parent = await start([first.Catalog]);
    const child = await start([second.Catalog, Admin], { parent });
    const [products, lists] = [parent.get(first.Catalog), child.get(second.Catalog)];
    const all = async () => [await products.find(1), await products.find(2), await lists.find()];
    expect(await all()).toEqual([1, 2, 1]);
    await child.get(Admin).rename(1);
    expect(await all()).toEqual([3, 2, 2]);
  });

  test('containers share results only through a store that they were given', async () => {
    const { Catalog } = catalog();
    const find = async (options) => (await start([Catalog], options)).get(Catalog).find();
    @Service()
    class Core extends Catalog {}
    const [parent, cache] = [await start([Core]), new Keyv()];
    expect([await find({ parent }), await find({ parent })]).toEqual([1, 2]);
    expect([await find({ cache }), await find({ parent, cache })]).toEqual([3, 3]);
  });

  test('@PostConstruct can warm it', async () => {
    const { Catalog } = catalog();
    @Service()
    class Warm extends Catalog {
      @PostConstruct warm() {
        return this.find();
      }
    }
    expect(await (await start([Warm])).get(Warm).find()).toBe(1);
  });
});

describe('with transactions', () => {
  async function open(work?, more = []) {
    const { manager } = recording();
    const { Catalog, load } = catalog({}, work);
    // In a child, whose parent has a cache but no manager.
    const parent = await start([catalog().Catalog]);
    const container = await start([Catalog, ...more], { transactions: manager, parent });
    return { manager, load, container, products: container.get(Catalog) };
  }

  test('the transaction of a manager that is no bean counts too', async () => {
    const { products } = await open();
    const { manager } = recording();
    await expect(manager.run(async () => Promise.reject(await products.find('a')))).rejects.toBe(1);
    expect([await manager.run(() => products.find('a')), await products.find('a')]).toEqual([2, 2]);
  });

  test('what runs after the commit of a miss may ask for the same key', async () => {
    let again;
    const { manager, products, load } = await open(() =>
      manager.run(() => {
        if (load.mock.calls.length === 1) manager.afterCommit(async () => (again = await products.find('a')));
        return 'found';
      }),
    );
    expect([await products.find('a'), again]).toEqual(['found', 'found']);
  });

  test('an eviction comes before all else that waits for the commit', async () => {
    let [committed, seen] = ['old', undefined];
    const { manager, products } = await open(() => committed);
    await manager.run(async () => {
      manager.afterCommit(async () => (seen = await products.find(1)));
      await products.change(1);
      await manager.run({ propagation: 'NOT_SUPPORTED' }, () => products.find(1));
      committed = 'new';
    });
    expect(seen).toBe('new');
  });

  test('a miss of work that has outlived its transaction fails nobody else', async () => {
    const [ended, asked] = [gate(), gate()];
    const { manager, products } = await open(() => asked.opened.then(() => manager.client.query('select')));
    let late;
    await manager.run(
      () => void (late = ended.opened.then(() => products.find(1)).catch(({ code }) => code)),
    );
    ended.open();
    await nextTurn();
    const bystander = products.find(1);
    await nextTurn();
    asked.open();
    expect(await Promise.allSettled([late, bystander])).toMatchObject([
      { value: 'ENDED' },
      { status: 'fulfilled' },
    ]);
  });

  test('a result is kept once its transaction has committed, and nobody else sees it before', async () => {
    const { manager, products } = await open();
    const outside = (id) => manager.run({ propagation: 'NOT_SUPPORTED' }, () => products.find(id));
    const failing = manager.run(async () => {
      throw [await products.find('a'), await products.find('b'), await outside('b')];
    });
    await expect(failing).rejects.toEqual([1, 2, 3]);
    expect(await manager.run(() => products.find('a'))).toBe(4);
    expect([await products.find('a'), await manager.run(() => products.find('b'))]).toEqual([4, 3]);
  });

  test('a savepoint that rolls back leaves nothing either', async () => {
    const { manager, products } = await open();
    const nested = () =>
      manager.run({ propagation: 'NESTED' }, async () => Promise.reject(await products.find()));
    await manager.run(() => nested().catch(() => {}));
    expect(await products.find()).toBe(2);
  });

  test('what others cache before the commit is evicted by it, and the transaction does not read it', async () => {
    const { manager, products } = await open(() => (manager.active ? 'new' : committed));
    let committed = 'old';
    await manager.run(async () => {
      await products.change(1);
      expect(await manager.run({ propagation: 'NOT_SUPPORTED' }, () => products.find(1))).toBe('old');
      expect(await products.find(1)).toBe('new');
      committed = 'new';
    });
    expect(await products.find(1)).toBe('new');
  });

  test('a snapshot from before an eviction is not kept', async () => {
    const { manager, products } = await open(() => (manager.active ? 'snapshot' : 'new'));
    const changed = gate();
    const reading = manager.run(() => changed.opened.then(() => products.find(1)));
    await products.change(1);
    changed.open();
    expect([await reading, await products.find(1)]).toEqual(['snapshot', 'new']);
  });

  test('on a transactional method, a hit begins none, and a listener after the commit reads what is new', async () => {
    class Renamed {}
    const { manager, log } = recording();
    const heard = [];
    @Service()
    class Names {
      name = 'old';
      constructor(private readonly events: EventPublisher) {}
      @Transactional() @CacheEvict() async rename() {
        this.name = 'new';
        await this.events.publish(new Renamed());
      }
      @Transactional() @Cacheable() async read() {
        return this.name;
      }
      @EventListener(Renamed, { afterCommit: true }) async note() {
        heard.push(await this.read());
      }
    }
    const names = (await start([Names], { transactions: manager })).get(Names);
    await Promise.all([names.read(), names.read()]);
    await names.read();
    expect(log).toEqual(['BEGIN', 'COMMIT', 'released']);
    await names.rename();
    expect(heard).toEqual(['new']);
  });
});

describe('when the store', () => {
  const refuse = () => Promise.reject(new Error('refused'));
  test.each([
    ['fails, which Keyv hides', refuse, {}, 'Error: refused'],
    ['fails, and Keyv throws', refuse, { throwOnErrors: true }, 'Error: refused'],
    ['hangs', () => new Promise(() => {}), {}, 'Error: It did not answer in 1000 ms.'],
  ])(
    '%s, methods run, one warning says so, and evictions are made up for',
    async (_, trouble, options, why) => {
      jest.useFakeTimers();
      const seen = warnings();
      let isDown = false;
      const entries = new Map();
      const store = Object.fromEntries(
        ['get', 'set', 'delete', 'clear'].map((name) => [
          name,
          (...args) => (isDown ? trouble() : entries[name](...args)),
        ]),
      );
      const { Catalog } = catalog();
      const products = (await start([Catalog], { cache: new Keyv({ store, ...options }) })).get(Catalog);
      expect(await products.find(1)).toBe(1);

      isDown = true;
      const first = products.find(1);
      await jest.advanceTimersByTimeAsync(5000);
      // No time passes from here on, so these calls do not wait for the store.
      expect([await first, ...(await Promise.all([products.find(1), products.find(1)]))]).toEqual([2, 3, 3]);
      await products.change(1);

      isDown = false;
      await jest.advanceTimersByTimeAsync(5000);
      expect([await products.find(1), await products.find(1)]).toEqual([4, 4]);
      expect(seen).toEqual([`The cache store is down, and methods run uncached until it is back: ${why}`]);
    },
  );
});

describe('at start-up', () => {
  test.each([
    ['products', 'It takes options'],
    [{ ttl: 0 }, '`ttl` must be'],
    [{ ttl: '5 minutes' }, '`ttl` must be'],
    [{ key: '#id' }, '`key` must be a function'],
    [{ unless: true }, 'no option "unless"'],
  ])('%j is a fault', async (options, fix) => {
    expect((await failure([catalog(options).Catalog])).faults).toEqual([
      { code: 'INVALID_ANNOTATION', message: expect.stringContaining(fix) },
    ]);
  });

  test('so is what could never work', async () => {
    @Service()
    class Plain {
      @Cacheable() find() {}
    }
    @Service({ scope: 'request' })
    class Basket {
      @Cacheable() async total() {}
    }
    @Service()
    class Admin {
      @CacheEvict() async save() {}
    }
    expect(await summaries([Plain], { cache: new Map() })).toEqual([
      'INVALID_OPTION The option "cache" is not valid.',
      'INVALID_ANNOTATION @Cacheable on Plain.find needs an async method.',
    ]);
    expect(await summaries([Basket, Admin])).toEqual([
      'SCOPE_MISMATCH Basket.total is cached for all requests, but its bean lives for one.',
      'INVALID_ANNOTATION @CacheEvict on Admin.save evicts nothing, since its class has no @Cacheable method.',
    ]);
  });

  test('a name that nothing fills is a warning, and a hit skips no guard', async () => {
    const seen = warnings();
    const [Owner, Elsewhere] = [defineAnnotation('Owner'), defineAnnotation('Elsewhere')];
    const ordered = jest.fn();
    @Aspect()
    class Unordered {
      @Before(Owner) check() {
        ordered();
      }
      @Before(Elsewhere) other() {}
    }
    @Aspect({ order: 1 })
    class Ordered {
      @Before(Owner) check() {
        ordered();
      }
    }
    @Service()
    class Files {
      @Owner() @Cacheable({ name: 'files' }) async read() {}
      @CacheEvict({ name: 'file' }) async write() {}
    }
    const files = (await start([Files, Unordered, Ordered])).get(Files);
    expect(seen.map((text) => text.split(':')[0])).toEqual([
      'Files.write evicts "file", which no @Cacheable in its container fills',
    ]);
    await files.read().then(() => files.read());
    expect(ordered).toHaveBeenCalledTimes(4);
  });
});
