import { createRequire, isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import type { Node } from '@babel/types';
import { componentDeclaredIn } from '../core/annotations';
import type { Class } from '../core/classes';
import type { Problem } from '../core/faults';
import { lazy } from '../core/lazy';
import { notesOf } from '../core/notes';
import type { Steps } from '../core/steps';
import { readTsconfig, tsconfigs } from '../scanner/builds';
import { loadFile } from '../scanner/loading';
import { EXTENSIONS, TYPESCRIPT, withExtension } from '../scanner/paths';
import type { Runner } from '../scanner/runner';
import { valueAt } from './design-types';
import { declarationsAt, type Imported, isClassNode, readModule, type SourceModule } from './source-module';
import type { SourceTrees } from './source-trees';

/** What a type's name stands for: an alias or an enum to read on, or what tsc would emit for it. */
type Meaning = { module: SourceModule; node: Node } | { value: unknown };

const sourceTrees = lazy(() => require('./source-trees') as typeof import('./source-trees'));

const UNKNOWN = { value: Object };
// What tsc emits for a class that was imported with `import type`.
const TYPE_ONLY = { value: Function };

/** Follows names through imports and index files. A file is run only where tsc's output would import it. */
export class SourceNames {
  private readonly modules = new Map<string, SourceModule>();
  private trees: SourceTrees | undefined;
  private readonly configs = new Map<string, ReturnType<typeof readTsconfig>>();

  constructor(
    private readonly runner: Runner,
    /** Classes at hand, for those that their file does not export. */
    private readonly known: ReadonlySet<Class>,
    private readonly problems: Problem[],
  ) {}

  module(file: string): SourceModule {
    if (!this.modules.has(file))
      this.modules.set(
        file,
        readModule(file, (this.trees ??= new (sourceTrees().SourceTrees)(this.runner.root)).of(file)),
      );
    return this.modules.get(file)!;
  }

  /** Keeps what was parsed for the next start. */
  close(): void {
    this.trees?.keep();
  }

  tsconfig(file: string): ReturnType<typeof readTsconfig> {
    const folder = dirname(file);
    if (!this.configs.has(folder)) this.configs.set(folder, readTsconfig(folder));
    return this.configs.get(folder)!;
  }

  /** The meaning of a dotted name, such as `['pg', 'Pool']`, where `place` is written in a module. */
  *meaning(
    module: SourceModule,
    path: string[],
    place: Node,
    typeOnly = false,
    seen = new Set<string>(),
  ): Steps<Meaning> {
    const [name = '', ...rest] = path;
    const declarations = declarationsAt(module, name, place);
    if (declarations.length === 0) {
      const imported = module.imports.get(name);
      if (imported) return (yield* this.follow(module, imported, rest, typeOnly, seen)) ?? UNKNOWN;
      const global: unknown = name === 'ReadonlyArray' ? Array : Reflect.get(globalThis, name);
      return typeof global === 'function' && rest.length === 0 ? { value: global } : UNKNOWN;
    }

    const nodes = rest
      .reduce(
        (outer, step) => outer.flatMap((node) => membersNamed(module, node, step)),
        declarations.map(({ node }) => node),
      )
      .filter(({ type }) => type !== 'TSModuleDeclaration');
    if (
      !typeOnly &&
      rest.length === 0 &&
      nodes.length > 0 &&
      nodes.every((node) => isTypeOfConstant(module, node, name))
    ) {
      const [exportedAs] = [...module.exports].find(([, link]) => !link.from && link.name === name) ?? [];
      const constant =
        exportedAs === undefined ? undefined : yield* this.exportedValue(module.file, [exportedAs]);
      if (constant) return constant;
    }
    if (!nodes.some(isClassNode)) return nodes.length === 1 ? { module, node: nodes[0]! } : UNKNOWN;
    if (typeOnly) return TYPE_ONLY;
    const topLevel = declarations[0]!.block === module.program;
    return { value: (yield* this.declaredClass(module, path, topLevel)) ?? Object };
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
    if (exported) {
      const local = [exported.name, ...deeper];
      return yield* this.meaning(target, local, target.program, typeOnly || exported.typeOnly, seen);
    }
    for (const star of target.stars) {
      const meaning = yield* this.follow(target, { ...star, name }, deeper, typeOnly, seen);
      if (meaning) return meaning;
    }
    return undefined;
  }

  private *declaredClass(module: SourceModule, path: string[], topLevel: boolean): Steps<unknown> {
    const name = path.at(-1)!;
    const alone = module.declarations.get(name)!.filter(({ node }) => isClassNode(node)).length === 1;
    const component = alone ? componentDeclaredIn(module.file, name) : undefined;
    // Most dependencies end here, and spare a look at every class.
    if (component?.name === name && this.known.has(component)) return component;
    const namesakes = [...this.known].filter((type) => type.name === name);
    const annotated = namesakes.filter((type) => notesOf(type)?.file === module.file);
    if (annotated.length === 1 && (alone || !topLevel)) return annotated[0];

    const plain = namesakes.filter((type) => !notesOf(type));
    const atHand = component ?? (plain.length === 1 ? plain[0] : undefined);
    const [exportedAs] = [...module.exports].find(([, link]) => !link.from && link.name === path[0]) ?? [];
    // The caller has not finished running, so a class at hand is the safer way to one of its own.
    if (exportedAs === undefined || !topLevel || (module.file === this.runner.caller && atHand))
      return atHand;
    return valueAt(yield* loadFile(module.file, this.runner, this.problems), [exportedAs, ...path.slice(1)]);
  }

  /** A package that holds only types cannot be loaded, and tsc would not have tried. So a failure is no fault. */
  private *exportedValue(file: string, path: string[]): Steps<Meaning | undefined> {
    const exported: unknown = isBuiltin(file)
      ? createRequire(this.runner.caller)(file)
      : yield* loadFile(file, this.runner, []);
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

/** Whether a type stands beside a constant of its name that holds its class, as Prisma's client does. */
function isTypeOfConstant({ program }: SourceModule, node: Node, name: string): boolean {
  const written =
    node.type === 'TSTypeAliasDeclaration' &&
    node.typeAnnotation.type === 'TSTypeReference' &&
    node.typeAnnotation.typeName;
  const last = written && (written.type === 'TSQualifiedName' ? written.right : written);
  if (node.type !== 'TSInterfaceDeclaration' && !(last && [name, 'InstanceType'].includes(last.name)))
    return false;
  return program.body.some((statement) => {
    const declaration = statement.type === 'ExportNamedDeclaration' ? statement.declaration : statement;
    return (
      declaration?.type === 'VariableDeclaration' &&
      declaration.declarations.some(({ id }) => id.type === 'Identifier' && id.name === name)
    );
  });
}

/** What a namespace declares under a name. A member of an enum counts as an enum of its own. */
function membersNamed(module: SourceModule, outer: Node, name: string): Node[] {
  if (outer.type === 'TSEnumDeclaration')
    return [{ ...outer, members: outer.members.filter(({ id }) => 'name' in id && id.name === name) }];
  const inner = module.declarations.get(name) ?? [];
  return inner.filter(({ block }) => 'body' in outer && block === outer.body).map(({ node }) => node);
}
