import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { RequestParam, ResponseEntity } from 'springmount';
import { only } from '../support/clients';
import { listen, middleware, mountControllers, newApp, serve } from '../support/hosts';

// The root lies in a dot folder, which is no reason to refuse its files.
const outside = mkdtempSync(join(tmpdir(), '.springmount-'));
const root = join(outside, 'public');

beforeAll(() => {
  const files = {
    'secret.txt': 'secret',
    'public-too/secret.txt': 'secret',
    'public/.env': 'secret',
    'public/.git/config': 'secret',
    'public/digits.txt': '0123456789',
    'public/empty.txt': '',
    'public/deep/é 100%.unknown': 'deep',
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(outside, name)), { recursive: true });
    writeFileSync(join(outside, name), text);
  }
  const links = { 'in.txt': 'digits.txt', 'out.txt': '../secret.txt', up: '..', env: '.env', loop: 'loop' };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
});
afterAll(() => rmSync(outside, { recursive: true }));

const files = (change = (file: ResponseEntity) => file, use = []) =>
  only((path) => change(ResponseEntity.file(path, { root })), {
    args: [RequestParam('path', { type: String, default: 'digits.txt' })],
    use,
  });

test('a file comes with its type, its length and what a cache needs', async () => {
  const { http } = await serve(files());
  const described = {
    'content-type': 'text/plain; charset=utf-8',
    'content-length': '10',
    'accept-ranges': 'bytes',
    'cache-control': 'no-cache',
    etag: expect.stringMatching(/^W\/"/),
    'last-modified': expect.stringMatching(/GMT$/),
  };
  expect(await http.get('/')).toMatchObject({ status: 200, text: '0123456789', headers: described });
  expect(await http.head('/')).toMatchObject({ status: 200, text: undefined, headers: described });
});

test.each([
  ['empty.txt', ''],
  ['deep/é 100%.unknown', 'deep'],
  ['deep/../digits.txt', '0123456789'],
  ['/digits.txt', '0123456789'],
  ['in.txt', '0123456789'],
])('%p is served', async (path, text) => {
  const response = await fetch(`${(await serve(files())).url}?${new URLSearchParams({ path })}`);
  expect([response.status, await response.text()]).toEqual([200, text]);
});

test('a whole path is served only from below the root', async () => {
  const { http } = await serve(files());
  await http
    .get('/')
    .query({ path: join(root, 'digits.txt') })
    .expect(200);
  await http
    .get('/')
    .query({ path: join(outside, 'secret.txt') })
    .expect(404);
});

test('what is outside the root, hidden or not a file gets the same 404', async () => {
  const { http, errors } = await serve(files());
  const escapes = ['../secret.txt', '..\\secret.txt', '../public-too/secret.txt', 'out.txt', 'up/secret.txt'];
  const hidden = ['.env', '.git/config', 'env'];
  const others = ['absent', '', 'deep', 'digits.txt/a', 'digits.txt\0', 'loop', 'a'.repeat(5000)];
  for (const path of [...escapes, ...hidden, ...others]) {
    const { status, body } = await http.get('/').query({ path });
    expect([path, status, body.detail]).toEqual([path, 404, 'There is no such file.']);
  }
  expect(errors).toEqual([]);
});

test.each([
  ['bytes=2-4', 206, 'bytes 2-4/10', '234'],
  ['bytes=8-', 206, 'bytes 8-9/10', '89'],
  ['bytes=-1', 206, 'bytes 9-9/10', '9'],
  ['bytes=8-99', 206, 'bytes 8-9/10', '89'],
  ['bytes=0-1,5-6', 200, undefined, '0123456789'],
  ['lines=0-1', 200, undefined, '0123456789'],
  ['bytes=10-', 416, 'bytes */10', expect.stringContaining('The file has 10 bytes.')],
])('the range %s is a %i', async (range, ...expected) => {
  const { status, headers, text } = await (await serve(files())).http.get('/').set('Range', range);
  expect([status, headers['content-range'], text]).toEqual(expected);
});

test("the host's own last handler keeps the length in a 416", async () => {
  const app = Object.assign(newApp(), { silent: true }).use(mountControllers(files(), { errors: 'host' }));
  const { http } = await listen(app);
  await http.get('/').set('Range', 'bytes=10-').expect(416).expect('Content-Range', 'bytes */10');
});

test('a client that has the file gets 304, and one with an old part gets the whole', async () => {
  const { http } = await serve(files());
  const { etag, 'last-modified': date } = (await http.get('/')).headers;
  await http.get('/').set('If-None-Match', etag).expect(304, '').expect('ETag', etag);
  await http.head('/').set('If-Modified-Since', date).expect(304);
  await http.get('/').set('If-None-Match', '"old"').expect(200);
  await http.get('/').set({ Range: 'bytes=0-0', 'If-Range': date }).expect(206, '0');
  await http.get('/').set({ Range: 'bytes=0-0', 'If-Range': '"old"' }).expect(200, '0123456789');
});

test('an error page or an answer to POST is always whole', async () => {
  const page = await serve(files((file) => file.status(404)));
  await page.http.get('/').set('Range', 'bytes=0-0').expect(404, '0123456789');
  await (await serve(files())).http.post('/').set('If-None-Match', '*').expect(200, '0123456789');
});

test("the reply's own headers win, and a 404 has none of them", async () => {
  const { http } = await serve(
    files((file) => file.type('csv').attachment('a.csv').header('Cache-Control', 'private')),
  );
  expect((await http.get('/')).headers).toMatchObject({
    'content-type': 'text/csv; charset=utf-8',
    'content-disposition': 'attachment; filename="a.csv"',
    'cache-control': 'private',
  });
  expect((await http.get('/?path=absent')).headers).not.toHaveProperty('content-disposition');
});

test("the host's Cache-Control is kept", async () => {
  const noStore = middleware((_req, res) => void res.setHeader('Cache-Control', 'no-store'));
  await (await serve(files(undefined, [noStore]))).http.get('/').expect('Cache-Control', 'no-store');
});
