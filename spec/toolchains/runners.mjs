import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { transformFile } from '@swc/core';
import { test } from './cases.mjs';
import { answers, bun, fails, node, nodes, succeeds, tool, tsx } from './processes.mjs';
import { answersOf, built, edit, installed, KINDS, project, write } from './workspace.mjs';

const ANSWERS = answersOf('app');

async function onEachNode(args, folder, env) {
  for (const each of nodes) await answers([each, ...args], folder, ANSWERS, env);
}

for (const [type, kind] of Object.entries(KINDS)) {
  for (const version of [5, 6, 7]) {
    test(`tsc ${version}, ${kind}`, async () => {
      await onEachNode(['dist/server.js'], await built(project('app', { type }), version));
    });
  }

  test(`tsc with tslib and an old target, ${kind}`, async () => {
    const options = {
      importHelpers: true,
      target: 'es2016',
      lib: ['es2022'],
      sourceMap: true,
      declaration: true,
    };
    const folder = await built(project('app', { type, options }));
    await onEachNode(['--enable-source-maps', 'dist/server.js'], folder);
    await answers([bun, 'dist/server.js'], folder, ANSWERS);
  });

  test(`SWC, ${kind}`, async () => {
    const folder = project('app', { type });
    const sources = readdirSync(join(folder, 'src'), { recursive: true }).filter((path) =>
      /(?<!\.d)\.ts$/.test(path),
    );
    for (const path of sources) {
      const { code } = await transformFile(join(folder, 'src', path), {
        jsc: {
          target: 'es2022',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true },
        },
        module: { type: type === 'module' ? 'es6' : type },
      });
      write(folder, { [`dist/${path.replace(/ts$/, 'js')}`]: code });
    }
    await onEachNode(['dist/server.js'], folder);
  });

  test(`tsx, ${kind}`, () => onEachNode([tsx, 'src/server.ts'], project('app', { type })));

  test(`tsx beside an earlier build, ${kind}`, async () => {
    const folder = await built(project('app', { type }));
    for (const entry of ['src/server.ts', 'dist/server.js'])
      await answers([node, tsx, entry], folder, ANSWERS);
  });

  test(`Bun, ${kind}`, async () => {
    const folder = await built(project('app', { type }));
    for (const entry of ['src/server.ts', 'dist/server.js']) await answers([bun, entry], folder, ANSWERS);
  });

  test(`Jest, ${kind}`, async () => {
    const useESM = type === 'module';
    const jest = {
      roots: ['src'],
      cacheDirectory: '.cache',
      transform: { '\\.ts$': [tool('ts-jest'), { useESM }] },
      ...(useESM && { extensionsToTreatAsEsm: ['.ts'], moduleNameMapper: { '^(\\..*)\\.js$': '$1' } }),
    };
    const folder = project('app', {
      type,
      options: { isolatedModules: true },
      files: { 'jest.config.json': jest },
    });
    for (const each of nodes) {
      const flags = useESM ? ['--experimental-vm-modules'] : [];
      assert.match(
        await succeeds([each, ...flags, tool('jest/bin/jest.js'), '-i'], folder),
        /Tests: +1 passed/,
      );
    }
  });

  test(`Vitest, ${kind}`, async () => {
    const folder = project('app', { type, files: vitestConfig({ setupFiles: ['springmount/vitest'] }) });
    for (const each of nodes) assert.match(await succeeds([each, ...VITEST], folder), /Tests +1 passed/);
  });
}

const VITEST = [tool('vitest/vitest.mjs'), 'run'];

function vitestConfig(settings) {
  return {
    'vitest.config.mjs': `export default ${JSON.stringify({ test: { globals: true, ...settings } })};`,
  };
}

test('Vitest without its setup line names that line', async () => {
  const output = await fails([node, ...VITEST], project('app', { type: 'module', files: vitestConfig({}) }));
  assert.match(output, /1 problem\s+1\) NO_LOADER .*\s+fix +Add setupFiles: \['springmount\/vitest'\]/);
});

test('Vitest with its setup line after a file that starts the app says to put it first', async () => {
  const files = {
    ...vitestConfig({ setupFiles: ['./first.ts', 'springmount/vitest'] }),
    'first.ts': "import './src/app.js';",
  };
  const folder = project('app', { type: 'module', files });
  assert.match(await fails([node, ...VITEST], folder), /NO_LOADER .*\s+fix +Put 'springmount\/vitest' first/);

  const config = `
    import { springmount } from 'springmount/vite';
    export default { plugins: [springmount()], test: { globals: true, setupFiles: ['./first.ts'] } };`;
  assert.match(
    await succeeds([node, ...VITEST], write(folder, { 'vitest.config.mjs': config })),
    /Tests +1 passed/,
  );
});

