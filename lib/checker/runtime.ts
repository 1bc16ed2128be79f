// What is left of a type at run time: the global or the class that `emitDecoratorMetadata` would name.
import { normalize } from 'node:path';
import type * as TS from 'typescript';
import type { ClassRef } from '../types/stored-form';
import { type Compiler, isStandardLibrary } from './compiler';
import { symbolAt } from './written';

const DECLARATIONS = /\.d\.[cm]?ts$/;

/** The name of the global, or undefined where it is a class of the app's, or nothing. */
export function emittedFor(compiler: Compiler, node: TS.TypeNode | undefined): string | undefined {
  const { checker, ts } = compiler;
  if (!node) return 'Object';
  const written = checker.getTypeFromTypeNode(node);
  const is = (type: TS.Type, flags: number) => Boolean(type.flags & flags);
  const { StringLike, NumberLike, BooleanLike, BigIntLike, VoidLike, Null, Never, Union, Intersection } =
    ts.TypeFlags;
  if (is(written, VoidLike | Null | Never)) return undefined;
  const type = compiler.strictNullChecks ? written : checker.getNonNullableType(written);

  const kindOf = (part: TS.Type): string => {
    const parts = is(part, Union | Intersection) ? compiler.partsOf(part).map(kindOf) : [];
    if (is(part, Intersection)) return parts.find((kind) => kind !== 'Object') ?? 'Object';
    if (is(part, Union)) return new Set(parts).size === 1 ? parts[0]! : 'Object';
    const primitive = Object.entries({
      String: StringLike,
      Number: NumberLike,
      Boolean: BooleanLike,
      BigInt: BigIntLike,
    }).find(([, flags]) => is(part, flags));
    if (primitive) return primitive[0];
    if (checker.isArrayType(part) || checker.isTupleType(part)) return 'Array';
    const symbol = compiler.symbolOf(part);
    if (symbol && symbol.flags & ts.SymbolFlags.Variable && isStandardLibrary(compiler.fileOf(symbol)))
      return symbol.name;
    return checker.getSignaturesOfType(part, 0).length > 0 ? 'Function' : 'Object';
  };
  return kindOf(type);
}

/** The name in `Name<…>`, `Name[]`, `Promise<Name>` or `Name | undefined`. */
function writtenName(compiler: Compiler, node: TS.TypeNode | undefined): TS.EntityName | undefined {
  const { SyntaxKind } = compiler.ts;
  const { elementType, type, types, typeName, typeArguments } = (node ?? {}) as Partial<
    TS.ArrayTypeNode & { type: TS.TypeNode; types: TS.TypeNode[] } & Omit<TS.TypeReferenceNode, 'kind'>
  >;
  if (node?.kind === SyntaxKind.FunctionType) return undefined;
  if (typeName && !/^(?:Promise|(?:Readonly)?Array)$/.test(typeName.getText())) return typeName;
  const present = [...(types ?? [])].filter((each) => !/^(?:null|undefined)$/.test(each.getText()));
  const inner = elementType ?? type ?? typeArguments?.[0] ?? (present.length === 1 ? present[0] : undefined);
  return inner && writtenName(compiler, inner);
}

/** Where the class of a declaration is found. `type` stands in where none is written, or only a type parameter. */
export function classRefOf(
  compiler: Compiler,
  node: TS.TypeNode | undefined,
  type: TS.Type,
): ClassRef | undefined {
  const { checker, ts } = compiler;
  const name = writtenName(compiler, node);
  const named = name && symbolAt(compiler, name);
  // Prisma's client is a constant and a type of one name.
  const isClass = (symbol: TS.Symbol | undefined): symbol is TS.Symbol =>
    symbol !== undefined &&
    Boolean(
      symbol.flags & ts.SymbolFlags.Class ||
      (symbol.flags & ts.SymbolFlags.Variable &&
        checker.getSignaturesOfType(checker.getTypeOfSymbol(symbol), 1).length > 0),
    );
  const symbol = [named, compiler.symbolOf(type)].find(isClass);
  const file = symbol && compiler.fileOf(symbol);
  if (!symbol || !file || isStandardLibrary(file)) return undefined;

  const imported = symbol === named ? importOf(compiler, name!) : undefined;
  const own = (compiler.declarationsOf(symbol)[0] as TS.ClassDeclaration).name?.text ?? symbol.name;
  // An alias or an inferred type is not a name that a compiler could emit.
  const typeOnly = symbol !== named || imported?.typeOnly || undefined;
  if (DECLARATIONS.test(file)) return imported && { ...imported, name: own, typeOnly };
  const exportedAs = exportNameOf(compiler, symbol, file);
  return {
    file: normalize(file),
    name: own,
    path: exportedAs === undefined ? undefined : [exportedAs],
    typeOnly,
  };
}

export function exportNameOf(compiler: Compiler, symbol: TS.Symbol, file: string): string | undefined {
  const { checker, ts } = compiler;
  const module = checker.getSymbolAtLocation(compiler.sourceFile(file)!);
  const [declaration] = compiler.declarationsOf(symbol);
  const target = (each: TS.Symbol) =>
    each.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(each) : each;
  return (
    module &&
    checker
      .getExportsOfModule(module)
      .find((each) => compiler.declarationsOf(target(each)).includes(declaration!))?.name
  );
}

function importOf(compiler: Compiler, name: TS.EntityName): Omit<ClassRef, 'name'> | undefined {
  const { SyntaxKind } = compiler.ts;
  let first = name;
  while (first.kind === SyntaxKind.QualifiedName) first = first.left;
  const local = compiler.checker.getSymbolAtLocation(first);
  const [declaration] = local ? compiler.declarationsOf(local) : [];
  let statement: TS.Node | undefined = declaration;
  while (statement?.parent && statement.parent.kind !== SyntaxKind.SourceFile) statement = statement.parent;
  const from = /^import\b[^'"]*['"](.*?)['"]/s.exec(statement?.getText() ?? '')?.[1];
  if (!declaration || !from) return undefined;

  const { propertyName } = declaration as TS.ImportSpecifier;
  const head =
    declaration.kind === SyntaxKind.ImportSpecifier
      ? [(propertyName ?? first).text]
      : declaration.kind === SyntaxKind.ImportClause
        ? ['default']
        : [];
  const typeOnly =
    /^import\s+type\s+(?!from\b)/.test(statement!.getText()) || /^type\s/.test(declaration.getText());
  return {
    from,
    by: normalize(name.getSourceFile().fileName),
    path: [...head, ...name.getText().split('.').slice(1)],
    typeOnly,
  };
}
