import type { Member, Method } from '../core/classes';

/** Makes a field ask for its value at each access. Assigning to it, as a test may, makes it a plain field. */
export function defineDeferredField(instance: object, field: Member, get: () => unknown): void {
  const set = (value: unknown) => Object.defineProperty(instance, field, { value, writable: true });
  Object.defineProperty(instance, field, { get, set, configurable: true, enumerable: false });
}

/** A stand-in for a parameter whose bean is found on first use. A parameter cannot be a getter. */
export function deferredParameter(get: () => unknown): object {
  const bean = () => get() as object;
  return new Proxy(
    {},
    {
      get(_, member) {
        const target = bean();
        const value: unknown = Reflect.get(target, member);
        // Bound, because #private fields do not pass through a proxy.
        return typeof value === 'function' && member !== 'constructor'
          ? (value as Method).bind(target)
          : value;
      },
      set: (_, member, value) => Reflect.set(bean(), member, value),
      has: (_, member) => Reflect.has(bean(), member),
      ownKeys: () => Reflect.ownKeys(bean()),
      getOwnPropertyDescriptor(_, member) {
        const descriptor = Reflect.getOwnPropertyDescriptor(bean(), member);
        // A proxy may call a property fixed only if its own target has it.
        return descriptor && { ...descriptor, configurable: true };
      },
      getPrototypeOf: () => Reflect.getPrototypeOf(bean()),
    },
  );
}