test('Vitest with `load` in place of its setup line', async () => {
  const folder = project('app', { type: 'module', files: vitestConfig({}) });
  edit(folder, 'src/app.ts', (text) => text.replace("'./src'", "'./src', { load: (url) => import(url) }"));
  assert.match(await succeeds([node, ...VITEST], folder), /Tests +1 passed/);
});

test('Vitest with import.meta.glob', async () => {
  const folder = project('app', { type: 'module', files: vitestConfig({}) });
  const modules = "import.meta.glob(['./**/*{.controller,-store}.ts', '!**/__mocks__'])";
  edit(folder, 'src/app.ts', (text) => text.replace("'./src'", modules));
  assert.match(await succeeds([node, ...VITEST], folder), /Tests +1 passed/);
});

test('ts-node', () =>
  onEachNode([tool('ts-node/dist/bin.js'), '--transpile-only', 'src/server.ts'], project('app')));

test('SWC as a require hook', () =>
  onEachNode(['-r', tool('@swc-node/register'), 'src/server.ts'], project('app')));

for (const runner of ['ts-node', '@swc-node/register']) {
  test(`the command line reads sources with ${runner}`, async () => {
    const files = { 'package.json': { name: 'app', scripts: { dev: `${runner} src/server.ts` } } };
    const folder = project('app', { files });
    // The command runs what a controller imports, and the app's own file would start the app.
    edit(folder, 'src/admin/admin.controller.ts', (text) =>
      text.replace(/import \{ title.*/, "const title = '';"),
    );
    mkdirSync(dirname(join(folder, 'node_modules', runner)), { recursive: true });
    symlinkSync(tool(runner), join(folder, 'node_modules', runner), 'junction');
    const output = await succeeds([node, installed('springmount/dist/cli.js'), 'routes', './src'], folder);
    assert.match(output, /GET +\/users\/:id +UserController\.show/);
  });
}

test('Node 24 alone says that it cannot run decorators', async () => {
  const files = { 'src/alone.ts': "import { scan } from 'springmount';\nawait scan('./number.service.ts');" };
  const output = await fails([nodes[1], 'src/alone.ts'], project('app', { type: 'module', files }));
  assert.match(
    output,
    /LOAD_FAILED +src\/number\.service\.ts .*\s+fix .*compile the app, or start it with tsx/,
  );
});

test('an entry that awaits `ready` while a controller imports it is told the cycle', async () => {
  const folder = project('app', { type: 'module' });
  // The timer stands for a pool or a socket, with which the process would hang and not exit.
  edit(folder, 'src/app.ts', (text) => `${text}setInterval(() => {}, 1000);\nawait api.ready;\n`);
  await built(folder);
  const commands = [
    ...nodes.flatMap((each) => [
      [each, 'dist/server.js'],
      [each, tsx, 'src/server.ts'],
    ]),
    [bun, 'src/server.ts'],
  ];
  for (const command of commands) {
    const output = await fails(command, folder);
    assert.match(output, /1 problem\s+1\) IMPORT_DEADLOCK /);
    assert.match(output, /via +(\w+)\/app\.([jt]s) -> \1\/admin\/admin\.controller\.\2 -> \1\/app\.\2/);
  }
});

test('the cycle is also told when the entry awaits `ready` through a function', async () => {
  const folder = project('app', { type: 'module' });
  edit(folder, 'src/app.ts', (text) => `${text}const start = () => api.ready;\nawait start();\n`);
  await built(folder);
  for (const command of [...nodes.map((each) => [each, 'dist/server.js']), [node, tsx, 'src/server.ts']])
    assert.match(await fails(command, folder), /1 problem\s+1\) IMPORT_DEADLOCK /);
});

test('an imported entry that awaits something slow is no cycle', async () => {
  const folder = project('app', { type: 'module' });
  const database = 'const database = { ready: new Promise((resolve) => setTimeout(resolve, 2000)) };';
  edit(folder, 'src/app.ts', (text) => `${text}${database}\nawait database.ready;\n`);
  await answers([node, 'dist/server.js'], await built(folder), ANSWERS);
});
