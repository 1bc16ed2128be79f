import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { BUNDLERS, bundled, formatOf } from './bundlers.mjs';
import { test } from './cases.mjs';
import { ANSWERS, APP, BILLING, PACKAGES } from './packages.mjs';
import { answers, node, succeeds, tool, tsx } from './processes.mjs';
import { isAsUnderTsc, reporting } from './wiring.mjs';
import {
  bareFolder,
  built,
  edit,
  installed,
  KINDS,
  manifest,
  npm,
  project,
  tarball,
  withTools,
  write,
} from './workspace.mjs';

async function withBilling(type, [library, fields], files = APP) {
  const folder = project(undefined, { type, files });
  write(library, { 'package.json': { name: '@acme/billing', ...fields } });
  cpSync(library, join(folder, 'node_modules/@acme/billing'), { recursive: true });
  return folder;
}

for (const [type, kind] of Object.entries(KINDS)) {
  for (const [description, make] of Object.entries(PACKAGES)) {
    test(`the plugin bundles a package ${description}, from ${kind}`, async () => {
      const { command, cwd } = await bundled('esbuild', await withBilling(type, await make()), {
        format: formatOf(type),
      });
      await answers(command, cwd, ANSWERS);
    });
  }
}

for (const name of Object.keys(BUNDLERS)) {
  test(`the plugin for ${name}: a package with two builds, inside the bundle and outside`, async () => {
    const folder = await withBilling('module', await PACKAGES['with two builds']());
    for (const external of [false, true]) {
      const { command, cwd } = await bundled(name, folder, { format: 'esm', external });
      if (external)
        cpSync(join(folder, 'node_modules/@acme'), join(cwd, 'node_modules/@acme'), { recursive: true });
      await answers(command, cwd, ANSWERS);
    }
  });
}

test('the plugin takes the types that a package has stored', async () => {
  const files = { ...BILLING };
  const path = 'src/web/invoice.controller.ts';
  files[path] = files[path].replace("@PathVariable('items') items: number", '@PathVariable() items: 1 | 2');
  const options = { declaration: true, emitDecoratorMetadata: false };
  const library = project(undefined, {
    files: { ...files, 'package.json': { name: '@acme/billing' } },
    options,
  });
  await succeeds(
    [node, installed('springmount/dist/cli.js'), 'build'],
    withTools(await built(library), 'typescript7'),
  );
  for (const each of ['src', 'node_modules']) rmSync(join(library, each), { recursive: true });

  const folder = await withBilling('commonjs', [library, { main: 'dist/index.js' }]);
  edit(folder, 'src/server.ts', (text) => text.replace('port: 0', 'types: true, port: 0'));
  const { command, cwd } = await bundled('esbuild', folder);
  await answers(command, cwd, { ...ANSWERS, '/invoice/3': 400 });
});

test('a pnpm workspace: tsc, tsx and a bundle', async () => {
  const root = write(bareFolder(), {
    'package.json': { private: true },
    'pnpm-workspace.yaml': 'packages: [apps/*, packages/*]\n',
  });
  const { express, zod, '@types/express': expressTypes, '@types/node': nodeTypes } = manifest.devDependencies;
  const common = {
    springmount: `file:${tarball}`,
    express,
    '@types/express': expressTypes,
    '@types/node': nodeTypes,
  };
  const member = (folder, name, dependencies, more) =>
    write(folder, {
      'package.json': { name, type: 'module', dependencies: { ...common, ...dependencies }, ...more },
    });
  const [billing, shop, typed] = ['packages/billing', 'apps/shop', 'apps/typed'].map((path) =>
    join(root, path),
  );
  project(undefined, { type: 'module', files: BILLING, options: { declaration: true }, folder: billing });
  member(billing, '@acme/billing', {}, { exports: './dist/index.js' });
  member(project(undefined, { type: 'module', files: APP, folder: shop }), 'shop', {
    '@acme/billing': 'workspace:*',
  });
  member(await reporting('typed', 'module', typed), 'typed', { zod });

  const registry = (await npm(['config', 'get', 'registry'], root)).trim();
  const flags = ['--registry', registry, '--store-dir', join(root, '.store'), '--prefer-offline'];
  await succeeds([node, tool('pnpm/bin/pnpm.cjs'), 'install', ...flags], root);
  await built(billing);

  await answers([node, tsx, 'src/server.ts'], shop, ANSWERS);
  const { command, cwd } = await bundled('esbuild', shop, { format: 'esm' });
  await answers(command, cwd, ANSWERS);
  await answers([node, 'dist/server.js'], await built(shop), ANSWERS);

  await isAsUnderTsc('typed', await bundled('esbuild', typed, { format: 'esm' }));
  await isAsUnderTsc('typed', { command: [node, tsx, 'src/server.ts'], cwd: typed });
  await succeeds([node, 'node_modules/springmount/dist/cli.js', 'build'], await built(typed));
  await isAsUnderTsc('typed', { command: [node, 'dist/server.js'], cwd: typed });
});
