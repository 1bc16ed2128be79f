import {
  Args,
  Controller,
  ControllerAdvice,
  Ctx,
  GetMapping,
  PathVariable,
  PostMapping,
  RequestAttribute,
  RequestBody,
  RequestHeader,
  RequestMapping,
  RequestParam,
  RequestPart,
  Service,
  Use,
} from 'springmount';
import { handlerOf } from '../http/echo';
import { controllerOf } from '../http/route-lists';
import { mountControllers, startupError } from '../support/hosts';

/** The first line of each fault. */
const summaries = async (source, options = {}) =>
  (await startupError(source, options)).faults.map(
    ({ code, message }) => `${code} ${message.split('\n')[0]}`,
  );
const untyped = (value) => value as never;

test.each([
  ['/a/*', 'a wildcard is a whole segment with a name, such as "*path"'],
  ['/:path*', 'a wildcard is a whole segment with a name, such as "*path"'],
  ['/*rest/a', 'a wildcard must come last'],
  ['/:id?/a', 'an optional segment must come last'],
  ['/:id?/', 'nothing can follow its last variable'],
  ['/ab?', 'only a whole variable can be optional'],
  ['/a{/:b/:c}', '"{/" must enclose one segment and end with "}"'],
  ['/:a?b', '"b" is not expected there'],
  ['/(a|b)', '"(" is not expected there'],
  ['/:id/:id', 'the variable "id" appears twice'],
  ['/:__proto__', 'a variable cannot be named "__proto__"'],
  ['/:a:b', 'two variables need some text between them'],
  ['/a//b', 'it has an empty segment'],
  ['/a/../b', 'clients remove "." and ".." from a path'],
  ['/:path+', 'a variable takes no "+"'],
  ['/12:30', '":" must be followed by a variable\'s name'],
  ['/{id', '"{id" is not closed'],
  ['/:id(\\d+', 'the constraint of "id" is not a regular expression'],
  ['/:id(*)', 'the constraint of "id" is not a regular expression'],
  ['/\uD800', 'it is not well-formed text'],
])('the path %j is a fault', async (path, reason) => {
  expect(await summaries([controllerOf(path)])).toEqual([
    `INVALID_PATH The path "${path}" of Listed.handler1 is not valid: ${reason}.`,
  ]);
});

test.each([[/^\/a/], [7], [[]]])('%s is no path', async (path) => {
  @Controller()
  class Odd {
    @GetMapping(untyped(path)) handle() {}
  }
  expect(await summaries([Odd])).toEqual([
    'INVALID_PATH The path of Odd.handle is not a string or a list of strings.',
  ]);
});

test.each([
  ['/users/:id', '/users/{name}', {}],
  ['/users/:id(\\d+)', '/users/{n:\\d+}', {}],
  ['/users', '/users/', {}],
  ['/users', '/users/:id?', { strict: true }],
  ['/*a', '/{*b}', {}],
  ['/users', '/Users', { caseSensitive: false }],
])('%s and %s are one route', async (one, other, options) => {
  const { faults } = await startupError([controllerOf(one, other)], options);
  expect(faults).toEqual([
    { code: 'DUPLICATE_ROUTE', message: expect.stringMatching(/handler1.*\n.*handler2/) },
  ]);
  expect(faults[0].message).toContain(`GET ${one} is mapped twice, also as ${other}.`);
});

test('a path variable that the path lacks is a fault with the nearest name', async () => {
  const { message } = await startupError([handlerOf([PathVariable('userID', String)], { path: '/:userId' })]);
  expect(message).toContain('Echo.handle asks for the path variable "userID", which /:userId lacks.');
  expect(message).toContain('Did you mean "userId"?');
});

test('a type that the compiler does not tell is a fault with the fix', async () => {
  @Controller()
  class Vague {
    @GetMapping()
    handle(@RequestParam('ids') _ids: number[], @RequestParam('limit') _limit = 20) {}
  }
  const { message } = await startupError([Vague]);
  expect(message).toMatch(
    /"ids" is not known: the compiler tells only "Array"[^]*@RequestParam\('ids', \[String\]\)/,
  );
  expect(message).toContain('"limit" is not known: the compiler tells only "Object"');
});

test('a parameter needs exactly one annotation', async () => {
  @Controller()
  class Unbound {
    @GetMapping('/a') none(_req, @RequestBody() _body) {}
    @GetMapping('/b') two(@RequestParam('a') @RequestHeader('a') _a: string) {}
    @GetMapping('/c') @Args(untyped('id')) listed(_id) {}
  }
  expect(await summaries([Unbound])).toEqual([
    'UNBOUND_PARAMETER Parameter 1 of Unbound.none has no annotation to give it a value.',
    'UNBOUND_PARAMETER Parameter 1 of Unbound.two has more than one annotation to give it a value.',
    'UNBOUND_PARAMETER Parameter 1 of Unbound.listed has no annotation to give it a value.',
  ]);
});

