import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter, once } from 'node:events';
import {
  Around,
  Aspect,
  Autowired,
  Bean,
  Configuration,
  Controller,
  createContainer,
  defineAnnotation,
  ExceptionHandler,
  GetMapping,
  PostMapping,
  PreDestroy,
  RequestBody,
  RequestContext,
  RequestPart,
  ResponseEntity,
  Service,
  Use,
} from 'springmount';
import { gate, nextTurn } from '../beans/support';
import { isKoa, middleware, serve } from '../support/hosts';

const events = new EventEmitter();

@Service({ scope: 'request' })
class CurrentUser {
  readonly name: string;

  constructor(request: RequestContext) {
    this.name = request.headers['x-user'] as string;
  }

  @PreDestroy leave() {
    events.emit('left', this.name);
  }
}

@Service()
class Audit {
  static built = 0;
  @Autowired() user: CurrentUser;

  constructor() {
    Audit.built++;
  }
}

test("200 requests at once, with bodies and uploads, see nobody else's user", async () => {
  // Like a pool, this calls every request's `next` from the context of the last one.
  const waiting = [];
  const hold = (proceed) => waiting.push(proceed) === 200 && waiting.forEach((each) => each());
  const pooled = isKoa ? (_ctx, next) => new Promise(hold).then(next) : (_req, _res, next) => void hold(next);

  @Controller()
  @Use(pooled)
  class Notes {
    constructor(private audit: Audit) {}

    @PostMapping('/json')
    async json(@RequestBody() body) {
      const before = this.audit.user;
      await nextTurn();
      return [body.name, before.name, before === this.audit.user];
    }

    @PostMapping('/upload')
    async upload(@RequestPart('file') file: File) {
      const before = this.audit.user;
      return [await file.text(), before.name, before === this.audit.user];
    }
  }

  Audit.built = 0;
  const { http } = await serve([Notes]);
  const names = Array.from({ length: 200 }, (_, index) => `user${index}`);
  const replies = await Promise.all(
    names.map((name, index) =>
      index % 2
        ? http
            .post('/json')
            .set('X-User', name)
            .send({ name, padding: 'x'.repeat(70_000) })
        : http.post('/upload').set('X-User', name).attach('file', Buffer.from(name), 'name.txt'),
    ),
  );
  expect(replies.map(({ body }) => body)).toEqual(names.map((name) => [name, name, true]));
  expect(Audit.built).toBe(1);
});

test("the scope survives the host's own body parser and multer, and reaches an exception handler", async () => {
  const parser = isKoa ? require('@koa/bodyparser').bodyParser() : require('express').json();
  const upload = require(isKoa ? '@koa/multer' : 'multer')().any();

  @Controller()
  class Notes {
    @Autowired() user: CurrentUser;

    @PostMapping('/notes')
    @Use(parser, upload)
    add() {
      throw new Error(this.user.name);
    }

    @ExceptionHandler(Error)
    explain(error) {
      return ResponseEntity.ok(`${error.message} ${this.user.name}`);
    }
  }
  const { http } = await serve([Notes]);
  await http
    .post('/notes')
    .set('X-User', 'ada')
    .send({ text: 'x'.repeat(90_000) })
    .expect('ada ada');
  await http.post('/notes').set('X-User', 'lin').attach('file', Buffer.alloc(90_000), 'a').expect('lin lin');
});

test('RequestContext tells the request, and a factory makes a bean of what middleware left', async () => {
  @Configuration()
  class Tenancy {
    @Bean({ scope: 'request' }) tenant(request: RequestContext) {
      return request.attribute('tenant');
    }
  }
  @Controller()
  class Items {
    @Autowired() request: RequestContext;
    @Autowired('tenant') tenant;

    @GetMapping('/items/:id')
    @Use({ intercept: (request, next) => (request.setAttribute('tenant', 'acme'), next()) })
    show() {
      const { method, path, route, params, query } = this.request;
      return { method, path, route, params, query, tenant: this.tenant };
    }
  }
  const { http } = await serve([Items, Tenancy], {}, { prefix: '/api' });
  await http.get('/api/items/7?a=1').expect({
    method: 'GET',
    path: '/api/items/7',
    route: '/items/:id',
    params: { id: '7' },
    query: { a: '1' },
    tenant: 'acme',
  });
});

