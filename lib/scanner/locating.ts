import { basename, dirname, join, normalize, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { showPath } from '../core/call-sites';
import type { Problem } from '../core/faults';
import { logger } from '../core/log';
import { callerFolders, isCompiled, outDirWithin, outputsOf, ownBuild } from './builds';
import { appliesDecorator } from './decorators';
import { type Exclusion, list, select, type Selection, without } from './listing';
import {
  FOR_A_BUNDLE,
  isWithin,
  kindOf,
  packageRoot,
  readText,
  stem,
  TYPESCRIPT,
  TYPESCRIPT_EXTENSIONS,
  withExtension,
} from './paths';
import type { Runner } from './runner';

/** A file that a scan will run. */
export interface ScannedFile {
  /** What is loaded. Undefined for a source that has no output. */
  file: string | undefined;
  /** What the user wrote, where it is at hand; else the file itself. */
  source: string;
  /** Where the output of a source that has none was looked for. */
  expected?: string;
  /** Its text does not name this library, so it may hold only other libraries' decorators. */
  foreign?: boolean;
  /** The source names this very file. */
  named?: boolean;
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
  const build = ownBuild(runner);
  const root = (build && packageRoot(build.source)) ?? runner.root;
  const own = [dirname(runner.caller), root].flatMap((base) => (base ? resolve(base, written) : []));
  const elsewhere = resolve(written);
  // An exclusion made from `__dirname` names output, and what is listed is its source.
  const exclusions = exclude.flatMap((each) =>
    build && typeof each === 'string' && isWithin(build.outDir, normalize(each))
      ? [each, join(build.rootDir, relative(build.outDir, each))]
      : [each],
  );
  const filesAt = (path: string) => {
    const selection = select(path);
    return selection && filesOf(sourcesBehind(selection, runner), runner, exclusions, written);
  };

  let files: ScannedFile[] | undefined;
  for (const path of own) files ??= filesAt(path);
  // A deployment may hold only the build, or a `src` with nothing but views in it.
  const deployed =
    TYPESCRIPT.test(runner.caller) || build || files?.length
      ? []
      : own.flatMap((path) => inDeployedBuild(path, runner));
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
    fix: [
      `Give a path from the folder "${showPath(dirname(runner.caller))}", or from its package's root.`,
      ...(TYPESCRIPT.test(runner.caller) ? [] : [FOR_A_BUNDLE]),
    ],
  });
  return [];
}

/** What a path under `src` stands for when only the build is there. */
function inDeployedBuild(path: string, runner: Runner): string[] {
  const folders = callerFolders(runner);
  const [top] = folders;
  const src = runner.root && join(runner.root, 'src');
  if (!top || !src || top === src || !isWithin(src, path)) return [];
  // Of two builds side by side, such as dist/cjs and dist/esm, the caller's own is meant.
  const build = folders.find((folder) => /^(?:cjs|esm|commonjs|mjs)$/.test(basename(folder))) ?? top;
  // A build may mirror the project, or a whole monorepo, and then has a `src` of its own.
  const mirrored = folders.find((folder) => basename(folder) === 'src') ?? join(build, 'src');
  return [mirrored, build].map((folder) => join(folder, relative(src, path)));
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
  const compiled = isCompiled(runner);
  let listed = oneOfEach(without(list(selection), exclude, folder, written), runner, compiled);
  const typescript = listed.filter((file) => TYPESCRIPT.test(file)).length;
  // A scan of a whole project meets its build, which holds every class again.
  const outDir = typescript > 0 && typescript < listed.length ? outDirWithin(folder) : undefined;
  if (outDir) listed = listed.filter((file) => !isWithin(outDir, file));

  const files = listed.flatMap((source): ScannedFile[] => {
    // A file that is named by itself is wanted, even if it only gathers the exports of others.
    const text = readText(source);
    if (selection.file || appliesDecorator(text, source))
      return [{ file: source, source, foreign: !selection.file && !text.includes('springmount') }];
    log(() => `skipped ${source}: no decorator`);
    return [];
  });
  if (!compiled || files.length === 0 || typescript === 0) return files;

  const { expected, outputs } = outputsOf(
    files.map(({ source }) => source),
    folder,
    runner,
  );
  return files.map(({ source, foreign }, index) => {
    const file = outputs[index] ?? (TYPESCRIPT.test(source) ? undefined : source);
    return { file, source, foreign, expected, named: selection.file !== undefined };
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
