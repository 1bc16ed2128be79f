// One table of cases over every library, since none of them may be guessed at.
import { runInThisContext } from 'node:vm';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import Joi from 'joi';
import { QueryParams, RequestParam } from 'springmount';
import * as v from 'valibot';
import * as yup from 'yup';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { z as z3 } from 'zod3';
import { echo, handlerOf } from '../http/echo';
import { operationOf } from '../openapi/validated';

// ArkType is an ES module only, which Node's own `require` loads and Jest's does not.
const { type } = runInThisContext('process').getBuiltinModule('node:module').createRequire(__filename)(
  'arktype',
);

const split = (text) => text.split(',');
const zod = (z) => ({
  text: z.coerce.string(),
  list: z.array(z.string()),
  limit: z.coerce.number().default(20),
  flag: z
    .string()
    .optional()
    .transform((text) => text === 'true'),
  split: z.preprocess(split, z.array(z.string())),
  object: z.object({
    name: z.coerce.string(),
    age: z.coerce.number().optional(),
    tags: z.array(z.string()).optional(),
    filter: z.object({ status: z.string() }).optional(),
  }),
});
const digits = v.pipe(v.string(), v.transform(Number));
const valibot = {
  text: v.string(),
  list: v.array(v.string()),
  limit: v.optional(digits, '20'),
  flag: v.pipe(
    v.optional(v.string(), ''),
    v.transform((text) => text === 'true'),
  ),
  split: v.pipe(v.string(), v.transform(split)),
  object: v.object({
    name: v.string(),
    age: v.optional(v.pipe(v.picklist(['7']), v.transform(Number))),
    tags: v.optional(v.array(v.string())),
    filter: v.optional(v.object({ status: v.string() })),
  }),
};

const LIBRARIES = {
  'Zod 3': zod(z3),
  'Zod 4': { ...zod(z), limit: z.coerce.number().default(20).meta({ id: 'Limit' }) },
  'zod/mini': {
    text: mini.coerce.string(),
    list: mini.array(mini.string()),
    limit: mini._default(mini.coerce.number(), 20),
    flag: mini.pipe(
      mini.optional(mini.string()),
      mini.transform((text) => text === 'true'),
    ),
    split: mini.pipe(mini.transform(split), mini.array(mini.string())),
    object: mini.object({
      name: mini.coerce.string(),
      age: mini.optional(mini.coerce.number()),
      tags: mini.optional(mini.array(mini.string())),
      filter: mini.optional(mini.object({ status: mini.string() })),
    }),
  },
  Valibot: valibot,
  'Valibot with JSON Schema': Object.fromEntries(
    Object.entries(valibot).map(([name, each]) => [name, toStandardJsonSchema(each)]),
  ),
  ArkType: {
    text: type('string'),
    list: type('string[]'),
    limit: type('string | undefined').pipe((text) => Number(text ?? 20)),
    flag: type('string | undefined').pipe((text) => text === 'true'),
    split: type('string').pipe(split),
    object: type({
      name: 'string',
      'age?': type("'7'").pipe(Number),
      'tags?': 'string[]',
      'filter?': { status: 'string' },
    }),
  },
  Yup: {
    text: yup.string().required(),
    list: yup.array(yup.string()).required(),
    limit: yup.number().default(20),
    flag: yup.boolean().default(false),
    split: yup.mixed().transform(split).required(),
    object: yup.object({
      name: yup.string().required(),
      age: yup.number(),
      tags: yup.array(yup.string()),
      filter: yup.object({ status: yup.string() }).default(undefined),
    }),
  },
  Joi: {
    text: Joi.string().required(),
    list: Joi.array().items(Joi.string()).required(),
    limit: Joi.number().default(20),
    flag: Joi.boolean().default(false),
    split: Joi.string().custom(split).required(),
    object: Joi.object({
      name: Joi.string().required(),
      age: Joi.number(),
      tags: Joi.array().items(Joi.string()),
      filter: Joi.object({ status: Joi.string() }),
    }),
  },
};

const REFUSED = Symbol('400');
const CASES: [string, string, unknown][] = [
  ['text', 'p=a', 'a'],
  ['text', '', REFUSED],
  ['text', 'p=a&p=b', REFUSED],
  ['list', 'p=a', ['a']],
  ['list', 'p=a&p=b', ['a', 'b']],
  ['list', 'p[1]=b&p[0]=a', ['a', 'b']],
  ['list', '', REFUSED],
  ['limit', '', 20],
  ['limit', 'p=', 20],
  ['limit', 'p=5', 5],
  ['flag', '', false],
  ['flag', 'p=true', true],
  ['split', 'p=a,b', ['a', 'b']],
  ['split', 'p=a&p=b', REFUSED],
  ['split', '', REFUSED],
  ['object', 'name=a&age=', { name: 'a' }],
  [
    'object',
    'name=a&age=7&tags=b&filter[status]=open',
    { name: 'a', age: 7, tags: ['b'], filter: { status: 'open' } },
  ],
  ['object', 'age=7', REFUSED],
  ['object', 'name=a&name=b', REFUSED],
];

describe.each(Object.entries(LIBRARIES))('%s', (_, schemas) => {
  test.each(CASES)('%s, given "%s"', async (name, query, expected) => {
    const { get } = await echo([
      name === 'object' ? QueryParams(schemas[name]) : RequestParam('p', schemas[name]),
    ]);
    expect(await get(`?${query}`)).toEqual(
      expected === REFUSED ? expect.objectContaining({ status: 400 }) : [expected],
    );
  });
});

test('a schema that tells no shape is offered lists and nested names if it refuses or drops what was sent', async () => {
  const hidden = (schema) => ({
    '~standard': { version: 1 as const, vendor: 'own', validate: schema['~standard'].validate },
  });
  const { object, list } = LIBRARIES['Zod 4'];
  const { get } = await echo([QueryParams(hidden(object)), RequestParam('name', hidden(list))]);
  expect(await get('?name=a&tags=b')).toEqual([{ name: 'a', tags: ['b'] }, ['a']]);
  expect(await get('?name=a&filter[status]=open')).toEqual([
    { name: 'a', filter: { status: 'open' } },
    ['a'],
  ]);
});

test('a list with a fallback still gets one value as a list', async () => {
  expect(await (await echo([RequestParam('p', z.array(z.string()).catch([]))])).get('?p=a')).toEqual([['a']]);
});

test('OpenAPI says deepObject for an object in the query', () => {
  const { parameters } = operationOf(handlerOf([QueryParams(LIBRARIES['Zod 4'].object)], { method: 'GET' }));
  expect(parameters.map(({ style }) => style)).toEqual([undefined, undefined, undefined, 'deepObject']);
});
