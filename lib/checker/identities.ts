import { basename, normalize, relative, sep } from 'node:path';
import type * as TS from 'typescript';
import { packageRoot, readManifest } from '../scanner/paths';
import type { TypeId } from '../types/stored-form';
import { type Compiler, isStandardLibrary } from './compiler';

/** What each type parameter stands for, on the way up from a class. */
type Filled = ReadonlyMap<TS.Type, TypeId | null>;

/** Tells which declaration a type is, so that an injection can find the beans that have it. */
export class Identities {
  private readonly homes = new Map<string, [string, string]>();

  constructor(private readonly compiler: Compiler) {}

  /** Null where any type would do. */
  of(type: TS.Type, filled: Filled = new Map(), depth = 0): TypeId | null {
    const { compiler } = this;
    const { TypeFlags } = compiler.ts;
    if (type.flags & TypeFlags.TypeParameter) return filled.get(type) ?? null;
    if (type.flags & (TypeFlags.Any | TypeFlags.Unknown) || depth > 4) return null;
    const alias = compiler.aliasOf(type);
    const reference = alias ? undefined : compiler.referenceOf(type);
    const symbol =
      alias?.symbol ??
      (type.flags & (TypeFlags.Object | TypeFlags.EnumLike) ? compiler.symbolOf(type) : undefined);
    const file = symbol && compiler.fileOf(symbol);
    if (!symbol || !file || symbol.name.includes('__')) return { name: compiler.checker.typeToString(type) };

    const args = (alias?.args ?? reference?.args.slice(0, reference.parameters.length) ?? []).map((arg) =>
      this.of(arg, filled, depth + 1),
    );
    const name =
      symbol.name === 'default'
        ? ((compiler.declarationsOf(symbol)[0] as TS.ClassDeclaration).name?.text ?? 'default')
        : symbol.name;
    return {
      name: name === 'ReadonlyArray' ? 'Array' : name,
      home: this.homeOf(file),
      ...(args.length > 0 && { args }),
    };
  }

  /** The type itself, and all that it extends or implements. */
  offeredBy(type: TS.Type, filled: Filled = new Map(), seen: TS.Type[] = []): TypeId[] {
    const { compiler } = this;
    const { checker, ts } = compiler;
    if (seen.includes(type)) return [];
    const own = this.of(type, filled);
    const reference = compiler.referenceOf(type);
    const symbol = compiler.symbolOf(type);
    const above: TS.Type[] = type.flags & ts.TypeFlags.Intersection ? [...compiler.partsOf(type)] : [];
    if (
      symbol &&
      symbol.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface) &&
      !isStandardLibrary(compiler.fileOf(symbol))
    ) {
      above.push(
        ...(checker.getBaseTypes(checker.getDeclaredTypeOfSymbol(symbol) as TS.InterfaceType) ?? []),
      );
      const clauses = compiler
        .declarationsOf(symbol)
        .flatMap((each) => [...((each as TS.ClassDeclaration).heritageClauses ?? [])]);
      for (const { token, types } of clauses)
        if (token === ts.SyntaxKind.ImplementsKeyword)
          above.push(...[...types].flatMap((node) => this.withUnwrapped(checker.getTypeAtLocation(node))));
    }
    const next = reference
      ? new Map(reference.parameters.map((each, at) => [each, this.of(reference.args[at]!, filled)]))
      : filled;
    return [
      ...(own?.home ? [own] : []),
      ...above.flatMap((each) => this.offeredBy(each, next, [...seen, type])),
    ];
  }

  /** What implements `Readonly<Plugin>` is a `Plugin`. */
  private withUnwrapped(type: TS.Type): TS.Type[] {
    const alias = this.compiler.aliasOf(type);
    return alias?.symbol.name === 'Readonly' ? [type, ...alias.args] : [type];
  }

  private homeOf(file: string): [string, string] {
    if (!this.homes.has(file)) {
      const root = isStandardLibrary(file) ? undefined : packageRoot(normalize(file));
      const name = root && readManifest(root)?.name;
      this.homes.set(
        file,
        root
          ? [typeof name === 'string' ? name : '', relative(root, file).replaceAll(sep, '/')]
          : ['', isStandardLibrary(file) ? '' : basename(file)],
      );
    }
    return this.homes.get(file)!;
  }
}
