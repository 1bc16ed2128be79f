import { type Class, lineage, type Member, type Method, parentOf } from './classes';

export type Place = 'class' | 'method' | 'field' | 'parameter';

/** A typed key for one sort of fact about a class. It is a string, so that two copies of the library agree. */
export type Kind<Data> = string & { readonly data?: Data };

/** One use of an annotation. */
export interface Usage {
  annotation: unknown;
  name: string;
  attributes: unknown;
  facts: Record<string, unknown>;
}

/** What is written on one method or field, or on the class and its constructor. Usages run top to bottom. */
export interface Notes {
  usages: Usage[];
  parameters: (Usage[] | undefined)[];
  /** The method as written, before anybody's decorator wrapped it. */
  original?: Method;
}

export interface ClassNotes extends Notes {
  file: string | undefined;
  /** What `file` was compiled from, if a scan has seen that. Faults point there. */
  source?: string;
  /** The name that the class had when it was made a component. A compiler may set the final one later. */
  componentName?: string;
  /** Written with standard decorators, for which no compiler emits design types. */
  standard: boolean;
  members: Map<Member, Notes>;
  membersByKind: Record<string, Member[] | undefined>;
  misplaced: { name: string; member: Member | undefined; found: string; allowed: readonly Place[] }[];
}

/** The fact that makes a class a bean. The container gives it its meaning; the scanner only looks for it. */
export const COMPONENT = 'component';

export const NOTES = Symbol.for('springmount.notes');

// A standard decorator on a member can reach its class only through `Symbol.metadata`, which Node lacks.
// This is the symbol that esbuild, SWC and Babel fall back on; tsc has no fallback.
const METADATA = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata'));

export function own(holder: unknown, key: symbol): unknown {
  return holder && Object.hasOwn(holder, key) ? Reflect.get(holder, key) : undefined;
}

/** What is written on this very class, not on its ancestors. */
export function notesOf(type: Class): ClassNotes | undefined {
  return (own(type, NOTES) ?? own(own(type, METADATA), NOTES)) as ClassNotes | undefined;
}

/** Whether some annotations got a standard decorator's context and some did not. Then only one half is seen. */
export function hasSplitNotes(type: Class): boolean {
  return own(type, NOTES) !== undefined && own(own(type, METADATA), NOTES) !== undefined;
}

/** What this very class has on a member, or without one on itself. */
export function notesAt(type: Class, member: Member | undefined): Notes | undefined {
  return member === undefined ? notesOf(type) : notesOf(type)?.members.get(member);
}

export function factsOf<Data>(usages: readonly Usage[] | undefined, kind: Kind<Data>): Data[] {
  if (!usages?.length) return [];
  // Start-up asks this thousands of times, and nearly always of a single annotation.
  if (usages.length === 1) return kind in usages[0]!.facts ? [usages[0]!.facts[kind] as Data] : [];
  return usages.filter(({ facts }) => kind in facts).map(({ facts }) => facts[kind] as Data);
}

export function isComponent(value: unknown): value is Class {
  return typeof value === 'function' && factsOf(notesOf(value as Class)?.usages, COMPONENT).length > 0;
}

/** The usages on a member (or on the class, without one) for each class of the lineage, nearest first. */
export function usagesAlong(type: Class, member?: Member): Usage[][] {
  return lineage(type).map((owner) => notesAt(owner, member)?.usages ?? []);
}

/** The facts of the nearest class in the lineage that has any of this kind. */
export function nearestFacts<Data>(type: Class, member: Member | undefined, kind: Kind<Data>): Data[] {
  const facts = factsOf(notesAt(type, member)?.usages, kind);
  const parent = facts.length === 0 && parentOf(type);
  return parent ? nearestFacts(parent, member, kind) : facts;
}

/** The members, inherited ones first, that carry a fact of this kind. */
export function membersWith(type: Class, kind: Kind<unknown>): readonly Member[] {
  const parent = parentOf(type);
  const own = notesOf(type)?.membersByKind[kind] ?? [];
  return parent ? [...new Set([...membersWith(parent, kind), ...own])] : own;
}

/** Whether the class, an ancestor or any of their members carries a fact of this kind. */
export function mentions(type: Class, kind: Kind<unknown>): boolean {
  const notes = notesOf(type);
  if (notes && (kind in notes.membersByKind || notes.usages.some(({ facts }) => kind in facts))) return true;
  const parent = parentOf(type);
  return parent !== undefined && mentions(parent, kind);
}

/** Looks on the method, on the methods that it overrides, on the class, then on its ancestors. */
export function findUsage(type: Class, member: Member | undefined, wanted: unknown): Usage | undefined {
  const usages = [...(member === undefined ? [] : usagesAlong(type, member)), ...usagesAlong(type)];
  return usages.flat().find((usage) => usage.annotation === wanted);
}
