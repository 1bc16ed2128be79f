import { realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { ownValue } from '../core/classes';
import { EXTENSIONS, kindOf, readManifest, readText, upFrom, withExtension } from './paths';
// Which files import which, as far as their text tells. It is asked only where something has gone wrong, or may.

const IMPORT =
  /(?:\b(?:import|export)\s*(?!type\s)(?:[\w$*{},\s]+?\bfrom\s*)?|\brequire\()(['"])([^'"\n]*)\1/g;

function specifiersIn(file: string): string[] {
  return [...readText(file).matchAll(IMPORT)].map(([, , specifier]) => specifier!);
}

function importsOf(file: string): string[] {
  return specifiersIn(file).flatMap((specifier) => {
    if (!specifier.startsWith('.')) return [];
    const path = resolve(dirname(file), specifier);
    return (
      (kindOf(path) === 'file'
        ? path
        : (withExtension(path, EXTENSIONS) ?? withExtension(resolve(path, 'index'), EXTENSIONS))) ?? []
    );
  });
}

/** The shortest way through relative imports from a file to a wanted one. */
export function importChain(start: string, isWanted: (file: string) => boolean): string[] | undefined {
  const chains = new Map([[start, [start]]]);
  for (const [file, chain] of chains) {
    try {
      if (isWanted(file)) return chain;
      for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
    } catch {
      // What cannot be read is not the module that is wanted; if it is broken, the import itself says so.
    }
  }
  return undefined;
}

export function isInCycle(file: string): boolean {
  return importChain(file, (each) => importsOf(each).includes(file)) !== undefined;
}

/** Whether a file, or what it leads to, imports something that may be the app's own: an alias, or a workspace. */
function importsUnseen(
  file: string,
  isSuspect: (manifest: Record<string, unknown>, folder: string) => boolean,
): boolean {
  const leadsAway = (each: string) =>
    specifiersIn(each).some((specifier) => {
      if (specifier.startsWith('.') || isBuiltin(specifier)) return false;
      const name = /^(?:@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? '';
      const folder = upFrom(dirname(each))
        .map((above) => join(above, 'node_modules', name))
        .find(kindOf);
      return folder
        ? isSuspect(readManifest(folder) ?? {}, folder)
        : name !== 'springmount' || isSuspect({ name }, '');
    });
  return importChain(file, leadsAway) !== undefined;
}

/** False only if it is sure that no cycle of imports runs through the file. */
export function mayBeInCycle(file: string): boolean {
  const isWorkspace = ({ name }: Record<string, unknown>, folder: string) =>
    name !== 'springmount' && !realpathSync(folder).includes('node_modules');
  return !kindOf(file) || isInCycle(file) || importsUnseen(file, isWorkspace);
}

/** False only if nothing that the file leads to can have one of our annotations. */
export function mayReachLibrary(file: string): boolean {
  return importsUnseen(
    file,
    ({ name, dependencies, peerDependencies }) =>
      name === 'springmount' ||
      [dependencies, peerDependencies].some((each) => ownValue(each, 'springmount')),
  );
}
