import type { Node } from '@babel/types';
import { isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { type Class, isObject } from '../core/classes';
import type { Problem } from '../core/faults';
import { notesOf } from '../core/notes';
import type { Steps } from '../core/steps';
import { readTsconfig, tsconfigs } from './builds';
import { loadFile } from './loading';
import { EXTENSIONS, TYPESCRIPT, withExtension } from './paths';
import type { Runner } from './runner';
import { type Imported, isClassNode, readModule, type SourceModule } from './source-module';

/** What a type's name stands for: an alias or an enum to read on, or what tsc would emit for it. */
export type Meaning = { module: SourceModule; node: Node } | { value: unknown };

const UNKNOWN = { value: Object };
// What tsc emits for a class that was imported with `import type`.
const TYPE_ONLY = { value: Function };

/** Follows names through imports and index files. A file is run only where tsc's output would import it. */
export class SourceNames {
  private readonly modules = new Map<string, SourceModule>();
  private readonly configs = new Map<string, ReturnType<typeof readTsconfig>>();

  constructor(
    private readonly runner: Runner,
    /** Classes at hand, for those that their file does not export. */
    private readonly known: ReadonlySet<Class>,
    private readonly problems: Problem[],
  ) {}

  module(file: string): SourceModule {
    if (!this.modules.has(file)) this.modules.set(file, readModule(file));
    return this.modules.get(file)!;
  }

  tsconfig(file: string): ReturnType<typeof readTsconfig> {
    const folder = dirname(file);
    if (!this.configs.has(folder)) this.configs.set(folder, readTsconfig(folder));
    return this.configs.get(folder)!;
  }

  /** The meaning of a dotted name, such as `['pg', 'Pool']`, inside a module. */
  *meaning(module: SourceModule, path: string[], typeOnly = false, seen = new Set<string>()): Steps<Meaning> {
    const [name = '', ...rest] = path;
    const imported = module.imports.get(name);
    if (imported) return (yield* this.follow(module, imported, rest, typeOnly, seen)) ?? UNKNOWN;

    const nodes = module.declarations.get(name) ?? [];
    if (rest.length > 0) return UNKNOWN;
    if (nodes.some(isClassNode))
      return typeOnly ? TYPE_ONLY : { value: (yield* this.declaredClass(module, name)) ?? Object };
    if (nodes.length > 0) return nodes.length === 1 ? { module, node: nodes[0]! } : UNKNOWN;
    const global: unknown = name === 'ReadonlyArray' ? Array : Reflect.get(globalThis, name);
    return typeof global === 'function' ? { value: global } : UNKNOWN;
  }

  /** Undefined if the other module does not export the name. */
  private *follow(
    module: SourceModule,
    link: Imported,
    rest: string[],
    wasTypeOnly: boolean,
    seen: Set<string>,
  ): Steps<Meaning | undefined> {
    const typeOnly = wasTypeOnly || link.typeOnly;
    const path = link.name === '*' ? rest : [link.name, ...rest];
    const file = yield* this.resolve(link.from, module.file);
    if (!file || seen.has(`${file} ${path.join()}`)) return undefined;
    seen.add(`${file} ${path.join()}`);
    if (!TYPESCRIPT.test(file)) return typeOnly ? UNKNOWN : yield* this.exportedValue(file, path);

    const target = this.module(file);
    const [name = '', ...deeper] = path;
    const exported = target.exports.get(name);
    if (exported?.from) return yield* this.follow(target, exported, deeper, typeOnly, seen);
    if (exported)
      return yield* this.meaning(target, [exported.name, ...deeper], typeOnly || exported.typeOnly, seen);
    for (const star of target.stars) {
      const meaning = yield* this.follow(target, { ...star, name }, deeper, typeOnly, seen);
      if (meaning) return meaning;
    }
    return undefined;
  }

  private *declaredClass(module: SourceModule, name: string): Steps<unknown> {
    const namesakes = [...this.known].filter((type) => type.name === name);
    const declared = namesakes.filter((type) => notesOf(type)?.file === module.file);
    if (declared.length === 1) return declared[0];

    const [exportedAs] = [...module.exports].find(([, link]) => !link.from && link.name === name) ?? [];
    // The caller has not finished running, so a class at hand is the safer way to one of its own.
    if (exportedAs === undefined || (module.file === this.runner.caller && namesakes.length === 1)) {
      return namesakes.length === 1 && !notesOf(namesakes[0]!) ? namesakes[0] : undefined;
    }
    return valueAt(yield* loadFile(module.file, this.runner, this.problems), [exportedAs]);
  }

  /** A package that holds only types cannot be loaded, and tsc would not have tried. So a failure is no fault. */
  private *exportedValue(file: string, path: string[]): Steps<Meaning | undefined> {
    const exported: unknown = isBuiltin(file) ? require(file) : yield* loadFile(file, this.runner, []);
    const value = valueAt(exported, path);
    return typeof value === 'function' ? { value } : undefined;
  }

  private *resolve(specifier: string, from: string): Steps<string | undefined> {
    if (isBuiltin(specifier)) return specifier;
    const tsconfig = specifier.startsWith('.') ? null : this.tsconfig(from);
    const aliased = (tsconfig && tsconfigs().createPathsMatcher(tsconfig)?.(specifier)) ?? [];
    const extensions = [...EXTENSIONS, '.d.ts'];
    for (const path of specifier.startsWith('.') ? [resolve(dirname(from), specifier)] : aliased) {
      const file = withExtension(path, extensions) ?? withExtension(join(path, 'index'), extensions);
      if (file) return file;
    }
    try {
      return yield* this.runner.resolvePackage(specifier, from);
    } catch {
      return undefined;
    }
  }
}

/** Reads a dotted name from a module, whichever way its default export was wrapped on the way. */
function valueAt(exported: unknown, path: string[]): unknown {
  const at = (holder: unknown, name: string): unknown =>
    isObject(holder) || typeof holder === 'function' ? Reflect.get(holder, name) : undefined;
  const found = path.reduce<unknown>(
    (holder, name) => at(holder, name) ?? (name === 'default' ? holder : at(at(holder, 'default'), name)),
    exported,
  );
  return typeof found === 'function' ? found : at(found, 'default');
}
