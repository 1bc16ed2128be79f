import { dirname } from 'node:path';
import { packageRoot, readManifest } from '../scanner/paths';
import { isInstalled } from './imports';

/** These read sources, and a bundle has none. */
const FOR_SOURCES = ['@babel/parser', 'glob', 'get-tsconfig', 'import-meta-resolve'];

const LOAD = /\b(require|import)\((['"])([^.'"][^'"]*)\2\)/g;

const peersByFolder = new Map<string, string[] | undefined>();

/** The optional peers, if the file belongs to any copy of this library. */
function peersOf(file: string): string[] | undefined {
  const folder = dirname(file);
  if (!peersByFolder.has(folder)) {
    const root = packageRoot(file);
    const { name, peerDependencies = {} } = (root && readManifest(root)) || {};
    const isBuild = name === 'springmount' && /^[\\/]dist\b/.test(folder.slice(root!.length));
    peersByFolder.set(folder, isBuild ? Object.keys(peerDependencies as object) : undefined);
  }
  return peersByFolder.get(folder);
}

export function isLibraryFile(file: string): boolean {
  return peersOf(file) !== undefined;
}

/** A file of this library without what a bundle must not hold or cannot have. Loading that fails as it does in Node. */
export function trimLibrary(file: string, code: string): string {
  const peers = peersOf(file) ?? [];
  const isLeftOut = (specifier: string) =>
    FOR_SOURCES.includes(specifier) ||
    (peers.includes(specifier.split('/')[0]!) && !isInstalled(specifier, file));
  return code
    .replace(LOAD, (load, _kind, _quote, specifier: string) => {
      const error = `new Error(${JSON.stringify(`Cannot find module '${specifier}'`)})`;
      return isLeftOut(specifier)
        ? `(() => { throw Object.assign(${error}, { code: "MODULE_NOT_FOUND" }); })()`
        : load;
    })
    .replace(/\bimport\((?=\w+\(\)\))/g, 'import(/* webpackIgnore: true */ /* @vite-ignore */ ');
}
