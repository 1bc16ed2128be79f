import { join } from 'node:path';
import { createContainer, ResponseEntity } from 'springmount';
import { failure, warnings } from '../beans/support';
import { documentOf, validate } from '../openapi/validated';
import { mountControllers, serve, startupError } from '../support/hosts';
import { fixture, oneFile, sources } from './projects';

jest.setTimeout(120_000);
const types = true;
const firstLines = ({ faults }) => faults.map(({ code, message }) => `${code} ${message.split('\n')[0]}`);
const failures = ({ body }) => body.errors?.map(({ name, message }) => `${name}: ${message}`);

describe('requests and replies', () => {
  const source = oneFile(
    `
    import { Exclude } from 'class-transformer';
    import { IsEmail } from 'class-validator';
    type Either = { a?: Either; x: string } | { a?: Either; y: string };
    interface Wide { a: string; b: string; c: string }
    interface Public { id: number }
    interface Loose { name: string | null; age: number }
    class Dto { @IsEmail() email: string; greet() {} }
    class Account { id = 1; @Exclude() pin = 2; private secret = 3; note = this.secret }
    class Refused extends Error {}
    const row = { id: 1, secret: 's' };

    @s.Controller() export class C {
      @s.PostMapping('/either') either(@s.RequestBody() body: Either) { return body; }
      @s.PostMapping('/wide') wide(@s.RequestBody() body: Wide[]) { return body.length; }
      @s.PostMapping('/loose') loose(@s.RequestBody() body?: Loose) { return body ?? 'none'; }
      @s.PostMapping('/any') any(@s.RequestBody() body: any) { return body; }
      @s.PostMapping('/odd') odd(@s.RequestBody() body: { constructor?: string; toString: number; /** @uniqueItems */ set?: object[] }) { return body; }
      @s.PostMapping('/dto') dto(@s.RequestBody() body: Dto[]) { return body[0] instanceof Dto; }
      @s.PostMapping('/form', { consumes: 'multipart/form-data' })
      form(@s.RequestBody() { n, on, file }: { n: number; on: boolean; file: File }, @s.RequestPart() more?: File[]) { return [n, on, file.name, more.length]; }
      @s.GetMapping('/named') named(@s.RequestParam('a', String) n: number | string, @s.RequestParam() b: 1 | 2 | null, @s.RequestParam({ separator: ',' }) c: bigint[], @s.RequestParam() d: number | 'all') { return [n, b, String(c), d]; }
      @s.GetMapping('/mixed') mixed(@s.RequestParam() entity = false): Public | s.ResponseEntity { return entity ? s.ResponseEntity.ok(row) : row; }
      @s.GetMapping('/nested') nested(): { set: Set<Public>; map: Map<string, Public>; id: string; union: (Public | { kind: 'k'; secret: string })[] } {
        return { set: new Set([row]), map: new Map([['a', row]]), id: row as never, union: [row, { ...row, kind: 'k' } as never] };
      }
      @s.GetMapping('/account') account(): Account { return new Account(); }
      @s.GetMapping('/refused') refused(): void { throw new Refused(); }
      @s.ExceptionHandler(Refused) onRefusal(): Public { return row; }
    }`,
    { strict: false },
  );
  const start = async (options = {}) =>
    (await serve(source, { types, classValidator: true, ...options })).http;

  test('a value that fits several members of a union keeps what each has, in linear time', async () => {
    const nest = (inner) => Array.from({ length: 90 }).reduce((a) => ({ a, x: '', y: '' }), inner) as object;
    const http = await start();
    await http
      .post('/either')
      .send(nest({ x: '', y: 1, z: 1 }))
      .expect(200, nest({ x: '' }));
    expect(failures(await http.post('/either').send(nest({})))).toHaveLength(1);
  });

  test('a wide body of bad items gets an answer of bounded size', async () => {
    const response = await (await start()).post('/wide').send(Array(300_000).fill({})).expect(400);
    expect(response.body.errors).toHaveLength(1000);
  });

  test('`| null` and `?` count in a project that is not strict, and `any` takes anything', async () => {
    const http = await start();
    await http.post('/loose').send({ name: null, age: 1 }).expect(200, { name: null, age: 1 });
    expect(failures(await http.post('/loose').send({ age: null }))).toEqual([
      'name: is required',
      'age: must be a number',
    ]);
    await http.post('/loose').expect(200, 'none');
    await http
      .post('/any')
      .send([{ a: 1 }])
      .expect(200, [{ a: 1 }]);
  });

  test("no member is read from a body's prototype", async () => {
    const http = await start();
    const send = (text) => http.post('/odd').type('json').send(text);
    await send('{"toString":1}').expect(200, '{"toString":1}');
    expect(failures(await send('{}'))).toEqual(['toString: is required']);
    expect(failures(await send('{"toString":1,"set":[{"a":1,"b":2},{"b":2,"a":1}]}'))).toEqual([
      'set: must not have duplicate items',
    ]);
  });

  test('a form is converted from text, and may hold files', async () => {
    const file = Buffer.from('x');
    await (
      await start()
    )
      .post('/form')
      .field({ n: '1', on: 'on' })
      .attach('file', file, 'a.txt')
      .attach('more', file, 'b.txt')
      .expect(200, [1, true, 'a.txt', 1]);
  });

  test('what the annotation says of a value wins, and the type tells the rest', async () => {
    const http = await start();
    await http.get('/named?a=1&c=1,2&d=all').expect(200, ['1', null, '1,2', 'all']);
    await http.get('/named?a=1&b=2&c=1&d=3').expect(200, ['1', 2, '1', 3]);
    expect(failures(await http.get('/named?a=1&b=3&d=x'))).toEqual([
      'b: must be one of: 1, 2',
      'c: is required',
      'd: must be a number or "all"',
    ]);
  });

  test("class-validator's classes are seen in a list, and @Exclude holds beside the filter", async () => {
    const http = await start();
    await http
      .post('/dto')
      .send([{ email: 'a@example.com' }])
      .expect(200, 'true');
    await http
      .post('/dto')
      .send([{ email: 'a' }])
      .expect(400);
    await http.get('/account').expect(200, { id: 1, note: 3 });
  });

  test('a renamed field passes the filter, and only a type that hides rules causes a warning', async () => {
    const seen = warnings();
    const renaming = oneFile(`
      import { Expose } from 'class-transformer';
      import { IsEmail } from 'class-validator';
      class Renamed { @IsEmail() @Expose({ name: 'e_mail' }) email: string = 'a' }
      @s.Controller() export class C {
        @s.PostMapping('/held') held(@s.RequestBody() body: { users: Partial<Renamed>[] }) {}
        @s.PostMapping() plain(@s.RequestBody() body: { n?: 1 }): Renamed { return new Renamed(); }
      }`);
    const { http } = await serve(renaming, { types, classValidator: true });
    await http.post('/').send({}).expect(200, { e_mail: 'a' });
    expect(seen).toEqual([expect.stringMatching(/C.held, so no rules of class-validator apply/)]);
  });

  test('a written type filters collections, unions, what it did not foresee, and the reply to an error', async () => {
    const http = await start();
    await http.get('/nested').expect(200, {
      set: [{ id: 1 }],
      map: { a: { id: 1 } },
      id: {},
      union: [{ id: 1 }, { id: 1, secret: 's', kind: 'k' }],
    });
    await http.get('/mixed').expect(200, { id: 1 });
    await http.get('/mixed?entity=1').expect(200, { id: 1 });
    await http.get('/refused').expect(500, { id: 1 });
  });

  test("an interceptor's envelope goes around what is filtered", async () => {
    const use = { intercept: (_request, next) => ResponseEntity.mapBody(next(), (data) => ({ data })) };
    await (await start({ use })).get('/mixed').expect(200, { data: { id: 1 } });
  });

  test('a mount of the same classes without the option is as it was', async () => {
    const plain = oneFile(
      `@s.Controller() export class C { @s.PostMapping() f(@s.RequestBody() body: { a: 1 }): {} { return body; } }`,
    );
    await (await serve(plain, { types })).http.post('/').send({ b: 1 }).expect(400);
    await (await serve(plain)).http.post('/').send({ b: 1 }).expect(200, { b: 1 });
  });
});

