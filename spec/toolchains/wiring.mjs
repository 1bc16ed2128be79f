// Two apps under every row of the manual's table. Each must give the written answers, and the routes, beans, advice
// and OpenAPI document that it has under tsc.
import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { transformFile } from '@swc/core';
import { BUNDLERS, bundled, formatOf } from './bundlers.mjs';
import { test } from './cases.mjs';
import { withPrisma } from './prisma.mjs';
import { bun, fails, node, nodes, succeeds, tool, tsx } from './processes.mjs';
import { built, edit, installed, KINDS, newFolder, project, withTools, write } from './workspace.mjs';

const fixtures = join(import.meta.dirname, 'fixtures');
const SWC = {
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true },
  },
};

export async function reporting(fixture, type, folder = newFolder()) {
  cpSync(join(fixtures, 'reporter'), folder, { recursive: true });
  project(fixture, { type, folder });
  return fixture === 'untidy' ? withPrisma(folder, type) : folder;
}

async function reportOf(fixture, { command, cwd }) {
  const env = { EXCHANGES: join(fixtures, fixture, 'exchanges.json'), REPORT: join(cwd, 'report.json') };
  const output = await succeeds(command, cwd, env);
  assert.doesNotMatch(output, /Springmount\w*Warning/i);
  const { answers, ...wiring } = JSON.parse(readFileSync(env.REPORT, 'utf8'));
  for (const [index, exchange] of JSON.parse(readFileSync(env.EXCHANGES, 'utf8')).entries()) {
    const { errors, answer, status = errors ? 400 : 200 } = exchange;
    const { text } = answers[index];
    assert.equal(answers[index].status, status, `${exchange.get ?? exchange.post}: ${text}`);
    if (answer) assert.deepEqual(JSON.parse(text), answer);
    if (errors)
      assert.deepEqual(
        JSON.parse(text).errors.map(({ name, message }) => `${name}: ${message}`),
        errors,
      );
  }
  return wiring;
}

const references = new Map();

function underTsc(fixture) {
  const make = async () =>
    reportOf(fixture, await ROWS['tsc 6'](await reporting(fixture, 'commonjs'), { fixture }));
  if (!references.has(fixture)) references.set(fixture, make());
  return references.get(fixture);
}

export async function isAsUnderTsc(fixture, start) {
  assert.deepEqual(await reportOf(fixture, start), await underTsc(fixture));
}

/** Compiled output, with its types stored if it needs them, and then without the sources or a compiler. */
async function deployed(folder, fixture, typescript = 'typescript7') {
  if (fixture === 'typed')
    await succeeds([node, installed('springmount/dist/cli.js'), 'build'], withTools(folder, typescript));
  for (const path of ['src', 'node_modules', 'tsconfig.json'])
    rmSync(join(folder, path), { recursive: true, force: true });
  return { command: [node, 'dist/server.js'], cwd: folder };
}

const fromSource =
  (typescript, ...command) =>
  async (folder) => ({ command, cwd: withTools(folder, typescript) });

function underJest(transformer, typescript, options) {
  return async (folder, { type }) => {
    const useESM = type === 'module';
    const jest = {
      roots: ['src'],
      cacheDirectory: '.cache',
      transform: { '\\.ts$': [tool(transformer), options(useESM)] },
      ...(useESM && { extensionsToTreatAsEsm: ['.ts'], moduleNameMapper: { '^(\\..*)\\.js$': '$1' } }),
    };
    write(withTools(folder, typescript), { 'jest.config.json': jest });
    return {
      command: [node, ...(useESM ? ['--experimental-vm-modules'] : []), tool('jest/bin/jest.js'), '-i'],
      cwd: folder,
    };
  };
}

function underVitest(config) {
  return (folder) =>
    fromSource(
      'typescript7',
      node,
      tool('vitest/vitest.mjs'),
      'run',
    )(write(folder, { 'vitest.config.mjs': config }));
}

