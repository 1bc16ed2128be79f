import { type Class, isClass, isObject, lineage, methodsOf } from '../core/classes';
import { type Problem, report } from '../core/faults';
import { isComponent, notesOf } from '../core/notes';
import { type Steps, wait } from '../core/steps';
import { type Bundle, type BundledFile, isAsBuilt, isBundle, loadBundled, omittedFrom } from './bundles';
import { isInCycle, mayReachLibrary } from './imports';
import type { Exclusion } from './listing';
import { loadFailure, loadFile } from './loading';
import { locate, type ScannedFile } from './locating';
import { omissions } from './omissions';
import { locatePackage, packageNamedBy } from './packages';
import { CODE, readText, TYPESCRIPT } from './paths';
import type { Runner } from './runner';

/**
 * Where the annotated classes are: a folder, a file, a glob, a file URL, `'package:name'`, a class, a module,
 * the result of `import.meta.glob`, or an array of these.
 */
export type Source = string | URL | Class | object | readonly Source[];

export interface Scan {
  components: Class[];
  /** What a bundler's plugin has made of the source. */
  bundle: Bundle | undefined;
  /** Exported classes with annotations that are neither components, nor abstract, nor extended. */
  unregistered: Class[];
  /** Looks again once the calling file has run to its end, for a component declared below the call. */
  lateProblems: () => Problem[];
}

/** What one path stands for: files on the disk, or in a bundle. */
type Listed = { isPackage: boolean } & (
  { files: ScannedFile[] } | { bundled: BundledFile[]; bundle: Bundle }
);

/** Lists the files of every source, then runs them and takes their classes. */
export function* scanSource(
  source: Source,
  runner: Runner,
  exclude: readonly Exclusion[],
  problems: Problem[],
): Steps<Scan> {
  const bundle = isBundle(source) ? source : undefined;
  const sources = [bundle ? bundle.source : source].flat(Infinity);
  const paths = sources.filter(isPath);
  if (bundle && !isAsBuilt(bundle, paths, exclude, problems)) throw report(problems);
  const listed: Listed[] = [];
  for (const [index, path] of paths.entries()) {
    const name = packageNamedBy(path);
    const [isPackage, bundled] = [name !== undefined, bundle?.paths[index]];
    if (bundle && bundled) listed.push({ bundled, bundle, isPackage });
    else if (name !== undefined)
      listed.push({ files: yield* locatePackage(name, runner, exclude, problems), isPackage });
    else listed.push({ files: locate(path, runner, exclude, problems), isPackage });
  }

  const found = new Set<Class>();
  const concrete = new Set<Class>();
  const covered = new Map<ScannedFile | BundledFile, unknown>();
  for (const each of sources) {
    const part = isPath(each) ? listed.shift()! : undefined;
    if (!part) {
      for (const type of yield* givenClasses(each, problems)) found.add(type);
      continue;
    }
    const modules = yield* loadAll(part, runner, problems);
    let fromEntry: Set<string> | undefined;
    for (const [scanned, exported] of modules) {
      const classes = exportedClasses(exported);
      // A package may ship a bundle and its parts. What the entry point exports is what the user imports.
      const fresh = classes.filter((type) => !fromEntry?.has(outline(type)) || found.has(type));
      if (part.isPackage) fromEntry ??= new Set(classes.map(outline));
      if (exported !== undefined && fresh.length === classes.length) covered.set(scanned, exported);
      for (const type of fresh) {
        found.add(type);
        const [notes, { name }] = [notesOf(type)!, type];
        if ('key' in scanned && scanned.classes.includes(name)) notes.source = scanned.key;
        if ('file' in scanned && notes.file === scanned.file) notes.source = scanned.source;
        if (!isComponent(type) && declaresConcrete(scanned, name)) concrete.add(type);
      }
    }
  }

  const omitted = (files: (ScannedFile | BundledFile)[]) => [
    ...omissions(
      files.filter((file) => 'file' in file),
      found,
      runner.caller,
    ),
    ...files.flatMap((file) => ('key' in file ? omittedFrom(file, covered.get(file), found) : [])),
  ];
  problems.push(...omitted([...covered.keys()]));
  const extended = new Set([...found].flatMap((type) => lineage(type).slice(1)));
  return {
    bundle,
    components: [...found].filter(isComponent),
    unregistered: [...concrete].filter((type) => !extended.has(type)),
    lateProblems() {
      const callers = [...covered.keys()].filter((each) =>
        'key' in each ? each.isCaller : each.file === runner.caller,
      );
      return callers.length > 0 ? omitted(callers) : [];
    },
  };
}

function isPath(source: unknown): source is string | URL {
  return typeof source === 'string' || (isObject(source) && source.protocol === 'file:');
}

/** Entities that import each other load in the app's order, so components go first. */
export function inLoadingOrder<File extends { foreign?: boolean | undefined }>(files: File[]): File[] {
  return files.toSorted((a, b) => Number(a.foreign ?? 0) - Number(b.foreign ?? 0));
}

/** The exports of each file. */
function* loadAll(
  part: Listed,
  runner: Runner,
  problems: Problem[],
): Steps<Map<ScannedFile | BundledFile, unknown>> {
  const files: (ScannedFile | BundledFile)[] = 'files' in part ? part.files : part.bundled;
  const modules = new Map<ScannedFile | BundledFile, unknown>(files.map((file) => [file, {}]));
  for (const scanned of inLoadingOrder(files)) {
    if ('key' in scanned) {
      if ('bundle' in part) modules.set(scanned, yield* loadBundled(part.bundle, scanned, problems));
    } else if (scanned.file !== undefined && scanned.file !== runner.caller) {
      if (!scanned.foreign || runner.hasLoaded(scanned.file) || !isLeftToApp(scanned.file))
        modules.set(scanned, yield* loadFile(scanned.file, runner, problems));
    }
  }
  return modules;
}

/** Whether a file with only other libraries' decorators must load in the order of the app's own imports. */
export function isLeftToApp(file: string): boolean {
  return !mayReachLibrary(file) && isInCycle(file);
}

/** The same for two builds of one class. */
function outline(type: Class): string {
  return [type.name, ...methodsOf(type).map(String)].join();
}

function declaresConcrete(file: ScannedFile | BundledFile, name: string): boolean {
  if ('key' in file) return file.concrete.includes(name);
  const text = TYPESCRIPT.test(file.source) ? readText(file.source) : '';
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
