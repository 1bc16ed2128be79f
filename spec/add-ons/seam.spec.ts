// Add-ons as a user would write them, on the public API alone.
import {
  type AddOn,
  Component,
  Container,
  Controller,
  defineAnnotation,
  GetMapping,
  HttpError,
  PostConstruct,
  PreDestroy,
  ResponseEntity,
  Service,
  StartupError,
  Use,
} from 'springmount';
import { failure, gate, nextTurn, warnings } from '../beans/support';
import { only } from '../support/clients';
import { middleware, serve, startupError } from '../support/hosts';
import { start } from './support';

describe('an annotation with a rule for routes', () => {
  @Component()
  class Flags {
    readonly on = new Set(['search']);
  }
  const Feature = defineAnnotation(
    'Feature',
    {
      repeatable: true,
      route(handler) {
        const flags = handler
          .uses<{ flags: string[] }>(Feature)
          .flatMap(({ attributes }) => attributes.flags);
        return {
          access: flags.join(' '),
          mistake: flags.length === 0 ? 'Name a flag.' : undefined,
          dependency: Flags,
          intercept(request, next, { on }: Flags) {
            if (request.attribute('tester') || flags.every((flag) => on.has(flag))) return next();
            throw new HttpError(404);
          },
        };
      },
    },
    (...flags: string[]) => ({ flags }),
  );

  test('sees every use, nearest first, gets its bean, and runs after @Use', async () => {
    @Feature('search')
    abstract class Base {}
    @Controller()
    class Search extends Base {
      @GetMapping('/old') old() {}
      @GetMapping('/new')
      @Feature('beta', 'fast')
      @Feature('ai')
      @Use(middleware((req) => void (req.tester = req.headers.tester)))
      next() {}
    }
    const { http, api } = await serve([Search]);
    expect(api.routes.map(({ access }) => access)).toEqual(['search', 'beta fast ai search']);
    await http.get('/old').expect(204);
    await http.get('/new').expect(404);
    await http.get('/new').set('tester', 'yes').expect(204);
    api.container.get(Flags).on.clear();
    await http.get('/old').expect(404);
  });

  test('reports its mistakes, and a use away from a handler', async () => {
    @Controller()
    class Search {
      @GetMapping('/') @Feature() find() {}
    }
    @Service()
    @Feature('search')
    class Index {}
    const { faults } = await startupError([Search, Index]);
    expect(faults.map(({ message }) => message)).toEqual([
      expect.stringMatching(/^Search.find is annotated wrongly.*Name a flag/s),
      expect.stringMatching(/^@Feature on Index would have no effect/),
    ]);
  });
});

describe('an annotation that a bean looks for', () => {
  const Consumes = defineAnnotation<{ topic: string }>('Consumes', {
    on: 'method',
    repeatable: true,
    dependency: () => Broker,
    check: ({ topic }, { type, method }) =>
      topic ? undefined : `${type.name}.${String(method)} has no topic.`,
  });
  let log: string[];
  beforeEach(() => void (log = []));

  @Component()
  class Broker {
    constructor(private readonly container: Container) {
      container.whenReady(() => this.connect());
      container.whenClosing(() => nextTurn().then(() => log.push(`left while ${container.state}`)));
    }
    async connect() {
      await nextTurn();
      for (const { attributes, call } of this.container.findAnnotatedMethods(Consumes)) {
        if (attributes.topic === 'unknown')
          throw new StartupError([{ code: 'INVALID_ANNOTATION', message: 'There is no such topic.' }]);
        call(`${attributes.topic} while ${this.container.state}`);
      }
    }
  }

  function consumer(topic) {
    @Service()
    class Consumer {
      @PostConstruct start() {
        log.push('started');
      }
      @Consumes({ topic }) @Consumes({ topic: 'refunds' }) take(message) {
        log.push(message);
      }
      @PreDestroy end() {
        log.push('destroyed');
      }
    }
    return Consumer;
  }

  test('brings that bean in, which works between the start of the others and their end', async () => {
    const container = await start([consumer('orders')]);
    log.push(container.state);
    await container.close();
    expect([...log, container.state]).toEqual([
      'started',
      'orders while starting',
      'refunds while starting',
      'running',
      'left while closing',
      'destroyed',
      'closed',
    ]);
  });

  test('can stop start-up, before any bean is built or after', async () => {
    expect((await failure([consumer('')])).message).toContain('Consumer.take has no topic.');
    expect(log).toEqual([]);
    expect((await failure([consumer('unknown')])).faults).toEqual([
      { code: 'INVALID_ANNOTATION', message: 'There is no such topic.' },
    ]);
    expect(log.at(-1)).toBe('destroyed');
  });

  test('stands only where it may', async () => {
    @Service()
    @Consumes({ topic: 'orders' })
    class Misplaced {}
    expect((await failure([Misplaced])).message).toContain('@Consumes cannot stand on a class.');
  });

  test('a callback that fails at closing is a warning, and the beans are destroyed all the same', async () => {
    const seen = warnings();
    const container = await start([consumer('orders')]);
    container.whenClosing(() => Promise.reject(new Error('stuck')));
    await container.close();
    expect([seen, log.at(-1)]).toEqual([['A callback of whenClosing failed: Error: stuck'], 'destroyed']);
  });
});

describe('an add-on in `addOns`', () => {
  @Component({ inject: ['unit'] })
  class Meter {
    count = 0;
    constructor(readonly unit: string) {}
  }
  const metrics: AddOn = {
    classes: [Meter],
    provide: [['unit', 'requests']],
    route: () => ({
      dependency: Meter,
      intercept: (_request, next, meter: Meter) => (meter.count++, next()),
    }),
    probes: {
      '/metrics'(container) {
        if (container.state !== 'running') return ResponseEntity.status(503);
        const { count, unit } = container.get(Meter);
        return `${count} ${unit}`;
      },
      '/broken': () => Promise.reject(new Error('broken')),
    },
  };
  const source = only(() => 'home');

  test('brings beans, values that `provide` overrules, and a rule for every route', async () => {
    for (const [provide, text] of [
      [[], '1 requests'],
      [[['unit', 'calls']], '1 calls'],
    ]) {
      const { http } = await serve(source, { addOns: [metrics], provide });
      await http.get('/').expect('home');
      await http.get('/metrics').expect(200, text);
    }
  });

  test('has probes that answer during start-up and before middleware, and fail to the host', async () => {
    const started = gate();
    @Service()
    class Slow {
      @PostConstruct start() {
        return started.opened;
      }
    }
    const { http, api, errors } = await serve([...source, Slow], {
      addOns: [metrics],
      use: middleware(() => 401),
    });
    await http.get('/metrics').expect(503);
    started.open();
    await api.ready;
    await http.get('/').expect(401);
    await http.get('/metrics').expect(200);
    await http.get('/broken').expect(500, 'host error');
    expect(errors).toEqual([new Error('broken')]);
  });

  test('cannot hide a route behind a probe', async () => {
    const { faults } = await startupError(source, { addOns: [{ probes: { '/': () => 'probe' } }] });
    expect(faults).toMatchObject([{ code: 'DUPLICATE_ROUTE' }]);
  });
});
