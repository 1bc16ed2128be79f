import {
  Controller,
  CookieValue,
  GetMapping,
  Operation,
  PostMapping,
  QueryParams,
  RawBody,
  Req,
  RequestAttribute,
  RequestBody,
  RequestHeader,
  RequestParam,
  RequestPart,
} from 'springmount';
import { z } from 'zod';
import { operationOf } from './validated';

const FORM = 'application/x-www-form-urlencoded';
const FILE = { type: 'string', format: 'binary' };
const named = z.object({ name: z.string() });
const NAMED = { type: 'object', properties: { name: { type: 'string' } }, required: ['name'] };

/** The operation of a POST handler with these parameter annotations. */
function taking(binders, mapping = {}, operation = {}) {
  @Controller()
  class Subject {
    @PostMapping(mapping) @Operation(operation) handle() {}
  }
  binders.forEach((binder, index) => binder(Subject.prototype, 'handle', index));
  return operationOf(Subject);
}

describe('parameters', () => {
  test('have their place and their declared type', () => {
    @Controller()
    class Search {
      @GetMapping()
      find(
        @RequestParam('q') _q: string,
        @RequestParam('since') _since: Date,
        @RequestHeader('X-Count') _count: bigint,
        @CookieValue('dark', { required: false }) _dark: boolean,
        @RequestAttribute('user') _user,
        @Req() _req,
      ) {}
    }
    expect(operationOf(Search).parameters).toEqual([
      { name: 'q', in: 'query', required: true, schema: { type: 'string' } },
      { name: 'since', in: 'query', required: true, schema: { type: 'string', format: 'date-time' } },
      { name: 'X-Count', in: 'header', required: true, schema: { type: 'integer' } },
      { name: 'dark', in: 'cookie', required: false, schema: { type: 'boolean' } },
    ]);
  });

  test('show a literal default of the signature, and run no other', () => {
    const compute = jest.fn(() => 1);
    @Controller()
    class Search {
      #seen = 0;

      @GetMapping()
      async find(
        @RequestParam('limit') _limit: number = 20,
        @RequestParam('offset') _offset: number = -1,
        @RequestParam('tags', [String]) _tags: string[] = ['a, b'],
        @RequestParam('seed') _seed: number = compute(),
      ) {
        return this.#seen++;
      }
    }
    const { parameters } = operationOf(Search);
    expect(parameters.map(({ schema }) => schema.default)).toEqual([20, -1, ['a, b'], undefined]);
    expect(parameters.map(({ required }) => required)).toEqual([false, false, false, false]);
    expect(compute).not.toHaveBeenCalled();
  });

  const list = { type: 'array', items: { type: 'number' } };
  test.each([
    [{ type: String, oneOf: ['a', 'b'], default: 'a' }, { schema: { enum: ['a', 'b'], default: 'a' } }],
    [
      { type: BigInt, oneOf: [1n], default: 2n ** 64n },
      { schema: { enum: [1], default: '18446744073709551616' } },
    ],
    [{ type: Date, default: new Date(0) }, { schema: { default: '1970-01-01T00:00:00.000Z' } }],
    [{ type: [Number], oneOf: [1, 2] }, { schema: { type: 'array', items: { enum: [1, 2] } } }],
    [
      { type: [Number], separator: ',' },
      { schema: list, style: 'form', explode: false },
    ],
    [
      { type: [Number], separator: '|' },
      { schema: list, style: 'pipeDelimited', explode: false },
    ],
    [
      z.string().min(2).describe('A name'),
      { required: true, description: 'A name', schema: { minLength: 2 } },
    ],
    [z.string().optional(), { required: false, schema: { type: 'string' } }],
    [z.coerce.number().default(5), { required: false, schema: { default: 5 } }],
  ])('follow their options: %#', (options, expected) => {
    expect(taking([RequestParam('x', options)]).parameters).toMatchObject([expected]);
  });

  test('outside the query are a list only with commas', () => {
    const { parameters } = taking([
      RequestHeader('A', { type: [Number], separator: ',' }),
      RequestHeader('B', { type: [Number], separator: ';' }),
    ]);
    expect(parameters.map(({ schema }) => schema)).toEqual([list, { type: 'string' }]);
  });

  test('appear once, however often they are bound', () => {
    const twice = [RequestHeader('X-Id', { type: String, required: false }), RequestHeader('x-id', String)];
    expect(taking(twice).parameters).toMatchObject([{ name: 'X-Id', required: true }]);
  });

  test("come from the properties of a whole query's schema", () => {
    const query = z.object({ tag: z.string(), page: z.coerce.number().default(1) }).meta({ id: 'Query' });
    expect(taking([QueryParams(query)]).parameters).toMatchObject([
      { name: 'tag', in: 'query', required: true, schema: { type: 'string' } },
      { name: 'page', in: 'query', required: false, schema: { default: 1 } },
    ]);
  });

  test('are any keys for a whole query with no schema', () => {
    expect(taking([QueryParams()]).parameters).toMatchObject([{ explode: true, schema: { type: 'object' } }]);
  });

  test('take descriptions, and additions, from @Operation', () => {
    const parameters = {
      q: 'What to look for',
      page: { schema: { type: 'integer', minimum: 1 }, example: 3 },
      'X-Tenant': { in: 'header', required: true },
    };
    expect(
      taking([RequestParam('q', String), RequestParam('page', Number)], {}, { parameters }).parameters,
    ).toEqual([
      { name: 'q', in: 'query', required: true, description: 'What to look for', schema: { type: 'string' } },
      { name: 'page', in: 'query', required: true, example: 3, schema: { type: 'integer', minimum: 1 } },
      { name: 'X-Tenant', in: 'header', required: true, schema: { type: 'string' } },
    ]);
  });
});

