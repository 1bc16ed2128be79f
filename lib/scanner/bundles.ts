import { type Class, isObject } from '../core/classes';
import type { Problem } from '../core/faults';
import { notesOf } from '../core/notes';
import { type Steps, wait } from '../core/steps';
import { loadFailure } from './loading';

const BUNDLE = Symbol.for('springmount.bundle');

/** What the bundler's plugin writes in place of a path. `Types` is the stored form, which the scanner does not read. */
export interface Bundle<Types = unknown> {
  [BUNDLE]: true;
  /** The keys of the modules that a scan would have run, in its order. */
  scanned: string[];
  /** Each gives a module, or a promise of it: a source by its path from the project, a package by its specifier. */
  modules: Record<string, () => unknown>;
  /** The name that each exported class was written with, by module and export. A minifier loses them. */
  names: Record<string, Record<string, string>>;
  types: Types;
}

export function isBundle(source: unknown): source is Bundle {
  return isObject(source) && BUNDLE in source;
}

/** A module's exports, with its classes named and placed as they were written. */
export function* loadBundled({ modules, names }: Bundle, key: string, problems: Problem[]): Steps<unknown> {
  try {
    const exported = yield* wait(modules[key]?.());
    for (const [exportedAs, name] of Object.entries(names[key] ?? {})) {
      const type = (exported as Record<string, unknown> | undefined)?.[exportedAs];
      if (typeof type !== 'function') continue;
      if (type.name !== name) Reflect.defineProperty(type, 'name', { value: name });
      const notes = notesOf(type as Class);
      if (notes) notes.source = key;
    }
    return exported;
  } catch (cause) {
    problems.push(loadFailure(key, cause));
    return undefined;
  }
}
