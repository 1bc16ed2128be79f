// Ways to write a type in which a secret could pass the filter, or a constraint get lost.
import { createContainer } from 'springmount';
import { serve, startupError } from '../support/hosts';
import { oneFile } from './projects';

jest.setTimeout(120_000);

const USER = { id: 1, email: 'a' };
const PERSON = { _id: '1'.repeat(24), name: 'Ada', pets: [{ kind: 'cat' }] };
const REPLIES = [
  ['Omit<Spread, "hash">', 'new Spread()', USER],
  ['Page<Omit<Spread, "hash">>', '{ items: [new Spread()] }', { items: [USER] }],
  ['Omit<Arrow, "hash">', 'new Arrow()', USER],
  ['Vague', 'new Vague()', USER],
  ['Renaming', 'new Renaming()', { key: 1 }],
  ['s.ResponseEntity<User> | s.ResponseEntity', 's.ResponseEntity.ok(row)', USER],
  ['User[] | s.ResponseEntity', 's.ResponseEntity.ok([row])', [USER]],
  ['User | s.ResponseEntity', 's.ResponseEntity.ok({ error: "none" })', { error: 'none' }],
  ['{ id: number } | Record<string, string>', 'row', { id: 1 }],
  ['Omit<User & { hash: string; [name: string]: unknown }, "hash">', 'row', USER],
  [
    '{ pipe: 1; on: 2; _brand: 3; "#text": 4 }',
    '{ pipe: 1, on: 2, _brand: 3, "#text": 4 }',
    { pipe: 1, on: 2, _brand: 3, '#text': 4 },
  ],
  ['mongoose.HydratedDocument<Person>', 'person', PERSON],
  ['Person & mongoose.Document', 'person', PERSON],
  ['PersonDocument[]', '[person]', [PERSON]],
  ['Person', 'person', { name: 'Ada', pets: [{ kind: 'cat' }] }],
  ['Users', '[row]', [USER]],
  ['User[]', '[{ id: 1, email: "a" }, row]', [USER, USER]],
  ['User', '{ id: 1, email: row } as any', { id: 1, email: {} }],
  ['User', '{ id: 1, email: [row] } as any', { id: 1, email: [{}] }],
  ['User', '{ id: 1, email: "a", toJSON: () => row } as any', USER],
  ['User[]', 'Object.assign([], { toJSON: () => [row] })', [USER]],
  ['User & { hash?: never }', 'row as any', USER],
  ['{ "a\'\\"\\n`": bigint }', '{ "a\'\\"\\n`": 1n }', { 'a\'"\n`': '1' }],
  ['Collection<User>', 'Collection.of(row)', [USER]],
  ['{ all: Iterable<User> }', '{ all: new Set([row]) }', { all: [USER] }],
  ['Iterable<User>', '(function* () { yield row; })()', [USER]],
] as const;

const BODIES = [
  ['Partial<Record<"home" | "work", Email>>', (home) => ({ home })],
  ['Partial<Record<string, Email>>', (home) => ({ home })],
  ['{ [K in "home"]?: Email }', (home) => ({ home })],
  ['{ [K in "home"]: Contact[K] }', (home) => ({ home })],
  ['{ [name: string]: Email }', (home) => ({ home })],
  ['Page<Email>', (email) => ({ items: [email] })],
  ['Page<Box<Email>> & { n?: 1 }', (value) => ({ items: [{ value }] })],
  ['Pick<Page<Email>, "items">', (email) => ({ items: [email] })],
  ['Page<Emails>', (email) => ({ items: [[email]] })],
  ['Mailing', (email) => ({ items: [email] })],
  ['EmailList', (email) => [email]],
  ['Box<Emails[number]> | number', (value) => ({ value })],
  ['Preset', (value) => ({ value })],
  ['FromPreset', (value) => ({ value })],
  ['Commented', (home) => ({ home })],
  ['{ home: /** @format email */ string }', (home) => ({ home })],
  ['{ home: string /** @format email */; n?: 1 }', (home) => ({ home })],
  ['{ /** @TJS-format email */ home: string }', (home) => ({ home })],
  ...['Patch', 'Readonly<Patch>', 'Patch & { n?: 1 }', 'WiderPatch'].map(
    (type) => [type, (home) => (home.includes('@') ? { home } : { dropped: home })] as const,
  ),
] as const;

