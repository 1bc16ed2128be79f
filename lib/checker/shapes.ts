import type * as TS from 'typescript';
import type { ShapeOf, Tags } from '../types/stored-form';
import { isConstraint, NOTES_IN_TAGS } from '../types/tags';
import { constraintsOn, declarationsBehind, isInPackage, isUnresolved, unresolvedBaseOf } from './ancestry';
import { docCommentOf } from './comments';
import type { Compiler } from './compiler';
import { Objects, type Side } from './objects';
import { order } from './order';
import { globalName, nameOf, patternOf } from './spelling';
import { type Written, writtenIn } from './written';

type Shape = ShapeOf<number>;

/** A generic type can expand without end. */
const MOST_LEVELS = 100;
const MOST_SHAPES = 20_000;

const BYTES =
  /^(?:Buffer|Uint8Array|ArrayBuffer|Response|ReadableStream|Readable|Async(?:Generator|Iterable\w*))$/;

const unfollowed = (type: string): Shape => ({
  is: 'unreadable',
  what: `has the type ${type}, in which the tags of an alias cannot be followed`,
});

/** Turns the checker's types into a table of shapes. */
export class Shapes {
  readonly table: Shape[] = [];
  private readonly known = { input: new Map<TS.Type, number>(), output: new Map<TS.Type, number>() };
  private readonly plain = new Map<string, number>();
  private level = 0;
  private limit = 0;

  private readonly objects: Objects;

  constructor(private readonly compiler: Compiler) {
    this.objects = new Objects(compiler, this);
  }

  /** The shape of a declaration's type, with what its written form adds. */
  of(type: TS.Type, side: Side, written: Written = { tags: {} }): number {
    if (this.level === 0) this.limit = this.table.length + MOST_SHAPES;
    const { checker, ts } = this.compiler;
    const empty = this.partsOf(type).filter(
      ({ flags }) => flags & (ts.TypeFlags.Undefined | ts.TypeFlags.Void | ts.TypeFlags.Null),
    );
    if (empty.length === 0 || !(type.flags & ts.TypeFlags.Union))
      return this.adorned(this.bare(type, side), written, side);
    // Set apart, so that `Role | undefined` still knows that it is a Role.
    const rest =
      empty.length < this.partsOf(type).length
        ? [this.of(checker.getNonNullableType(type), side, written)]
        : [];
    const none = new Set(empty.map((each) => this.bare(each, side)).sort((a, b) => order(this.table, a, b)));
    return this.add({ is: 'union', of: [...rest, ...none] });
  }

  ofReplies(types: TS.Type[]): number {
    const of = [...new Set(types.map((type) => this.of(type, 'output')))];
    return of.length === 1 ? of[0]! : this.add({ is: 'union', of });
  }

  private partsOf(type: TS.Type): readonly TS.Type[] {
    return type.flags & this.compiler.ts.TypeFlags.Union ? this.compiler.partsOf(type) : [type];
  }

  /** For shapes that need no identity of their own. */
  add(shape: Shape): number {
    const key = JSON.stringify(shape);
    if (!this.plain.has(key)) this.plain.set(key, this.table.push(shape) - 1);
    return this.plain.get(key)!;
  }

  private adorned(index: number, written: Written | undefined, side: Side): number {
    if (!written) return index;
    const { tags, lenient, name, inner, positions, members, omitted, lost } = written;
    if (lost && side === 'input' && !lenient) return this.add(unfollowed(lost));
    const shape = this.table[index]!;
    if (name && (shape.is === 'object' || shape.is === 'union') && !shape.name) shape.name = name;

    let adorned = index;
    if (shape.is === 'union' && (inner ?? positions ?? members)) {
      const of = shape.of.map((each) => this.adorned(each, { tags: {}, inner, positions, members }, side));
      if (String(of) !== String(shape.of)) adorned = this.add({ is: 'union', of });
    } else if (shape.is === 'list' && (inner ?? positions)) {
      const first = shape.first?.map((each, at) => this.adorned(each, positions?.[at], side));
      const item =
        shape.item === undefined ? undefined : this.adorned(shape.item, inner ?? positions?.at(-1), side);
      if (item !== shape.item || String(first) !== String(shape.first))
        adorned = this.add({ ...shape, first, item });
    } else if (shape.is === 'object' && (inner ?? members)) {
      const changed = this.withMembers(shape, written, side);
      if (changed !== shape) adorned = this.add(changed);
    } else if (shape.is === 'tagged' && (inner ?? positions ?? members)) {
      const item = this.adorned(shape.item, { tags: {}, inner, positions, members }, side);
      if (item !== shape.item) adorned = this.add({ ...shape, item });
    }
    const result = this.table[adorned]!;
    // Beside an index signature, the compiler forgets what `Omit` leaves out.
    if (omitted && side === 'output' && result.is === 'object' && result.rest !== undefined) {
      const absent = omitted.map((name) => ({ name, shape: this.add({ is: 'undefined' }), optional: true }));
      adorned = this.add({ ...result, members: [...result.members, ...absent] });
    }
    return this.tagged(adorned, tags, lenient);
  }

