import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { keepRawBody, RawBody, RequestBody, RequestParam, RequestPart } from 'springmount';
import { isKoa, middleware, onExpress, onKoa } from '../support/hosts';
import { echo, FORM, MULTIPART, multipart } from './echo';

const express = require('express');
const { bodyParser } = require('@koa/bodyparser');
const multer = require(isKoa ? '@koa/multer' : 'multer');

const first = (...parsers) => ({ before: (app) => parsers.forEach((parser) => app.use(parser)) });
/** The host's kind of middleware, from work on the request and on the object that holds its body. */
const parserOf = (work) =>
  isKoa ? (ctx, next) => work(ctx.req, ctx.request).then(next) : middleware((req) => work(req, req));
const anyType = { mapping: { consumes: '*/*' } };

const SETUPS = isKoa
  ? {
      'no parser': [],
      '@koa/bodyparser': [bodyParser()],
      '@koa/bodyparser for text too': [bodyParser({ enableTypes: ['json', 'form', 'text'] })],
      '@koa/bodyparser for text alone': [bodyParser({ enableTypes: ['text'] })],
    }
  : {
      'no parser': [],
      'express.json': [express.json()],
      'express.urlencoded': [express.urlencoded({ extended: false })],
      'every parser': [express.json(), express.urlencoded({ extended: true }), express.text()],
      'express.raw for everything': [express.raw({ type: '*/*' })],
      'express.text for JSON and forms': [express.text({ type: 'application/*' })],
    };

describe.each(Object.entries(SETUPS))('with %s first', (_, parsers) => {
  test('a body has the same value', async () => {
    const { post } = await echo([RequestBody], { ...anyType, ...first(...parsers) });
    expect(await post('{"a":"é"}')).toEqual([{ a: 'é' }]);
    expect(await post('[1]', 'application/x+json')).toEqual([[1]]);
    expect(await post('a=%C3%A9&b=1&b=2', FORM)).toEqual([{ a: 'é', b: ['1', '2'] }]);
    expect(await post('é', 'text/plain')).toEqual(['é']);
    expect(await post('')).toMatchObject({ detail: 'body: is required' });
    expect(await post('{"a":1}', FORM)).toMatchObject({ status: 415 });
    expect(await post('['.repeat(101) + ']'.repeat(101))).toMatchObject({ status: 400 });
  });

  test('a form field has the same value', async () => {
    const names = ['a[b]', 'c.d', 'constructor'];
    const binders = names.map((name) => RequestParam(name, { type: Number, default: 0 }));
    const { post } = await echo([...binders, RequestParam('e', [Number])], first(...parsers));
    expect(await post('a[b]=1&c.d=2&e[]=3', FORM)).toEqual([1, 2, 0, [3]]);
    expect(await post('e=1&'.repeat(150), FORM)).toEqual([0, 0, 0, Array(150).fill(1)]);
    expect(await post('e[x]=1', FORM)).toMatchObject({ status: 400, errors: [{ name: 'e' }] });
    expect(await post(multipart(['name="e"', '1']), MULTIPART)).toEqual([0, 0, 0, [1]]);
  });
});

test('the size limit of a parser that came first is the one that holds', async () => {
  const parser = isKoa ? bodyParser() : express.json();
  const { post } = await echo([RequestBody], { options: { limits: { body: 2 } }, ...first(parser) });
  expect(await post('[1,2]')).toEqual([[1, 2]]);
});

onExpress('express.json, unlike the parser of Koa, lets `__proto__` in', () => {
  test('and it is dropped', async () => {
    const { post } = await echo([RequestBody], first(express.json()));
    expect(JSON.stringify(await post('{"a":{"__proto__":{"b":1}}}'))).toBe('[{"a":{}}]');
  });
});

test('middleware that swallows the body causes an error that says so, not a hang', async () => {
  const { post, errors } = await echo(
    [RequestBody],
    first(middleware(async (req) => void (await req.toArray()))),
  );
  expect(await post('{}')).toMatchObject({ status: 500 });
  expect(errors[0].message).toContain('has read the request body and left no result');
});

test('middleware that has the stream decoded causes an error that says so, not garbled bytes', async () => {
  const { post, errors } = await echo([RawBody], first(middleware((req) => void req.setEncoding('latin1'))));
  expect(await post('é')).toMatchObject({ status: 500 });
  expect(errors[0].message).toContain('req.setEncoding()');
});

test('middleware that keeps only the bytes leaves the parsing to us', async () => {
  const keep = async (req, holder) => void (holder.rawBody = Buffer.concat(await req.toArray()));
  const { post } = await echo([RequestBody], { ...anyType, ...first(parserOf(keep)) });
  expect(await post('[1]')).toEqual([[1]]);
  expect(await post(multipart(['name="a"', '1']), MULTIPART)).toEqual([{ a: '1' }]);
});