async function bySwc(folder, type) {
  for (const path of readdirSync(join(folder, 'src'), { recursive: true }).filter((each) =>
    each.endsWith('.ts'),
  )) {
    const module = { type: type === 'module' ? 'es6' : type };
    const { code } = await transformFile(join(folder, 'src', path), { ...SWC, module });
    write(folder, { [`dist/${path.replace(/ts$/, 'js')}`]: code });
  }
  return folder;
}

async function byBabel(folder, type) {
  const config = {
    presets: [
      [tool('@babel/preset-env'), { targets: { node: '20' }, modules: type === 'module' ? false : type }],
      tool('@babel/preset-typescript'),
    ],
    plugins: [
      tool('babel-plugin-transform-typescript-metadata'),
      [tool('@babel/plugin-proposal-decorators'), { version: 'legacy' }],
      tool('@babel/plugin-transform-class-properties'),
    ],
  };
  write(folder, { 'babel.config.json': config });
  await succeeds([node, tool('@babel/cli/bin/babel.js'), 'src', '-d', 'dist', '-x', '.ts'], folder);
  return folder;
}

// What the faults of SWC's and Babel's output ask for. The last case shows those faults.
const ORDERS = 'src/orders/order.controller.ts';
const NAMED = {
  untidy: [
    [ORDERS, "('id') id: OrderId", "('id', Number) id: OrderId"],
    [ORDERS, "('size') size", "('size', Number) size"],
  ],
};
const FOR_BABEL = {
  untidy: [
    [ORDERS, "('page') page: number = 1", "('page', { default: 1 }) page: number"],
    [ORDERS, "clock: Clock = new Clock('the default')", 'clock: Clock'],
    ['src/orders/beans.ts', '@Bean()', '@Bean({ provides: Currency })'],
    ['src/orders/beans.ts', 'refund()', 'async refund()'],
  ],
  typed: [
    ['src/controllers.ts', '() ids: number[] = []', '({ default: [] }) ids: number[]'],
    ['src/controllers.ts', '() limit = 20', '({ default: 20 }) limit: number'],
    ['src/controllers.ts', '() _tries = 1', '({ default: 1 }) _tries: number'],
  ],
};

function changed(folder, changes = []) {
  for (const [path, before, after] of changes) edit(folder, path, (text) => text.replace(before, after));
  return folder;
}

const ROWS = {
  ...Object.fromEntries(
    [5, 6, 7].flatMap((version) => [
      [
        `tsc ${version}`,
        async (folder, { fixture }) =>
          deployed(await built(folder, version), fixture, `typescript${version}`),
      ],
      [
        `tsx with TypeScript ${version}`,
        fromSource(`typescript${version}`, nodes[version % 2], tsx, 'src/server.ts'),
      ],
    ]),
  ),

  SWC: async (folder, { type, fixture }) =>
    deployed(await bySwc(changed(folder, NAMED[fixture]), type), fixture),
  Babel: async (folder, { type, fixture }) =>
    deployed(await byBabel(changed(changed(folder, NAMED[fixture]), FOR_BABEL[fixture]), type), fixture),

  'ts-node': fromSource(
    'typescript6',
    node,
    tool('ts-node/dist/bin.js'),
    '--transpile-only',
    'src/server.ts',
  ),
  '@swc-node/register': fromSource('typescript7', node, '-r', tool('@swc-node/register'), 'src/server.ts'),
  Bun: fromSource('typescript7', bun, 'src/server.ts'),
  'Jest with ts-jest': underJest('ts-jest', 'typescript6', (useESM) => ({
    useESM,
    tsconfig: 'tsconfig.jest.json',
  })),
  'Jest with @swc/jest': underJest('@swc/jest', 'typescript7', () => SWC),
  Vitest: underVitest("export default { test: { globals: true, setupFiles: ['springmount/vitest'] } };"),
  'Vitest with the Vite plugin': underVitest(`
    import { springmount } from 'springmount/vite';
    export default { plugins: [springmount()], test: { globals: true } };`),

  async 'esbuild without bundling'(folder, { type }) {
    const script = `
      import { build } from 'esbuild';
      import { springmount } from 'springmount/esbuild';
      await build({ entryPoints: ['src/**/*.ts'], outdir: 'dist', format: '${formatOf(type)}', platform: 'node', plugins: [springmount()] });`;
    await succeeds(
      [node, 'build.mjs'],
      write(withTools(folder, 'esbuild', 'typescript7'), { 'build.mjs': script }),
    );
    return deployed(folder);
  },

  // With @swc/core at hand, tsup compiles every file with that.
  'tsup with SWC': (folder, { type }) =>
    bundled('tsup', withTools(folder, '@swc/core'), { format: formatOf(type), external: true }),

  // The untidy app's database libraries stay outside, and with them this library.
  ...Object.fromEntries(
    Object.keys(BUNDLERS).map((name) => [
      name,
      async (folder, { type, fixture }) => {
        const start = await bundled(name, folder, {
          format: formatOf(type),
          external: fixture === 'untidy',
          withTsc: true,
        });
        const text = readFileSync(start.file, 'utf8');
        // Words that only @babel/parser, TypeScript, our checker and glob have.
        const words = ['UnterminatedJsxContent', 'createProgram', 'getAwaitedType', 'windowsPathsNoEscape'];
        // Prisma's client reads `import.meta.url`, for which webpack writes the path.
        for (const word of fixture === 'typed' ? [...words, folder] : words)
          assert.ok(!text.includes(word), `The bundle holds "${word}".`);
        return start;
      },
    ]),
  ),
};

