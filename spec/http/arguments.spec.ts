import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import type { AddressInfo } from 'node:net';
import {
  Args,
  Controller,
  CookieValue,
  defineParameter,
  GetMapping,
  HttpError,
  PathVariable,
  PostMapping,
  QueryParams,
  Req,
  RequestAttribute,
  RequestBody,
  RequestHeader,
  RequestMapping,
  RequestParam,
  Signal,
} from 'springmount';
import { onExpress, onKoa, serve } from '../support/hosts';
import { echo } from './echo';

const ABSENT = 'is required';

describe('conversion', () => {
  const day = new Date('2024-02-29T00:00Z');
  const table = [
    {
      type: Number,
      good: {
        12: 12,
        '-1.5': -1.5,
        '%2B3': 3,
        '+3+': 3,
        '1e3': 1000,
        '007': 7,
        9007199254740991: 2 ** 53 - 1,
      },
      bad: ['abc', '12px', '1,5', '0x10', 'NaN', 'Infinity', '1e999', '9007199254740993', '1+2'],
    },
    {
      type: Boolean,
      good: { true: true, FALSE: false, 1: true, 0: false, Yes: true, no: false, on: true, '+off': false },
      bad: ['maybe', '2', 'null'],
    },
    {
      type: BigInt,
      good: { '1234567890123456789': 1234567890123456789n, '-1': -1n },
      bad: ['1.5', '0x1', '1n'],
    },
    {
      type: Date,
      good: {
        '2024-02-29': day,
        '2024-02-29T00:00:00.000Z': day,
        '2024-02-29T02:00%2B02:00': day,
        '2024-02-29T02:00:00+02:00': day,
        '2024-02-28T18:30:00-0530': day,
      },
      bad: [
        '2024-02-30',
        '2023-02-29T10:00Z',
        '03/04/2024',
        '2024-02-29T10:00',
        '2024',
        '2024-01-01T10:00-99',
      ],
    },
    {
      type: String,
      good: { '': '', '+a+': ' a ', '%C3%A9%26': 'é&', '100%': '100%', 'a=b': 'a=b' },
      bad: ['%E9'],
    },
  ];

  test.each(table)('to $type.name', async ({ type, good, bad }) => {
    const { get } = await echo([RequestParam('v', type)]);
    for (const [text, value] of Object.entries(good)) expect(await get(`?v=${text}`)).toEqual([value]);
    for (const text of bad) {
      expect([text, await get(`?v=${text}`)]).toMatchObject([text, { status: 400, errors: [{ name: 'v' }] }]);
    }
    expect(await get('?v=1&v=1')).toMatchObject({ detail: 'v: must be given only once' });
  });

  test('empty is absent, but for a String', async () => {
    const { get } = await echo([
      RequestParam('n', Number),
      RequestParam('d', { type: Date, required: false }),
    ]);
    expect(await get('?n=+&d=')).toMatchObject({ detail: `n: ${ABSENT}` });
    expect(await get('?n=1&d')).toEqual([1, undefined]);
  });

  test('a list is one value, repeated keys or key[]', async () => {
    const { get } = await echo([RequestParam('id', [Number])]);
    expect(await get('?id=1')).toEqual([[1]]);
    expect(await get('?id=1&id=2&&id[]=3&id%5B%5D=4')).toEqual([[1, 2, 3, 4]]);
    expect(await get('?id=1&id=x')).toMatchObject({ detail: 'id: item 2: must be a number' });
    expect(await get('?id=1,2')).toMatchObject({ status: 400 });
    for (const query of ['', '?id=', '?id=&id=']) expect(await get(query)).toMatchObject({ status: 400 });
  });

  test('`separator` splits and `oneOf` checks', async () => {
    const { get } = await echo([
      RequestParam('by[]', { type: [String], separator: ',', oneOf: ['a', 'b'] }),
      RequestParam('on', { type: Date, oneOf: [day], required: false }),
    ]);
    expect(await get('?by=a,b&by[]=a&on=2024-02-29')).toEqual([['a', 'b', 'a'], day]);
    expect(await get('?by=a,c')).toMatchObject({ detail: 'by[]: item 2: must be one of: a, b' });
  });

  test('no request changes a default for the next', async () => {
    const { get } = await echo([
      RequestParam('id', { type: [Number], default: [1] }),
      RequestParam('on', { type: Date, default: day }),
    ]);
    const [ids, on] = await get('');
    ids.push(2);
    on.setFullYear(1999);
    expect(await get('')).toEqual([[1], new Date('2024-02-29')]);
  });
});

