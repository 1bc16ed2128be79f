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
    const has = (name: string) => all.find((symbol) => symbol.name === name);
    if (side === 'output') {
      if ((has('pipe') && has('on')) || all.some(({ name }) => name.includes('@asyncIterator')))
        return { is: 'bytes' };
      const written = this.resultOfToJson(type, all);
      if (written) return written;
    }
    // A bean's type may be huge, and one method is enough to tell that it is no request.
    const method = side === 'input' ? all.find(({ flags }) => flags & ts.SymbolFlags.Method) : undefined;
    const symbols = method
      ? [method]
      : all.filter(
          ({ name, flags }) =>
            !/^(?:__@|__#|#|\W@|__brand|_brand$)/i.test(name) && !(flags & ts.SymbolFlags.Method),
        );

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
    const members = declared.flatMap(
      ({ symbol, declarations }) => this.member(symbol, declarations, side, isClass) ?? [],
    );

    const indexes = this.indexesOf(type);
    const index =
      indexes.find(({ key }) => key.flags & ts.TypeFlags.String) ??
      indexes.find(({ key }) => !(key.flags & ts.TypeFlags.ESSymbol));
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

  /** Undefined where the type's own members are the better filter for what `toJSON` gives. */
  private resultOfToJson(type: TS.Type, members: TS.Symbol[]): Shape | undefined {
    const { checker, ts } = this.compiler;
    const callable = (symbol: TS.Symbol) =>
      checker.getSignaturesOfType(checker.getNonNullableType(checker.getTypeOfSymbol(symbol)), 0);
    const method = members.find(({ name }) => name === 'toJSON');
    const signatures = method ? callable(method) : [];
    const own = signatures.find(({ parameters }) => parameters.length === 0) ?? signatures.at(-1);
    const written = own && checker.getReturnTypeOfSignature(own);
    if (!method || !written || written === type) return undefined;

    const shape = this.shapes.read(written, 'output');
    const isVague = shape.is === 'any' || (shape.is === 'object' && shape.members.length === 0);
    // `Omit` keeps the method, whose result still has what was omitted.
    const isDerived = method.flags & ts.SymbolFlags.Transient && !(method.flags & ts.SymbolFlags.Method);
    const mayTellMore = isVague || (isDerived && (shape.is === 'object' || shape.is === 'union'));
    return mayTellMore && members.some((each) => callable(each).length === 0) ? undefined : shape;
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
