import {
  Controller,
  DeleteMapping,
  GetMapping,
  Operation,
  PathVariable,
  RequestBody,
  RequestMapping,
} from 'springmount';
import { documentOf, validate } from './validated';

/** One line for each operation: its method, path and id. */
function outline({ paths }) {
  return Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, { operationId }]) => `${method} ${path} ${operationId}`),
  );
}

test('the validator refuses a broken document', () => {
  const document = { openapi: '3.1.0', info: { title: 'A', version: '1' } };
  const dangling = { ...document, components: { schemas: { A: { $ref: '#/components/schemas/B' } } } };
  const verdicts = validate([{ ...document, paths: { users: {} } }, dangling]);
  expect(verdicts.map(({ valid }) => valid)).toEqual([false, false]);
});

test('every variable is a required parameter, whether the handler takes it or not', () => {
  @Controller('/files')
  class Files {
    @GetMapping(':id(\\d+)/{name:[a-z]+}.:ext')
    show(@PathVariable('id') _id: number) {}
  }
  expect(documentOf([Files]).paths['/files/{id}/{name}.{ext}'].get.parameters).toEqual([
    { name: 'id', in: 'path', required: true, schema: { type: 'number' } },
    { name: 'name', in: 'path', required: true, schema: { type: 'string', pattern: '^(?:[a-z]+)$' } },
    { name: 'ext', in: 'path', required: true, schema: { type: 'string' } },
  ]);
});

test('an optional segment gives two paths', () => {
  @Controller()
  class Pages {
    @GetMapping('/:page?')
    list(@PathVariable('page') _page: number = 1) {}
  }
  const document = documentOf([Pages]);
  expect(outline(document)).toEqual(['get / Pages_list', 'get /{page} Pages_list_2']);
  expect(document.paths['/'].get.parameters).toBeUndefined();
  expect(document.paths['/{page}'].get.parameters).toMatchObject([{ name: 'page', required: true }]);
});

test('a wildcard is one variable, and a trailing slash stays', () => {
  @Controller('/files')
  class Files {
    @GetMapping('*path') read() {}
    @GetMapping('all/') all() {}
  }
  const document = documentOf([Files]);
  expect(outline(document)).toEqual(['get /files/{path} Files_read', 'get /files/all/ Files_all']);
  expect(document.paths['/files/{path}'].get.parameters).toEqual([
    {
      name: 'path',
      in: 'path',
      required: true,
      description: 'The rest of the path.',
      schema: { type: 'string' },
    },
  ]);
});

test('"every method" gives the usual ones, but for those that another handler takes', () => {
  @Controller('/a')
  class A {
    @RequestMapping() any() {}
    @GetMapping() read() {}
    @DeleteMapping() @Operation({ hidden: true }) remove() {}
  }
  expect(outline(documentOf([A]))).toEqual([
    'post /a A_any_post',
    'put /a A_any_put',
    'patch /a A_any_patch',
    'get /a A_read',
  ]);
});

test('"every method" leaves out GET where a body is needed, and OpenAPI has no PROPFIND', () => {
  @Controller()
  class A {
    @RequestMapping('/a') any(@RequestBody() _body) {}
    @RequestMapping({ path: '/b', method: ['PROPFIND', 'HEAD'] }) dav() {}
  }
  const { paths } = documentOf([A]);
  expect(Object.keys(paths['/a'])).toEqual(['post', 'put', 'patch', 'delete']);
  expect(Object.keys(paths['/b'])).toEqual(['head']);
});

test("paths that differ only in a variable's name are one path", () => {
  @Controller('/users')
  class Users {
    @GetMapping(':id') show() {}
    @DeleteMapping(':userId') remove(@PathVariable('userId') _id: number) {}
  }
  const document = documentOf([Users]);
  expect(outline(document)).toEqual(['get /users/{id} Users_show', 'delete /users/{id} Users_remove']);
  expect(document.paths['/users/{id}'].delete.parameters).toMatchObject([
    { name: 'id', schema: { type: 'number' } },
  ]);
});

test('no route is lost to one that differs only in a constraint', () => {
  @Controller('/users')
  class Users {
    @GetMapping(':id(\\d+)') byId() {}
    @GetMapping(':name') byName() {}
    @GetMapping(':id([A-Z]+)') byCode() {}
  }
  const document = documentOf([Users]);
  expect(outline(document)).toEqual([
    'get /users/{id} Users_byId',
    'get /users/{name} Users_byName',
    'get /users/{id_2} Users_byCode',
  ]);
  expect(document.paths['/users/{id_2}'].get.parameters).toMatchObject([{ name: 'id_2' }]);
});

test('ids are unique among classes of one name, and where one is given twice', () => {
  const version = (prefix) => {
    @Controller(prefix)
    class Users {
      @GetMapping() list() {}
      @GetMapping('me') @Operation({ operationId: 'me' }) me() {}
    }
    return Users;
  };
  expect(outline(documentOf([version('/v1'), version('/v2')]))).toEqual([
    'get /v1 Users_list',
    'get /v1/me me',
    'get /v2 Users_list_2',
    'get /v2/me me_2',
  ]);
});