test('each type that cannot serve is a fault that names its property', async () => {
  const source = oneFile(`
    import type { Gone } from './gone';
    /** @format email */
    type Email = string;
    type Box<T> = T extends string ? { value: T } : never;
    interface Endless<T> { next: Endless<T[]> }
    class Stamped { at?: Date = new Date() }
    interface Bad {
      inner: { onDone: () => void };
      seen: Set<string>;
      gone?: Gone[];
      /** @minLength 1 */ count: number;
      /** @minlength 1 */ name: string;
      /** @format e-mail */ mail: string;
      /** @maximum many */ size: number;
      box: Box<Email>;
      /** @patern ^a$ */ code: string;
      stamped: Stamped;
      decimal: string | { round(): void };
    }
    @s.Controller() export class C {
      @s.PostMapping('/a') a(@s.RequestBody() body: Bad) {}
      @s.GetMapping('/b') b(): Promise<Gone> { return null!; }
      @s.GetMapping('/c') c(@s.RequestParam() { length }: string) {}
      @s.PostMapping('/d') d(@s.RequestBody() body: Endless<1>) {}
    }`);
  const at = 'in parameter 1 of C.a';
  expect(firstLines(await startupError(source, { types }))).toEqual([
    `INVALID_TYPE "inner.onDone" ${at} is a function, which cannot come from JSON.`,
    `INVALID_TYPE "seen" ${at} is a Set, which cannot come from JSON.`,
    `INVALID_TYPE "gone[]" ${at} has the type Gone, which did not resolve.`,
    `INVALID_TYPE "count" ${at} has the tag @minLength, which applies only to a string.`,
    `INVALID_TYPE "name" ${at} has the tag @minlength, which is no constraint.`,
    `INVALID_TYPE "mail" ${at} has the tag @format, whose value "e-mail" is not valid.`,
    `INVALID_TYPE "size" ${at} has the tag @maximum, whose value "many" is not valid.`,
    `INVALID_TYPE "box" ${at} has the type T extends string ? { value: T } : never, in which the tags of an alias cannot be followed.`,
    `INVALID_TYPE "code" ${at} has the tag @patern, which is no constraint.`,
    `INVALID_TYPE "stamped.at" ${at} has an initial value that is no literal, and that a plain object would lack.`,
    'INVALID_TYPE The reply of C.b has the type Gone, which did not resolve.',
    'INVALID_ANNOTATION @RequestParam has no name.',
    expect.stringMatching(/^INVALID_TYPE "next\.next.* has a type that expands without end/),
  ]);
});

test('OpenAPI is complete with no @Operation', async () => {
  const api = mountControllers(fixture(), { types });
  await api.ready;
  const { paths, components } = api.openapi();
  const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
  expect(validate([api.openapi()])).toEqual([{ valid: true }]);
  expect(Object.keys(components.schemas).sort()).toEqual([
    'Category',
    'NewUser',
    'Order',
    'OrderInput',
    'Page_User',
    'Payment',
    'Problem',
    'Role',
    'Search',
    'User',
  ]);
  expect(components.schemas.User).toEqual({
    type: 'object',
    description: 'Somebody who can log in — “naïvely” or not.',
    required: ['id', 'email', 'role', 'friends'],
    properties: {
      id: { type: 'number' },
      email: { type: 'string', format: 'email' },
      role: ref('Role'),
      born: { type: 'string', format: 'date-time' },
      friends: { type: 'array', items: ref('User') },
    },
  });
  expect(paths['/users'].get).toMatchObject({
    summary: 'List the users.',
    description: 'Newest first.',
    parameters: [
      { name: 'role', required: false, schema: { enum: ['admin', 'member'] } },
      { name: 'ids', schema: { type: 'array', default: [] } },
      { name: 'limit', description: 'The size of a page', schema: { type: 'number', default: 20 } },
      { name: 'x-trace', in: 'header' },
    ],
  });
  expect(paths['/users/page'].get.responses[200].content).toEqual({
    'application/json': { schema: ref('Page_User') },
  });
  expect(paths['/categories'].post.requestBody).toMatchObject({
    content: { 'application/json': { schema: ref('Category') } },
  });
});

test('a reply that is empty, text or bytes is described as such', () => {
  const { paths } = documentOf(
    oneFile(`@s.Controller() export class C {
    @s.GetMapping('/a') async a() {}
    @s.GetMapping('/b') b(): string | undefined { return ''; }
    @s.GetMapping('/c') c(): Uint8Array { return null!; }
  }`),
    { types },
  );
  const kinds = (path) =>
    Object.entries<{ content }>(paths[path].get.responses).map(([status, { content = {} }]) => [
      status,
      ...Object.keys(content),
    ]);
  expect(['/a', '/b', '/c'].map(kinds)).toEqual([
    [['204']],
    [['200', 'text/plain'], ['204']],
    [['200', 'application/octet-stream']],
  ]);
});

describe('beans', () => {
  const source = sources({
    'repository.ts': 'export class Repository<T> { item?: T }',
    'shop.ts': `
      import * as s from 'springmount';
      import type { Repository } from './repository';
      interface Order { total: number }
      interface Item { price: number }
      export interface Mailer { send(): string }
      @s.Service() export class Smtp implements Mailer { constructor() { throw new Error('No server'); } send() { return 'smtp'; } }
      @s.Service() export class Shop {
        constructor(readonly orders: Repository<Order>, readonly items: Repository<Item>, readonly mailer: Mailer,
          @s.Value() readonly mode: 'a' | 'b' = 'a', @s.Value('db') readonly db?: { port: number }) {}
      }`,
  });
  const { Repository } = require(join(source, 'repository'));
  const provide = [
    ['Repository<Order>', 'orders'],
    ['Repository<Item>', 'items'],
    ['Mailer', 'fake'],
  ] as const;

  test('in `provide` a type goes by its name, and stands in for the class that implements it', async () => {
    const container = await createContainer(source, {
      types,
      provide,
      config: { db: { port: '5', other: 1 } },
    });
    expect({ ...container.get<object>('shop') }).toEqual({
      orders: 'orders',
      items: 'items',
      mailer: 'fake',
      mode: 'a',
      db: { port: 5 },
    });
  });

  test('one provided class cannot be both of two types, and a setting must fit its type', async () => {
    const error = await failure(source, {
      types,
      provide: [[Repository, {}], provide[2]],
      config: { mode: 'c', db: {} },
    });
    expect(firstLines(error)).toEqual([
      'INVALID_VALUE The setting "mode" must be one of: a, b.',
      'INVALID_VALUE The setting "db" has a "port" that is required.',
      'AMBIGUOUS_BEAN One provided Repository is asked for as Repository<Order> and as Repository<Item>.',
    ]);
  });

  test('a missing bean is named with its type arguments', async () => {
    const error = await failure(source, { types, provide: provide.slice(1) });
    expect(firstLines(error)).toEqual(['MISSING_BEAN Shop needs a Repository<Order>, and there is none.']);
  });
});
