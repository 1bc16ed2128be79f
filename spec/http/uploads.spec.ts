import { gzipSync } from 'node:zlib';
import { encode } from 'iconv-lite';
import { Controller, PostMapping, RequestBody, RequestParam, RequestPart } from 'springmount';
import { serve } from '../support/hosts';
import { echo, MULTIPART, multipart } from './echo';

const file = (field, name, content = 'x'): [string, string] => [
  `name="${field}"; filename="${name}"`,
  content,
];
const names = (files) => files.map(({ name }) => name);

test("an upload from a browser's FormData is a File, beside the form's fields", async () => {
  @Controller()
  class Photos {
    @PostMapping('/photos')
    async add(@RequestPart('photo') photo: File, @RequestParam('width') width: number) {
      return [photo instanceof File, photo.name, photo.type, await photo.text(), width];
    }
  }
  const { url } = await serve([Photos]);
  const body = new FormData();
  body.append('photo', new File(['é\r\n--'], 'Résumé 日本.png', { type: 'image/png' }));
  body.append('width', '80');
  const response = await fetch(`${url}/photos`, { method: 'POST', body });
  expect(await response.json()).toEqual([true, 'Résumé 日本.png', 'image/png', 'é\r\n--', 80]);
});

test('a name loses its folders and keeps its accents', async () => {
  const { post } = await echo([RequestPart('f', { multiple: true })]);
  const parts = multipart(
    file('f', '../../a.txt'),
    file('f[]', 'C:\\\\Users\\\\é.txt', ''),
    ['name="f"; filename*=UTF-8\'\'%C3%BC.txt', 'x'],
    ['name="f"\r\nContent-Type: application/octet-stream', 'nameless'],
  );
  const [files] = await post(gzipSync(parts), MULTIPART, { headers: { 'Content-Encoding': 'gzip' } });
  expect(names(files)).toEqual(['a.txt', 'é.txt', 'ü.txt', '']);
});

test('one file is required once', async () => {
  const { post } = await echo([RequestPart('f')]);
  const unchosen = multipart(['name="f"; filename=""\r\nContent-Type: application/octet-stream', '']);
  expect(await post(unchosen, MULTIPART)).toMatchObject({ errors: [{ in: 'body', name: 'f' }] });
  expect(await post('', '')).toMatchObject({ detail: 'f: is required' });
  expect(await post(multipart(file('f', 'a'), file('f', 'b')), MULTIPART)).toMatchObject({
    detail: 'f: must be given only once',
  });
  expect(await post('{}')).toMatchObject({ status: 415 });
});

test('an optional one is undefined, or an empty list', async () => {
  const { post } = await echo([
    RequestPart('a', { required: false }),
    RequestPart('b', { required: false, multiple: true }),
  ]);
  expect(await post(multipart(file('other', 'a')), MULTIPART)).toEqual([undefined, []]);
  expect(await post('{}')).toEqual([undefined, []]);
});

test('@RequestBody has the files among the fields', async () => {
  const { post } = await echo([RequestBody], { mapping: { consumes: 'multipart/form-data' } });
  const parts = multipart(...['a', 'b', 'b', 'c[]', '__proto__'].map((field) => file(field, 'x')), [
    'name="d"',
    '1',
  ]);
  const [body] = await post(parts, MULTIPART);
  const any = expect.any(File);
  expect(body).toStrictEqual({ a: any, b: [any, any], c: [any], d: '1' });
});

test('a text field is read in its charset, or refused', async () => {
  const { post } = await echo([RequestParam('a', String)]);
  const send = (content, header = '') => post(multipart([`name="a"${header}`, content]), MULTIPART);
  const as = (charset) => `\r\nContent-Type: text/plain; charset=${charset}`;
  expect(await send('\uFEFFé')).toEqual(['é']);
  expect(await send('â\x82¬')).toEqual(['â\x82¬']);
  expect(await send(encode('é €', 'cp1252'), as('windows-1252'))).toEqual(['é €']);
  expect((await send(encode('é', 'cp1252'))).detail).toContain('a: is not valid text in its charset');
  expect((await send('x', as('klingon'))).detail).toContain('a: is not valid text in its charset');
  expect((await send('eA==', '\r\nContent-Transfer-Encoding: base64')).detail).toContain('encoded as base64');
});

test('a malformed upload is a 400 that names the cause', async () => {
  const { post } = await echo([RequestPart('f')]);
  const whole = multipart(file('f', 'é.txt', 'content'));
  const cause = async (body, type = MULTIPART) => {
    const { status, detail } = await post(body, type);
    return `${status} ${detail}`;
  };
  expect(await cause(whole, 'multipart/form-data')).toMatch(/^400 .*Boundary not found/);
  expect(await cause(whole.subarray(0, -12))).toMatch(/^400 .*Unexpected end of form/);
  expect(await cause('--b\r\n bad\r\n\r\n--b\r\n bad\r\n\r\n--b--')).toMatch(/^400 .*Malformed part header/);
  expect(await cause(encode(whole.toString(), 'cp1252'))).toMatch(
    /^400 The name of the file in "f" is not valid/,
  );
  expect(names(await post(whole, MULTIPART))).toEqual(['é.txt']);
});
