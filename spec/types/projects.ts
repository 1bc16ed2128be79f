import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const ROOT = join(__dirname, '../..');
const FIXTURE = join(ROOT, 'spec/toolchains/fixtures/typed');

// Below the root, so that "springmount" is this package and TypeScript is its own.
mkdirSync(join(ROOT, '.data'), { recursive: true });
const root = mkdtempSync(join(ROOT, '.data/types-'));
afterAll(() => rmSync(root, { recursive: true }));

export const OPTIONS = {
  target: 'es2022',
  module: 'node16',
  strict: true,
  types: [],
  experimentalDecorators: true,
  skipLibCheck: true,
};

/** Writes files into `src` of a new project, and gives that folder. */
export function sources(files: Record<string, string>, options = {}) {
  const folder = join(mkdtempSync(join(root, 'project-')), 'src');
  const all = {
    ...files,
    '../tsconfig.json': JSON.stringify({ compilerOptions: { ...OPTIONS, ...options } }),
  };
  for (const [name, text] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** One file, in which `s` is the library. */
export const oneFile = (text, options = {}) =>
  sources({ 'one.ts': `import * as s from 'springmount';\n${text}` }, options);

/** The app that every toolchain runs, without its mount. */
export function fixture() {
  const names = readdirSync(join(FIXTURE, 'src')).filter((name) => !/^(?:app|server)\b/.test(name));
  const read = (name) => readFileSync(join(FIXTURE, 'src', name), 'utf8').replace(/\.js';/g, "';");
  return sources(Object.fromEntries(names.map((name) => [name, read(name)])));
}

export const exchanges = JSON.parse(readFileSync(join(FIXTURE, 'exchanges.json'), 'utf8'));
