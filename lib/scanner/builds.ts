import { existsSync } from 'node:fs';
import { dirname, extname, join, relative, resolve } from 'node:path';
import { lazy } from '../core/lazy';
import { isWithin, readText, stem, TYPESCRIPT, TYPESCRIPT_EXTENSIONS, upFrom, withExtension } from './paths';
import type { Runner } from './runner';

/** A folder of sources, and the folder that mirrors it in JavaScript. */
export interface Build {
  rootDir: string;
  outDir: string;
}

export const tsconfigs = lazy(() => require('get-tsconfig') as typeof import('get-tsconfig'));

/** The folders between the package root and the caller, topmost first. */
export function callerFolders({ caller, root }: Runner): string[] {
  return root
    ? upFrom(dirname(caller))
        .filter((folder) => folder !== root && isWithin(root, folder))
        .reverse()
    : [];
}

/** The build that the caller is part of, told by where its own source lies. Of two builds, only this one is right. */
export function ownBuild(runner: Runner): (Build & { source: string }) | undefined {
  const { caller, root } = runner;
  if (!root || TYPESCRIPT.test(caller)) return undefined;
  const folders = callerFolders(runner);
  for (const outDir of folders) {
    // A monorepo may build apps/api/src into its root's dist/apps/api.
    const member = join(root, relative(folders[0]!, outDir), 'src');
    for (const rootDir of new Set([member, join(root, 'src'), root])) {
      const source = withExtension(join(rootDir, relative(outDir, caller)), TYPESCRIPT_EXTENSIONS);
      if (source && rootDir !== outDir) return { rootDir, outDir, source };
    }
  }
  return undefined;
}

/** Whether the caller is output. Bun and tsx could run the sources too, but those would be second copies. */
export function isCompiled(runner: Runner): boolean {
  const { caller, root } = runner;
  if (!runner.runsTypeScript || ownBuild(runner)) return true;
  const outDir = root && !TYPESCRIPT.test(caller) ? outDirWithin(root) : undefined;
  return outDir !== undefined && isWithin(outDir, caller);
}

/** The folder that tsconfig.json names for output, if it lies inside this one. */
export function outDirWithin(folder: string): string | undefined {
  const tsconfig = readTsconfig(folder);
  const outDir =
    tsconfig && resolve(dirname(tsconfig.path), tsconfig.config.compilerOptions?.outDir ?? folder);
  return outDir && outDir !== folder && isWithin(folder, outDir) ? outDir : undefined;
}

/** Where the folder's output may be, likeliest first. tsconfig.json is read only if the first guess fails. */
function* buildsOf(folder: string, runner: Runner): Generator<Build> {
  const own = ownBuild(runner);
  if (own && isWithin(own.rootDir, folder)) yield own;

  // Without `rootDir`, the compiler's version and the other inputs decide which folder the output mirrors.
  const anyRoot = (outDir: string) => upFrom(folder).map((rootDir) => ({ rootDir, outDir }));
  for (const name of ['tsconfig.json', 'tsconfig.build.json']) {
    const tsconfig = readTsconfig(folder, name);
    const { rootDir, outDir } = tsconfig?.config.compilerOptions ?? {};
    if (!tsconfig || !outDir) continue;
    const [base, out] = [dirname(tsconfig.path), resolve(dirname(tsconfig.path), outDir)];
    yield* rootDir && isWithin(resolve(base, rootDir), folder)
      ? [{ rootDir: resolve(base, rootDir), outDir: out }]
      : anyRoot(out);
  }
  if (runner.root && isWithin(runner.root, folder)) yield* callerFolders(runner).slice(0, 1).flatMap(anyRoot);
  yield { rootDir: folder, outDir: folder };
}

/** get-tsconfig reads only UTF-8, but looks in its cache before it reads. */
class ReadAsTscDoes extends Map<string, string> {
  override get(key: string): string | undefined {
    const file = /^readFileSync:(.*):utf8$/s.exec(key)?.[1];
    return file === undefined ? super.get(key) : readText(file);
  }
}

export function readTsconfig(
  folder: string,
  name = 'tsconfig.json',
): import('get-tsconfig').TsConfigResult | null {
  try {
    return tsconfigs().getTsconfig(folder, name, new ReadAsTscDoes());
  } catch {
    return null; // what it extends is often a development dependency, which production lacks
  }
}

/** The output of each source, where it has one, and the folder in which they were expected. */
export function outputsOf(sources: string[], folder: string, runner: Runner) {
  let best: { expected: string; outputs: (string | undefined)[]; count: number } | undefined;
  for (const { rootDir, outDir } of buildsOf(folder, runner)) {
    const expected = join(outDir, relative(rootDir, folder));
    const outputs = sources.map((source) => {
      const path = stem(expected + source.slice(folder.length));
      const natural = extname(source).replace(/tsx?$/, 'js');
      return [extname(runner.caller), natural, '.js'].map((extension) => path + extension).find(existsSync);
    });
    const count = outputs.filter(Boolean).length;
    if (!best || count > best.count) best = { expected, outputs, count };
    if (count === sources.length) break;
  }
  return best!;
}