const COMMONJS_ONLY = ['ts-node', '@swc-node/register'];
/** Without the `types` option, tsx asks no TypeScript. */
const TYPED_ONLY = ['tsx with TypeScript 5', 'tsx with TypeScript 6'];

for (const fixture of ['typed', 'untidy']) {
  for (const [type, kind] of Object.entries(KINDS)) {
    for (const [row, prepare] of Object.entries(ROWS)) {
      if (
        (type === 'module' && COMMONJS_ONLY.includes(row)) ||
        (fixture !== 'typed' && TYPED_ONLY.includes(row))
      )
        continue;
      test(`the ${fixture} app under ${row}, ${kind}`, async () => {
        const folder = await reporting(fixture, type);
        write(folder, {
          'tsconfig.jest.json': { extends: './tsconfig.json', compilerOptions: { isolatedModules: true } },
        });
        await isAsUnderTsc(fixture, await prepare(folder, { type, fixture }));
      });
    }
  }
}

test('the report of the untidy app tells its beans and their advice', async () => {
  const { beans, routes } = await underTsc('untidy');
  const advised = beans.flatMap(({ name, advised }) => advised.map((method) => `${name}.${method}`));
  // `total` is only watched, in case it returns a promise after all.
  assert.deepEqual(advised.sort(), ['ledger.book', 'ledger.refund', 'ledger.total', 'prices.of']);
  assert.equal(beans.find(({ name }) => name === 'orderController').dependencies.length, 8);
  assert.equal(routes.find(({ method }) => method === 'POST').access, 'role clerk');
});

test('what SWC and Babel cannot tell of the untidy app is a fault or a warning', async () => {
  const faultsOf = async (compile) => {
    const output = await fails(
      // The process ends before it would print its warnings.
      [node, '--import', 'data:text/javascript,process.emitWarning = console.error', 'dist/server.js'],
      await compile(await reporting('untidy', 'commonjs'), 'commonjs'),
    );
    const faults = [...output.matchAll(/^\d\) (\w+) .*\n +at +(.*) \(/gm)].map(
      ([, code, at]) => `${code} ${at}`,
    );
    return [...faults, ...(output.match(/(?<=^Babel drops any annotation of ).*(?=, since)/gm) ?? [])].sort();
  };
  const imported = [1, 2].map((position) => `UNKNOWN_TYPE OrderController.price, parameter ${position}`);
  assert.deepEqual(await faultsOf(bySwc), imported);
  assert.deepEqual(await faultsOf(byBabel), [
    'MISSING_BEAN OrderController, constructor parameter 6',
    ...imported,
    'parameter 1 of Listing.list',
    'parameter 7 of OrderController',
  ]);
});