  /** `inner` is for the values of a record, whether its keys are known or not. */
  private withMembers(
    shape: Shape & { is: 'object' },
    { inner, members: named }: Written,
    side: Side,
  ): Shape {
    const rest = shape.rest === undefined ? undefined : this.adorned(shape.rest, inner, side);
    const members = shape.members.map((member) => ({
      ...member,
      shape: this.adorned(
        member.shape,
        named?.get(member.name) ?? (rest === undefined ? inner : undefined),
        side,
      ),
    }));
    const isSame =
      rest === shape.rest && members.every((each, at) => each.shape === shape.members[at]!.shape);
    return isSame ? shape : { ...shape, members, rest };
  }

  private tagged(item: number, all: Tags, lenient: boolean | undefined): number {
    const tags = Object.entries(all).filter(([tag]) => isConstraint(tag) || NOTES_IN_TAGS.includes(tag));
    return tags.length > 0
      ? this.add({ is: 'tagged', item, tags: Object.fromEntries(tags), ...(lenient && { lenient }) })
      : item;
  }

  private bare(type: TS.Type, side: Side): number {
    const known = this.known[side].get(type);
    if (known !== undefined) return known;
    if (this.level > MOST_LEVELS || this.table.length > this.limit)
      return this.add({ is: 'unreadable', what: 'has a type that expands without end' });

    const [declaration] = declarationsBehind(this.compiler, type);
    const doc = declaration && docCommentOf(declaration).text;
    // Its place is taken first, since a type may hold itself.
    const index = this.table.push({ is: 'any' }) - 1;
    const adorned = this.tagged(
      index,
      constraintsOn(this.compiler, type),
      declaration && isInPackage(declaration),
    );
    this.known[side].set(type, adorned);
    this.level++;
    let shape = this.read(type, side);
    const inherited =
      declaration &&
      (declaration as TS.InterfaceDeclaration).heritageClauses &&
      writtenIn(this.compiler, declaration);
    if (inherited && shape.is === 'list' && shape.item !== undefined)
      shape = { ...shape, item: this.adorned(shape.item, inherited.inner, side) };
    if (inherited && shape.is === 'object')
      shape =
        inherited.lost && side === 'input'
          ? unfollowed(inherited.lost)
          : this.withMembers(shape, inherited, side);
    this.level--;
    const missing = shape.is === 'object' && unresolvedBaseOf(this.compiler, type);
    if (missing) shape = { is: 'unresolved', what: missing };
    const name =
      shape.is === 'object' || shape.is === 'union' ? (shape.name ?? nameOf(this.compiler, type)) : undefined;
    this.table[index] = name ? { ...shape, name, doc: shape.doc ?? doc } : shape;
    return adorned;
  }

  read(type: TS.Type, side: Side): Shape {
    const { checker, ts } = this.compiler;
    const is = (...names: (keyof typeof ts.TypeFlags)[]) =>
      names.some((name) => type.flags & ts.TypeFlags[name]);
    if (is('Any', 'Unknown'))
      return isUnresolved(type) ? { is: 'unresolved', what: checker.typeToString(type) } : { is: 'any' };
    if (is('Boolean')) return { is: 'boolean' };
    if (is('Union')) return this.union(type, side);
    if (is('BooleanLiteral')) return { is: 'literal', value: checker.typeToString(type) === 'true' };
    if (is('StringLiteral', 'NumberLiteral'))
      return { is: 'literal', value: (type as TS.StringLiteralType).value };
    if (is('TemplateLiteral')) return { is: 'string', pattern: patternOf(this.compiler, type) };
    if (is('String', 'StringMapping')) return { is: 'string' };
    if (is('Number', 'Enum')) return { is: 'number' };
    if (is('BigInt')) return { is: 'bigint' };
    if (is('Null')) return { is: 'null' };
    if (is('Undefined', 'Void')) return { is: 'undefined' };
    if (is('Never')) return { is: 'never' };
    if (is('NonPrimitive')) return { is: 'object', members: [], rest: this.add({ is: 'any' }) };
    if (is('Intersection')) {
      // A brand adds nothing that could be sent.
      const core = this.compiler
        .partsOf(type)
        .find((part) =>
          !(part.flags & ts.TypeFlags.Object)
            ? !(part.flags & ts.TypeFlags.NonPrimitive)
            : this.isBuiltIn(part),
        );
      return core ? this.read(core, side) : this.objects.read(type, side);
    }
    if (is('Object')) return this.builtIn(type, side) ?? this.objects.read(type, side);
    const bound = checker.getBaseConstraintOfType(type);
    if (bound && bound !== type && !(bound.flags & ts.TypeFlags.Unknown)) return this.read(bound, side);
    if (is('TypeParameter'))
      return side === 'output'
        ? { is: 'any' }
        : {
            is: 'unreadable',
            what: `has the type parameter ${checker.typeToString(type)}, which nothing fills in`,
          };
    return { is: 'foreign', what: checker.typeToString(type) };
  }

