import { readFileSync, statSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { lazy } from '../core/lazy';

export const CODE = /\.(?:[cm]?[jt]s|[jt]sx)$/;
export const TYPESCRIPT = /\.(?:[cm]?ts|tsx)$/;
export const TYPESCRIPT_EXTENSIONS = ['.ts', '.tsx', '.mts', '.cts'];
export const EXTENSIONS = [...TYPESCRIPT_EXTENSIONS, '.js', '.jsx', '.mjs', '.cjs'];

export function kindOf(path: string): 'file' | 'folder' | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && (stats.isDirectory() ? 'folder' : 'file');
  } catch {
    return undefined; // a file stands where the path needs a folder
  }
}

export function stem(file: string): string {
  return file.replace(CODE, '');
}

/** The first file that has the path's stem and one of the extensions. */
export function withExtension(path: string, extensions: readonly string[]): string | undefined {
  return extensions.map((extension) => stem(path) + extension).find((file) => kindOf(file) === 'file');
}

export function isWithin(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** The folder, then each one above it. */
export function upFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...upFrom(dirname(folder))];
}

/** A file's text, with a byte-order mark taken into account as tsc does. */
export function readText(file: string): string {
  const text = readFileSync(file, 'utf8');
  // The mark of UTF-16 is two bytes that are not valid in UTF-8.
  return (text.startsWith('\uFFFD\uFFFD') ? readFileSync(file, 'utf16le') : text).replace(/^\uFEFF/, '');
}

export function readManifest(folder: string): Record<string, unknown> | undefined {
  const file = join(folder, 'package.json');
  if (kindOf(file) !== 'file') return undefined;
  try {
    return JSON.parse(readText(file)) as Record<string, unknown>;
  } catch {
    return {}; // Node reports a broken manifest itself, when it loads a file under it
  }
}

/** The folder of the package that holds the file. */
export function packageRoot(file: string): string | undefined {
  const [nearest, next] = upFrom(dirname(file)).filter((folder) => kindOf(join(folder, 'package.json')));
  if (!nearest || !next) return nearest;
  // A build folder may have a package.json only to set its module type.
  const isMarker = Object.keys(readManifest(nearest)!).join() === 'type' && !kindOf(join(nearest, 'src'));
  return isMarker ? next : nearest;
}

/** Where this library is installed. In a bundle it is nowhere, and this is some folder of the app's. */
export const libraryFolder = lazy(
  () => (typeof __filename === 'string' && packageRoot(__filename)) || process.cwd(),
);

export const BUNDLED_CLASSES = 'A bundle passes its classes or modules as the source, not a path';

export const FOR_A_BUNDLE = `${BUNDLED_CLASSES}, unless it is built with the plugin from 'springmount/esbuild', '/vite', '/rollup' or '/webpack'.`;
