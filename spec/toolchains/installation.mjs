import assert from 'node:assert/strict';
import { cpSync, existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BUNDLERS, bundled } from './bundlers.mjs';
import { test } from './cases.mjs';
import { answers, node, nodes, succeeds } from './processes.mjs';
import { bareFolder, built, checkout, edit, install, project, tarball, tsc, write } from './workspace.mjs';

const EXAMPLE = { '/v1/getNumber?name=aaa&num=123': 'aaa 124', '/v1/other': 404 };

const HOSTS = {
  express: { create: 'host()', from: 'springmount', other: 'koa' },
  koa: { create: 'new host()', from: 'springmount/koa', other: 'express' },
};

/** The manual's first example, in a project that has nothing but one host and the library. */
async function example(host, library) {
  const { create, from, other } = HOSTS[host];
  const app = `
    import host from '${host}';
    import { mountControllers } from '${from}';

    const app = ${create};
    app.use(mountControllers('./src'));
    const server = app.listen(0, '127.0.0.1', () => {
      const address = server.address();
      if (typeof address === 'object') console.log('listening on ' + address?.port);
    });`;
  const folder = bareFolder();
  for (const name of ['number.service.ts', 'test.controller.ts'])
    cpSync(join(import.meta.dirname, 'fixtures/app/src', name), join(folder, 'src', name));
  project(undefined, { folder, options: { skipLibCheck: false }, files: { 'src/app.ts': app } });
  await install(folder, library, host, '@types/node', ...(host === 'express' ? ['@types/express'] : []));
  if (host === 'koa')
    edit(folder, 'src/app.ts', (text) => text.replace(/import host.*/, "const host = require('koa');"));

  for (const absent of [other, `@types/${other}`])
    assert.equal(existsSync(join(folder, 'node_modules', absent)), false, `${absent} was installed`);
  await answers([node, 'dist/app.js'], await built(folder), EXAMPLE);
  return { folder, app };
}

test('installed from a git URL', async () => {
  // A repository of its own, so that what is not committed yet is tested too.
  const repository = bareFolder();
  for (const name of [
    'package.json',
    'package-lock.json',
    'tsconfig.json',
    'tsconfig.build.json',
    'rollup.config.mjs',
    '.gitignore',
    '.npmrc',
    'lib',
  ])
    cpSync(join(checkout, name), join(repository, name), { recursive: true });
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  for (const args of [['init'], ['add', '.'], ['commit', '--no-gpg-sign', '-m', 'Test']])
    await succeeds([...git, ...args], repository);
  await example('express', `git+${pathToFileURL(repository)}`);
});

test('installed from npm pack, in an Express app with no Koa', async () => {
  const { folder } = await example('express', tarball);
  await succeeds([...tsc(6), '--noEmit'], folder);
  await succeeds([...tsc(5), '--noEmit', '--module', 'commonjs'], folder);
});

test('installed from npm pack, in a Koa app with no Express', async () => {
  const { folder, app } = await example('koa', tarball);
  // Koa's types depend on those of Express, so they come only now.
  await install(folder, '@types/koa');
  edit(folder, 'src/app.ts', () => app);
  await succeeds([...tsc(5), '--module', 'commonjs'], folder);
  await answers([node, 'dist/app.js'], folder, EXAMPLE);
});

test('a Koa app with no Express, and no other peer, in each bundler', async () => {
  const { folder, app } = await example('koa', tarball);
  renameSync(join(folder, 'src/app.ts'), join(folder, 'src/server.ts'));
  edit(folder, 'src/server.ts', () => app);
  for (const name of Object.keys(BUNDLERS)) {
    rmSync(join(folder, 'dist'), { recursive: true });
    const { command, cwd, log } = await bundled(name, folder, { format: 'esm' });
    assert.doesNotMatch(log, /express|bullmq|class-validator|Critical dependency/);
    await answers(command, cwd, EXAMPLE);
  }
});

test('npm has no warning about a script of the tarball', async () => {
  const output = await install(write(bareFolder(), { 'package.json': { private: true } }), tarball);
  assert.match(output, /added \d+ packages/);
  assert.doesNotMatch(output, /warn/i);
});

test('`import` gives every name that `require` gives, from one copy', async () => {
  const check = `
    import assert from 'node:assert/strict';
    import { createRequire } from 'node:module';
    import { Controller, mountControllers } from 'springmount';
    import * as forKoa from 'springmount/koa';

    for (const entry of ['', '/koa', '/esbuild', '/vite', '/rollup', '/webpack'].map((path) => 'springmount' + path)) {
      const imported = await import(entry);
      for (const [name, value] of Object.entries(createRequire(import.meta.url)(entry)))
        assert.ok(value !== undefined && imported[name] === value, name);
    }
    assert.equal(forKoa.Controller, Controller);
    assert.notEqual(forKoa.mountControllers, mountControllers);`;
  const folder = project(undefined, { files: { 'check.mjs': check } });
  for (const each of nodes) await succeeds([each, 'check.mjs'], folder);
});
