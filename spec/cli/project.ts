import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { transpileModule } from 'typescript';

export const ROOT = join(__dirname, '../..');
const compilerOptions = {
  target: 'es2022',
  rootDir: 'src',
  outDir: 'build',
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

export const compiled = (source) =>
  transpileModule(source, { compilerOptions: { ...compilerOptions, module: 'commonjs' } as object })
    .outputText;

const folders = [];
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true })));

/** A project outside this one, which sees only springmount and the packages that are named. */
export function project(files, { manifest = {}, packages = [], library = ROOT } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'springmount cli '));
  folders.push(folder);
  const all = {
    'package.json': JSON.stringify({ name: 'app', ...manifest }),
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    ...files,
  };
  for (const [name, text] of Object.entries<string>(all)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(library, join(folder, 'node_modules/springmount'), 'junction');
  for (const name of packages) {
    mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name), 'junction');
  }
  return folder;
}