describe('a body', () => {
  test('is JSON by default', () => {
    expect(taking([RequestBody(named), RawBody()]).requestBody).toEqual({
      required: true,
      content: { 'application/json': { schema: NAMED } },
    });
  });

  test('has each type that the mapping consumes', () => {
    const consumes = ['application/json', FORM, 'text/plain'];
    expect(taking([RequestBody({ required: false })], { consumes }).requestBody).toEqual({
      required: false,
      content: {
        'application/json': { schema: {} },
        [FORM]: { schema: { type: 'object', additionalProperties: true } },
        'text/plain': { schema: { type: 'string' } },
      },
    });
  });

  test('is bytes for @RawBody', () => {
    expect(taking([RawBody()]).requestBody.content).toEqual({ 'application/octet-stream': { schema: FILE } });
  });

  test('holds the fields of a form', () => {
    const { parameters, requestBody } = taking([RequestParam('name', String)], { consumes: FORM });
    expect(parameters).toBeUndefined();
    expect(requestBody).toEqual({ required: true, content: { [FORM]: { schema: NAMED } } });
  });

  test('holds uploads with their fields', () => {
    const { requestBody } = taking([
      RequestPart('cover'),
      RequestPart('pages', { multiple: true, required: false }),
      RequestParam('title', String),
    ]);
    expect(requestBody.content['multipart/form-data'].schema).toEqual({
      type: 'object',
      properties: { cover: FILE, pages: { type: 'array', items: FILE }, title: { type: 'string' } },
      required: ['cover', 'title'],
    });
  });

  test('holds uploads beside a schema', () => {
    const { requestBody } = taking([RequestPart('cover'), RequestBody(named)], {
      consumes: 'multipart/form-data',
    });
    expect(requestBody.content['multipart/form-data'].schema).toEqual({
      allOf: [NAMED, { type: 'object', properties: { cover: FILE }, required: ['cover'] }],
    });
  });

  test('is not given to a GET that reads none', () => {
    @Controller()
    class Forms {
      @GetMapping({ consumes: FORM })
      show(@RequestParam('q') _q: string) {}
    }
    expect(operationOf(Forms)).toMatchObject({ parameters: [{ name: 'q', in: 'query' }] });
    expect(operationOf(Forms).requestBody).toBeUndefined();
  });
});
