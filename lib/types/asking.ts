import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, sep } from 'node:path';
import { showPath } from '../core/call-sites';
import { report, showError } from '../core/faults';
import { logger } from '../core/log';
import { readTsconfig } from '../scanner/builds';
import {
  kindOf,
  libraryFolder,
  packageRoot,
  readManifest,
  readText,
  TYPESCRIPT,
  upFrom,
} from '../scanner/paths';
import { cacheFile, readCache, writeCache } from './cache';
import { digest, digestOf } from './digests';
import { type Answer, FORMAT, isAmbient, type ProjectTypes, type Question } from './stored-form';

/** Beside the files of the program, these tell which packages an import leads to. */
const MANIFESTS = [
  'package.json',
  'package-lock.json',
  'pnpm-lock.yaml',
  'yarn.lock',
  'bun.lock',
  'node_modules/.package-lock.json',
];

const log = logger('types');

interface Cached {
  key: string;
  /** The digest of each file that the types rest on. */
  digests: Record<string, string>;
  types: ProjectTypes;
}

export function tsconfigAbove(file: string): string | undefined {
  return upFrom(dirname(file))
    .map((folder) => join(folder, 'tsconfig.json'))
    .find(kindOf);
}

/** The folder and the version of the TypeScript that a file's project has. */
function typescriptFor(file: string): [string, string] {
  let folder;
  try {
    folder = dirname(createRequire(file).resolve('typescript/package.json'));
  } catch (cause) {
    const summary = `The types of ${showPath(file)} cannot be read, since its project has no TypeScript.`;
    throw report([
      { code: 'MISSING_PACKAGE', summary, fix: 'Run `npm install --save-dev typescript`.', cause },
    ]);
  }
  const version = String(readManifest(folder)?.version);
  if (parseInt(version) >= 5 && !version.startsWith('7.0.')) return [folder, version];
  const summary = `TypeScript ${version} has no interface through which types can be read.`;
  throw report([{ code: 'MISSING_PACKAGE', summary, fix: 'Install TypeScript 5, 6, or 7.1 or later.' }]);
}

/** Asks the project's own compiler. With `whole`, it reads all that the tsconfig.json covers. Throws a `StartupError`. */
export function askChecker(files: string[], tsconfig: string | undefined, whole = false): Answer {
  const [typescript] = typescriptFor(tsconfig ?? files[0]!);
  const question: Question = { typescript, tsconfig, files, whole };
  const { NODE_OPTIONS, ...env } = process.env;
  const options = {
    input: JSON.stringify(question),
    encoding: 'utf8',
    maxBuffer: Infinity,
    cwd: dirname(tsconfig ?? files[0]!),
  } as const;
  // The app's loaders and agents have no business there, but for the one by which Yarn finds packages.
  const loaders = NODE_OPTIONS?.includes('.pnp.') ? { NODE_OPTIONS } : {};
  const run = (node: string) =>
    spawnSync(node, [join(libraryFolder(), 'dist/checker/main.js')], {
      ...options,
      env: { ...env, ...loaders },
    });
  // TypeScript 7's client needs Node itself.
  let result = 'bun' in process.versions ? run('node') : undefined;
  if (!result || result.error) result = run(process.execPath);
  if (result.status === 0) return JSON.parse(result.stdout) as Answer;

  const cause = result.error ?? new Error(result.stderr);
  const summary = `TypeScript could not read the types: ${/^\w*Error.*/m.exec(result.stderr ?? '')?.[0] ?? showError(cause)}`;
  throw report([
    {
      code: 'NO_TYPES',
      summary,
      at: tsconfig && showPath(tsconfig),
      fix: 'See whether `tsc --noEmit` runs.',
      cause,
    },
  ]);
}

/** The same, from the cache while nothing that the answer rests on has changed. */
export function checkedTypes(files: string[], tsconfig: string | undefined): Answer {
  const root = dirname(tsconfig ?? files[0]!);
  const file = cacheFile(root, [tsconfig, ...files.toSorted()].join());
  const began = Date.now();
  const key = keyOfProject(root, tsconfig);
  const cached = file && readCache<Cached>(file);
  if (
    cached &&
    cached.key === key &&
    Object.entries(cached.digests).every(([path, known]) => digestOf(path) === known)
  ) {
    log(() => `took the types of ${root} from ${file}`);
    return { types: cached.types, restsOn: Object.keys(cached.digests) };
  }

  const answer = askChecker(files, tsconfig);
  log(() => `asked TypeScript for the types of ${root}`);
  // What did not resolve may appear anywhere, and a file that was saved meanwhile may not be the one that was read.
  const isSettled = !answer.types.shapes.some(({ is }) => is === 'unresolved');
  const manifests = new Set(
    [...new Set(answer.restsOn.map(dirname))].flatMap((folder) => packageRoot(join(folder, 'file')) ?? []),
  );
  const paths = [...answer.restsOn, ...[...manifests].map((folder) => join(folder, 'package.json'))];
  const digests = Object.fromEntries(paths.map((path) => [path, digestOf(path) ?? '']));
  const wasSaved = (path: string) => {
    const { mtimeMs = began + 1 } = statSync(path, { throwIfNoEntry: false }) ?? {};
    return mtimeMs >= began + 1 && mtimeMs <= Date.now() + 1;
  };
  if (file && isSettled && !paths.some(wasSaved)) writeCache(file, { key, digests, types: answer.types });
  return answer;
}

/** What decides which files are read, and how: the settings, the installed packages, and which sources there are. */
function keyOfProject(root: string, tsconfig: string | undefined): string {
  const sourcesIn = (folder: string): string[] =>
    readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = folder + sep + entry.name;
      if (entry.isDirectory()) return /^\.|^node_modules$/.test(entry.name) ? [] : sourcesIn(path);
      if (/^tsconfig.*\.json$/.test(entry.name)) return `${path} ${digestOf(path)}`;
      return TYPESCRIPT.test(path) && entry.isFile() ? `${path} ${isAmbient(path, readText(path))}` : [];
    });
  const manifests = upFrom(root).flatMap((folder) =>
    MANIFESTS.map((name) => join(folder, name)).filter(existsSync),
  );
  const versions = [
    FORMAT,
    readManifest(libraryFolder())?.version,
    typescriptFor(tsconfig ?? join(root, 'file')),
  ];
  return digest(
    JSON.stringify([
      versions,
      tsconfig && readTsconfig(root),
      manifests.map(digestOf),
      tsconfig && sourcesIn(root).sort(),
    ]),
  );
}
