import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import {
  Autowired,
  Controller,
  createContainer,
  GetMapping,
  PostConstruct,
  RequestContext,
  scan,
  Service,
  StartupError,
  Value,
} from 'springmount';
import { FAULT_CODES } from '../../lib/core/faults';
import { startupError } from '../support/hosts';
import { MendedOrders, Orders } from './circular';
import { failure, summaries } from './support';

const HERE = '(spec/beans/reports.spec.ts)';

test('the manual explains every fault code, and no other', () => {
  const page = readFileSync(join(__dirname, '../../docs/faults.md'), 'utf8');
  expect([...page.matchAll(/^\| `([A-Z_]+)` /gm)].map(([, code]) => code)).toEqual(FAULT_CODES);
});

test('faults of beans and routes come in one report', async () => {
  abstract class Mailer {}
  @Service({ profile: 'prod' })
  class SmtpMailer extends Mailer {}
  @Service()
  class Clock {}
  @Service()
  class OrderService {
    constructor(_clock: Clock, _mailer: Mailer) {}
  }
  @Controller()
  class OrderController {
    @Autowired() orders: OrderService;
    @GetMapping('/users/:id') show() {}
  }
  @Controller()
  class AdminController {
    @GetMapping('/users/:id') user() {}
  }

  const error = await startupError([OrderController, AdminController, SmtpMailer]);
  expect(error).toBeInstanceOf(StartupError);
  expect(error.faults.map(({ code }) => code)).toEqual(['MISSING_BEAN', 'DUPLICATE_ROUTE']);
  expect(String(error)).toBe(`StartupError: 2 problems

1) MISSING_BEAN  OrderService needs a Mailer, and there is none.
   at   OrderService, constructor parameter 2 ${HERE}
   via  OrderController -> OrderService -> Mailer
   fix  Annotate Mailer or a subclass with @Service(), return one from a @Bean method, or pass one in \`provide\`.
        SmtpMailer extends Mailer, but its profile "prod" is not active.

2) DUPLICATE_ROUTE  GET /users/:id is mapped twice.
   at   OrderController.show ${HERE}
   at   AdminController.user ${HERE}
   fix  Change one path, or remove one handler.`);
  expect(inspect(error).match(/is mapped twice/g)).toHaveLength(1);
});

test('a mistyped name, a choice, a cycle, a scope and a setting', async () => {
  abstract class Store {}
  @Service()
  class Disk extends Store {}
  @Service()
  class Memory extends Store {}
  @Service()
  class Hen {
    @Autowired('egg') egg;
  }
  @Service()
  class Egg {
    constructor(_hen: Hen) {}
  }
  @Service()
  class Farm {
    @Autowired('memroy') cache;
    @Autowired() store: Store;
    @Value('farm.maxSize') size: number;
    constructor(_request: RequestContext) {}
  }

  const { message } = await failure([Farm, Disk, Memory, Hen, Egg], { config: { farm: { maxsize: 1 } } });
  expect(message).toBe(`5 problems

1) MISSING_VALUE  The setting "farm.maxSize" has no value.
   at   Farm.size ${HERE}
   fix  Set FARM_MAX_SIZE in the environment, pass it in \`config\`, or give it a \`default\`.
        A field's initialiser cannot be seen at run time, so it is no default.
        Did you mean "farm.maxsize"?

2) MISSING_BEAN  Farm needs the bean "memroy", and there is none.
   at   Farm.cache ${HERE}
   via  Farm -> "memroy"
   fix  Give a bean this \`name\` or list the token in its \`provides\`, or pass one in \`provide\`.
        Did you mean "memory"?

3) AMBIGUOUS_BEAN  Farm needs a Store, and there are 2: disk (Disk), memory (Memory).
   at   Farm.store ${HERE}
   via  Farm -> Store
   fix  Mark one as { primary: true }, or name one: @Autowired('disk').

4) CIRCULAR_DEPENDENCY  Hen depends on itself.
   at   Hen.egg ${HERE}
   at   Egg, constructor parameter 1 ${HERE}
   via  Hen -> Egg -> Hen
   fix  Move what they share into another bean, or make one link a field with @Autowired(() => Class, { lazy: true }).

5) SCOPE_MISMATCH  Farm is a singleton, but is built from RequestContext, which lives for one request.
   at   Farm, constructor parameter 1 ${HERE}
   via  Farm -> RequestContext
   fix  Inject RequestContext into a field with @Autowired, which gives the current request's at each access.`);
});

