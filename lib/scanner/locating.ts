import { dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { showPath } from '../core/call-sites';
import type { Problem } from '../core/faults';
import { logger } from '../core/log';
import { callerFolders, outputsOf, ownBuild } from './builds';
import { appliesDecorator } from './decorators';
import { type Exclusion, list, select, type Selection, without } from './listing';
import { isWithin, kindOf, readText, stem, TYPESCRIPT, TYPESCRIPT_EXTENSIONS, withExtension } from './paths';
import type { Runner } from './runner';

/** A file that a scan will run. */
export interface ScannedFile {
  /** What is loaded. Undefined for a source that has no output. */
  file: string | undefined;
  /** What the user wrote, where it is at hand; else the file itself. */
  source: string;
  text: string;
  /** Where the output of a source that has none was looked for. */
  expected?: string;
}

const log = logger('scanner');

/** The files to run for a path, a glob or a file URL. Listing runs nothing. */
export function locate(
  source: string | URL,
  runner: Runner,
  exclude: readonly Exclusion[],
  problems: Problem[],
): ScannedFile[] {
  const written = /^file:/.test(String(source))
    ? fileURLToPath(String(source))
    : String(source).replaceAll('\\', '/');
  const own = [dirname(runner.caller), runner.root].flatMap((base) => (base ? resolve(base, written) : []));
  const elsewhere = resolve(written);
  const filesAt = (path: string) => {
    const selection = select(path);
    return selection && filesOf(sourcesBehind(selection, runner), runner, exclude, written);
  };

  let files: ScannedFile[] | undefined;
  for (const path of own) files ??= filesAt(path);
  // A deployment may hold only the build, or a `src` with nothing but views in it.
  const deployed = runner.runsTypeScript || files?.length ? [] : inDeployedBuild(own.at(-1)!, runner);
  for (const path of deployed) {
    const built = files?.length ? undefined : filesAt(path);
    if (built?.length) files = built;
  }
  files ??= filesAt(elsewhere);
  if (files) return files;

  problems.push({
    code: 'SOURCE_NOT_FOUND',
    summary: `The source '${String(source)}' names no folder or file. These were tried:`,
    at: [...new Set([...own, ...deployed, elsewhere])],
    fix: `Give a path from ${showPath(dirname(runner.caller))}, or from its package's root.`,
  });
  return [];
}

/** What a path under `src` stands for when only the build is there. */
function inDeployedBuild(path: string, runner: Runner): string[] {
  const [top] = callerFolders(runner);
  const src = runner.root && join(runner.root, 'src');
  if (!top || !src || top === src || !isWithin(src, path) || ownBuild(runner)) return [];
  // Of two builds side by side, such as dist/cjs and dist/esm, the caller's own is meant.
  const build = callerFolders(runner).find((folder) => /[\\/](?:cjs|esm|commonjs|mjs)$/.test(folder)) ?? top;
  return [join(build, 'src', relative(src, path)), join(build, relative(src, path))];
}

/** A folder of the caller's own build is listed by its sources, so that stale output is left out there too. */
function sourcesBehind(selection: Selection, runner: Runner): Selection {
  const build = selection.file ? undefined : ownBuild(runner);
  if (!build || !isWithin(build.outDir, selection.folder)) return selection;
  const folder = join(build.rootDir, relative(build.outDir, selection.folder));
  const sources = { ...selection, folder };
  return folder !== runner.root && kindOf(folder) && list(sources).some((file) => TYPESCRIPT.test(file))
    ? sources
    : selection;
}

function filesOf(
  selection: Selection,
  runner: Runner,
  exclude: readonly Exclusion[],
  written: string,
): ScannedFile[] {
  const { folder } = selection;
  const compiled = !runner.runsTypeScript || ownBuild(runner) !== undefined;
  const listed = oneOfEach(without(list(selection), exclude, folder, written), runner, compiled);

  const files = listed.flatMap((source): ScannedFile[] => {
    const text = readText(source);
    // A file that is named by itself is wanted, even if it only gathers the exports of others.
    if (selection.file || appliesDecorator(text, source)) return [{ file: source, source, text }];
    log(() => `skipped ${source}: no decorator`);
    return [];
  });
  if (!compiled || files.length === 0 || !listed.some((file) => TYPESCRIPT.test(file))) return files;

  const { expected, outputs } = outputsOf(
    files.map(({ source }) => source),
    folder,
    runner,
  );
  return files.map(({ source, text }, index) => {
    return { file: outputs[index] ?? (TYPESCRIPT.test(source) ? undefined : source), source, text, expected };
  });
}

/** Of `a.ts` and `a.js` side by side, keeps the one that the user's own import of `./a` gives. */
function oneOfEach(files: string[], runner: Runner, compiled: boolean): string[] {
  const kept = new Map<string, string>();
  for (const file of files) {
    const name = stem(file);
    const other = kept.get(name);
    const source = other && withExtension(file, TYPESCRIPT_EXTENSIONS);
    if (!other) {
      kept.set(name, file);
    } else if (source && (compiled || runner.isEsModule(source))) {
      kept.set(name, source);
    } else if (source) {
      kept.set(name, [file, other].find((each) => each === runner.preferred(name)) ?? source);
    } else if (runner.isEsModule(file) === runner.isEsModule(runner.caller)) {
      kept.set(name, file);
    }
  }
  return [...kept.values()];
}