test.each([
  [RequestParam, '@RequestParam has no name'],
  [RequestParam('a'), 'The type of "a" is not known'],
  [RequestParam('a', untyped(Map)), 'is not one that text converts to'],
  [RequestParam('a', untyped({ type: String, optional: true })), 'has no option "optional"'],
  [RequestParam('a', { type: String, separator: ',' }), 'has a separator, but is not a list'],
  [RequestParam('a', { type: String, oneOf: untyped({ A: 'a' }) }), 'has a `oneOf` that is not an array'],
  [RequestBody(untyped(class Dto {})), 'was given something that is not a schema'],
  [RequestAttribute('a', untyped({ multiple: true })), 'has no option "multiple"'],
  [Ctx, 'takes @Ctx(), but the host is Express'],
])('a mistaken parameter annotation is a fault (%#)', async (binder, summary) => {
  expect(await summaries([handlerOf([binder])])).toEqual([expect.stringContaining(summary)]);
});

test('an upload that could never arrive is a fault', async () => {
  expect(await summaries([handlerOf([RequestPart('f'), RequestBody])])).toEqual([
    'INVALID_ANNOTATION Echo.handle takes an upload, but its body can only be application/json.',
  ]);
});

test('a list of files needs `multiple`', async () => {
  @Controller()
  class Album {
    @PostMapping() add(@RequestPart('photos') _photos: File[]) {}
  }
  expect((await startupError([Album])).message).toContain(
    "Write @RequestPart('photos', { multiple: true }).",
  );
});

test.each([
  [{ value: '/a' }, 'A mapping has no option "value"'],
  [{ method: 'GTE' }, '"GTE" is not an HTTP method'],
  [{ consumes: 'json' }, '"json" in `consumes` is not a media type'],
  [{ limits: '1mb' }, '`limits` is not an object'],
  [{ limits: { size: 1 } }, '`limits` has no option "size"'],
  [{ limits: { body: 'big' } }, 'The limit "body" is not valid'],
  [{ limits: { files: -1 } }, 'The limit "files" is not valid'],
])('the mapping %j is a fault', async (mapping, summary) => {
  expect(await summaries([handlerOf([], mapping)])).toEqual([`INVALID_ANNOTATION ${summary}.`]);
});

test("a bad limit of the mount is the option's fault", async () => {
  expect(await summaries([controllerOf('/')], { limits: { depth: '1kb' } })).toEqual([
    'INVALID_OPTION The limit "depth" is not valid.',
  ]);
});

test('mappings on a bean that is no controller are a fault, unless it is the base of one', async () => {
  @Service()
  class Forgotten {
    @RequestMapping('/a') handle() {}
  }
  @ControllerAdvice()
  class Advice {
    @RequestMapping('/b') handle() {}
  }
  @Controller()
  class Derived extends Advice {}
  expect(await summaries([Forgotten, Advice, Derived])).toEqual([
    'NOT_A_COMPONENT Forgotten has mappings, but is not annotated with @Controller().',
  ]);
});

test('request parameters on a method without a mapping are a fault, unless a subclass may map it', async () => {
  @Controller()
  class Forgotten {
    handle(@RequestParam('a') _a: string) {}
  }
  @Controller()
  class Base {
    handle(@RequestParam('a') _a: string) {}
  }
  @Controller()
  class Derived extends Base {
    @GetMapping('/a') handle(_a) {}
  }
  expect(await summaries([Forgotten, Base, Derived])).toEqual([
    'INVALID_ANNOTATION Forgotten.handle has request parameters, but no mapping.',
  ]);
});

test('a class decorator can add a mapping to every method', () => {
  const Aliases = (type) => {
    for (const name of ['a', 'b']) GetMapping(`/old/${name}`)(type.prototype, name, {});
  };
  @Controller()
  @Aliases
  class Aliased {
    @GetMapping('/a') a() {}
    @GetMapping('/b') b() {}
  }
  expect(mountControllers([Aliased]).routes.map(({ path }) => path)).toEqual([
    '/old/a',
    '/a',
    '/old/b',
    '/b',
  ]);
});

test('a standard decorator that drops its context is a fault, not a class without its guards', async () => {
  class Admin {}
  const context = { kind: 'class' as const, name: 'Admin', metadata: {}, addInitializer() {} };
  Controller('/admin')(Admin);
  Use(() => {})(Admin, context);
  Object.defineProperty(Admin, Symbol['metadata'], { value: context.metadata });
  expect(await summaries([Admin])).toEqual([
    'INVALID_ANNOTATION A decorator on Admin applies an annotation without its context, which hides the others.',
  ]);
});
