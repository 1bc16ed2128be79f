import { type Class, isObject, lineage } from './classes';

const BRAND = Symbol.for('springmount.class');

/**
 * Makes `instanceof` take the instances of another copy of this library, as a workspace package may have. The first
 * release marked no class, so its are known by their name and their members.
 */
export function recognisedAcrossCopies(
  type: { prototype: object },
  name: string,
  ...members: string[]
): void {
  const isInstance = Function.prototype[Symbol.hasInstance];
  Object.defineProperty(type.prototype, BRAND, { value: name });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: Class, value: unknown): boolean {
      if (isInstance.call(this, value)) return true;
      if (this !== type || !isObject(value) || !members.every((member) => member in value)) return false;
      return (
        value[BRAND] === name ||
        (typeof value.constructor === 'function' &&
          lineage(value.constructor as Class).some((each) => each.name === name))
      );
    },
  });
}
