import type * as TS from 'typescript';
import type { MemberOf, ShapeOf, Tags } from '../types/stored-form';
import { docCommentOf } from './comments';
import type { Compiler } from './compiler';
import { initialValueOf, patternOf } from './spelling';
import { type Written, writtenOn, writtenOnIndex } from './written';

type Shape = ShapeOf<number>;

/** A request is read as it comes, and a reply as JSON will write it. */
export type Side = 'input' | 'output';

/** The table that the members' shapes go into. */
interface Table {
  readonly table: Shape[];
  of(type: TS.Type, side: Side, written?: Written): number;
  read(type: TS.Type, side: Side): Shape;
  add(shape: Shape): number;
}

const RULE = /@(?:Is[A-Z]|Min|Max|Length|Matches|Validate|Array[A-Z]|Contains|Equals|Not[A-Z])/;

function decoratorsOf(field: TS.Node | undefined): string {
  const { modifiers = [] } = (field ?? {}) as { modifiers?: readonly TS.Node[] };
  return [...modifiers].map((each) => each.getText()).join();
}

/** The name that class-transformer sends a field under, if it is told another. */
function exposedName(field: TS.Node | undefined): string | undefined {
  return /@Expose\([^)]*\bname:\s*(['"])(.+?)\1/.exec(decoratorsOf(field))?.[2];
}

/** Reads which members of an object type a request has, or a reply. */
export class Objects {
  constructor(
    private readonly compiler: Compiler,
    private readonly shapes: Table,
  ) {}

  read(type: TS.Type, side: Side): Shape {
    const { checker, ts } = this.compiler;
    const all = checker.getPropertiesOfType(type);
    // Its members disagree about a literal, so no value has this type.
    if (
      all.length === 0 &&
      type.flags & ts.TypeFlags.Intersection &&
      this.compiler.partsOf(type).some((part) => checker.getPropertiesOfType(part).length > 0)
    )
      return { is: 'never' };
    const has = (name: string) =>
      all.some((symbol) => symbol.name === name && this.callsOf(symbol).length > 0);
    if (side === 'output') {
      if ((has('pipe') && has('on')) || all.some(({ name }) => name.includes('@asyncIterator')))
        return { is: 'bytes' };
      const written = this.resultOfToJson(type, all);
      if (written) return written;
    }
    // A bean's type may be huge, and one method is enough to tell that it is no request.
    const method = side === 'input' ? all.find(({ flags }) => flags & ts.SymbolFlags.Method) : undefined;
    const internal = side === 'output' ? this.internalsOf(all) : undefined;
    const symbols = method ? [method] : all.filter((each) => this.isData(each, type) && !internal?.(each));

    const isClass = Boolean((this.compiler.symbolOf(type)?.flags ?? 0) & ts.SymbolFlags.Class);
    const declared = symbols.map((symbol) => ({
      symbol,
      declarations: this.compiler.declarationsOf(symbol),
    }));
    const place = ({ declarations: [first] }: (typeof declared)[number]) =>
      `${first?.getSourceFile().fileName} ${String(first?.pos).padStart(9)}`;
    // A mapped type has its members in the order of a union.
    declared.sort((a, b) =>
      place(a) === place(b) ? (a.symbol.name < b.symbol.name ? -1 : 1) : place(a) < place(b) ? -1 : 1,
    );
    const members = declared.flatMap(({ symbol, declarations }) => {
      const member = this.member(symbol, declarations, side, isClass);
      if (member && side === 'input' && RULE.test(decoratorsOf(declarations[0]))) member.ruled = true;
      const other = member && side === 'output' && exposedName(declarations[0]);
      return other
        ? [member.name, other].map((name) => ({ ...member, name, optional: true }))
        : (member ?? []);
    });

    const indexes = this.indexesOf(type);
    const named = indexes.filter(({ key }) => !(key.flags & ts.TypeFlags.ESSymbol));
    const general = named.find(({ key }) => key.flags & ts.TypeFlags.String);
    if (!general && named.length > 1) return { is: 'unreadable', what: 'has several index signatures' };
    const index = general ?? named[0];
    if (!index) return { is: 'object', members };
    const { key, value } = index;
    const keys =
      key.flags & ts.TypeFlags.Number
        ? '^-?\\d+(?:\\.\\d+)?$'
        : key.flags & ts.TypeFlags.TemplateLiteral
          ? patternOf(this.compiler, key)
          : undefined;
    const signature = this.compiler.symbolOf(type);
    return {
      is: 'object',
      members,
      rest: this.shapes.of(value, side, signature && writtenOnIndex(this.compiler, signature)),
      keys,
    };
  }

  indexesOf(type: TS.Type): { key: TS.Type; value: TS.Type }[] {
    return this.compiler.checker.getIndexInfosOfType(type).map((index) => ({
      key: index.keyType,
      value: index.type ?? (index as unknown as { valueType: TS.Type }).valueType,
    }));
  }

  private callsOf(member: TS.Symbol): readonly TS.Signature[] {
    const { checker } = this.compiler;
    return checker.getSignaturesOfType(checker.getNonNullableType(checker.getTypeOfSymbol(member)), 0);
  }

  /** Not a method, a symbol, a #private field, or the brand of an intersection. */
  private isData(member: TS.Symbol, owner: TS.Type): boolean {
    const { ts } = this.compiler;
    const { name, flags } = member;
    if (flags & ts.SymbolFlags.Method || /^(?:__@|__#|\W@)/.test(name)) return false;
    if (/^_{1,2}brand$/i.test(name)) return !(owner.flags & ts.TypeFlags.Intersection);
    if (!name.startsWith('#')) return true;
    const [declared]: TS.NamedDeclaration[] = this.compiler.declarationsOf(member);
    return declared?.name?.kind !== ts.SyntaxKind.PrivateIdentifier;
  }

  /** An ORM's base class has its workings beside `toJSON`, and sends none of them but the id. */
  private internalsOf(members: TS.Symbol[]): ((member: TS.Symbol) => boolean) | undefined {
    const method = members.find(({ name }) => name === 'toJSON');
    if (!method || !this.compiler.fileOf(method)?.includes('/node_modules/')) return undefined;
    const base = this.compiler.declarationsOf(method)[0]?.parent;
    if (!members.some((each) => this.compiler.fileOf(each) !== this.compiler.fileOf(method)))
      return undefined;
    return (member) =>
      !/^_?id$/.test(member.name) &&
      this.compiler.declarationsOf(member).every(({ parent }) => parent === base) &&
      this.compiler.declarationsOf(member).length > 0;
  }

  /** Undefined where the type's own members are the better filter for what `toJSON` gives. */
  private resultOfToJson(type: TS.Type, members: TS.Symbol[]): Shape | undefined {
    const { checker, ts } = this.compiler;
    const method = members.find(({ name }) => name === 'toJSON');
    const signatures = method ? this.callsOf(method) : [];
    // Of overloads, the one that a call without arguments would take. Nothing fills in a generic one.
    const fitting = signatures.filter(({ typeParameters }) => !typeParameters?.length);
    const own = fitting.find(({ parameters }) => parameters.length === 0) ?? fitting.at(-1);
    const written = own && checker.getReturnTypeOfSignature(own);
    if (!method || !written || written === type) return undefined;

    const shape = this.shapes.read(written, 'output');
    const isVague =
      shape.is === 'any' ||
      (shape.is === 'object' && (shape.members.length === 0 || shape.rest !== undefined));
    // `Omit` keeps the method, whose result still has what was omitted.
    const isDerived = method.flags & ts.SymbolFlags.Transient && !(method.flags & ts.SymbolFlags.Method);
    const mayTellMore = isVague || (isDerived && (shape.is === 'object' || shape.is === 'union'));
    return mayTellMore && members.some((each) => this.callsOf(each).length === 0) ? undefined : shape;
  }

  private member(
    symbol: TS.Symbol,
    declarations: TS.Declaration[],
    side: Side,
    isClass: boolean,
  ): MemberOf<number> | undefined {
    const { checker, ts } = this.compiler;
    const { name } = symbol;
    const [first] = declarations;
    const modifiers = [...((first as { modifiers?: readonly TS.Node[] } | undefined)?.modifiers ?? [])];
    const isHidden = modifiers.some(
      ({ kind }) => kind === ts.SyntaxKind.PrivateKeyword || kind === ts.SyntaxKind.ProtectedKeyword,
    );
    if (isHidden)
      return side === 'output'
        ? undefined
        : { name, shape: this.shapes.add({ is: 'foreign', what: 'private' }) };

    // A client does not send what is computed, and JSON does not write what an instance has on its prototype.
    const isComputed =
      declarations.length > 0 &&
      declarations.every(
        ({ kind, parent }) =>
          kind === ts.SyntaxKind.GetAccessor && parent.kind === ts.SyntaxKind.ClassDeclaration,
      );
    if (isComputed && side === 'input') return undefined;

    // Of an intersection, the tags of each side hold.
    const all = declarations.map((each) => writtenOn(this.compiler, each));
    const written = { ...all[0], tags: Object.assign({}, ...all.map(({ tags }) => tags)) as Tags };
    const index = this.shapes.of(checker.getTypeOfSymbol(symbol), side, written);
    const shape = this.shapes.table[index]!;
    if (side === 'output' && shape.is === 'foreign' && shape.what === 'a function') return undefined;
    // JSON has no `undefined`, so a member that takes it may be left out.
    const takesNothing =
      shape.is === 'undefined' ||
      (shape.is === 'union' && shape.of.some((each) => this.shapes.table[each]!.is === 'undefined'));
    const optional = Boolean(symbol.flags & ts.SymbolFlags.Optional) || takesNothing || isComputed;
    const member = {
      name,
      shape: index,
      ...(optional && { optional }),
      doc: first && docCommentOf(first).text,
    };

    // Only in the class itself: `Partial<Settings>` must not fill in what a client has left out.
    const initializer =
      isClass && side === 'input' && (first as TS.PropertyDeclaration | undefined)?.initializer;
    if (!initializer || initializer.getText() === 'undefined') return member;
    const value = initialValueOf(this.compiler, initializer);
    if (value !== undefined) return { ...member, optional: true, default: value };
    const what = 'has an initial value that is no literal, and that a plain object would lack';
    return optional ? { name, shape: this.shapes.add({ is: 'unreadable', what }) } : member;
  }
}