const source = oneFile(`
  import mongoose from 'mongoose';
  interface Person { name: string; pets: { kind: string }[] }
  interface PersonDocument extends Person, mongoose.Document {}
  const schema = new mongoose.Schema({ name: String, hash: String, pets: [{ kind: String }] });
  const person: any = new (mongoose.model('Person', schema))({ ...${JSON.stringify(PERSON)}, hash: 'secret' });
  /** @format email */ type Email = string;
  type Emails = Email[];
  type Box<T> = { value: T };
  interface User { id: number; email: string }
  interface Users extends Array<User> {}
  interface EmailList extends Array<Email> {}
  interface Page<T> { items: T[] }
  interface Mailing extends Page<Email> {}
  interface Contact { /** @format email */ home: string }
  interface Preset<T = Email> { value: T }
  interface FromPreset extends Preset {}
  interface Commented {
    /** @format email */
    /** Where to write. */
    home: string;
  }
  /** @minProperties 1 */ interface Patch { home?: string }
  interface WiderPatch extends Patch { work?: string }
  /** @maxProperties 1 */ interface Point { x: number }
  /** @format */
  /** A place. */
  interface Place extends Point { y: number }
  type Target =
    /** @minProperties 3 */
    | { a: 1; b?: 2; c?: 3 }
    | Place;
  const KEY = 'computed';
  class Collection<T> extends Array<T> {}
  const row = { id: 1, email: 'a', hash: 'secret' };
  class Spread { id = 1; email = 'a'; hash = 'secret'; toJSON() { return { ...row }; } }
  class Arrow { id = 1; email = 'a'; hash = 'secret'; toJSON = () => row; }
  class Vague { id = 1; email = 'a'; toJSON(): object { return row; } }
  class Renaming { id = 1; toJSON() { return { key: this.id }; } }
  class Paging { page: number = 1; limit?: number = 20; tags: string[] = []; note: string | null = null; get from() { return 0; } }

  abstract class Base { @s.GetMapping('/overridden') one(): User { return row; } }
  @s.Controller() export class C extends Base {
    override one() { return row; }
    overloaded(): User;
    @s.GetMapping('/overloaded') overloaded() { return row; }
    @s.GetMapping('/paging') paging(@s.QueryParams() query: Paging) { query.tags.push('x'); return query; }
    @s.PatchMapping('/paging') patch(@s.RequestBody() body: Partial<Pick<Paging, 'page' | 'limit'>>) { return body; }
    @s.GetMapping('/named') named(
      /** @maximum 9 */ @s.RequestParam('n', Number) n: number,
      @s.RequestParam('to', [String]) to: Email[] = [],
    ) {}
    @s.PostMapping('/computed') [KEY](@s.RequestBody() body: User) {}
    @s.PostMapping('/target') target(@s.RequestBody() body: Target) {}
    @s.PostMapping('/plain') plain(@s.RequestBody() body: Page<string>) {}
    ${REPLIES.map(([type, value], n) => `@s.GetMapping('/${n}') reply${n}(): ${type} { return ${value}; }`).join('\n')}
    ${BODIES.map(([type], n) => `@s.PostMapping('/${n}') body${n}(@s.RequestBody() body: ${type}) {}`).join('\n')}
  }`);
const start = async () => (await serve(source, { types: true })).http;

test('a reply has what its written type has, and no more', async () => {
  const http = await start();
  const sent = [];
  for (const [n, [type]] of REPLIES.entries()) sent.push([type, (await http.get(`/${n}`)).body]);

  expect(sent).toEqual(REPLIES.map(([type, , expected]) => [type, expected]));
});

test('the type of an overload, or of the handler that is overridden, counts as written', async () => {
  const http = await start();
  await http.get('/overridden').expect(200, USER);
  await http.get('/overloaded').expect(200, USER);
});