describe('declared types and defaults', () => {
  @Controller()
  class Search {
    @GetMapping('/search/:id')
    search(
      @PathVariable('id') id: bigint,
      @RequestParam('limit') limit: number = Math.max(2, 20),
      @RequestParam('active') active: boolean,
      @RequestHeader('X-Sort') sort: string = `a,${')'}`,
      @CookieValue('since', { required: false }) since?: Date,
    ) {
      return { id: String(id), limit, active, sort, since };
    }
  }

  test('convert the values, and each parameter has its own default', async () => {
    const { http } = await serve([Search]);
    await http
      .get('/search/1234567890123456789?active=false')
      .expect({ id: '1234567890123456789', limit: 20, active: false, sort: 'a,)' });
    await http.get('/search/1').expect(400, /active: is required/);
  });

  test('all failures come in one problem document', async () => {
    const { http } = await serve([Search]);
    const { body } = await http
      .get('/search/x?limit=ten&active=maybe')
      .set('Cookie', 'since=yesterday')
      .expect('Content-Type', /^application\/problem\+json/);
    expect(body).toEqual({
      type: 'about:blank',
      title: 'Bad Request',
      status: 400,
      detail: 'id: must be an integer; limit: must be a number; active: must be true or false; and 1 more',
      errors: [
        { in: 'path', name: 'id', message: 'must be an integer' },
        { in: 'query', name: 'limit', message: 'must be a number' },
        { in: 'query', name: 'active', message: 'must be true or false' },
        {
          in: 'cookie',
          name: 'since',
          message: 'must be an ISO date, or an ISO date and time with an offset',
        },
      ],
    });
  });
});

describe('the query', () => {
  test('is flat, and reaches no prototype', async () => {
    const { get } = await echo([QueryParams]);
    const [query] = await get('?a=1&a=2&b[c]=3&d[]=4&e&__proto__[]=x&toString=5');
    expect(query).toStrictEqual({ a: ['1', '2'], 'b[c]': '3', d: ['4'], e: '', toString: '5' });
  });

  test('has a bad escape refused only where it is asked for', async () => {
    expect(await (await echo([RequestParam('a', Number)])).get('?a=1&b=%E9&%E9=1')).toEqual([1]);
    expect(await (await echo([QueryParams()])).get('?a=1&b=%E9&b=2')).toMatchObject({
      errors: [{ in: 'query', name: 'b' }],
    });
  });

  test('comes before a form, which comes before the default', async () => {
    const { post } = await echo(
      ['a', 'b', 'c'].map((name) => RequestParam(name, { type: Number, default: 0 })),
    );
    expect(await post('a=1&b=2', 'application/x-www-form-urlencoded', { query: '?a=9' })).toEqual([9, 2, 0]);
    expect(await post('{"a":1}')).toEqual([0, 0, 0]);
  });

  onExpress('on Express', () => {
    test("does not depend on the app's query parser", async () => {
      const before = (app) => app.set('query parser', () => ({ a: 'other' }));
      expect(await (await echo([RequestParam('a', String)], { before })).get('?a=1')).toEqual(['1']);
    });
  });
});

