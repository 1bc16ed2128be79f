import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from './cases.mjs';
import { answers, bun, fails, node, nodes, succeeds, tsx } from './processes.mjs';
import {
  answersOf,
  bareFolder,
  built,
  edit,
  KINDS,
  newFolder,
  OPTIONS,
  project,
  tsc,
  write,
} from './workspace.mjs';

const ANSWERS = answersOf('app');

const FAKE = `
  import { Controller, GetMapping } from 'springmount';
  @Controller() export class FakeController { @GetMapping('/fake') fake() { return 'fake'; } }`;

/** Starts the build from a working directory that has a `src` of its own, which is not the one meant. */
async function serves(folder, entry = 'dist/server.js') {
  const elsewhere = write(bareFolder(), { 'src/other.js': '__decorate();' });
  for (const each of nodes) await answers([each, join(folder, entry)], elsewhere, ANSWERS);
}

function remove(folder, ...paths) {
  for (const path of paths) rmSync(join(folder, path), { recursive: true });
  return folder;
}

for (const [type, kind] of Object.entries(KINDS)) {
  test(`started from another directory, then with only the build deployed, ${kind}`, async () => {
    const folder = await built(project('app', { type }));
    await serves(folder);
    await serves(remove(folder, 'src', 'tsconfig.json'));
    await answers([bun, 'dist/server.js'], folder, ANSWERS);
  });

  test(`the entry in a subfolder, ${kind}`, async () => {
    const folder = project('app', { type });
    mkdirSync(join(folder, 'src/boot'));
    renameSync(join(folder, 'src/app.ts'), join(folder, 'src/boot/app.ts'));
    for (const path of ['server.ts', 'app.spec.ts', 'admin/admin.controller.ts'])
      edit(folder, `src/${path}`, (text) => text.replace(/\.\/app\b/, './boot/app'));
    await answers([node, tsx, 'src/server.ts'], folder, ANSWERS);
    await serves(await built(folder));
    await serves(remove(folder, 'src', 'tsconfig.json'));
  });

  test(`in a folder named "my app (v2) [x]", ${kind}`, async () => {
    const folder = project('app', { type, folder: join(newFolder(), 'my app (v2) [x]') });
    await answers([node, tsx, 'src/server.ts'], folder, ANSWERS);
    await serves(await built(folder));
  });

  test(`in a monorepo, ${kind}`, async () => {
    const root = write(newFolder(), { 'package.json': { workspaces: ['apps/*'] }, 'src/fake.ts': FAKE });
    const folder = await built(project('app', { type, folder: join(root, 'apps/api') }));
    await answers(
      [node, tsx, '--tsconfig', 'apps/api/tsconfig.json', 'apps/api/src/server.ts'],
      root,
      ANSWERS,
    );
    await answers([node, 'apps/api/dist/server.js'], root, ANSWERS);
    await answers([node, 'apps/api/dist/server.js'], remove(root, 'apps/api/src'), ANSWERS);
    await serves(folder);
  });
}

test("in a monorepo that builds into the root's dist", async () => {
  const root = write(newFolder(), { 'package.json': { workspaces: ['apps/*'] }, 'src/fake.ts': FAKE });
  await built(project('app', { folder: join(root, 'apps/api'), options: { outDir: '../../dist/apps/api' } }));
  await serves(root, 'dist/apps/api/server.js');
});

test('in a monorepo whose build holds the sources of a sibling', async () => {
  const root = write(newFolder(), { 'package.json': { workspaces: ['apps/*'] }, 'apps/other/fake.ts': FAKE });
  const files = { 'src/sibling.ts': "export type { FakeController } from '../../other/fake.js';" };
  const folder = await built(
    project('app', { folder: join(root, 'apps/api'), options: { rootDir: '..' }, files }),
  );
  await serves(folder, 'dist/api/src/server.js');
  await serves(remove(folder, 'src'), 'dist/api/src/server.js');
});

