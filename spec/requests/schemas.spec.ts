import { runInThisContext } from 'node:vm';
import { QueryParams, RequestBody, RequestParam } from 'springmount';
import * as v from 'valibot';
import { z } from 'zod';
import { echo, FORM } from '../http/echo';

// ArkType is an ES module only, which Node's own `require` loads and Jest's does not.
const { type } = runInThisContext('process').getBuiltinModule('node:module').createRequire(__filename)(
  'arktype',
);

const LIBRARIES = {
  Zod: {
    order: z.object({ items: z.array(z.object({ count: z.number().min(1) })), note: z.string() }),
    filter: z
      .object({ page: z.coerce.number().default(1), tag: z.array(z.string()).nullish() })
      .meta({ id: 'F' }),
    number: z.string().regex(/^\d+$/).transform(Number),
    list: z.array(z.string()),
    oneOrMany: z.union([z.string(), z.array(z.string())]),
    optional: z.string().optional(),
  },
  Valibot: {
    order: v.object({
      items: v.array(v.object({ count: v.pipe(v.number(), v.minValue(1)) })),
      note: v.string(),
    }),
    filter: v.object({
      page: v.optional(v.pipe(v.string(), v.transform(Number)), '1'),
      tag: v.optional(v.pipe(v.array(v.string()), v.maxLength(9))),
    }),
    number: v.pipe(v.string(), v.digits(), v.transform(Number)),
    list: v.array(v.string()),
    oneOrMany: v.union([v.string(), v.array(v.string())]),
    optional: v.optional(v.string()),
  },
  ArkType: {
    order: type({ items: type({ count: 'number >= 1' }).array(), note: 'string' }),
    filter: type({ page: 'string.integer.parse = "1"', 'tag?': 'string[]' }),
    number: type('string.integer.parse'),
    list: type('string[]'),
    oneOrMany: type('string | string[]'),
    optional: type('string | undefined'),
  },
};

describe.each(Object.entries(LIBRARIES))('%s', (_, schemas) => {
  test('checks a body, and names each failure by its dotted path', async () => {
    const { post } = await echo([RequestBody(schemas.order)]);
    const order = { items: [{ count: 1 }], note: '' };
    expect(await post(JSON.stringify(order))).toEqual([order]);
    expect(await post('{"items":[{"count":1},{"count":0}],"note":1}')).toMatchObject({
      status: 400,
      errors: [
        { in: 'body', name: 'items.1.count', message: expect.any(String) },
        { in: 'body', name: 'note', message: expect.any(String) },
      ],
    });
    expect(await post('')).toMatchObject({ detail: 'body: is required' });
  });

  test('takes one value of a query or a form for a list of one, but not one of JSON', async () => {
    const query = await echo([QueryParams(schemas.filter)]);
    expect(await query.get('?tag=a')).toEqual([{ page: 1, tag: ['a'] }]);
    expect(await query.get('?page=2')).toEqual([{ page: 2 }]);
    expect(await query.get('?tag=%E9')).toMatchObject({ errors: [{ in: 'query', name: 'tag' }] });
    const body = await echo([RequestBody(schemas.filter)], {
      mapping: { consumes: [FORM, 'application/json'] },
    });
    expect(await body.post('tag=a', FORM)).toEqual([{ page: 1, tag: ['a'] }]);
    expect(await body.post('{"tag":"a"}')).toMatchObject({ status: 400 });
  });

  test('converts named values', async () => {
    const { get } = await echo([
      RequestParam('n', schemas.number),
      RequestParam('ns', [schemas.number]),
      RequestParam('list', schemas.list),
      RequestParam('any', schemas.oneOrMany),
      RequestParam('maybe', schemas.optional),
    ]);
    expect(await get('?n=1&ns=2&list=a&any=b')).toEqual([1, [2], ['a'], 'b', undefined]);
    expect(await get('?n=1&ns=2&ns=&list=a&any=b&any=c&maybe=d')).toEqual([1, [2], ['a'], ['b', 'c'], 'd']);
    const { errors } = await get('?n=1&n=1&ns=x&list=');
    expect(errors.map(({ name }) => name)).toEqual(['n', 'ns', 'list', 'any']);
    expect(errors[0].message).toBe('must be given only once');
  });
});

test("a schema's default stands for an absent value or body", async () => {
  const { post } = await echo([
    RequestParam('a', z.coerce.number().default(1)),
    RequestParam('b', z.string().transform(Number).default(2)),
    RequestParam('c', v.optional(v.string(), '3')),
    RequestBody(z.object({}).default({})),
  ]);
  expect(await post('', '', { query: '?a=' })).toEqual([1, 2, '3', {}]);
});

test('a schema that would make something of nothing does not make a value optional', async () => {
  const { get } = await echo([
    RequestParam('a', z.coerce.string()),
    RequestParam('b', z.coerce.boolean()),
    RequestParam(
      'c',
      z.preprocess((text: string) => text.split(','), z.array(z.string())),
    ),
    RequestParam(
      'd',
      v.pipe(
        v.any(),
        v.transform((text) => text.trim()),
      ),
    ),
  ]);
  expect((await get('')).errors.map(({ message }) => message)).toEqual(Array(4).fill('is required'));
});

test('a schema that parses one text into a list gets that text', async () => {
  const { get } = await echo([
    RequestParam(
      'a',
      z.string().transform((text) => text.split(',')),
    ),
  ]);
  expect(await get('?a=1,2')).toEqual([['1', '2']]);
});

test('asynchronous schemas join the one answer', async () => {
  const isFree = async (name) => name !== 'taken';
  const { post } = await echo([
    RequestParam('name', [v.pipeAsync(v.string(), v.checkAsync(isFree, 'is taken'))]),
    RequestBody(z.object({ name: z.string().refine(isFree, 'is taken') })),
  ]);
  expect(await post('{"name":"b"}', undefined, { query: '?name=a' })).toEqual([['a'], { name: 'b' }]);
  expect(await post('{"name":"taken"}', undefined, { query: '?name=taken' })).toMatchObject({
    detail: 'name: item 1: is taken; name: is taken',
  });
});

test("a schema that throws is the server's error, and one that tells no shape gets what was sent", async () => {
  const failure = new Error('no database');
  const validate = (value) => {
    if (value === 'fail') throw failure;
    return value ? { value } : { issues: [{ message: 'no' }] };
  };
  const jsonSchema = { input: () => JSON.parse('cannot tell') };
  const schema = { '~standard': { version: 1 as const, vendor: 'own', validate, jsonSchema } };
  const { get, errors } = await echo([RequestParam('a', schema)]);
  expect(await get('?a=1')).toEqual(['1']);
  expect(await get('?a=1&a=2')).toEqual([['1', '2']]);
  await get('?a=fail');
  expect(errors).toEqual([failure]);
});
