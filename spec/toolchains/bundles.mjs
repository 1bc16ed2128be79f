import assert from 'node:assert/strict';
import { join } from 'node:path';
import { build } from 'esbuild';
import { test } from './cases.mjs';
import { answers, fails, node, nodes } from './processes.mjs';
import { isWell, NO_FLAGS } from './standard-decorators.mjs';
import { answersOf, bareFolder, built, edit, project } from './workspace.mjs';

/** Bundles everything, the library too, into a folder that holds nothing else. */
async function bundle(folder, entry, outdir = bareFolder()) {
  const settings = { bundle: true, minify: true, platform: 'node', target: 'node20', logLevel: 'silent' };
  const { warnings } = await build({ ...settings, entryPoints: { bundle: join(folder, entry) }, outdir });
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
