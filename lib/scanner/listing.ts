import { readdirSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { lazy } from '../core/lazy';
import { logger } from '../core/log';
import { CODE, EXTENSIONS, isWithin, kindOf, stem, upFrom, withExtension } from './paths';

/** A folder, the part of one that a glob matches, or a single file in one. */
export interface Selection {
  folder: string;
  pattern?: string;
  file?: string;
}

export type Exclusion = string | RegExp;

const glob = lazy(() => require('glob') as typeof import('glob'));
const log = logger('scanner');

const SKIPPED_FOLDER = /^(?:\.|(?:node_modules|__tests__|__mocks__)$)/;
const SKIPPED_FILE = /^\.|\.(?:spec|test)\.|\.d\.[cm]?ts$/;
const MAGIC = /[*?[{(]/;
const WRITTEN_EXTENSION = /(?:\.(?:[cm]?[jt]s|[jt]sx)|\.?\{[.cmjtsx,]+\})$/;

/** What an absolute path selects. The part that exists is taken literally, so brackets in it are harmless. */
export function select(path: string): Selection | undefined {
  if (kindOf(path) === 'folder') return { folder: realpathSync(path) };
  const file = kindOf(path) ? path : withExtension(path, EXTENSIONS);
  if (file) return { folder: realpathSync(dirname(file)), file: basename(file) };

  const folder = upFrom(path).find((above) => kindOf(above) === 'folder')!;
  const pattern = relative(folder, path).replaceAll(sep, '/');
  if (!MAGIC.test(pattern)) return undefined;
  const selection = { folder: realpathSync(folder), pattern };
  return list(selection).length > 0 ? selection : undefined;
}

/** The code files of a selection, sorted, without tests, declarations and dependencies. */
export function list({ folder, pattern, file }: Selection): string[] {
  if (file) return [join(folder, file)];
  if (!pattern) return walk(folder, new Set([folder])).sort();
  const found = matching(pattern, folder).filter((path) => {
    const [name, ...folders] = relative(folder, path).split(sep).reverse();
    return (
      !folders.some((each) => SKIPPED_FOLDER.test(each)) && isWanted(name!, path) && kindOf(path) === 'file'
    );
  });
  return found.sort();
}

/** The files that no exclusion names. `written` is the source as the user wrote it. */
export function without(
  files: string[],
  exclude: readonly Exclusion[],
  folder: string,
  written: string,
): string[] {
  if (exclude.length === 0) return files;
  // 'legacy/**' and './src/legacy/**' mean the same for the source './src'.
  const prefixes = [written.replace(/^\.\//, '').replace(/\/?(?:[*?{].*)?$/, '/'), `${basename(folder)}/`];
  const named = exclude
    .filter((exclusion) => typeof exclusion === 'string')
    .flatMap((exclusion) => {
      const pattern = exclusion.replaceAll('\\', '/').replace(/^\.\//, '');
      if (isAbsolute(pattern) && isWithin(folder, join(pattern)))
        return relative(folder, pattern).replaceAll(sep, '/');
      const prefix = prefixes.find((each) => pattern.startsWith(each));
      return prefix ? [pattern, pattern.slice(prefix.length)] : pattern;
    })
    .flatMap((pattern) => {
      const path = resolve(folder, pattern);
      return MAGIC.test(pattern) && !kindOf(path) ? matching(pattern, folder) : path;
    });
  const expressions = exclude.filter((exclusion) => typeof exclusion !== 'string');

  return files.filter((file) => {
    // What excludes a source excludes its output too, which may be all that is deployed.
    const path = relative(folder, file).replaceAll(sep, '/');
    const spellings = [path, path.replace(/js(?=x?$)/, 'ts'), path.replace(/ts(?=x?$)/, 'js')];
    const excluded =
      named.some((each) => isWithin(each, file) || stem(each) === stem(file)) ||
      expressions.some((expression) => spellings.some((each) => each.search(expression) >= 0));
    if (excluded) log(() => `skipped ${file}: excluded`);
    return !excluded;
  });
}

/** A glob for `*.ts` also finds the `.js` that it becomes, so that one pattern serves sources and build. */
function matching(pattern: string, cwd: string): string[] {
  const anyExtension = pattern.replace(WRITTEN_EXTENSION, `{${EXTENSIONS.join(',')}}`);
  return glob().globSync(anyExtension, { cwd, absolute: true, ignore: '**/node_modules/**' });
}

function isWanted(name: string, path: string): boolean {
  return CODE.test(name) && !isSkipped(SKIPPED_FILE, name, path);
}

function isSkipped(names: RegExp, name: string, path: string): boolean {
  const skipped = names.test(name);
  if (skipped) log(() => `skipped ${path}: by its name`);
  return skipped;
}

// A whole folder needs no pattern, and reading it directly spares most apps the time that glob takes to load.
function walk(folder: string, entered: ReadonlySet<string>): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = folder + sep + entry.name;
    const linked = entry.isSymbolicLink();
    const kind = linked ? kindOf(path) : entry.isDirectory() ? 'folder' : 'file';
    if (kind !== 'folder') return kind && isWanted(entry.name, path) ? path : [];
    if (isSkipped(SKIPPED_FOLDER, entry.name, path)) return [];
    if (!linked) return walk(path, entered);
    // A link keeps its own path, since a compiler puts the output there. One that leads back is not followed.
    const target = realpathSync(path);
    return [...entered].some((each) => isWithin(target, each))
      ? []
      : walk(path, new Set([...entered, target]));
  });
}
