import { type Class, isClass, isObject, lineage, methodsOf } from '../core/classes';
import type { Problem } from '../core/faults';
import { isComponent, notesOf } from '../core/notes';
import { type Steps, wait } from '../core/steps';
import { type Bundle, isBundle, loadBundled } from './bundles';
import { isInCycle, mayReachLibrary } from './imports';
import type { Exclusion } from './listing';
import { loadFailure, loadFile } from './loading';
import { locate, type ScannedFile } from './locating';
import { omissions } from './omissions';
import { locatePackage } from './packages';
import { CODE, readText, TYPESCRIPT } from './paths';
import type { Runner } from './runner';

/**
 * Where the annotated classes are: a folder, a file, a glob, a file URL, `'package:name'`, a class, a module,
 * the result of `import.meta.glob`, or an array of these.
 */
export type Source = string | URL | Class | object | readonly Source[];

export interface Scan {
  components: Class[];
  /** The sources that a bundler's plugin has resolved. */
  bundles: Bundle[];
  /** Exported classes with annotations that are neither components, nor abstract, nor extended. */
  unregistered: Class[];
  /** Looks again once the calling file has run to its end, for a component declared below the call. */
  lateProblems: () => Problem[];
}

/** Lists the files of every source, then runs them and takes their classes. */
export function* scanSource(
  source: Source,
  runner: Runner,
  exclude: readonly Exclusion[],
  problems: Problem[],
): Steps<Scan> {
  const parts: ({ files: ScannedFile[]; isPackage: boolean } | { given: unknown })[] = [];
  for (const each of [source as unknown].flat(Infinity)) {
    if (typeof each === 'string' && each.startsWith('package:')) {
      parts.push({
        files: yield* locatePackage(each.slice('package:'.length), runner, exclude, problems),
        isPackage: true,
      });
    } else if (typeof each === 'string' || (isObject(each) && each.protocol === 'file:')) {
      parts.push({ files: locate(each as string | URL, runner, exclude, problems), isPackage: false });
    } else {
      parts.push({ given: each });
    }
  }

  const found = new Set<Class>();
  const concrete = new Set<Class>();
  const covered: ScannedFile[] = [];
  const bundles: Bundle[] = [];
  for (const part of parts) {
    if ('given' in part && isBundle(part.given)) {
      bundles.push(part.given);
      for (const path of part.given.scanned) {
        for (const type of exportedClasses(yield* loadBundled(part.given, path, problems))) {
          found.add(type);
        }
      }
      continue;
    }
    if ('given' in part) {
      for (const type of yield* givenClasses(part.given, problems)) found.add(type);
      continue;
    }
    const modules = yield* loadAll(part.files, runner, problems);
    let fromEntry: Set<string> | undefined;
    for (const scanned of part.files) {
      const { file, source: written } = scanned;
      const exported = modules.get(scanned);
      const classes = exportedClasses(exported);
      // A package may ship a bundle and its parts. What the entry point exports is what the user imports.
      const fresh = classes.filter((type) => !fromEntry?.has(outline(type)) || found.has(type));
      if (part.isPackage) fromEntry ??= new Set(classes.map(outline));
      if (exported !== undefined && fresh.length === classes.length) covered.push(scanned);
      for (const type of fresh) {
        found.add(type);
        const notes = notesOf(type)!;
        if (notes.file === file) notes.source = written;
        if (
          !isComponent(type) &&
          TYPESCRIPT.test(written) &&
          declaresConcrete(readText(written), (type as Class).name)
        )
          concrete.add(type);
      }
    }
  }

  problems.push(...omissions(covered, found, runner.caller));
  const extended = new Set([...found].flatMap((type) => lineage(type).slice(1)));
  return {
    bundles,
    components: [...found].filter(isComponent),
    unregistered: [...concrete].filter((type) => !extended.has(type)),
    lateProblems() {
      const callers = covered.filter(({ file }) => file === runner.caller);
      return callers.length > 0 ? omissions(callers, found, runner.caller) : [];
    },
  };
}

/** The exports of each file. Entities that import each other load in the app's order, so components go first. */
function* loadAll(
  files: ScannedFile[],
  runner: Runner,
  problems: Problem[],
): Steps<Map<ScannedFile, unknown>> {
  const modules = new Map<ScannedFile, unknown>();
  for (const scanned of files.toSorted((a, b) => Number(a.foreign ?? 0) - Number(b.foreign ?? 0))) {
    const { file, foreign } = scanned;
    const skipped =
      file === undefined ||
      file === runner.caller ||
      (foreign && !runner.hasLoaded(file) && !mayReachLibrary(file) && isInCycle(file));
    modules.set(scanned, skipped ? {} : yield* loadFile(file, runner, problems));
  }
  return modules;
}

/** The same for two builds of one class. */
function outline(type: Class): string {
  return [type.name, ...methodsOf(type).map(String)].join();
}

function declaresConcrete(text: string, name: string): boolean {
  return [...text.matchAll(/(abstract\s+)?class\s+([\w$]+)/g)].some(
    (match) => match[2] === name && !match[1],
  );
}

/** The annotated classes among a module's exports, by name, since module systems differ in their order. */
function exportedClasses(exported: unknown, nested = false): Class[] {
  if (typeof exported === 'function') return notesOf(exported as Class) ? [exported as Class] : [];
  if (!isObject(exported)) return [];
  return Object.keys(exported)
    .sort()
    .flatMap((name) => {
      const value = exported[name];
      // An import of a CommonJS file has its exports under `default`.
      return typeof value === 'function' || (name === 'default' && !nested)
        ? exportedClasses(value, true)
        : [];
    });
}

function* givenClasses(given: unknown, problems: Problem[]): Steps<Class[]> {
  if (isComponent(given)) return [given];
  if (!isObject(given) || 'then' in given) {
    const name = isClass(given) ? given.name : undefined;
    problems.push({
      code: 'NOT_A_COMPONENT',
      summary: name
        ? `${name} was given as a source, but has no component annotation.`
        : `A source is ${showValue(given)}.`,
      at: name ? { type: given as Class } : undefined,
      fix: name
        ? 'Annotate it with @Controller(), @Service() or the like.'
        : 'Pass a path, a class or a module. An import is undefined while two files import each other.',
    });
    return [];
  }

  // `import.meta.glob` gives modules, or functions that load them, by path.
  const classes = exportedClasses(given);
  for (const path of Object.keys(given)
    .filter((key) => CODE.test(key))
    .sort()) {
    const entry = given[path];
    try {
      const lazy = typeof entry === 'function' && !isClass(entry);
      classes.push(...exportedClasses(lazy ? yield* wait((entry as () => unknown)()) : entry));
    } catch (cause) {
      problems.push(loadFailure(path, cause));
    }
  }
  return classes;
}

function showValue(value: unknown): string {
  return value === undefined || value === null
    ? String(value)
    : `a ${isObject(value) ? 'promise' : typeof value}`;
}
