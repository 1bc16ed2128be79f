import type { AddOn } from '../api/core';
import { guard, lookoutFor } from './guard';
import { Authenticator, Authorized, Public } from './index';

/** `authorized: true` closes the handlers about which no annotation speaks. */
export function addOn(given: unknown): AddOn {
  if (typeof given !== 'boolean') throw new TypeError('It must be true or false.');
  if (!given) return {};
  const anyCaller = guard([], Authenticator);
  return {
    classes: [lookoutFor(Authenticator)],
    route: (handler) =>
      handler.uses(Authorized).length + handler.uses(Public).length === 0 ? anyCaller : undefined,
  };
}
