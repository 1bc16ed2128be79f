import assert from 'node:assert/strict';
import { cpSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from './cases.mjs';
import { answers, bun, fails, node, nodes, succeeds, tool, tsx } from './processes.mjs';
import { built, KINDS, newFolder, project, tsc, write } from './workspace.mjs';

export const BILLING = {
  'src/index.ts': "export { Rates } from './rates.js';",
  'src/rates.ts': `
    import { Service } from 'springmount';
    @Service() export class Rates { perItem = 3; }`,
  // The entry point does not export this one.
  'src/web/invoice.controller.ts': `
    import { Controller, GetMapping, PathVariable } from 'springmount';
    import { Rates } from '../rates.js';
    @Controller() export class InvoiceController {
      constructor(private rates: Rates) {}
      @GetMapping('/invoice/:items') total(@PathVariable('items') items: number) { return this.rates.perItem + items; }
    }`,
};

export const APP = {
  'src/shop.controller.ts': `
    import { Rates } from '@acme/billing';
    import { Autowired, Controller, GetMapping } from 'springmount';
    @Controller() export class ShopController {
      @Autowired() private rates!: Rates;
      @GetMapping('/rate') rate() { return this.rates instanceof Rates && this.rates.perItem; }
    }`,
  'src/server.ts': `
    import { run } from 'springmount';
    run(['./src', 'package:@acme/billing'], { port: 0, host: '127.0.0.1' }).then(({ url, container }) => {
      const copies = container.beans.filter(({ name }) => name === 'rates').length;
      if (copies !== 1) throw new Error(copies + ' copies of Rates');
      console.log('listening on ' + new URL(url).port);
    });`,
};
export const ANSWERS = { '/invoice/2': '5', '/rate': '3' };

async function billing(type, options) {
  return built(project(undefined, { type, files: BILLING, options: { declaration: true, ...options } }));
}

const cjsBeside = (folder, outDir) =>
  succeeds([...tsc(), '--module', 'commonjs', '--outDir', outDir], folder);

/** Each gives a package's folder and the fields of its manifest. */
export const PACKAGES = {
  'that ships its sources and a build': async () => [await billing('commonjs'), { main: 'dist/index.js' }],
  'built beside its sources': async () => [
    await billing('commonjs', { outDir: undefined }),
    { main: 'src/index.js' },
  ],
  'with two builds': async () => {
    const folder = await billing('module', { outDir: 'dist/esm' });
    await cjsBeside(folder, 'dist');
    write(folder, { 'dist/esm/package.json': { type: 'module' } });
    return [folder, { exports: { import: './dist/esm/index.js', require: './dist/index.js' } }];
  },
  'of ES modules': async () => [await billing('module'), { type: 'module', exports: './dist/index.js' }],
};

for (const [type, kind] of Object.entries(KINDS)) {
  for (const [description, make] of Object.entries(PACKAGES)) {
    test(`a package ${description}, from ${kind}`, async () => {
      const [library, manifest] = await make();
      const folder = project(undefined, { type, files: APP });
      write(library, { 'package.json': { name: '@acme/billing', ...manifest } });
      cpSync(library, join(folder, 'node_modules/@acme/billing'), { recursive: true });
      await built(folder);
      for (const command of [
        ...nodes.map((each) => [each, 'dist/server.js']),
        [node, tsx, 'src/server.ts'],
        [bun, 'src/server.ts'],
      ])
        await answers(command, folder, ANSWERS);
    });
  }

  test(`a package linked from a workspace, built and not, from ${kind}`, async () => {
    const root = newFolder();
    const library = await built(
      project(undefined, {
        type,
        files: BILLING,
        options: { declaration: true },
        folder: join(root, 'billing'),
      }),
    );
    const folder = project(undefined, { type, files: APP, folder: join(root, 'shop') });
    mkdirSync(join(root, 'node_modules/@acme'), { recursive: true });
    symlinkSync(library, join(root, 'node_modules/@acme/billing'), 'junction');

    write(library, { 'package.json': { name: '@acme/billing', type, main: 'dist/index.js' } });
    await answers([node, 'dist/server.js'], await built(folder), ANSWERS);

    rmSync(join(library, 'dist'), { recursive: true });
    write(library, { 'package.json': { name: '@acme/billing', type, main: 'src/index.ts' } });
    write(root, { 'tsconfig.json': { extends: './shop/tsconfig.json', include: ['*/src'] } });
    await answers([node, tsx, 'shop/src/server.ts'], root, ANSWERS);
  });
}

test('a package under Vitest', async () => {
  const [library, manifest] = await PACKAGES['with two builds']();
  const spec = `
    import { Rates } from '@acme/billing';
    import { createContainer } from 'springmount';
    import { ShopController } from './shop.controller.js';
    test('one copy', async () => {
      const container = await createContainer(['./src', 'package:@acme/billing']);
      expect(container.get(ShopController).rate()).toBe(3);
      expect(container.get('invoiceController').rates).toBe(container.get(Rates));
    }, 120_000);`;
  const config = "export default { test: { globals: true, setupFiles: ['springmount/vitest'] } };";
  const folder = project(undefined, {
    type: 'module',
    files: { ...APP, 'src/a.spec.ts': spec, 'vitest.config.js': config },
  });
  write(library, { 'package.json': { name: '@acme/billing', ...manifest } });
  cpSync(library, join(folder, 'node_modules/@acme/billing'), { recursive: true });
  assert.match(await succeeds([node, tool('vitest/vitest.mjs'), 'run'], folder), /Tests +1 passed/);
});

test('a package that is not installed is a fault', async () => {
  const folder = project(undefined, {
    type: 'module',
    files: { 'scan.js': "import { scan } from 'springmount';\nawait scan('package:@acme/billing');" },
  });
  assert.match(
    await fails([node, 'scan.js'], folder),
    /SOURCE_NOT_FOUND +The package '@acme\/billing' cannot be found/,
  );
});
