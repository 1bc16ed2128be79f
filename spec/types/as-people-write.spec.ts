// Ways to write a type in which a secret could pass the filter, or a constraint get lost.
import { serve } from '../support/hosts';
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
  ['Collection<User>', 'Collection.of(row)', [USER]],
  ['{ all: Iterable<User> }', '{ all: new Set([row]) }', { all: [USER] }],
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
