// What a type is made of, where the checker has merged that away.
import type * as TS from 'typescript';
import type { Tags } from '../types/stored-form';
import { isConstraint } from '../types/tags';
import { docCommentOf } from './comments';
import { type Compiler, isStandardLibrary } from './compiler';

/** The alias, interface or class of the app or a package that gives a type its name. */
export function declarationsBehind(compiler: Compiler, type: TS.Type): TS.Declaration[] {
  const named =
    compiler.aliasOf(type)?.symbol ??
    (type.flags & compiler.ts.TypeFlags.Object ? compiler.symbolOf(type) : undefined);
  return named && !named.name.includes('__') && !isStandardLibrary(compiler.fileOf(named))
    ? compiler.declarationsOf(named)
    : [];
}

export function isUnresolved(type: TS.Type): boolean {
  const { intrinsicName } = type as { intrinsicName?: string };
  return intrinsicName === 'error' || intrinsicName === 'unresolved';
}

/** What stands after `extends` in these declarations. */
export function basesOf(declarations: TS.Node[]): TS.ExpressionWithTypeArguments[] {
  return declarations
    .flatMap((each) => [...((each as Partial<TS.InterfaceDeclaration>).heritageClauses ?? [])])
    .filter((clause) => /^extends\b/.test(clause.getText()))
    .flatMap(({ types }) => [...types]);
}

/** A type, its parts and bases, and what the `wrappers` among them are applied to. Nearest first. */
function ancestry(compiler: Compiler, type: TS.Type, wrappers: RegExp): TS.Declaration[][] {
  const all = new Set([type]);
  return Array.from(all.values(), (each) => {
    const alias = compiler.aliasOf(each);
    const declarations = declarationsBehind(compiler, each);
    if (alias?.args[0] && wrappers.test(alias.symbol.name)) all.add(alias.args[0]);
    if (each.flags & compiler.ts.TypeFlags.Intersection)
      for (const part of compiler.partsOf(each)) all.add(part);
    for (const base of basesOf(declarations)) all.add(compiler.checker.getTypeAtLocation(base));
    return declarations;
  });
}

/** These still hold for a type that has more members. */
const INHERITED = /^(?:minProperties|m(?:in|ax)Items|uniqueItems)$/;

/** The constraints on a type's own declaration, over those that it inherits. */
export function constraintsOn(compiler: Compiler, type: TS.Type): Tags {
  const wrappers = /^(?:Readonly|Required)$/;
  const own = wrappers.test(compiler.aliasOf(type)?.symbol.name ?? '') ? 1 : 0;
  const tags = ancestry(compiler, type, wrappers).flatMap(([first], at) => {
    if (!first || (at > 0 && isInPackage(first))) return [];
    return Object.entries(docCommentOf(first).tags).filter(([tag]) =>
      at > own ? INHERITED.test(tag) : isConstraint(tag),
    );
  });
  return Object.fromEntries(tags.toReversed());
}

/** The name of a base that did not resolve, whose members the checker leaves out in silence. */
export function unresolvedBaseOf(compiler: Compiler, type: TS.Type): string | undefined {
  return basesOf(ancestry(compiler, type, /^(?:Readonly|Required|Partial|Omit)$/).flat())
    .find((base) => !isInPackage(base) && isUnresolved(compiler.checker.getTypeAtLocation(base)))
    ?.getText();
}

export const isInPackage = (node: TS.Node) => node.getSourceFile().fileName.includes('/node_modules/');
