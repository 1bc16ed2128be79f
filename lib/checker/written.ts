// The checker forgets an alias of a plain type, and with it the tags on `type Email = string`. So they are followed
// through the type as it is written.
import type * as TS from 'typescript';
import type { Tags } from '../types/stored-form';
import { isConstraint } from '../types/tags';
import { docCommentOf } from './comments';
import { type Compiler, isStandardLibrary } from './compiler';

/** What the written form of a type adds to it. */
export interface Written {
  tags: Tags;
  lenient?: boolean;
  /** The alias that names it. */
  name?: string | undefined;
  /** For the items of a list or the values of a record. */
  inner?: Written | undefined;
  positions?: Written[];
  /** An alias whose tags stand where they cannot be followed. */
  lost?: string | undefined;
}

const CONTAINERS = /^(?:(?:Readonly)?(?:Array|Set|Map)|Record)$/;
const WRAPPERS = /^(?:Promise|ResponseEntity|Readonly|NonNullable)$/;

const hasTags = (written: Written | undefined): boolean =>
  written !== undefined &&
  (Object.keys(written.tags).some(isConstraint) ||
    written.lost !== undefined ||
    [written.inner, ...(written.positions ?? [])].some(hasTags));

/** The symbol that a written name stands for, through imports. */
export function symbolAt({ checker, ts }: Compiler, name: TS.Node): TS.Symbol | undefined {
  const symbol = checker.getSymbolAtLocation(name);
  return symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** The tags on a declaration, over those of the aliases in its type. */
export function writtenOn(compiler: Compiler, declaration: TS.Node, seen: TS.Node[] = []): Written {
  const inner = writtenAs(compiler, (declaration as { type?: TS.TypeNode }).type, [...seen, declaration]);
  const { tags } = docCommentOf(declaration);
  const lenient =
    inner.lenient ||
    (Object.keys(tags).length > 0 && declaration.getSourceFile().fileName.includes('/node_modules/'));
  return { ...inner, tags: { ...inner.tags, ...tags }, lenient };
}

export function writtenAs(compiler: Compiler, node: TS.TypeNode | undefined, seen: TS.Node[] = []): Written {
  const { SyntaxKind } = compiler.ts;
  const follow = (next: TS.TypeNode | undefined) => writtenAs(compiler, next, seen);
  switch (node?.kind) {
    case SyntaxKind.ParenthesizedType:
    case SyntaxKind.TypeOperator:
    case SyntaxKind.OptionalType:
    case SyntaxKind.NamedTupleMember:
      return follow((node as TS.ParenthesizedTypeNode).type);
    case SyntaxKind.RestType:
      return follow((node as TS.RestTypeNode).type).inner ?? { tags: {} };
    case SyntaxKind.ArrayType:
      return { tags: {}, inner: follow((node as TS.ArrayTypeNode).elementType) };
    case SyntaxKind.TupleType:
      return { tags: {}, positions: [...(node as TS.TupleTypeNode).elements].map(follow) };
    case SyntaxKind.UnionType:
    case SyntaxKind.IntersectionType: {
      const nodes = [...(node as TS.UnionTypeNode).types].filter(
        (part) => !/^(?:null|undefined)$/.test(part.getText()),
      );
      const parts = nodes.map(follow);
      if (parts.length === 1) return parts[0]!;
      // The members of a union that are objects keep their aliases.
      const tagged = parts.filter((part, index) => hasTags(part) && !keepsAlias(compiler, nodes[index]!));
      if (node.kind === SyntaxKind.IntersectionType)
        return { tags: Object.assign({}, ...parts.map(({ tags }) => tags)) as Tags };
      return tagged.length > 1
        ? { tags: {}, lost: node.getText() }
        : { ...tagged[0], tags: tagged[0]?.tags ?? {}, name: undefined };
    }
    case SyntaxKind.IndexedAccessType: {
      const { objectType, indexType } = node as TS.IndexedAccessTypeNode;
      const { checker } = compiler;
      const member = checker.getPropertyOfType(
        checker.getTypeFromTypeNode(objectType),
        indexType.getText().slice(1, -1),
      );
      const declaration = member && compiler.declarationsOf(member)[0];
      return declaration && !seen.includes(declaration)
        ? { ...writtenOn(compiler, declaration, seen), name: undefined }
        : { tags: {} };
    }
    case SyntaxKind.TypeReference:
      return referenced(compiler, node as TS.TypeReferenceNode, seen);
    default:
      return { tags: {} };
  }
}

function keepsAlias(compiler: Compiler, node: TS.TypeNode): boolean {
  return compiler.aliasOf(compiler.checker.getTypeFromTypeNode(node)) !== undefined;
}

function referenced(compiler: Compiler, node: TS.TypeReferenceNode, seen: TS.Node[]): Written {
  const { ts } = compiler;
  const name = node.typeName.getText();
  const args = [...(node.typeArguments ?? [])];
  const follow = (next: TS.TypeNode | undefined) => writtenAs(compiler, next, seen);
  if (CONTAINERS.test(name)) return { tags: {}, inner: follow(args.at(-1)) };
  if (WRAPPERS.test(name)) return follow(args[0]);

  const lost = args.find((arg) => hasTags(follow(arg)) && !keepsAlias(compiler, arg)) && node.getText();
  const symbol = symbolAt(compiler, node.typeName);
  const isAlias =
    symbol && symbol.flags & ts.SymbolFlags.TypeAlias && !isStandardLibrary(compiler.fileOf(symbol));
  const alias = isAlias
    ? compiler.declarationsOf(symbol).find(({ kind }) => kind === ts.SyntaxKind.TypeAliasDeclaration)
    : undefined;
  if (!alias || seen.includes(alias)) return { tags: {}, lost };
  const written = writtenOn(compiler, alias, seen);
  return { ...written, name: args.length === 0 ? symbol!.name : undefined, lost: lost ?? written.lost };
}
