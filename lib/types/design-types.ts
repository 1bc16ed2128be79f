import type { Class, Member } from '../core/classes';

/** The declared types of a constructor, method or field, as `emitDecoratorMetadata` gives them. */
export interface DesignTypes {
  parameters?: unknown[];
  /** A field's type, or a method's return type. */
  value?: unknown;
}

const readFromSource = new WeakMap<Class, Map<Member | undefined, DesignTypes>>();

/** The types that this very class declares for a member, or for its constructor. Undefined if nobody told. */
export function designTypes(type: Class, member?: Member): DesignTypes | undefined {
  const target = (member === undefined ? type : type.prototype) as object;
  const read = (key: string): unknown => Reflect.getOwnMetadata(`design:${key}`, target, member!);
  const parameters = read('paramtypes') as unknown[] | undefined;
  if (parameters) return { parameters, value: read('returntype') };
  if (Reflect.hasOwnMetadata('design:type', target, member!)) return { value: read('type') };
  return readFromSource.get(type)?.get(member);
}

export function hasSourceTypes(type: Class): boolean {
  return readFromSource.has(type);
}

/** Keeps the types that were read from a class's source text, where its compiler emitted none. */
export function setSourceTypes(type: Class, types: Map<Member | undefined, DesignTypes>): void {
  readFromSource.set(type, types);
}

const VAGUE = new Set([
  'Object',
  'Function',
  'Array',
  'Promise',
  'String',
  'Number',
  'Boolean',
  'BigInt',
  'Symbol',
]);

/** Whether a design type names a class of its own. Compilers emit a built-in for everything else. */
export function isSpecific(type: unknown): type is Class {
  return typeof type === 'function' && !(VAGUE.has(type.name) && Reflect.get(globalThis, type.name) === type);
}