describe('headers and cookies', () => {
  test('a header is found in any case, and a list takes lines or a separator', async () => {
    const { raw, taken } = await echo([
      RequestHeader('X-Agent', String),
      RequestHeader('x-line', [Number]),
      RequestHeader('x-tags', { type: [String], separator: ',' }),
      RequestHeader('constructor', { type: String, required: false }),
    ]);
    const headers = ['x-agent: a, b', 'X-Line: 1', 'X-Line: 2', 'X-Tags: a , b', 'X-Tags: c'];
    await raw('/', { headers });
    expect(taken).toEqual([['a, b', [1, 2], ['a', 'b', 'c'], undefined]]);
    await raw('/', { headers: [...headers, 'X-Agent: c'] });
    expect(taken[1][0]).toBe('a, b, c');
  });

  onKoa('over HTTP/2', () => {
    test('a header with a comma and a body of no declared length are read', async () => {
      const { app, taken } = await echo([RequestHeader('user-agent', String), RequestBody]);
      const server = createServer(app.callback()).listen(0, '127.0.0.1');
      await once(server, 'listening');
      const client = connect(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
      const headers = { ':method': 'POST', 'user-agent': 'a, b', 'content-type': 'application/json' };
      await client.request(headers).end('[1]').toArray();
      client.close();
      await once(server.close(), 'close');
      expect(taken).toEqual([['a, b', [1]]]);
    });
  });

  test('a cookie is decoded and converted', async () => {
    const { http, taken, get } = await echo([CookieValue('name', String), CookieValue('n', Number)]);
    await http.get('/').set('Cookie', 'n=1; name=Jos%C3%A9; n=2');
    expect(taken).toEqual([['José', 1]]);
    expect(await get('')).toMatchObject({ detail: `name: ${ABSENT}; n: ${ABSENT}` });
  });
});

describe('attributes', () => {
  const login = { intercept: (request, next) => (request.setAttribute('user', { id: '7' }), next()) };

  test('come as middleware left them', async () => {
    const { get } = await echo([RequestAttribute('user'), RequestAttribute('plan', { default: 'free' })], {
      options: { use: login },
    });
    expect(await get('')).toEqual([{ id: '7' }, 'free']);
  });

  test("a missing one is the server's error", async () => {
    const { http, errors } = await echo([RequestBody, RequestAttribute('user')]);
    await http.post('/').type('json').send('{').expect(500, 'host error');
    expect(errors[0].message).toContain('needs the request attribute "user"');
  });
});

describe('parameters of your own', () => {
  const CurrentUser = defineParameter(async ({ headers }) => {
    if (!headers.authorization) throw new HttpError(401);
    return headers.authorization.toUpperCase();
  });

  @Controller()
  class Me {
    @GetMapping('/me')
    me(@CurrentUser() user: string, @RequestParam('n') n: number, @Req req, @Signal signal: AbortSignal) {
      return [user, n, req.method, signal.aborted];
    }
  }

  test('may be async, and their refusal outranks a bad value', async () => {
    const { http } = await serve([Me]);
    await http.get('/me?n=1').set('Authorization', 'ann').expect(['ANN', 1, 'GET', false]);
    await http.get('/me?n=x').expect(401);
  });

  test('need a function', () => {
    expect(() => defineParameter('user' as never)).toThrow('takes a function');
  });
});

test('@Args binds in order, with the defaults of the signature', async () => {
  @Controller()
  class Items {
    @PostMapping('/:id')
    @Args(PathVariable('id', Number), RequestBody, RequestParam('page', Number))
    save(id, body, page = 1, unbound = 'default') {
      return [id, body, page, unbound];
    }
  }
  await (
    await serve([Items])
  ).http
    .post('/7')
    .send({ a: 1 })
    .expect([7, { a: 1 }, 1, 'default']);
});

describe("someone else's decorator", () => {
  const Wrap: MethodDecorator = (
    _target,
    _name,
    { value, ...rest }: PropertyDescriptor,
  ): PropertyDescriptor => ({
    ...rest,
    async value(...args) {
      return `[${await value.apply(this, args)}]`;
    },
  });
  const Bind: MethodDecorator = (_target, _name, { value }: PropertyDescriptor): PropertyDescriptor => ({
    configurable: true,
    get() {
      return value.bind(this);
    },
  });

  @Controller()
  class Wrapped {
    @Wrap @RequestMapping('/above') above(@RequestParam('n') n: number = 1) {
      return n + 1;
    }
    @RequestMapping('/below') @Wrap below(@RequestParam('n') n: number = 1) {
      return n + 1;
    }
    @Bind @RequestMapping('/bound') bound(@RequestParam('n') n: number = 1) {
      return `[${n + 1}]`;
    }
  }

  test.each(['above', 'below', 'bound'])('leaves the route and its bindings intact: %s', async (path) => {
    const { http } = await serve([Wrapped]);
    await http.get(`/${path}`).expect('[2]');
    await http.get(`/${path}?n=4`).expect('[5]');
  });
});
