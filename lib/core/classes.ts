/** Any class, abstract ones too. */
export type Class<T = unknown> = abstract new (...args: never[]) => T;

export type Member = string | symbol;
export type Method = (this: unknown, ...args: unknown[]) => unknown;

export function isObject(value: unknown): value is Record<Member, unknown> {
  return typeof value === 'object' && value !== null;
}

/** True for `class` syntax only: the one way to tell a class from a middleware or a predicate. */
export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && /^class\b/.test(Function.prototype.toString.call(value));
}

/** The class, then its ancestors, nearest first. */
export function lineage(type: Class): Class[] {
  const classes: Class[] = [];
  for (
    let next: unknown = type;
    typeof next === 'function' && next.prototype;
    next = Object.getPrototypeOf(next)
  ) {
    classes.push(next as Class);
  }
  return classes;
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
