import assert from 'node:assert/strict';
import { join } from 'node:path';
import { build } from 'esbuild';
import { test } from './cases.mjs';
import { answers, fails, node, nodes, succeeds, tool } from './processes.mjs';
import { isWell, NO_FLAGS } from './standard-decorators.mjs';
import { answersOf, bareFolder, built, edit, entry, project } from './workspace.mjs';

/** Bundles everything, the library too, into a folder that holds nothing else. */
async function bundle(folder, main, outdir = bareFolder()) {
  const settings = { bundle: true, minify: true, platform: 'node', target: 'node20', logLevel: 'silent' };
  const { warnings } = await build({ ...settings, entryPoints: { bundle: join(folder, main) }, outdir });
  assert.deepEqual(warnings, []);
  return outdir;
}

function withListOfClasses() {
  const folder = project('app');
  const imports = `
    import AdminController from './admin/admin.controller';
    import { Ping } from './admin/ping.controller';
    import { TestController } from './test.controller';
    import * as users from './users';
    import MemoryStore from './users/memory-store';\n`;
  edit(
    folder,
    'src/app.ts',
    (text) =>
      imports + text.replace("'./src'", '[AdminController, Ping, TestController, users, MemoryStore]'),
  );
  return folder;
}

test("a minified bundle of tsc's output, with a list of classes", async () => {
  const folder = await bundle(await built(withListOfClasses()), 'dist/server.js');
  for (const each of nodes) await answers([each, 'bundle.js'], folder, answersOf('app'));
});

test('a minified bundle of sources with standard decorators, with a list of modules', async () => {
  const folder = project('standard', { options: NO_FLAGS });
  edit(folder, 'src/main.ts', (text) =>
    text.replace("'./src'", "[require('./beans'), require('./controllers')]"),
  );
  const deployed = await bundle(folder, 'src/main.ts');
  for (const each of nodes) await isWell([each, 'bundle.js'], deployed);
});

test('a bundle of sources has no declared types, and says so', async () => {
  const output = await fails([node, 'bundle.js'], await bundle(withListOfClasses(), 'src/server.ts'));
  assert.match(output, /\d\) UNKNOWN_TYPE +The type of "num" is not known/);
});

test('a bundle that is given a path is told to pass its classes', async () => {
  const folder = project('app');
  const advice = /^ .*A bundle passes its classes or modules as the source/m;
  await bundle(folder, 'src/server.ts', join(folder, 'dist'));
  assert.match(await fails([node, 'dist/bundle.js'], folder), advice);
  assert.match(await fails([node, 'bundle.js'], await bundle(folder, 'src/server.ts')), advice);
});

test('without the plugin, the first fault of a tsup build names it, and none advises the flags', async () => {
  const folder = project('app');
  const tsup = [node, tool('tsup/dist/cli-default.js'), '--no-config'];
  // One file, and then each file by itself, as two popular starters have it.
  for (const entries of [['src/server.ts'], ['src', '!src/**/*.spec.ts']]) {
    await succeeds([...tsup, ...entries, '--clean'], folder);
    const output = await fails([node, 'dist/server.js'], folder);
    assert.match(/^1\) [^]*?(?=^2\) |^ {4}at )/m.exec(output)[0], /plugin from 'springmount\/esbuild'/);
    assert.doesNotMatch(output, /emitDecoratorMetadata/);
  }
});

test('without the plugin, a constructor default that hides a bean is a fault', async () => {
  const head = `
    import { Controller, GetMapping, Service } from 'springmount';
    @Service() class Users {}
    @Controller() class Home {
      constructor(private users: Users = new Users()) {}
      @GetMapping() show() { return 'home'; }
    }`;
  const folder = project(undefined, { files: { 'src/server.ts': entry('[Home, Users]', head) } });
  const output = await fails([node, 'bundle.js'], await bundle(folder, 'src/server.ts'));
  assert.match(output, /1\) UNKNOWN_TYPE +No bean can be chosen for parameter 1[^]*'springmount\/esbuild'/);
});
