// The checker forgets an alias of a plain type, and with it the tags on `type Email = string`. So they are followed
// through the type as it is written.
import type * as TS from 'typescript';
import type { Tags } from '../types/stored-form';
import { isConstraint } from '../types/tags';
import { basesOf, isInPackage } from './ancestry';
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
  /** For the members that get their tags from a type argument. */
  members?: Map<string, Written> | undefined;
  /** The names that `Omit` was given. */
  omitted?: string[] | undefined;
  /** An alias whose tags stand where they cannot be followed. */
  lost?: string | undefined;
}

/** The declarations that are being followed, and the type arguments of the last that carry tags. */
interface Trail {
  seen: TS.Node[];
  bound: Map<string, Written>;
}

const START: Trail = { seen: [], bound: new Map() };
const NOTHING: Written = { tags: {} };

const CONTAINERS = /^(?:(?:Readonly)?(?:Array|Set|Map)|Record)$/;
const WRAPPERS = /^(?:Promise|ResponseEntity|Readonly|NonNullable)$/;
const RESHAPERS = /^(?:Partial|Required|Pick|Omit)$/;

const hasInnerTags = ({ lost, inner, positions = [], members }: Written): boolean =>
  lost !== undefined || [inner, ...positions, ...(members?.values() ?? [])].some(hasTags);

const hasTags = (written: Written | undefined): boolean =>
  written !== undefined && (Object.keys(written.tags).some(isConstraint) || hasInnerTags(written));

