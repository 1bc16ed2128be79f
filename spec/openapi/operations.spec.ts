import {
  Controller,
  DeleteMapping,
  ExceptionHandler,
  GetMapping,
  HttpError,
  mountControllers,
  Operation,
  PostConstruct,
  PostMapping,
  RequestParam,
  ResponseStatus,
  Service,
} from 'springmount';
import { z } from 'zod';
import { serve, startupError } from '../support/hosts';
import { documentOf, operationOf } from './validated';

const PROBLEM = { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } };
const securitySchemes = { token: { type: 'http', scheme: 'bearer' } };

function described(operation) {
  @Controller()
  class UserController {
    @GetMapping()
    @Operation(operation)
    find(@RequestParam('name') name: string): string {
      return name;
    }
  }
  return UserController;
}

describe('responses', () => {
  test('follow the return type, and a bound value may be refused', () => {
    expect(operationOf(described({}))).toMatchObject({
      operationId: 'UserController_find',
      tags: ['User'],
      responses: {
        200: { description: 'OK', content: { 'text/plain': { schema: { type: 'string' } } } },
        400: { description: 'Bad Request', content: PROBLEM },
      },
    });
  });

  test('follow @ResponseStatus', () => {
    @Controller()
    class Users {
      @PostMapping() @ResponseStatus(201) async create() {}
      @DeleteMapping() @ResponseStatus(204) remove() {}
    }
    const { post, delete: remove } = documentOf([Users]).paths['/'];
    expect(post.responses).toEqual({ 201: { description: 'Created', content: { '*/*': { schema: {} } } } });
    expect(remove.responses).toEqual({ 204: { description: 'No Content' } });
  });

  test('are declared by a schema, a description, or both', () => {
    const headers = { Location: { schema: { type: 'string' } } };
    const responses = {
      201: z.number(),
      202: { description: 'A report', type: 'text/csv' },
      303: { headers },
      404: 'No such user',
    };
    expect(operationOf(described({ responses })).responses).toEqual({
      201: { description: 'Created', content: { 'application/json': { schema: { type: 'number' } } } },
      202: { description: 'A report', content: { 'text/csv': { schema: { type: 'string' } } } },
      303: { description: 'See Other', headers },
      400: { description: 'Bad Request', content: PROBLEM },
      404: { description: 'No such user', content: PROBLEM },
    });
  });

  test('describe the problem document as it is sent', async () => {
    const { http, api } = await serve([described({})]);
    const { body } = await http.get('/').expect(400);
    const problem = z.fromJSONSchema(api.openapi().components.schemas.Problem);
    expect(problem.parse(body)).toEqual(body);
  });

  test('promise no problem document where something else answers an HttpError', () => {
    const Users = described({ responses: { 404: 'Gone' } });
    @Controller()
    class Catching extends Users {
      @ExceptionHandler(HttpError) answer() {}
    }
    for (const { responses } of [operationOf(Users, { errors: 'host' }), operationOf(Catching)]) {
      expect(responses).toEqual({ 200: expect.anything(), 404: { description: 'Gone' } });
    }
  });
});

test("a class's @Operation gives defaults, and responses add up", () => {
  @Operation({ tags: ['Admin'], security: ['token'], deprecated: true, responses: { 401: 'No token' } })
  class Base {
    @GetMapping('/a') @Operation({ summary: 'A', description: 'First' }) a() {}
    @GetMapping('/b') @Operation({ security: [{}, 'token'], responses: { 404: 'None' } }) b() {}
  }
  @Controller()
  class Admin extends Base {
    @Operation({ summary: 'Mine', security: [] }) a() {}
  }
  const { paths, components } = documentOf([Admin], { openapi: { securitySchemes } });
  expect(paths['/a'].get).toMatchObject({
    summary: 'Mine',
    description: 'First',
    security: [],
    deprecated: true,
  });
  expect(paths['/b'].get).toMatchObject({ tags: ['Admin'], security: [{}, { token: [] }] });
  expect(Object.keys(paths['/b'].get.responses)).toEqual(['200', '401', '404']);
  expect(components.securitySchemes).toEqual(securitySchemes);
});

test('a hidden handler is still served', async () => {
  const { http, api } = await serve([described({ hidden: true })]);
  expect(api.openapi().paths).toEqual({});
  await http.get('/?name=Ann').expect(200, 'Ann');
});

describe('openapi()', () => {
  test('works without the option, and names no scheme that it cannot declare', () => {
    const document = documentOf([described({ security: ['token'] })]);
    expect(document.info).toEqual({ title: 'API', version: '0.0.0' });
    expect(document.paths['/'].get.security).toBeUndefined();
  });

  test("takes options over the mount's, and checks them", () => {
    const api = mountControllers([described({})], { openapi: { title: 'Shop', version: '1' } });
    expect(
      api.openapi({ version: '2', servers: [{ url: '/api' }], securitySchemes, security: ['token'] }),
    ).toMatchObject({
      info: { title: 'Shop', version: '2' },
      servers: [{ url: '/api' }],
      security: [{ token: [] }],
    });
    expect(() => api.openapi({ titel: 'Shop' } as object)).toThrow('Did you mean "title"?');
  });

  test('gives a document of its own each time', () => {
    const api = mountControllers([described({})], { openapi: { securitySchemes } });
    api.openapi().components.securitySchemes.token.scheme = 'basic';
    expect(api.openapi().components.securitySchemes.token.scheme).toBe('bearer');
  });

  test('says to wait while the mount is starting', async () => {
    @Service()
    class Slow {
      @PostConstruct async start() {}
    }
    const api = mountControllers([described({}), Slow]);
    expect(() => api.openapi()).toThrow('Await `ready`');
    await api.ready;
    expect(Object.keys(api.openapi().paths)).toEqual(['/']);
  });
});

describe('start-up refuses', () => {
  test.each([
    ['/docs', '`openapi` takes an object.'],
    [{ titel: 'Shop' }, 'Did you mean "title"?'],
    [{ version: 1 }, '`openapi` has a bad "version".\n   fix  It must be a string.'],
    [{ path: '/docs/:page' }, "a path with no variable, such as '/docs'"],
    [{ servers: ['/api'] }, "[{ url: '/api' }]"],
    [{ securitySchemes, security: ['tokn'] }, 'Did you mean "token"?'],
  ])('the option %j', async (openapi, text) => {
    const { faults } = await startupError([described({})], { openapi });
    expect(faults).toEqual([{ code: 'INVALID_OPTION', message: expect.stringContaining(text) }]);
  });

  test.each([
    ['Find a user', '@Operation takes an object.'],
    [{ sumary: 'Find' }, 'Did you mean "summary"?'],
    [{ tags: 'users' }, 'a list of strings'],
    [{ responses: { ok: 'Fine' } }, 'an object by status'],
    [{ responses: { 200: { type: 'object' } } }, 'JSON Schema goes in `schema`'],
    [{ parameters: { nmae: 'A name' } }, 'Did you mean "name"?'],
    [{ body: z.string() }, '{ description, schema }'],
    [{ security: ['basic'] }, 'The security scheme "basic" is not declared.'],
  ])('a bad @Operation: %#', async (operation, text) => {
    const { faults } = await startupError([described(operation)], { openapi: { securitySchemes } });
    expect(faults).toEqual([{ code: 'INVALID_ANNOTATION', message: expect.stringContaining(text) }]);
    expect(faults[0].message).toContain('at   UserController.find');
  });
});
