import { type Class, lineage, type Member } from '../core/classes';
import type { Problem, Site } from '../core/faults';
import type { ValueOptions } from '../values/conversion';
import type { Schema } from '../values/schemas';
import { designTypes } from './design-types';
import type { MemberOf, ShapeOf, StoredMember, StoredValue, Tags, TypeId } from './stored-form';

// The one model of what a class declares. Emitted metadata and the source reader fill in `runtime` alone; the checker
// tells the rest.

/** A stored shape, with the shapes themselves in place of their indexes. */
export type Shape = { name?: string; doc?: string } & (
  | Exclude<ShapeOf<never>, { is: 'list' | 'object' | 'union' | 'tagged' | 'entity' }>
  | { is: 'list'; item?: Shape; first?: Shape[]; least?: number }
  | { is: 'object'; members: MemberOf<Shape>[]; rest?: Shape; keys?: string }
  | { is: 'union'; of: Shape[] }
  | { is: 'tagged'; item: Shape; tags: Tags; lenient?: boolean }
  | { is: 'entity'; item: Shape }
);

/** The type of a parameter or a field, or a method's return type. */
export interface DeclaredType extends Pick<
  StoredValue,
  'name' | 'optional' | 'rest' | 'default' | 'doc' | 'id' | 'offers' | 'written'
> {
  /** As `emitDecoratorMetadata` gives it. */
  runtime: unknown;
  /** The class itself, also in a list or a promise, and behind an `import type`. */
  class?: Class | undefined;
  contract?: Contract | undefined;
}

export interface Declaration extends Pick<StoredMember, 'doc' | 'deprecated'> {
  parameters?: DeclaredType[] | undefined;
  value?: DeclaredType | undefined;
}

/** What the structure of a type demands of a request, or allows in a reply. */
export interface Contract {
  readonly shape: Shape;
  /** Why it cannot serve. `takes` lists what may come beside JSON's values. */
  problems(at: Site, use: 'request' | 'reply', takes?: readonly ('file' | 'bytes')[]): Problem[];
  /** How a named value of this type is converted. */
  asValue(): ValueOptions;
  /** Whether it is this type, as an annotation names it, with constraints. */
  narrows(type: unknown): boolean;
  /** Undefined if it takes anything. */
  schema(): Schema | undefined;
  /** The kinds of reply that it stands for. */
  replies(): { empty: boolean; text: boolean; bytes: boolean; any: boolean; json: object | undefined };
  /** Whether a member, at any depth, has rules of class-validator, which only its class can apply. */
  hasRules(): boolean;
}

/** What the classes of one mount declare. */
export interface Types {
  /** A member, or without one the constructor, as `type` has it from `owner`. Undefined if nobody told. */
  of(type: Class, member: Member | undefined, owner: Class): Declaration | undefined;
  /** The classes and interfaces that a bean of this class answers to. Only the checker knows them. */
  offeredBy(type: Class): TypeId[] | undefined;
}

/** What is known without the `types` option. */
export const DESIGN_TYPES: Types = {
  of(_type, member, owner) {
    const told = designTypes(owner, member);
    return (
      told && { parameters: told.parameters?.map((runtime) => ({ runtime })), value: { runtime: told.value } }
    );
  },
  offeredBy: () => undefined,
};

/** A method's declaration, from the nearest class that tells one. */
export function declarationOf(types: Types, type: Class, member: Member): Declaration | undefined {
  for (const owner of lineage(type)) {
    const declaration = types.of(type, member, owner);
    if (declaration) return declaration;
  }
  return undefined;
}

/** As a type is written, and as `provide` names it: `Repository<Order>`. */
export function showId(id: TypeId | null): string {
  if (!id?.args?.some(Boolean)) return id?.name ?? 'unknown';
  return id.name === 'Array' ? `${showId(id.args[0]!)}[]` : `${id.name}<${id.args.map(showId).join(', ')}>`;
}

/** A package's own build knows a type by its source, and its users by a declaration file that may lie anywhere. */
export function isSameDeclaration(one: TypeId, other: TypeId): boolean {
  const [[home, file = ''] = [], [otherHome, otherFile = ''] = []] = [one.home, other.home];
  const isDeclared = (path: string) => /\.d\.[cm]?ts$/.test(path);
  return (
    one.name === other.name &&
    home === otherHome &&
    (file === otherFile || isDeclared(file) !== isDeclared(otherFile))
  );
}

export function isSameType(one: TypeId | null | undefined, other: TypeId | null | undefined): boolean {
  if (!one || !other) return true;
  return (
    isSameDeclaration(one, other) &&
    (one.args ?? []).every((arg, index) => isSameType(arg, other.args?.[index]))
  );
}