test("an alias's constraints hold through type arguments and mapped types", async () => {
  const http = await start();
  const statuses = [];
  for (const [n, [type, body]] of BODIES.entries()) {
    const status = async (email) => (await http.post(`/${n}`).send(body(email))).status;
    statuses.push([type, await status('ada@example.com'), await status('ada')]);
  }

  expect(statuses).toEqual(BODIES.map(([type]) => [type, 204, 400]));
  await http
    .post('/plain')
    .send({ items: ['ada'] })
    .expect(204);
});

test("a class's initial values are defaults, but not in a type that is derived from it", async () => {
  const http = await start();
  await http.get('/paging').expect(200, { page: 1, limit: 20, tags: ['x'], note: null });
  await http.get('/paging?page=2').expect(200, { page: 2, limit: 20, tags: ['x'], note: null });
  await http.patch('/paging').send({ limit: 5 }).expect(200, { limit: 5 });
});

test('constraints hold where the annotation names the same type, and under a computed name', async () => {
  const http = await start();
  await http.get('/named?n=9&to=ada@example.com').expect(204);
  const { body } = await http.get('/named?n=10&to=ada').expect(400);
  expect(body.errors.map(({ name }) => name)).toEqual(['n', 'to']);
  await http.post('/computed').send({ id: 'one' }).expect(400);
});

test("a base's maximum, another member's tag and Prettier's mark constrain nothing", async () => {
  await (await start()).post('/target').send({ x: 1, y: 2 }).expect(204);
});

test('a constraint or a base that would get lost is a fault', async () => {
  const { faults } = await startupError(
    oneFile(`
      import type { Gone } from './moved';
      /** @format email */ type Email = string;
      interface Orphan extends Gone { name: string }
      interface Heir extends Orphan {}
      @s.Controller() export class C {
        @s.PostMapping('/a') a(@s.RequestBody() body: Record<Email, number>) {}
        @s.PostMapping('/b') b(@s.RequestBody() body: { [key: Email]: number }) {}
        @s.PostMapping('/c') c(@s.RequestBody() body: Partial<Heir>) {}
        /** @maximum n 100 */
        @s.GetMapping('/d') d(@s.RequestParam() text: string, @s.RequestParam() n: number) {}
      }`),
    { types: true },
  );
  expect(faults.map(({ message }) => message)).toEqual([
    expect.stringMatching(/C\.a .*cannot be followed/),
    expect.stringMatching(/C\.b .*cannot be followed/),
    expect.stringMatching(/C\.c has the type Gone, which did not resolve/),
    expect.stringMatching(/2 of C\.d may be meant by the tag @maximum/),
  ]);
});

test('a class that a decorator has replaced keeps its own types', async () => {
  const { http } = await serve(
    oneFile(`
      const Replace = <T extends new (...args: any[]) => object>(Base: T) => class extends Base {};
      @s.Service() @Replace export class Clock { now = 7; }
      @s.Controller('/a') @Replace export class Replaced {
        constructor(private clock: Clock) {}
        @s.PostMapping() add(@s.RequestBody() body: { a: number }) { return { ...body, now: this.clock.now }; }
      }
      @s.Controller('/b') export default class { @s.PostMapping() add(@s.RequestBody() body: { b: number }) { return body; } }`),
    { types: true },
  );
  await http.post('/a').send({ a: 1, b: 2 }).expect(200, { a: 1, now: 7 });
  await http.post('/b').send({ a: 1, b: 2 }).expect(200, { b: 2 });
});

test('beans fill a rest parameter, also one that implements the type as Readonly', async () => {
  const container = await createContainer(
    oneFile(`
      interface Plugin { name: string }
      @s.Service() export class A implements Plugin { name = 'a'; }
      @s.Service() export class B implements Readonly<Plugin> { name = 'b'; }
      @s.Service() export class Host {
        names: unknown[];
        constructor(a: A, ...plugins: Plugin[]) { this.names = [a.name, ...plugins.map(({ name }) => name)]; }
      }`),
    { types: true },
  );
  expect(container.get('host')).toEqual({ names: ['a', 'a', 'b'] });
});
