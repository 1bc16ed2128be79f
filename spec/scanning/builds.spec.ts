import { symlinkSync } from 'node:fs';
import { codes, compiled, controller, NEVER_RUN, project, source } from './projects';

/** A source that only its output may stand for. */
const written = (name) => NEVER_RUN + controller(name);

const SOURCES = { 'src/app.ts': '', 'src/web/a.controller.ts': written('A'), 'src/b.ts': written('B') };
const BUILD = { 'dist/web/a.controller.js': compiled('A'), 'dist/b.js': compiled('B') };
const FROM_BUILD = { caller: 'dist/app.js' };

describe.each([
  [
    'beside its sources',
    { ...SOURCES, ...BUILD, 'dist/web/deleted.controller.js': NEVER_RUN + compiled('Deleted') },
  ],
  ['deployed alone', BUILD],
  ['deployed with a `src` that holds no code', { ...BUILD, 'src/web/page.html': '' }],
])('in a build %s', (_, files) => {
  const { at, names } = project(files, FROM_BUILD);

  test.each([
    ['./src', ['B', 'A']],
    ['../src', ['B', 'A']],
    ['./src/web', ['A']],
    ['./web', ['A']],
    ['./src/b.ts', ['B']],
    ['./src/**/*.controller.ts', ['A']],
    ['./**/*.controller.ts', ['A']],
  ])('%p stands for the output', async (from, expected) => {
    expect(await names(from)).toEqual(expected);
  });

  test.each([
    'web',
    './src/web/**',
    'web/a.controller.ts',
    '**/*.controller.ts',
    /\.controller\.ts$/,
    at('dist/web'),
  ])('%p excludes what it does in development', async (exclude) => {
    expect(await names('./src', { exclude })).toEqual(['B']);
  });
});

test('tsconfig.json tells where sources with another name are built to', async () => {
  const { names } = project(
    {
      'base.json': { compilerOptions: { rootDir: 'server', outDir: 'out/js' } },
      'tsconfig.json': '\uFEFF{ /* shared */ "extends": "./base.json", }',
      'server/a.ts': written('A'),
      'out/js/a.js': compiled('A'),
    },
    { caller: 'out/js/app.js' },
  );
  expect(await names('./server')).toEqual(['A']);
});

test('a tsconfig.json that extends a missing package does no harm', async () => {
  const files = {
    ...SOURCES,
    ...BUILD,
    'src/plain.js': '',
    'tsconfig.json': { extends: '@tsconfig/absent' },
  };
  expect(await project(files, FROM_BUILD).names()).toEqual(['B', 'A']);
});

test('a deployed build that mirrors a monorepo is scanned in its own `src` alone', async () => {
  const files = { 'dist/apps/api/src/a.js': compiled('A'), 'dist/libs/b.js': compiled('B') };
  expect(await project(files, { caller: 'dist/apps/api/src/app.js' }).names()).toEqual(['A']);
});

test("in a monorepo with one `dist`, './src' is that of the caller's own package", async () => {
  const files = {
    'src/root.ts': written('Root'),
    'apps/api/package.json': { name: 'api' },
    'apps/api/src/app.ts': '',
    'apps/api/src/a.ts': written('A'),
    'dist/apps/api/a.js': compiled('A'),
  };
  expect(await project(files, { caller: 'dist/apps/api/app.js' }).names()).toEqual(['A']);
});

test("of two deployed builds, the caller's own is scanned", async () => {
  const files = {
    'dist/cjs/package.json': { type: 'commonjs' },
    'dist/cjs/a.js': compiled('A'),
    'dist/esm/a.js': NEVER_RUN + compiled('A'),
  };
  expect(await project(files, { caller: 'dist/cjs/app.js' }).names()).toEqual(['A']);
});

test('a linked folder of sources has its output under the name of the link', async () => {
  const files = { 'src/app.ts': '', 'common/a.ts': written('A'), 'dist/shared/a.js': compiled('A') };
  const { at, names } = project(files, FROM_BUILD);
  symlinkSync(at('common'), at('src/shared'), 'junction');
  expect(await names()).toEqual(['A']);
});

test('a scan of the whole project leaves its build out', async () => {
  const files = {
    'tsconfig.json': { compilerOptions: { outDir: 'dist' } },
    'a.ts': controller('A'),
    'dist/a.js': NEVER_RUN + compiled('A'),
  };
  expect(await project(files, { caller: 'app.ts' }).names('.')).toEqual(['A']);
});

describe('a source with no output', () => {
  test('is a fault', async () => {
    const error = await project(
      { ...SOURCES, ...BUILD, 'src/web/new.ts': written('New') },
      FROM_BUILD,
    ).failure();
    expect(error.message).toBe(`1 problem

1) NOT_BUILT  src/web/new.ts has no output in dist.
   fix  Build again. A bundle passes its classes or modules as the source, not a path.`);
  });

  test("is a fault when its annotation is the user's own", async () => {
    const page = (name) => `import { Page } from './page';\n@Page() export class ${name} {}`;
    const { failure } = project(
      { ...SOURCES, ...BUILD, 'src/b.ts': page('B'), 'src/new.ts': page('New') },
      FROM_BUILD,
    );
    expect(codes(await failure())).toEqual(['NOT_BUILT']);
  });

  test('is a fault when it is named by itself', async () => {
    const { failure } = project({ ...SOURCES, ...BUILD, 'all.ts': `export * from './more';` }, FROM_BUILD);
    expect(codes(await failure(['./src', './all.ts']))).toEqual(['NOT_BUILT']);
  });

  test("is none when it has only somebody else's decorators", async () => {
    const files = { ...SOURCES, ...BUILD, 'src/client/widget.ts': '@Injectable() export class Widget {}' };
    expect(await project(files, FROM_BUILD).names()).toEqual(['B', 'A']);
  });
});

test('JavaScript that is no output gets the sources, where the runner can run them', async () => {
  const files = {
    'src/a.ts': source('@spring.Service() export class Written {}'),
    'dist/a.js': compiled('Built'),
  };
  expect(await project(files, { caller: 'start.js' }).names()).toEqual(['Written']);
});

test('a fault in a build points at the source', async () => {
  const invalid = `${compiled('B')}\nrequire('springmount').Controller({ scope: 'none' })(exports.B);`;
  const error = await project({ ...SOURCES, ...BUILD, 'dist/b.js': invalid }, FROM_BUILD).failure();
  expect(error.message).toContain('at   B (src/b.ts)');
});
