import { Controller, mountControllers, Operation, PostMapping, RequestBody } from 'springmount';
import * as v from 'valibot';
import { z } from 'zod';
import { documentOf } from './validated';

const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const bodyOf = (document, path) => document.paths[path].post.requestBody.content['application/json'].schema;

function posting(operationId, schema, operation = {}) {
  @Controller(operationId)
  class Subject {
    @PostMapping()
    @Operation({ operationId, ...operation })
    handle(@RequestBody(schema) _body) {}
  }
  return Subject;
}

test('a named schema is one component, wherever it is used', () => {
  const user = z.object({ name: z.string() }).meta({ id: 'User' });
  const document = documentOf([posting('one', user), posting('many', z.array(user))]);
  expect(bodyOf(document, '/one')).toEqual(ref('User'));
  expect(bodyOf(document, '/many')).toEqual({ type: 'array', items: ref('User') });
  expect(Object.keys(document.components.schemas)).toEqual(['Problem', 'User']);
});

test('what a schema accepts is kept apart from what it gives', () => {
  const user = z.object({ role: z.string().default('reader') }).meta({ id: 'User' });
  const document = documentOf([posting('save', user), posting('echo', user, { responses: { 200: user } })]);
  expect(bodyOf(document, '/save')).toEqual(ref('UserInput'));
  expect(document.components.schemas.UserInput.required).toBeUndefined();
  expect(document.components.schemas.User.required).toEqual(['role']);
});

test('a recursive schema refers to itself, not to the document', () => {
  const tree = z.object({
    get children() {
      return z.array(tree);
    },
  });
  const document = documentOf([posting('root', tree), posting('inner', z.object({ tree }))]);
  const { schemas } = document.components;
  expect(bodyOf(document, '/root')).toEqual(ref('root_body'));
  expect(schemas.root_body.properties.children.items).toEqual(ref('root_body'));
  expect(bodyOf(document, '/inner').properties.tree).toEqual(ref('inner_body'));
  expect(schemas.inner_body.properties.children.items).toEqual(ref('inner_body'));
});

test('definitions of one name stay apart, even if only what they refer to differs', () => {
  const giving = (type) => ({
    responses: {
      200: {
        schema: { $ref: '#/$defs/Box', $defs: { Box: { items: { $ref: '#/$defs/Item' } }, Item: { type } } },
      },
    },
  });
  const { schemas } = documentOf([
    posting('a', undefined, giving('string')),
    posting('b', undefined, giving('number')),
  ]).components;
  expect(schemas).toMatchObject({
    Box: { items: ref('Item') },
    Item: { type: 'string' },
    Box_2: { items: ref('Item_2') },
    Item_2: { type: 'number' },
  });
});

test('a name is made fit for a component, and a property may be named like a keyword', () => {
  const odd = z.string().meta({ id: 'a/b c' });
  const document = documentOf([posting('a', z.object({ default: odd, enum: odd }))]);
  expect(bodyOf(document, '/a').properties).toEqual({ default: ref('a_b_c'), enum: ref('a_b_c') });
});

test('JSON Schema written by hand may hold a Standard Schema, or name a component', () => {
  const user = z.object({ name: z.string() }).meta({ id: 'User' });
  const schema = { anyOf: [user, ref('Problem')] };
  const document = documentOf([posting('a', undefined, { body: { schema } })]);
  expect(bodyOf(document, '/a')).toEqual({ anyOf: [ref('User'), ref('Problem')] });
});

test('an integer shows only the bounds that were written', () => {
  expect(bodyOf(documentOf([posting('a', z.int().min(1))]), '/a')).toEqual({ type: 'integer', minimum: 1 });
});

test('data that looks like a reference is left alone', () => {
  const schema = { type: 'object', default: { $ref: '#' } };
  const document = mountControllers([posting('a', undefined, { body: { schema } })]).openapi();
  expect(bodyOf(document, '/a')).toEqual(schema);
});

test('a schema that cannot give JSON Schema is any value, unless @Operation supplies one', () => {
  const plain = v.object({ name: v.string() });
  const schema = { type: 'object', properties: { name: { type: 'string' } } };
  const document = documentOf([posting('a', plain), posting('b', plain, { body: { schema } })]);
  expect(bodyOf(document, '/a')).toEqual({});
  expect(bodyOf(document, '/b')).toEqual(schema);
});
