import {
  type AnnotatedPlace,
  Autowired,
  Component,
  Container,
  type HandlerRequest,
  HttpError,
  type RouteRule,
} from '../api/core';
import type { Authenticator } from './index';

type Contract = typeof Authenticator;
type Class = AnnotatedPlace['type'];
type Demand = AnnotatedPlace & { attributes: { roles: unknown[] } };

export function mistakeIn(roles: unknown[]): string | undefined {
  if (roles.every((role) => (typeof role === 'string' && role !== '') || Number.isFinite(role))) return;
  return "Each role must be a name or a number, as in @Authorized('admin'). For any caller, write @Authorized().";
}

/** The rule of a handler, from the uses of `@Authorized` and `@Public` that bear on it, nearest first. */
export function ruleFor(demands: Demand[], openings: AnnotatedPlace[], contract: Contract): RouteRule {
  const isBeside = (a: AnnotatedPlace, b: AnnotatedPlace) => a.type === b.type && a.method === b.method;
  if (demands.some((demand) => openings.some((opening) => isBeside(demand, opening))))
    return { mistake: '@Authorized and @Public stand in one place. Keep one of them.' };

  const [opening] = openings;
  const standing = demands.filter((demand) => !opening || isNearer(demand, opening));
  if (standing.length === 0) return { access: 'public' };
  return guard(standing.map(({ attributes }) => attributes.roles).reverse(), contract);
}

/** A method is nearer to the handler than any class, and a subclass nearer than its ancestor. */
function isNearer(a: AnnotatedPlace, b: AnnotatedPlace): boolean {
  if (a.method !== b.method) return b.method === undefined;
  return Object.prototype.isPrototypeOf.call(b.type, a.type);
}

/** Lets a caller through who has a role from each list that is not empty. */
export function guard(demands: unknown[][], contract: Contract): RouteRule {
  const lists = demands.filter(({ length }) => length > 0);
  return {
    access:
      [...new Set(lists.map((roles) => `role ${roles.join(' or ')}`))].join(', and ') || 'authenticated',
    // Not a bean of ours, which a child would take from its parent, along with the parent's authenticator.
    dependency: Container,
    async intercept(request, next, container: Container) {
      const authenticator = container.has(contract) ? container.get(contract) : undefined;
      const caller = await (authenticator ? authenticator.authenticate(request) : request.attribute('user'));
      if (!caller) throw unauthorized(request, authenticator?.challenge);
      if (authenticator) request.setAttribute('user', caller);

      const held = rolesOf(caller);
      if (lists.every((roles) => roles.some((role) => held.includes(role)))) return next();
      throw new HttpError(403);
    },
  };
}

function rolesOf({ roles, role }: { roles?: unknown; role?: unknown }): unknown[] {
  const isList = (value: unknown): value is Iterable<unknown> =>
    typeof value === 'object' && value !== null && Symbol.iterator in value;
  return [roles, role].flatMap((value) => (isList(value) ? [...value] : [value]));
}

function unauthorized({ res }: HandlerRequest, challenge: string | undefined): HttpError {
  if (!challenge) return new HttpError(401);
  res.setHeader('WWW-Authenticate', challenge);
  // The hosts' last handlers keep only the headers that an error carries.
  return Object.assign(new HttpError(401), { headers: { 'WWW-Authenticate': challenge } });
}

let lookout: Class | undefined;

/** A bean that only asks for the authenticator, so that two of them are a fault at start-up and not at a request. */
export function lookoutFor(contract: Contract): Class {
  if (lookout) return lookout;
  @Component({ name: 'springmountAuthorization', lazy: true })
  class Authorization {
    @Autowired(contract, { optional: true, lazy: true }) readonly authenticator?: Authenticator;
  }
  return (lookout = Authorization);
}
