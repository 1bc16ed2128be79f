import {
  Around,
  Aspect,
  Before,
  Controller,
  defineAnnotation,
  GetMapping,
  HttpError,
  PathVariable,
  PostConstruct,
  PreDestroy,
  Repository,
  Service,
  Use,
} from 'springmount';
import { gate, nextTurn } from '../beans/support';
import { listen, mountControllers, newApp, serve, startupError, useAt } from '../support/hosts';

let log;
beforeEach(() => (log = []));

describe('a mount with asynchronous beans', () => {
  let connecting: Promise<void>;
  let [arrived, release] = [gate(), gate()];
  beforeEach(() => ([connecting, arrived, release] = [undefined, gate(), gate()]));

  @Service()
  class Database {
    state = 'new';

    @PostConstruct async connect() {
      await connecting;
      this.state = 'open';
    }
    @PreDestroy disconnect() {
      log.push((this.state = 'closed'));
    }
  }

  @Controller()
  class Orders {
    seen: string;
    constructor(private database: Database) {}

    @PostConstruct async warm() {
      const { state } = this.database;
      await nextTurn();
      this.seen = state;
    }
    @PreDestroy async flush() {
      await nextTurn();
      log.push(`flushed while ${this.database.state}`);
    }
    @GetMapping('/seen') show() {
      return this.seen;
    }
    @GetMapping('/slow') async slow() {
      arrived.open();
      await release.opened;
      log.push('answered');
      return this.database.state;
    }
  }

  test('serves no request before every initialiser has ended', async () => {
    connecting = release.opened;
    const { http, server, api } = await serve([Orders]);
    expect(() => api.routes).toThrow('Await `ready`');
    server.once('request', () => setImmediate(release.open));
    await http.get('/seen').expect(200, 'open');
  });

  test.each([
    ['api.close()', (api) => api.close()],
    ['api.container.close()', (api) => api.container.close()],
  ])('%s drains the requests, then closes each bean before what it needs', async (_, close) => {
    const { http, api } = await serve([Orders]);
    const slow = http.get('/slow').then(({ text }) => text);
    await arrived.opened;
    const closed = close(api);
    await nextTurn();
    await http.get('/seen').expect(503);
    release.open();
    await closed;
    expect([await slow, ...log]).toEqual(['open', 'answered', 'flushed while open', 'closed']);
  });

  test('that is closed while it starts ends its start first', async () => {
    await mountControllers([Orders]).close();
    expect(log).toEqual(['flushed while open', 'closed']);
  });

  test('can be the parent of another before it is ready', async () => {
    @Controller()
    class Health {
      constructor(private database: Database) {}
      @GetMapping('/health') health() {
        return this.database.state;
      }
    }
    connecting = release.opened;
    const v1 = mountControllers([Orders]);
    const v2 = mountControllers([Health], { parent: v1.container });
    const app = newApp();
    useAt(app, '/v1', v1);
    useAt(app, '/v2', v2);
    const { http, server } = await listen(app);
    server.once('request', () => setImmediate(release.open));
    await http.get('/v2/health').expect(200, 'open');
    await http.get('/v2/seen').expect(404);
    expect(v2.container.get(Database)).toBe(v1.container.get(Database));
  });

  test('gives its failure to its children, its container and its routes', async () => {
    connecting = Promise.reject(new Error('refused'));
    const v1 = mountControllers([Orders]);
    const v2 = mountControllers([Orders], { parent: v1.container });
    const [first, second] = await Promise.all([v1, v2].map(({ ready }) => ready.catch((error) => error)));
    expect(first.cause.message).toBe('refused');
    expect(second).toBe(first);
    expect(() => v1.container.get(Database)).toThrow(first);
    expect(() => v1.routes).toThrow(first);
    await v1.close();
  });
});

describe('stand-ins', () => {
  @Repository()
  class Users {
    constructor() {
      log.push('real repository');
    }
    name() {
      return 'real';
    }
  }
  @Service()
  class Guard {
    constructor() {
      log.push('real guard');
    }
    intercept(request, next) {
      if (!request.headers.authorization) throw new HttpError(401);
      return next();
    }
  }
  @Controller()
  @Use(Guard)
  class Profile {
    constructor(private users: Users) {}
    @GetMapping('/me') me() {
      return this.users.name();
    }
  }

  test('reach everyone, and the real beans are never built', async () => {
    const provide = [
      [Users, { name: () => 'fake' }],
      [Guard, { intercept: (_request, next) => next() }],
    ];
    await (await serve([Profile, Users, Guard], { provide })).http.get('/me').expect(200, 'fake');
    expect(log).toEqual([]);
  });

  test('are gone in the next mount', async () => {
    const { http } = await serve([Profile, Users, Guard]);
    await http.get('/me').expect(401);
    await http.get('/me').set('Authorization', 'x').expect(200, 'real');
  });
});

test('aspects run with handlers, and with what those call through `this`, in their own mount only', async () => {
  const Timed = defineAnnotation('Timed');
  const Owner = defineAnnotation<string>('Owner', { aspect: () => Ownership });
  @Aspect()
  class Timing {
    @Around(Timed) time({ method, proceed }) {
      log.push(method);
      return proceed();
    }
  }
  @Aspect()
  class Ownership {
    @Before(Owner) async check({ args, attributes }) {
      if (args[0] !== attributes) throw new HttpError(403);
    }
  }
  @Controller()
  class Files {
    @GetMapping('/files/:user')
    @Owner('ada')
    list(@PathVariable('user') user: string) {
      return this.read(user);
    }
    @Timed read(user) {
      return [user];
    }
  }
  const [timed, plain] = [await serve([Files, Timing]), await serve([Files])];
  for (const { http } of [timed, plain]) {
    await http.get('/files/ada').expect(200, ['ada']);
    await http.get('/files/lin').expect(403);
  }
  expect(log).toEqual(['read']);
});

describe('options', () => {
  @Controller()
  class Home {
    @GetMapping('/') home() {}
  }

  test('an unknown one throws from the call, with a near match', () => {
    expect(() => mountControllers([Home], { provider: [] } as object)).toThrow(
      'mountControllers has no option "provider".\n   fix  Did you mean "provide"?',
    );
  });

  test('every invalid one is in the report', async () => {
    const options = {
      exclude: 1,
      load: 'import',
      provide: [Home, {}],
      config: 'config.json',
      profiles: [1],
      parent: Promise.resolve(),
      errors: 'json',
      methodNotAllowed: 'yes',
      caseSensitive: 0,
      strict: null,
    };
    const { faults } = await startupError([Home], options);
    expect(faults.map(({ code, message }) => [code, /"(\w+)"/.exec(message)[1]])).toEqual(
      Object.keys(options).map((name) => ['INVALID_OPTION', name]),
    );
  });

  test('a second source in their place is explained', async () => {
    expect((await startupError([Home], './more')).message).toContain('Several sources go in one array');
  });
});
