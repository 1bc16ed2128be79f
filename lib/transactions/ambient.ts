import { isObject, type Member, type Method } from '../core/classes';

/**
 * An object that stands for whatever `current` gives at the moment of each use. So do its methods and its parts,
 * which may therefore be kept too.
 */
export function following(current: () => unknown, self?: () => unknown): object {
  const now = () => Object(current()) as Record<Member, unknown>;
  // A blank target leaves the proxy free to answer as it likes.
  return new Proxy(typeof current() === 'function' ? () => {} : {}, {
    get(_, key) {
      const value = now()[key];
      return key !== 'constructor' && hasMethods(value) ? following(() => now()[key], current) : value;
    },
    apply: (_, __, args: unknown[]) => Reflect.apply(current() as Method, self?.(), args),
    set: (_, key, value) => Reflect.set(now(), key, value),
    has: (_, key) => key in now(),
    getPrototypeOf: () => Reflect.getPrototypeOf(now()),
    ownKeys: () => Reflect.ownKeys(now()),
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(now(), key);
      return descriptor && { ...descriptor, configurable: true };
    },
  });
}

const hasMethods = (value: unknown) =>
  typeof value === 'function' || (isObject(value) && !Array.isArray(value) && !ArrayBuffer.isView(value));

/** A view of the target with some members replaced. Its other methods see the replacements through `this`. */
export function overlaid<Target extends object>(
  target: Target,
  members: object,
  traps?: ProxyHandler<Target>,
): Target {
  return new Proxy(target, {
    get: (_, key, view): unknown => Reflect.get(Object.hasOwn(members, key) ? members : target, key, view),
    ...traps,
  });
}
