// Compiled under `strict` by types.spec.ts, and never run.
import express, { type Application } from 'express';
import type { Server as HttpsServer } from 'node:https';
import {
  After,
  Around,
  Aspect,
  Autowired,
  Bean,
  Before,
  Configuration,
  Container,
  createContainer,
  createServer,
  defineAnnotation,
  type Invocation,
  type JoinPoint,
  mountControllers,
  type Outcome,
  PostConstruct,
  PreDestroy,
  run,
  scan,
  Service,
  StartupError,
  Value,
} from 'springmount';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `is<T>()(value)` compiles only if the value's type is exactly `T`. */
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;

abstract class Store {
  abstract read(key: string): string;
}
interface Limit {
  perMinute: number;
}

const Plugin = defineAnnotation<{ author: string }>('Plugin', { component: { scope: 'prototype' } });
const Timed = defineAnnotation('Timed');
const Role = defineAnnotation<'admin' | 'user'>('Role');
const Limited = defineAnnotation<Limit>('Limited', {
  aspect: () => Limiter,
  dependency: () => Store,
  check: ({ perMinute }) => (perMinute > 0 ? undefined : 'Give a positive number.'),
});

@Aspect({ order: 1 })
class Limiter {
  @Before(Limited) count({ attributes, dependency, method }: JoinPoint<Limit, Store>) {
    is<number>()(attributes.perMinute);
    is<string>()(dependency.read(method));
  }
  @Around(Store) async retry({ proceed, args }: Invocation) {
    return await proceed(args);
  }
  @After(({ type, method }) => type.name === 'Users' && method.startsWith('find')) note({ error }: Outcome) {
    is<unknown>()(error);
  }
  @Before(() => Users) later() {}
}

@Plugin({ name: 'csv', author: 'Ada' })
class Csv {}

@Service
class Users {
  @Autowired private readonly store!: Store;
  @Autowired(() => Csv, { lazy: true }) csv!: Csv;
  @Autowired({ optional: true }) container?: Container;

  constructor(
    @Autowired(Store, { all: true }) readonly stores: Store[],
    @Value('size', { type: Number, default: 1 }) readonly size: number,
  ) {}

  @PostConstruct async start() {}
  @PreDestroy() stop() {}
  @Timed @Role('admin') @Limited({ perMinute: 5 }) find() {
    return this.store.read('users');
  }
}

@Configuration({
  inject: [Users, 'name', Symbol.iterator, Value('key', String), Autowired(Csv, { lazy: true })],
})
class Config {
  @Bean({ provides: [Store, 'store'] }) async store() {}
}

export async function main() {
  const container = await createContainer([Config], {
    provide: [
      [Store, { read: () => '' }],
      ['size', 1],
    ],
  });
  is<Users>()(container.get(Users));
  is<Store>()(container.get(Store));
  is<Store>()(container.get(() => Store));
  is<Store[]>()(container.getAll(Store));
  is<unknown>()(container.get('name'));
  is<Csv>()(container.get<Csv>('csv'));
  for (const { attributes } of container.findAnnotated(Plugin)) is<string>()(attributes.author);
  for (const { attributes } of container.findAnnotated(Role)) is<'admin' | 'user'>()(attributes);

  const app: Application = express();
  const api = mountControllers(await scan('./src'), { parent: container });
  api.ready.catch((error) => error instanceof StartupError && error.faults[0]?.code === 'MISSING_BEAN');
  createServer(app.use(api), { requestTimeout: 1 });
  const secure: HttpsServer = createServer(express(), { key: '', cert: '' });
  (await run('./src', { port: process.env.PORT, shutdownTimeout: 1 })).app.get(
    '/',
    (_req, res) => void res.json(secure.listening),
  );
}

// @ts-expect-error -- a required attribute is missing
Plugin({ name: 'csv' });
// @ts-expect-error -- no such role
Role('guest');
// @ts-expect-error -- no such scope
Service({ scope: 'session' });
// @ts-expect-error -- a router is no app
createServer(express.Router());
// @ts-expect-error -- the check of types can itself fail
is<string>()(JSON.parse(''));
