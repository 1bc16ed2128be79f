// What works, but not as its code reads.
import { execFileSync } from 'node:child_process';
import { Around, Aspect, Bean, Configuration, createContainer, defineAnnotation, Service } from 'springmount';
import { warnings } from './support';

test('a token that is provided twice is named', async () => {
  const seen = warnings();
  class Repository {}
  const [first, last] = [new Repository(), new Repository()];

  const container = await createContainer([], {
    provide: [
      [Repository, first],
      [Repository, last],
    ],
  });

  expect(container.get(Repository)).toBe(last);
  expect(seen).toEqual([expect.stringContaining('`provide` has Repository twice')]);
});

test('a Proxy that answers to any name is a bean, and is not awaited', async () => {
  const seen = warnings();
  @Configuration()
  class Clients {
    @Bean() remote() {
      return new Proxy({}, { get: (_, name) => (typeof name === 'string' ? () => name : undefined) });
    }
  }

  const container = await createContainer([Clients]);

  expect(container.get<{ find(): string }>('remote').find()).toBe('find');
  expect(seen).toEqual([expect.stringContaining('Clients.remote returned a Proxy that answers to `then`')]);
});

test('a start-up that nothing can end names the bean that it waits for', () => {
  const program = `
    const { createContainer, PostConstruct, Service } = require('springmount');
    class Stuck { start() { return new Promise(() => {}); } }
    PostConstruct(Stuck.prototype, 'start', {});
    Service()(Stuck);
    process.on('warning', ({ message }) => console.log(message));
    createContainer([Stuck]);`;

  const output = execFileSync(process.execPath, ['--no-warnings', '-e', program], {
    cwd: __dirname,
    encoding: 'utf8',
  });

  expect(output).toContain('Start-up is still waiting for the bean "stuck"');
});

test('a method that gives a promise, but is not covered for lack of `async`, is named once, as is a function in a field', async () => {
  const seen = warnings();
  const Retried = defineAnnotation('Retried', { asyncOnly: true });
  @Aspect()
  class Retrying {
    @Around(Retried) retry(call) {
      return call.proceed();
    }
  }
  @Service()
  @Retried()
  class Orders {
    cancel = async () => {};
    place() {
      return Promise.resolve(1);
    }
    count() {
      return 1;
    }
  }
  const orders = (await createContainer([Retrying, Orders])).get(Orders);

  expect([await orders.place(), await orders.place(), orders.count()]).toEqual([1, 1, 1]);
  expect(seen).toEqual([
    expect.stringContaining('Orders.cancel is a function in a field'),
    expect.stringContaining('Orders.place returns a promise but is not async'),
  ]);
});