test('an interface, an `import type`, a list and a string are never guessed', async () => {
  interface Logger {
    log(): void;
  }
  @Service()
  class Report {
    @Autowired() loggers: Logger[];
    constructor(_logger: Logger, _socket: Socket, _title: string) {}
  }
  const vague = (
    index,
  ) => `UNKNOWN_TYPE  No bean can be chosen for parameter ${index} of Report: its type is an interface or a union, or was imported with \`import type\`.
   at   Report, constructor parameter ${index} ${HERE}
   fix  Import the class itself, make the interface an abstract class, or name the bean: @Autowired('name').
        If two files import each other, write @Autowired(() => Class).`;

  expect((await failure([Report])).message).toBe(`4 problems

1) ${vague(1)}

2) ${vague(2)}

3) UNKNOWN_TYPE  No bean can be chosen for parameter 3 of Report: it is a String.
   at   Report, constructor parameter 3 ${HERE}
   fix  Use @Value('key') for a setting, or @Autowired('name') for a bean.

4) UNKNOWN_TYPE  No bean can be chosen for Report.loggers: it is a list.
   at   Report.loggers ${HERE}
   fix  Name the items, as in @Autowired(Class, { all: true }).`);
});

test('a class without design types is told how to name its dependencies', async () => {
  class Untyped {
    constructor(_clock) {}
  }
  Service(Untyped);
  Autowired()(Untyped.prototype, 'mailer');
  expect((await failure([Untyped])).message).toMatch(/inject: \[A, B\][^]*@Autowired\(Class\)/);
});

test('files that import each other are explained, and `() => Class` mends them', async () => {
  const { faults } = await failure([Orders]);
  expect(faults.map(({ code }) => code)).toEqual(['UNKNOWN_TYPE', 'CIRCULAR_IMPORT']);
  for (const { message } of faults)
    expect(message).toMatch(/two files import each other[^]*@Autowired\(\(\) => Class\)/);

  const orders = (await createContainer([MendedOrders])).get(MendedOrders);
  expect(orders.payments.orders).toBe(orders);
});

test('a class whose declaration has not run by start-up is explained', async () => {
  @Service({ inject: [() => Late] })
  class Early {}
  const found = summaries([Early]);
  class Late {}
  expect(await found).toEqual([
    expect.stringMatching(
      /^CIRCULAR_IMPORT The class that parameter 1 of Early asks for.* in no cycle of imports/,
    ),
  ]);
});

test('a second class of the same name, and an inactive one, are pointed out', async () => {
  const twin = () => Object.defineProperty(class {}, 'name', { value: 'Api' });
  const [bean, other] = [twin(), twin()];
  @Service({ profile: 'prod' })
  class Cloud {}
  @Service({ inject: [other, Cloud] })
  class User {}
  Service(bean);
  const { message } = await failure([bean, User]);
  expect(message).toContain('User needs an Api');
  expect(message).toContain('Another class named Api is a bean.');
  expect(message).toContain('Cloud is such a bean, but its profile "prod" is not active.');
});

test('bad options and misplaced annotations are all reported', async () => {
  const bad: object = {
    name: 1,
    scope: 'session',
    lazy: 'no',
    profile: 1,
    order: '1',
    inject: 'x',
    primry: true,
  };
  @Service(bad)
  class Bad {
    @Autowired('x', { optinal: true, optional: true } as object) x;
    @Autowired() setClock() {}
    @PostConstruct static start() {}
  }
  @Service({ provides: undefined })
  class Early {}
  expect(await summaries([Bad, Early])).toEqual([
    'INVALID_ANNOTATION Bad has no option "primry".',
    ...['name', 'scope', 'lazy', 'profile', 'order', 'inject'].map(
      (name) => `INVALID_ANNOTATION The option "${name}" of Bad is not valid.`,
    ),
    'INVALID_ANNOTATION @Autowired cannot stand on a method.',
    'INVALID_ANNOTATION @PostConstruct cannot stand on a static member.',
    expect.stringMatching(/^CIRCULAR_IMPORT A token in `provides` is undefined/),
    'INVALID_ANNOTATION @Autowired has no option "optinal".',
  ]);
});

test('createContainer and scan take only their own options', async () => {
  expect(await summaries([], { use: [] })).toEqual(['INVALID_OPTION createContainer has no option "use".']);
  await expect(scan([], { config: {} } as object)).rejects.toThrow('scan has no option "config".');
});

test('scan gives the classes of a source, and neither wires nor builds them', async () => {
  const classes = await scan('./circular', { exclude: 'payments.ts' });
  expect(classes).toEqual([MendedOrders, Orders]);
});