  private union(type: TS.Type, side: Side): Shape {
    const all = this.partsOf(type).map((part) => this.bare(part, side));
    const isFlag = (index: number) => typeof (this.table[index] as { value?: unknown }).value === 'boolean';
    const of =
      all.filter(isFlag).length === 2
        ? [...all.filter((each) => !isFlag(each)), this.add({ is: 'boolean' })]
        : all;
    return { is: 'union', of: of.sort((a, b) => order(this.table, a, b)) };
  }

  private isBuiltIn(type: TS.Type): boolean {
    return (
      this.compiler.checker.isTupleType(type) ||
      /^(?:Date|File|(?:Readonly)?Array)$/.test(globalName(this.compiler, type))
    );
  }

  private builtIn(type: TS.Type, side: Side): Shape | undefined {
    const { checker, ts } = this.compiler;
    const name = globalName(this.compiler, type);
    const args = () => this.compiler.referenceOf(type)?.args ?? [];
    if (checker.isTupleType(type)) {
      const { elementFlags } = this.compiler.referenceOf(type)!.target as TS.TupleType;
      const rest = elementFlags.findIndex((flags) => flags & ts.ElementFlags.Variable);
      if (rest >= 0 && rest < elementFlags.length - 1)
        return {
          is: 'unreadable',
          what: 'is a tuple with its rest in the middle, which JSON Schema cannot say',
        };
      const first = args()
        .slice(0, elementFlags.length)
        .map((arg) => this.of(arg, side));
      const least = elementFlags.filter((flags) => flags & ts.ElementFlags.Required).length;
      return { is: 'list', item: rest < 0 ? undefined : first.pop(), first, least };
    }
    if (
      /^(?:Readonly)?Array$/.test(name) ||
      (side === 'output' && /^(?:(?:Readonly)?Set|Iterable|ArrayLike)$/.test(name))
    )
      return { is: 'list', item: this.of(args()[0]!, side) };
    if (side === 'output' && /^(?:Readonly)?Map$/.test(name))
      return { is: 'object', members: [], rest: this.of(args()[1]!, side) };
    if (name === 'Date') return { is: 'date' };
    if (name === 'File' || name === 'Blob') return { is: 'file' };
    if (BYTES.test(name)) return { is: 'bytes' };
    if (name === 'Object') return { is: 'any' };
    if (/^(?:String|Number|Boolean)$/.test(name)) return { is: name.toLowerCase() as 'string' };
    if (checker.getSignaturesOfType(type, 0).length + checker.getSignaturesOfType(type, 1).length > 0)
      return { is: 'foreign', what: 'a function' };
    if (/^(?:Readonly|Weak)?(?:Map|Set)$|^(?:Promise|RegExp|Function)$/.test(name))
      return { is: 'foreign', what: `a ${name}` };
    const item = this.objects.indexesOf(type).find(({ key }) => key.flags & ts.TypeFlags.Number)?.value;
    // A subtype of Array. JSON has no place for what it adds.
    if (item && ['length', 'flatMap'].every((member) => checker.getPropertyOfType(type, member)))
      return { is: 'list', item: this.of(item, side) };
    if (side === 'output' && this.compiler.symbolOf(type)?.name === 'ResponseEntity')
      return { is: 'entity', item: this.of(checker.getAwaitedType(args()[0]!) ?? args()[0]!, side) };
    return undefined;
  }
}