test('a controller may have request scope, and a lazy parameter follows the request', async () => {
  @Service()
  class Greeter {
    constructor(@Autowired({ lazy: true }) readonly user: CurrentUser) {}
  }
  @Controller({ scope: 'request' })
  class Me {
    calls = 0;
    constructor(
      private user: CurrentUser,
      private greeter: Greeter,
    ) {}

    @GetMapping('/me') me() {
      return `${this.user.name} ${this.greeter.user.name} ${++this.calls}`;
    }
  }
  const { http } = await serve([Me]);
  for (const name of ['ada', 'lin']) await http.get('/me').set('X-User', name).expect(`${name} ${name} 1`);
});

describe('the end of a request', () => {
  let late: Promise<unknown>;
  let reached;

  @Controller()
  class Work {
    @Autowired() user: CurrentUser;
    @Autowired() request: RequestContext;

    @GetMapping('/ok') ok() {
      late = once(events, 'left')
        .then(nextTurn)
        .then(() => this.user)
        .catch((error) => error.message);
      return this.user.name;
    }
    @GetMapping('/fails') fails() {
      throw new Error(this.user.name);
    }
    @GetMapping('/waits') async waits() {
      reached.open(this.user.name);
      await once(this.request.signal, 'abort');
    }
  }

  test.each(['/ok', '/fails'])('destroys its beans: %s', async (path) => {
    const { http } = await serve([Work]);
    const left = once(events, 'left');
    await http.get(path).set('X-User', 'ada');
    expect(await left).toEqual(['ada']);
  });

  test('destroys its beans when the client leaves', async () => {
    const { url } = await serve([Work]);
    const [left, client] = [once(events, 'left'), new AbortController()];
    reached = gate();
    fetch(`${url}/waits`, { headers: { 'X-User': 'ada' }, signal: client.signal }).catch(() => {});
    await reached.opened;
    client.abort();
    expect(await left).toEqual(['ada']);
  });

  test('leaves work that outlives it an error that says so', async () => {
    await (await serve([Work])).http.get('/ok').set('X-User', 'ada');
    expect(await late).toMatch('CurrentUser has request scope, but was used after its request had ended.');
  });
});

test("a parent's singleton sees the child's request", async () => {
  @Controller()
  class Me {
    @Autowired() audit: Audit;
    @GetMapping('/me') me() {
      return this.audit.user.name;
    }
  }
  const parent = await createContainer([Audit]);
  await (await serve([Me], { parent })).http.get('/me').set('X-User', 'ada').expect('ada');
});

test('only an app with a request bean touches AsyncLocalStorage', async () => {
  @Controller()
  class Plain {
    @PostMapping('/echo')
    @Use(middleware(() => {}), { intercept: (_request, next) => next() })
    async echo(@RequestBody() body) {
      return body;
    }
  }
  const spies = (['run', 'enterWith', 'getStore'] as const).map((name) =>
    jest.spyOn(AsyncLocalStorage.prototype, name),
  );
  const calls = async (source) => {
    await (await serve(source)).http.post('/echo').send([1]).expect(200, [1]);
    return spies.flatMap((spy): unknown[] => spy.mock.calls).length;
  };
  expect(await calls([Plain])).toBe(0);
  expect(await calls([Plain, Audit])).toBeGreaterThan(0);
});

test("an annotation's dependency alone turns the scope on", async () => {
  const Where = defineAnnotation('Where', { aspect: () => Locator, dependency: () => RequestContext });
  @Aspect()
  class Locator {
    @Around(Where) locate({ dependency }) {
      return dependency.path;
    }
  }
  @Controller()
  class Here {
    @Where @GetMapping('/here') get() {}
  }
  const { http } = await serve([Here]);
  await http.get('/here').expect(200, '/here');
});
