// Checks never vanish or go stale in silence: not in the cache, and not in a build.
import { execFile } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { project, ROOT } from '../cli/project';
import { OPTIONS } from './projects';

jest.setTimeout(240_000);

const FILES = {
  'tsconfig.json': JSON.stringify({
    compilerOptions: {
      ...OPTIONS,
      rootDir: 'src',
      outDir: 'dist',
      sourceMap: true,
      incremental: true,
      noCheck: true,
    },
    include: ['src'],
  }),
  'src/model.ts': 'export interface Note { a: string }',
  'src/notes.ts': `
    import { Controller, PostMapping, RequestBody } from 'springmount';
    import type { Note } from './model';
    @Controller() export class Notes { @PostMapping() add(@RequestBody() note: Note) {} }`,
  'src/app.ts': `
    import { mountControllers } from 'springmount';
    const api = mountControllers(process.argv[2] ?? './src', { types: true });
    console.log('has', Object.keys(api.openapi().components.schemas.Note.properties).join());`,
};

function app(files = {}, manifest = {}) {
  const cwd = project({ ...FILES, ...files }, { manifest, packages: ['typescript', 'express'] });
  const at = (path) => join(cwd, path);
  const node = (...args): Promise<string> =>
    new Promise((resolve) =>
      execFile(
        process.execPath,
        args,
        { cwd, env: { ...process.env, DEBUG: 'springmount:types' } },
        (_, out, errors) => resolve(out + errors),
      ),
    );
  return {
    at,
    node,
    tsx: () => node('-r', require.resolve('tsx/cjs'), 'src/app.ts'),
    tsc: () => node(require.resolve('typescript/bin/tsc')),
    build: (...args) => node(join(ROOT, 'dist/cli.js'), 'build', ...args),
    start: (...args) => node('dist/app.js', ...args),
    /** Keeps the size and the time, so that only the content tells. */
    rename(from, to) {
      const { atime, mtime } = statSync(at('src/model.ts'));
      writeFileSync(
        at('src/model.ts'),
        readFileSync(at('src/model.ts'), 'utf8').replace(`${from}:`, `${to}:`),
      );
      utimesSync(at('src/model.ts'), atime, mtime);
    },
  };
}

test('from source, the answer is kept until something that it rests on changes', async () => {
  const { at, tsx, rename } = app();
  expect(await Promise.all([tsx(), tsx()])).toEqual(Array(2).fill(expect.stringContaining('has a\n')));
  expect(await tsx()).toMatch(/has a\n[^]*took the types/);
  rename('a', 'b');
  expect(await tsx()).toMatch(/has b\n[^]*asked TypeScript/);
  writeFileSync(at('src/more.ts'), "export {};\ndeclare module './model' { interface Note { c: string } }");
  expect(await tsx()).toContain('has b,c\n');

  const cache = at('node_modules/.cache/springmount');
  for (const name of readdirSync(cache)) writeFileSync(join(cache, name), '{"key":');
  expect(await tsx()).toContain('has b,c\n');
});

test('a cache that cannot be written costs only time, and a missing TypeScript is a fault', async () => {
  const { at, tsx } = app();
  writeFileSync(at('node_modules/.cache'), '');
  expect(await tsx()).toContain('has a\n');
  rmSync(at('node_modules/typescript'));
  expect(await tsx()).toMatch(/MISSING_PACKAGE[^]*npm install --save-dev typescript/);
});

test('a build runs with neither sources nor TypeScript, and refuses types that are missing or stale', async () => {
  const { at, tsc, build, start, rename } = app();
  const refusal = (why) => new RegExp(`1 problem\\s+1\\) NO_TYPES .*${why}[^]*tsc && springmount build`);
  expect(await build()).toContain('NOT_BUILT');
  await tsc();
  expect(await start()).toMatch(refusal('the types of Notes are not known'));
  expect(await build()).toContain('Stored the types of 1 class in dist/springmount.types.json.');
  expect(readFileSync(at('dist/notes.js'), 'utf8')).toMatch(/\n\/\/# sourceMappingURL=notes.js.map$/);

  rename('a', 'b');
  expect(await build()).toContain('src/model.ts has changed since it was compiled');
  await tsc();
  await build();
  rename('b', 'c');
  await tsc();
  expect(await start()).toMatch(refusal('are from another build'));

  await build();
  for (const path of ['src', 'tsconfig.json', 'node_modules/typescript'])
    rmSync(at(path), { recursive: true });
  expect(await start()).toBe('has c\n');
  const stored = at('dist/springmount.types.json');
  expect(readFileSync(stored, 'utf8')).not.toContain(at(''));
  writeFileSync(stored, readFileSync(stored, 'utf8').replace('"format":1', '"format":99'));
  expect(await start()).toMatch(refusal('are in format 99'));
});

test('the command refuses an output whose parameters are not those of its source', async () => {
  const moving = (parameters) => `
    import { Controller, GetMapping, RequestParam } from 'springmount';
    @Controller() export class Moves {
      @GetMapping() async move(${parameters.map((name) => `@RequestParam() ${name} = ''`)}) {}
    }`;
  const { tsc, build, at } = app({ 'src/moves.ts': moving(['from', 'to']) });
  await tsc();
  writeFileSync(at('src/moves.ts'), moving(['to', 'from']));
  expect(await build()).toContain('src/moves.ts has changed since it was compiled');
  writeFileSync(at('src/moves.ts'), moving(['from', 'to']));
  expect(await build()).toContain('Stored the types of 2 classes');
});

test('the command reports a fault of a type as start-up does, and stores nothing', async () => {
  const { tsc, build, start } = app({ 'src/model.ts': 'export interface Note { a: () => void }' });
  await tsc();
  expect(await build()).toMatch(
    /StartupError: 1 problem\s+1\) INVALID_TYPE +"a" in parameter 1 of Notes.add is a function/,
  );
  expect(await start()).toContain('NO_TYPES');
});

test('a scanned package brings its stored types along', async () => {
  const library = app(
    { 'src/index.ts': "export * from './notes';" },
    { name: 'notes', main: 'dist/index.js' },
  );
  await library.tsc();
  await library.build();
  const user = app();
  await user.tsc();
  for (const name of ['dist', 'package.json'])
    cpSync(library.at(name), user.at(`node_modules/notes/${name}`), { recursive: true });
  expect(await user.start('package:notes')).toBe('has a\n');
});

test('an app without the option loads nothing of it', async () => {
  const { tsc, build, start } = app({
    'src/app.ts': `
      require('springmount').mountControllers('./src', { types: process.argv[2] === 'types' });
      console.log(JSON.stringify(Object.keys(require.cache)));`,
  });
  await tsc();
  await build();
  // From the root, since the checkout's own path may hold any word.
  const loaded = async (...args) =>
    JSON.parse((await start(...args)).trim().split('\n').at(-1))
      .map((file) => relative(ROOT, file).replaceAll(sep, '/'))
      .filter((file) => /^(dist|node_modules\/(ajv|ajv-formats|typescript))\//.test(file));

  expect(await loaded()).toEqual(['dist/index.js', 'dist/core.js']);
  expect(await loaded('types')).toContain('dist/types/checked.js');
});