test('the output of a deleted controller is ignored', async () => {
  const folder = await built(project('app', { files: { 'src/fake.controller.ts': FAKE } }));
  await answers([node, 'dist/server.js'], folder, { '/fake': 'fake' });
  await serves(remove(folder, 'src/fake.controller.ts'));
});

test('a controller that has not been built is a fault', async () => {
  const folder = write(await built(project('app')), { 'src/fake.controller.ts': FAKE });
  assert.match(
    await fails([node, 'dist/server.js'], folder),
    /1\) NOT_BUILT +src\/fake\.controller\.ts has no output in dist/,
  );
});

test('a tsconfig.json with `extends`, comments and a byte-order mark', async () => {
  const files = {
    'config/base.json': { compilerOptions: { ...OPTIONS, rootDir: '../src', outDir: '../build/server' } },
    'tsconfig.json': '\uFEFF// shared\n{ "extends": "./config/base.json", /* only */ "include": ["src"], }',
    // This caller is outside the build, so only tsconfig.json can tell where the output is.
    'list.js':
      "require('springmount').scan('./src/users').then((found) => console.log(found.map((type) => type.name).join()));",
  };
  const folder = await built(project('app', { files }));
  await serves(folder, 'build/server/server.js');
  assert.equal(await succeeds([node, 'list.js'], folder), 'MemoryStore,ReportService,UserController\n');
  await serves(remove(folder, 'src', 'config', 'tsconfig.json'), 'build/server/server.js');
});

test('a tsconfig.json in UTF-16', async () => {
  // This caller is outside the build, so only tsconfig.json can tell where the output is.
  const files = {
    'list.js': "require('springmount').scan('./src/users').then(({ length }) => console.log(length));",
  };
  const folder = project('app', { files, options: { outDir: 'build/server' } });
  const file = join(folder, 'tsconfig.json');
  writeFileSync(file, `\uFEFF${readFileSync(file, 'utf8')}`, 'utf16le');
  await serves(await built(folder, 6), 'build/server/server.js');
  assert.equal(await succeeds([node, 'list.js'], folder), '3\n');
});

test('a build that mirrors the whole project', async () => {
  const folder = await built(project('app', { options: { rootDir: '.' } }));
  await serves(folder, 'dist/src/server.js');
  await serves(remove(folder, 'src'), 'dist/src/server.js');
});

test('output beside its source', async () => {
  const folder = await built(project('app', { options: { outDir: undefined } }));
  await serves(folder, 'src/server.js');
  // For a folder tsx takes index.js, and for a file a.ts, so that the app's own imports would give two copies.
  remove(folder, 'src/users/index.js');
  await answers([node, tsx, 'src/server.ts'], folder, ANSWERS);
});

test('two builds side by side', async () => {
  const folder = await built(project('app', { type: 'module', options: { outDir: 'dist/esm' } }));
  await succeeds([...tsc(), '--module', 'commonjs', '--outDir', 'dist/cjs'], folder);
  write(folder, { 'dist/cjs/package.json': { type: 'commonjs' } });
  for (const kind of ['esm', 'cjs']) await serves(folder, `dist/${kind}/server.js`);
  remove(folder, 'src');
  for (const kind of ['esm', 'cjs']) await serves(folder, `dist/${kind}/server.js`);
});

test('a compiled app loads no parser, no glob and no tsconfig reader', async () => {
  const spy = `
    const { prototype } = require('node:module');
    const { require: load } = prototype;
    prototype.require = function (name) {
      console.log('requires ' + name);
      return load.call(this, name);
    };`;
  const folder = await built(project('app', { files: { 'spy.js': spy } }));
  const heavy = async (...args) => {
    const output = await answers([node, '-r', './spy.js', ...args], folder, ANSWERS);
    return ['@babel/parser', 'glob', 'get-tsconfig'].filter((name) => output.includes(`requires ${name}\n`));
  };
  assert.deepEqual(await heavy('dist/server.js'), []);
  assert.ok((await heavy('-r', join(tsx, '../cjs/index.cjs'), 'src/server.ts')).includes('@babel/parser'));
});
