/** Any class, abstract ones too. */
export type Class<T = unknown> = abstract new (...args: never[]) => T;

export type Member = string | symbol;
export type Method = (this: unknown, ...args: unknown[]) => unknown;

export function isObject(value: unknown): value is Record<Member, unknown> {
  return typeof value === 'object' && value !== null;
}

/** An object literal of any realm, or an object with no prototype. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A member that the value has itself, whatever its prototype holds. */
export function ownValue(holder: unknown, key: string): unknown {
  return isObject(holder) && Object.hasOwn(holder, key) ? holder[key] : undefined;
}

/** True for `class` syntax only: the one way to tell a class from a middleware or a predicate. */
export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && /^class\b/.test(Function.prototype.toString.call(value));
}

export function parentOf(type: Class): Class | undefined {
  const parent = Object.getPrototypeOf(type) as Class | null;
  return parent?.prototype ? parent : undefined;
}

/** The class, then its ancestors, nearest first. An arrow function is no class, and has none. */
export function lineage(type: Class): Class[] {
  if (!type.prototype) return [];
  const parent = parentOf(type);
  return parent ? [type, ...lineage(parent)] : [type];
}

/** A value that may be given alone, as a list, or not at all. */
export function listOf<T>(given: T | readonly T[] | undefined): readonly T[] {
  if (given === undefined) return [];
  return Array.isArray(given) ? (given as T[]) : [given as T];
}

/** The method that this very class declares. Getters are not run. */
export function ownMethod(type: Class, member: Member): Method | undefined {
  const value: unknown = Object.getOwnPropertyDescriptor(type.prototype, member)?.value;
  return typeof value === 'function' && member !== 'constructor' ? (value as Method) : undefined;
}

/** The names of all methods, inherited ones too. */
export function methodsOf(type: Class): Member[] {
  const names = lineage(type).flatMap((owner) =>
    Reflect.ownKeys(owner.prototype as object).filter((member) => ownMethod(owner, member)),
  );
  return [...new Set(names)];
}

/** Calls a method by name, so that advice and test doubles on the instance apply. */
export function callMethod(target: unknown, member: Member, args: unknown[]): unknown {
  return (target as Record<Member, Method>)[member]!(...args);
}
