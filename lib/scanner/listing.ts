import { readdirSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { lazy } from '../core/lazy';
import { logger } from '../core/log';
import { CODE, EXTENSIONS, isWithin, kindOf, upFrom, withExtension } from './paths';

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
const WRITTEN_EXTENSION = /(?:\.(?:[cm]?[jt]s|[jt]sx)|\.?\{[.cmjtsx,]+\})$/;

/** What an absolute path selects. The part that exists is taken literally, so brackets in it are harmless. */
export function select(path: string): Selection | undefined {
  if (kindOf(path) === 'folder') return { folder: realpathSync(path) };
  const file = kindOf(path) ? path : withExtension(path, EXTENSIONS);
  if (file) return { folder: realpathSync(dirname(file)), file: basename(file) };

  const folder = upFrom(path).find((above) => kindOf(above) === 'folder')!;
  const pattern = relative(folder, path).replaceAll(sep, '/');
  if (!/[*?[{(]/.test(pattern)) return undefined;
  const selection = { folder: realpathSync(folder), pattern };
  return list(selection).length > 0 ? selection : undefined;
}

/** The code files of a selection, sorted, without tests, declarations and dependencies. */
export function list({ folder, pattern, file }: Selection): string[] {
  if (file) return [join(folder, file)];
  if (!pattern) return walk(folder, new Set()).sort();
  const found = matching(pattern, folder).filter((path) => {
    const [name, ...folders] = relative(folder, path).split(sep).reverse();
    return !folders.some((each) => SKIPPED_FOLDER.test(each)) && isWanted(name!) && kindOf(path) === 'file';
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
    .flatMap((pattern) => matching(pattern, folder));
  const expressions = exclude.filter((exclusion) => typeof exclusion !== 'string');

  return files.filter((file) => {
    const excluded =
      named.some((path) => isWithin(path, file)) ||
      expressions.some((expression) => relative(folder, file).replaceAll(sep, '/').search(expression) >= 0);
    if (excluded) log(() => `skipped ${file}: excluded`);
    return !excluded;
  });
}

/** A glob for `*.ts` also finds the `.js` that it becomes, so that one pattern serves sources and build. */
function matching(pattern: string, cwd: string): string[] {
  const anyExtension = pattern.replace(WRITTEN_EXTENSION, `{${EXTENSIONS.join(',')}}`);
  return glob().globSync(anyExtension, { cwd, absolute: true, ignore: '**/node_modules/**' });
}

function isWanted(name: string): boolean {
  return CODE.test(name) && !SKIPPED_FILE.test(name);
}

// A whole folder needs no pattern, and reading it directly spares most apps the time that glob takes to load.
function walk(folder: string, visited: Set<string>): string[] {
  if (visited.has(folder)) return [];
  visited.add(folder);
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    let path = folder + sep + entry.name;
    let kind: string | undefined = entry.isDirectory() ? 'folder' : 'file';
    if (entry.isSymbolicLink() && (kind = kindOf(path))) path = realpathSync(path);
    if (kind === 'folder') return SKIPPED_FOLDER.test(entry.name) ? [] : walk(path, visited);
    return kind && isWanted(entry.name) ? path : [];
  });
}