/** The symbol that a written name stands for, through imports. */
export function symbolAt({ checker, ts }: Compiler, name: TS.Node): TS.Symbol | undefined {
  const symbol = checker.getSymbolAtLocation(name);
  return symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** The tags on a declaration, over those of the aliases in its type. */
export function writtenOn(compiler: Compiler, declaration: TS.Node, { seen, bound } = START): Written {
  const { type } = declaration as { type?: TS.TypeNode };
  const inner = writtenAs(compiler, type, { seen: [...seen, declaration], bound });
  const { tags } = docCommentOf(declaration);
  const lenient = inner.lenient || (Object.keys(tags).length > 0 && isInPackage(declaration));
  return { ...inner, tags: { ...inner.tags, ...tags }, lenient };
}

/** What the type arguments of an interface or a class, and those in its `extends`, add to its members. */
export function writtenIn(compiler: Compiler, declaration: TS.Node, trail = START): Written {
  const { members = [] } = declaration as Partial<TS.InterfaceDeclaration>;
  const inner = { seen: [...trail.seen, declaration], bound: trail.bound };
  const bases = basesOf([declaration])
    // TypeScript 7 takes an interface's base for a type, and the others for an expression.
    .map((base) => referenced(compiler, base, base.expression ?? Reflect.get(base, 'typeName'), inner));
  const own = [...members]
    .filter((member) => mentions((member as TS.PropertySignature).type, trail))
    .map((member): Written => {
      const written = writtenOn(compiler, member, inner);
      const name = (member.name as TS.Identifier | undefined)?.text;
      return name === undefined
        ? { tags: {}, inner: written }
        : { tags: {}, members: new Map([[name, written]]) };
    });
  return joined([...bases, ...own]);
}

/** What is written on the index signature of an interface or an object type. */
export function writtenOnIndex(compiler: Compiler, type: TS.Symbol): Written | undefined {
  if (isStandardLibrary(compiler.fileOf(type))) return undefined;
  const signature = compiler
    .declarationsOf(type)
    .flatMap((each) => [...((each as Partial<TS.InterfaceDeclaration>).members ?? [])])
    .find(({ kind }) => kind === compiler.ts.SyntaxKind.IndexSignature);
  const key = (signature as TS.IndexSignatureDeclaration | undefined)?.parameters[0]?.type;
  if (key && forgotten(compiler, key, START)) return { tags: {}, lost: signature!.getText() };
  return signature && writtenOn(compiler, signature);
}

export function writtenAs(compiler: Compiler, node: TS.TypeNode | undefined, trail = START): Written {
  const { SyntaxKind } = compiler.ts;
  const follow = (next: TS.TypeNode | undefined) => writtenAs(compiler, next, trail);
  switch (node?.kind) {
    case SyntaxKind.ParenthesizedType:
    case SyntaxKind.TypeOperator:
    case SyntaxKind.OptionalType:
    case SyntaxKind.NamedTupleMember:
      return follow((node as TS.ParenthesizedTypeNode).type);
    case SyntaxKind.RestType:
      return follow((node as TS.RestTypeNode).type).inner ?? NOTHING;
    case SyntaxKind.ArrayType:
      return { tags: {}, inner: follow((node as TS.ArrayTypeNode).elementType) };
    case SyntaxKind.TupleType:
      return { tags: {}, positions: [...(node as TS.TupleTypeNode).elements].map(follow) };
    case SyntaxKind.TypeLiteral:
      return writtenIn(compiler, node, trail);
    case SyntaxKind.IntersectionType:
      return joined([...(node as TS.IntersectionTypeNode).types].map(follow));
    case SyntaxKind.UnionType: {
      const nodes = [...(node as TS.UnionTypeNode).types].filter(
        (part) => !/^(?:null|undefined)$/.test(part.getText()),
      );
      if (nodes.length === 1) return follow(nodes[0]);
      const tagged = nodes.flatMap((part) => forgotten(compiler, part, trail) ?? []);
      return tagged.length > 1
        ? { tags: {}, lost: node.getText() }
        : { ...NOTHING, ...tagged[0], name: undefined };
    }
    case SyntaxKind.ConditionalType: {
      const { trueType, falseType } = node as TS.ConditionalTypeNode;
      const isLost =
        mentions(node, trail) || [trueType, falseType].some((each) => forgotten(compiler, each, trail));
      return isLost ? { tags: {}, lost: node.getText() } : NOTHING;
    }
    case SyntaxKind.MappedType:
      return mapped(compiler, node as TS.MappedTypeNode, trail);
    case SyntaxKind.IndexedAccessType: {
      const { objectType, indexType } = node as TS.IndexedAccessTypeNode;
      if (indexType.kind === SyntaxKind.NumberKeyword) return follow(objectType).inner ?? NOTHING;
      const name = indexType.getText().slice(1, -1);
      return { ...(membersAt(compiler, objectType, trail, name).get(name) ?? NOTHING), name: undefined };
    }
    case SyntaxKind.TypeReference:
      return referenced(compiler, node, (node as TS.TypeReferenceNode).typeName, trail);
    default:
      return NOTHING;
  }
}

/** Whether the text names a type parameter whose argument has tags. */
function mentions(node: TS.Node | undefined, { bound }: Trail): boolean {
  return bound.size > 0 && (node?.getText().match(/[\w$]+/g) ?? []).some((word) => bound.has(word));
}

/** The written form of a type, if it has tags that the checker will not know. An object's alias keeps its own. */
function forgotten(compiler: Compiler, node: TS.TypeNode, trail: Trail): Written | undefined {
  const written = writtenAs(compiler, node, trail);
  if (!hasTags(written)) return undefined;
  return hasInnerTags(written) || !compiler.aliasOf(compiler.checker.getTypeFromTypeNode(node))
    ? written
    : undefined;
}

function joined(parts: Written[]): Written {
  const members = parts.flatMap(({ members = [] }) => [...members]);
  return {
    tags: Object.assign({}, ...parts.map(({ tags }) => tags)) as Tags,
    inner: parts.find(({ inner }) => hasTags(inner))?.inner,
    members: members.length > 0 ? new Map(members) : undefined,
    lost: parts.find(({ lost }) => lost)?.lost,
  };
}

/** What is written on the members of a type, or `only` on one. */
function membersAt(compiler: Compiler, node: TS.TypeNode, trail: Trail, only?: string): Map<string, Written> {
  const { checker } = compiler;
  const members = checker.getPropertiesOfType(checker.getTypeFromTypeNode(node)).flatMap((member) => {
    const [declaration] = only === undefined || only === member.name ? compiler.declarationsOf(member) : [];
    if (!declaration || trail.seen.includes(declaration)) return [];
    return [[member.name, writtenOn(compiler, declaration, { ...START, seen: trail.seen })] as const];
  });
  return new Map([...members, ...(writtenAs(compiler, node, trail).members ?? [])]);
}

/** `{ [K in Keys]: Value }` is a record, and `{ [K in Keys]: Other[K] }` has the other's tags. */
function mapped(compiler: Compiler, node: TS.MappedTypeNode, trail: Trail): Written {
  const { objectType, indexType } = (node.type ?? {}) as Partial<TS.IndexedAccessTypeNode>;
  if (!objectType || indexType?.getText() !== node.typeParameter.name.text)
    return { tags: {}, inner: writtenAs(compiler, node.type, trail) };
  const members = new Map([...membersAt(compiler, objectType, trail)].filter(([, each]) => hasTags(each)));
  if (node.nameType && members.size > 0) return { tags: {}, lost: node.getText() };
  return { tags: {}, members, inner: writtenAs(compiler, objectType, trail).inner };
}

function referenced(
  compiler: Compiler,
  node: TS.NodeWithTypeArguments,
  named: TS.Node,
  trail: Trail,
): Written {
  const { SyntaxKind } = compiler.ts;
  const name = named.getText();
  const args = [...(node.typeArguments ?? [])];
  if (trail.bound.has(name)) return trail.bound.get(name)!;
  if (name === 'Record' && args[0] && forgotten(compiler, args[0], trail))
    return { tags: {}, lost: node.getText() };
  if (CONTAINERS.test(name)) return { tags: {}, inner: writtenAs(compiler, args.at(-1), trail) };
  if (WRAPPERS.test(name)) return writtenAs(compiler, args[0], trail);
  if (RESHAPERS.test(name)) {
    const written = writtenAs(compiler, args[0], trail);
    const keys =
      name === 'Omit'
        ? [...(args[1]?.getText() ?? '').matchAll(/(?<!\[)(['"])([^'"|]+)\1/g)].map(([, , key]) => key!)
        : [];
    const omitted = keys.length > 0 ? [...(written.omitted ?? []), ...keys] : written.omitted;
    return { ...written, tags: {}, name: undefined, omitted };
  }

  const given = args.map((arg) => forgotten(compiler, arg, trail));
  const lost = given.some(Boolean) ? node.getText() : undefined;
  const symbol = symbolAt(compiler, named);
  const isAlias = symbol && symbol.flags & compiler.ts.SymbolFlags.TypeAlias;
  const declarations =
    symbol && !isStandardLibrary(compiler.fileOf(symbol)) ? compiler.declarationsOf(symbol) : [];
  const kinds = [
    SyntaxKind.TypeAliasDeclaration,
    SyntaxKind.InterfaceDeclaration,
    SyntaxKind.ClassDeclaration,
  ];
  const own = declarations.filter(({ kind }) => kinds.includes(kind)) as TS.InterfaceDeclaration[];
  if (own.length === 0 || trail.seen.includes(own[0]!)) return { tags: {}, lost };

  const parameters = [...(own[0]!.typeParameters ?? [])];
  const bound = new Map<string, Written>();
  for (const [at, parameter] of parameters.entries()) {
    // TypeScript 7 has another name for it.
    const preset = parameter.default ?? (Reflect.get(parameter, 'defaultType') as TS.TypeNode | undefined);
    const written =
      at < args.length
        ? given[at]
        : preset && forgotten(compiler, preset, { seen: [...trail.seen, own[0]!], bound });
    if (written) bound.set(parameter.name.text, written);
  }
  if (!isAlias && bound.size === 0) return NOTHING;
  const inner = { seen: trail.seen, bound };
  if (!isAlias) return joined(own.map((each) => writtenIn(compiler, each, inner)));
  return { ...writtenOn(compiler, own[0]!, inner), name: args.length === 0 ? symbol.name : undefined };
}
