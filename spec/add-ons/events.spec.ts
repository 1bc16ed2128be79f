import {
  Autowired,
  Bean,
  Configuration,
  Controller,
  EventListener,
  EventPublisher,
  PostConstruct,
  PostMapping,
  RequestContext,
  Service,
  Transactional,
  TransactionManager,
} from 'springmount';
import { failure, gate, nextTurn, warnings } from '../beans/support';
import { serve } from '../support/hosts';
import { recording } from '../transactions/recording';
import { start } from './support';

class Placed {
  constructor(readonly id = 1) {}
}
class RushPlaced extends Placed {}

function listener(work, options = {}, beanOptions = {}) {
  @Service(beanOptions)
  class Listener {
    @EventListener(Placed, options) on(event) {
      return work(event);
    }
  }
  return Listener;
}

@Service()
class Orders {
  constructor(private readonly events: EventPublisher) {}
  place(event: object = new Placed()) {
    return this.events.publish(event);
  }
}

test("listeners run one after another, by their `order` and then by their beans'", async () => {
  const log = [];
  const noting = (name) => () => nextTurn().then(() => log.push(name));
  const container = await start([
    Orders,
    listener(() => log.push('last')),
    listener(noting('bean'), {}, { order: 1 }),
    listener(noting('second'), { order: 2 }),
    listener(noting('first'), { order: -1 }),
  ]);
  await container.get(Orders).place();
  expect(log).toEqual(['first', 'second', 'bean', 'last']);
});

test('a method hears its classes and their subclasses, once for each event', async () => {
  class Paid {}
  class Unheard {}
  const heard = [];
  @Service()
  class Audit {
    @EventListener(Placed) @EventListener(RushPlaced) @EventListener(() => Paid) note(event) {
      heard.push(event);
    }
  }
  const events = [new Placed(), new RushPlaced(), new Paid()];
  const publisher = (await start([Audit])).get(EventPublisher);
  for (const event of [...events, new Unheard()]) await publisher.publish(event);
  expect(heard).toStrictEqual(events);
});

test('what no listener could ever hear is refused', async () => {
  const orders = (await start([Orders])).get(Orders);
  await orders.place();
  await expect(orders.place({ id: 1 })).rejects.toThrow('a plain object has none');
  await expect(orders.place(Placed)).rejects.toThrow('publish takes an event');
});

test("a listener's error reaches the publisher, and no other listener runs", async () => {
  const later = jest.fn();
  const container = await start([
    Orders,
    listener(later, { afterCommit: true }),
    listener(() => Promise.reject(new Error('out of stock'))),
    listener(later),
  ]);
  await expect(container.get(Orders).place()).rejects.toThrow('out of stock');
  expect(later).not.toHaveBeenCalled();
});

test("a listener may live for one request, and is in the publisher's", async () => {
  const log = [];
  @Service({ scope: 'request' })
  class Trail {
    constructor(private readonly request: RequestContext) {}
    @EventListener(Placed) note({ id }) {
      log.push(`${id} ${this.request.params.id}`);
    }
  }
  @Controller()
  class Shop {
    @Autowired() orders: Orders;
    @Autowired() request: RequestContext;
    @PostMapping('/:id') async place() {
      await nextTurn();
      await this.orders.place(new Placed(Number(this.request.params.id)));
    }
  }
  const { http } = await serve([Shop, Trail]);
  await Promise.all([1, 2].map((id) => http.post(`/${id}`).expect(204)));
  expect(log.sort()).toEqual(['1 1', '2 2']);
});

describe('in a transaction', () => {
  async function shop(late?) {
    const { manager, log } = recording();
    const container = await start(
      [
        Orders,
        listener(late ?? (() => nextTurn().then(() => manager.client.query('mail'))), { afterCommit: true }),
        listener(() => manager.active && manager.client.query('reserve')),
      ],
      { transactions: manager },
    );
    return { manager, log, orders: container.get(Orders) };
  }

  test('a listener joins it, and one with `afterCommit` runs outside it once it has committed', async () => {
    const { manager, log, orders } = await shop();
    await manager.run(() => orders.place());
    expect(log).toEqual(['BEGIN', 'reserve', 'COMMIT', 'released', 'pool: mail']);
  });

  test('a rollback drops `afterCommit`, also for an event that comes after it', async () => {
    const late = jest.fn();
    const { manager, orders } = await shop(late);
    const over = gate();
    let straggler;
    const failing = manager.run(async () => {
      straggler = over.opened.then(() => orders.place());
      await orders.place();
      throw new Error('declined');
    });
    await expect(failing).rejects.toThrow('declined');
    over.open();
    await straggler;
    expect(late).not.toHaveBeenCalled();
  });

  test('without one, `afterCommit` runs before `publish` ends', async () => {
    const { log, orders } = await shop();
    await orders.place();
    expect(log).toEqual(['pool: mail']);
  });

  test('the error of `afterCommit` is a warning', async () => {
    const seen = warnings();
    const { manager, orders } = await shop(() => Promise.reject(new Error('no mail')));
    await manager.run(() => orders.place());
    await orders.place();
    expect(seen).toEqual(Array(2).fill('The listener Listener.on failed after the commit: Error: no mail'));
  });

  test('of several managers, `afterCommit` waits for all, beans or not', async () => {
    const [main, made, named, unasked, loose] = [1, 2, 3, 4, 5].map(() => recording().manager);
    @Configuration()
    class Databases {
      @Bean() orders(): TransactionManager {
        return main;
      }
      @Bean() reporting(): TransactionManager {
        return made;
      }
    }
    @Service()
    class Reports {
      @Transactional({ manager: 'archive' }) async store() {}
    }
    const late = jest.fn();
    const container = await start([Orders, Databases, Reports, listener(late, { afterCommit: true })], {
      provide: [
        ['archive', named],
        ['audit', unasked],
      ],
    });
    const place = () => main.run(() => container.get(Orders).place());
    for (const outer of [made, named, unasked, loose])
      await expect(outer.run(() => place().then(() => Promise.reject('undone')))).rejects.toBe('undone');
    expect(late).not.toHaveBeenCalled();
    await made.run(() => named.run(place));
    expect(late).toHaveBeenCalledTimes(1);
  });
});

