import { componentsNamed } from '../core/annotations';
import { type Class, isObject, listOf } from '../core/classes';
import type { Problem } from '../core/faults';
import { type Steps, wait } from '../core/steps';
import type { Exclusion } from './listing';
import { loadFailure } from './loading';
import { omission } from './omissions';

const BUNDLE = Symbol.for('springmount.bundle');

/** Changes with the form below, which one copy of this library may write and another read. */
export const BUNDLE_FORMAT = 1;

/** A file that a scan covers, as the bundler's plugin saw it. */
export interface BundledFile {
  /** Its path from the project, and its key in `modules`. */
  key: string;
  /** The names of the classes that it declares, and of those that are not abstract. */
  classes: string[];
  concrete: string[];
  /** The exports that are known to be classes. */
  exports: string[];
  foreign?: boolean | undefined;
  isCaller?: boolean | undefined;
}

/** What the bundler's plugin wraps a source in. `Types` is the stored form, which the scanner does not read. */
export interface Bundle<Types = unknown> {
  [BUNDLE]: number;
  /** The source as it was written. */
  source: unknown;
  /** Where it was written. */
  place: string;
  /** The files of each path in the source, in its order. Null for a package that is outside the bundle. */
  paths: (BundledFile[] | null)[];
  /** The text of each path that was a literal or a constant, which the app may have changed since. */
  literals?: (string | null)[];
  /** The exclusions that the plugin applied. Null stands for an absolute path. */
  exclude: (string | null)[];
  /** Each gives a module, or a promise of it: a file by its path from the project, a package by its specifier. */
  modules: Record<string, () => unknown>;
  /** One for each project whose classes the bundle holds. */
  types: Types[];
}

export function isBundle(source: unknown): source is Bundle {
  return isObject(source) && BUNDLE in source;
}

/** Whether the call that runs is the one that the plugin read. */
export function isAsBuilt(
  bundle: Bundle,
  paths: (string | URL)[],
  exclude: readonly Exclusion[],
  problems: Problem[],
): boolean {
  const refuse = (summary: string, fix: string) => {
    problems.push({ code: 'NOT_BUILT', summary, at: bundle.place, fix });
    return false;
  };
  if (bundle[BUNDLE] !== BUNDLE_FORMAT)
    return refuse('This bundle was built with the plugin of another springmount.', 'Build it again.');
  if (paths.length !== bundle.paths.length)
    return refuse('The source holds a path that the build could not see.', 'Write the path in the call.');
  const other = paths.find((path, index) => (bundle.literals?.[index] ?? path) !== path);
  if (other !== undefined)
    return refuse(
      `The source is '${String(other)}', which is not what the build saw.`,
      'Write the path in the call.',
    );
  const applied = (each: Exclusion, index: number) =>
    (bundle.exclude[index] ?? String(each)) === String(each);
  if (bundle.paths.some(Boolean) && (exclude.length !== bundle.exclude.length || !exclude.every(applied))) {
    return refuse(
      `\`exclude\` is [${listOf(exclude).join(', ')}], which is not what the build saw.`,
      'Write it in the call, after any spread of other options.',
    );
  }
  return true;
}

/** A file's exports. If it cannot be loaded, a problem is added and the result is undefined. */
export function* loadBundled({ modules }: Bundle, file: BundledFile, problems: Problem[]): Steps<unknown> {
  if (file.isCaller) return {};
  try {
    let exported = yield* wait(modules[file.key]!());
    // The file is itself importing the app, so its exports are complete only once the stack has unwound.
    if (!isComplete(exported, file)) exported = yield Promise.resolve().then(modules[file.key]);
    if (isComplete(exported, file)) return exported;
    problems.push({
      code: 'IMPORT_DEADLOCK',
      summary: `${file.key} had not run when start-up needed it, since the bundle awaits something first.`,
      fix: 'Write api.ready.then(…) in place of the top-level await, or move the await into the entry file.',
    });
  } catch (cause) {
    problems.push(loadFailure(file.key, cause));
  }
  return undefined;
}

function isComplete(exported: unknown, { exports }: BundledFile): boolean {
  try {
    return exports.every((name) => (exported as Record<string, unknown>)[name] !== undefined);
  } catch {
    return false; // a binding that is not initialised yet
  }
}

/** The components that a file declares and that were not taken. All of a bundle's classes have one file, so they go by name. */
export function omittedFrom(file: BundledFile, exported: unknown, found: ReadonlySet<Class>): Problem[] {
  const values = isObject(exported) ? Object.values(exported) : [exported];
  const isExported = (name: string) =>
    values.some((each) => typeof each === 'function' && each.name === name);
  return file.classes
    .filter((name) => !isExported(name) && componentsNamed(name).some((type) => !found.has(type)))
    .map((name) => omission(name, file.key, file.isCaller === true));
}