test('a parser that runs after the body was read finds it done', async () => {
  const seen = [];
  const parser = isKoa ? bodyParser() : express.json();
  const use = isKoa
    ? (ctx, next) => next().then(() => parser(ctx, async () => seen.push(ctx.request.body)))
    : {
        intercept: ({ req, res }, next) =>
          next().then(() => parser(req, res, (error) => void seen.push(error ?? req.body))),
      };
  const { post } = await echo([RequestBody], { options: { use } });
  expect(await post('{"a":1}')).toEqual([{ a: 1 }]);
  expect(seen).toEqual([{ a: 1 }]);
});

describe('with multer first', () => {
  const folder = mkdtempSync(join(tmpdir(), 'uploads-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  const parts = multipart(['name="n"', '1'], ['name="f"; filename="é.txt"\r\nContent-Type: text/csv', 'a,b']);

  test.each([
    ['single', multer().single('f')],
    ['fields', multer().fields([{ name: 'f' }])],
    ['any, with names in UTF-8', multer({ defParamCharset: 'utf8' }).any()],
    ['array, on disk', multer({ dest: folder }).array('f')],
  ])('files and fields are the same: %s', async (_, use) => {
    const binders = [RequestPart('f'), RequestParam('n', Number), RequestBody];
    const { post } = await echo(binders, { ...anyType, options: { use } });
    const [file, n, body] = await post(parts, MULTIPART);
    expect([file.name, file.type, await file.text(), n]).toEqual(['é.txt', 'text/csv', 'a,b', 1]);
    expect(body).toEqual({ n: '1', f: expect.any(File) });
  });

  test('so are files in the shape that formidable and koa-body leave', async () => {
    const filepath = join(folder, 'kept');
    const leave = async (req, holder) => {
      await req.toArray();
      writeFileSync(filepath, 'a,b');
      Object.assign(holder, { body: {}, files: { f: { filepath, originalFilename: '日本.txt' } } });
    };
    const { post } = await echo([RequestPart('f')], first(parserOf(leave)));
    const [file] = await post(parts, MULTIPART);
    expect([file.name, await file.text()]).toEqual(['日本.txt', 'a,b']);
  });

  test('a file that went to a bucket matters only if it is asked for', async () => {
    const _handleFile = (_req, { stream }, done) =>
      stream.resume().on('end', () => done(null, { path: 's3://a' }));
    const options = { use: multer({ storage: { _handleFile } }).any() };
    const fields = await echo([RequestParam('n', Number), RequestBody], { ...anyType, options });
    expect(await fields.post(parts, MULTIPART)).toEqual([1, { n: '1' }]);
    const { post, errors } = await echo([RequestPart('f')], { options });
    await post(parts, MULTIPART);
    expect(errors[0].message).toContain('stored the upload "f" out of reach');
  });
});

describe('@RawBody after a parser', () => {
  const bytes = Buffer.from('{ "a" : "é" }');

  onExpress('on Express', () => {
    test.each([
      ['keepRawBody', express.json({ verify: keepRawBody })],
      ['express.raw', express.raw({ type: 'application/json' })],
    ])('has the bytes by %s', async (_, parser) => {
      const { post } = await echo([RawBody, RequestBody], first(parser));
      expect(await post(bytes)).toEqual([bytes, { a: 'é' }]);
    });

    test('names the fix if they are gone', async () => {
      const { post, errors } = await echo([RawBody], first(express.json()));
      expect(await post(bytes)).toMatchObject({ status: 500 });
      expect(errors[0].message).toContain('express.json({ verify: keepRawBody })');
    });
  });

  onKoa('on Koa', () => {
    test('has the bytes from the text that the parser kept, unless decoding lost some', async () => {
      const { post, errors } = await echo([RawBody], first(bodyParser()));
      expect(await post(bytes)).toEqual([bytes]);
      expect(await post(bytes, undefined, { headers: { 'Transfer-Encoding': 'chunked' } })).toEqual([bytes]);
      expect(await post(gzipSync(bytes), undefined, { headers: { 'Content-Encoding': 'gzip' } })).toEqual([
        bytes,
      ]);
      expect(await post(`\uFEFF${bytes}`)).toMatchObject({ status: 500 });
      expect(errors[0].message).toContain('@RawBody comes too late');
    });
  });
});

test('an upload is not garbled by middleware that has the stream decoded', async () => {
  const { post, errors } = await echo(
    [RequestPart('f')],
    first(middleware((req) => void req.setEncoding('utf8'))),
  );
  const body = multipart(['name="f"; filename="f.png"', Buffer.from([0x89, 0xff])]);
  expect(await post(body, MULTIPART)).toMatchObject({ status: 500 });
  expect(errors[0].message).toContain('req.setEncoding()');
});

test("middleware that leaves a 'readable' listener causes an error that says so, not a hang", async () => {
  const { post, errors } = await echo(
    [RequestBody],
    first(middleware((req) => void req.on('readable', () => {}))),
  );
  expect(await post('{}')).toMatchObject({ status: 500 });
  expect(errors[0].message).toContain("'readable' listener");
});