describe('between containers', () => {
  @Service()
  class Seeder {
    @Autowired() events: EventPublisher;
    @PostConstruct seed() {
      return this.events.publish(new Placed());
    }
  }

  test("an event from @PostConstruct reaches listeners that have not started, a child's too", async () => {
    const [inParent, inChild, alone] = [jest.fn(), jest.fn(), jest.fn()];
    await start([Seeder, listener(alone, { afterCommit: true })]);
    await start([Seeder, listener(inChild)], { parent: await start([listener(inParent)]) });
    expect([inParent, inChild, alone].map(({ mock }) => mock.calls.length)).toEqual([1, 1, 1]);
  });

  test('a listener that cannot be started in time for it is a fault', async () => {
    @Service()
    class Slow {
      @PostConstruct async connect() {}
      @EventListener(Placed) on() {}
    }
    expect((await failure([Seeder, Slow])).message).toContain('Slow was used before its turn');
  });

  test.each([
    ['has listeners', [listener(() => {})]],
    ['has none', []],
  ])("the events of a parent that %s reach each of its children's once, until they close", async (_, own) => {
    const [shared, single] = [jest.fn(), jest.fn()];
    const Shared = listener(shared);
    const parent = await start([Orders, ...own]);
    const first = await start([Shared, listener(single)], { parent });
    const second = await start([Shared], { parent });
    await parent.get(Orders).place();
    await second.get(EventPublisher).publish(new Placed());
    await first.close();
    await parent.get(Orders).place();
    expect([shared.mock.calls.length, single.mock.calls.length]).toEqual([3, 2]);
  });

  test('containers that are not related hear nothing of each other', async () => {
    const heard = jest.fn();
    await start([Orders, listener(heard)]);
    await (await start([Orders])).get(Orders).place();
    expect(heard).not.toHaveBeenCalled();
  });
});

test('a stand-in for the publisher gets the events, and a listener that was replaced gets none', async () => {
  const [heard, publish] = [jest.fn(), jest.fn()];
  const Listener = listener(heard);
  await (await start([Orders, Listener], { provide: [[EventPublisher, { publish }]] })).get(Orders).place();
  await (await start([Orders, Listener], { provide: [[Listener, {}]] })).get(Orders).place();
  expect([publish.mock.calls, heard.mock.calls]).toEqual([[[new Placed()]], []]);
});

test('misuse is reported at start-up', async () => {
  @Service()
  class Wrong {
    @(EventListener as unknown as MethodDecorator) bare() {}
    @EventListener('order.placed' as never) text() {}
    @EventListener(Placed, RushPlaced as never) two() {}
    @EventListener(Placed, { async: true } as never) stray() {}
    @EventListener(Placed) async *lazy() {}
  }
  const { faults } = await failure([Wrong]);
  expect(faults.map(({ message }) => /fix {2}([^.,]*)/.exec(message)[1])).toEqual([
    "Name the event's class",
    "Name the event's class",
    'Its options must be an object',
    'It has no option "async"',
    'A call does not run a generator',
  ]);
});

test('a listener from a factory is heard, or is a fault where the factory hides its class', async () => {
  class Hidden {
    @EventListener(Placed) work() {}
  }
  @Configuration()
  class Untold {
    @Bean() hidden(): object {
      return new Hidden();
    }
  }
  @Configuration()
  class Told {
    @Bean({ provides: Hidden }) hidden(): object {
      return new Hidden();
    }
  }
  expect((await failure([Untold, listener(() => {})])).message).toContain('@Bean({ provides: Hidden })');
  const container = await start([Told]);
  const work = jest.spyOn(container.get(Hidden), 'work');
  await container.get(EventPublisher).publish(new Placed());
  expect(work).toHaveBeenCalledTimes(1);
});
