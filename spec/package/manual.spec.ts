import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

const root = join(__dirname, '../..');
const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];
const read = (page) => readFileSync(join(root, page), 'utf8');

/** A page's complete examples: the blocks that import something. `// src/a.ts` starts a file of that name. */
function examplesOf(page) {
  return [...read(page).matchAll(/^```ts\n(.*?)^```/gms)]
    .flatMap(([, code]) => code.split(/^(?=\/\/ [\w./-]+\.ts\b)/m))
    .filter((code) => /^import /m.test(code))
    .map((code, index) => ({
      name: /^\/\/ ([\w./-]+\.ts)\b/.exec(code)?.[1] ?? `example-${index + 1}.ts`,
      code,
    }));
}

// Below the root, so that "springmount" is this package and the others are its dev dependencies.
mkdirSync(join(root, '.data'), { recursive: true });
const folder = mkdtempSync(join(root, '.data/manual-'));
afterAll(() => rmSync(folder, { recursive: true }));

const files = pages.flatMap((page) =>
  examplesOf(page).map(({ name, code }) => {
    const file = join(folder, page, name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, code);
    return file;
  }),
);
const program = ts.createProgram(files, {
  strict: true,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.Node16,
  types: ['node', 'jest'],
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  skipLibCheck: true,
});
const TOP_LEVEL_AWAIT = [1309, 1378, 1432];

test('every complete example compiles under strict', () => {
  const errors = ts
    .getPreEmitDiagnostics(program)
    .filter(({ code }) => !TOP_LEVEL_AWAIT.includes(code))
    .map(
      ({ file, messageText }) =>
        `${file?.fileName.slice(folder.length)}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`,
    );
  expect(errors).toEqual([]);
  expect(files.length).toBeGreaterThan(pages.length);
}, 120_000);

function compiled(page) {
  for (const file of files.filter((each) => each.startsWith(join(folder, page))))
    program.emit(program.getSourceFile(file));
  return join(folder, page);
}

test("the README's example answers as the README says", async () => {
  const cwd = compiled('README.md');
  // The app is told to listen on a free port of loopback, whatever it asks for.
  const preload = join(folder, 'free-port.js');
  writeFileSync(
    preload,
    `const { prototype } = require('node:net').Server;
     const { listen } = prototype;
     prototype.listen = function () { return listen.call(this, 0, '127.0.0.1', () => console.log(this.address().port)); };`,
  );
  const app = spawn(process.execPath, ['-r', preload, 'app.js'], {
    cwd,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const [port] = await once(app.stdout, 'data');
    const [, path, answer] = /GET (\S+) +-> +"(.*)"/.exec(read('README.md'));
    expect(await (await fetch(`http://127.0.0.1:${Number(port)}${path}`)).text()).toBe(answer);
  } finally {
    app.kill();
  }
});

test('the recipe for class-validator turns a DTO class into a schema', async () => {
  const { mountControllers } = require('../../dist');
  jest.doMock('springmount', () => require('../../dist'));
  const { UserController } = require(join(compiled('docs/coming-from.md'), 'user.controller.js'));
  const http = require('supertest')(require('express')().use(mountControllers([UserController])));

  await http
    .post('/users')
    .send({ email: 'ada@example.com', address: { city: 'London' }, admin: true })
    .expect(200, {
      email: 'ada@example.com',
      address: { city: 'London' },
    });
  const { body } = await http
    .post('/users')
    .send({ email: 'ada', address: { city: 1 } })
    .expect(400);
  expect(body.errors.map(({ name }) => name)).toEqual(['email', 'address.city']);
  await http.post('/users').send([]).expect(400);
});

test('every link to a file leads to one, and the README lists every page', () => {
  const links = (page) =>
    [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, link]) => join(dirname(page), link));
  expect(pages.flatMap(links).filter((link) => !existsSync(join(root, link)))).toEqual([]);
  expect(links('README.md')).toEqual(expect.arrayContaining(pages.slice(1)));
});
