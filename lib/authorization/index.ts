import { type Annotation, type AnnotationOptions, defineAnnotation, type HandlerRequest } from '../api/core';

type Role = string | number;
type Decorator = ReturnType<Annotation>;

/** Who sent a request: any object, whose `roles` or `role` is read. Anything falsy is nobody. */
type Caller = object | false | null | undefined;

/**
 * Tells `@Authorized` who is calling, in place of the `user` that middleware left. Make one subclass a bean.
 *
 * @example
 * \@Service()
 * class ApiKeys extends Authenticator {
 *   authenticate(request: HandlerRequest) {
 *     return findOwner(request.headers['x-api-key']);
 *   }
 * }
 */
export abstract class Authenticator {
  /** The `WWW-Authenticate` header of a 401, such as `'Bearer'`. */
  declare readonly challenge?: string;

  /** The caller, with its `roles` or `role`, or nothing. It becomes the request's attribute `user`. */
  abstract authenticate(request: HandlerRequest): Caller | PromiseLike<Caller>;
}

const guard = () => require('./guard') as typeof import('./guard');

/** One function for both annotations, so that a handler with both gets one rule. */
const route: AnnotationOptions['route'] = (handler) =>
  guard().ruleFor(handler.uses(Authorized), handler.uses(Public), Authenticator);

/**
 * Lets only a known caller through, who has one of the roles if any are named. No caller is a 401, and none of the
 * roles a 403. The demands of a method, its class and their ancestors all hold.
 *
 * @example
 * \@Authorized('admin', 'editor')
 */
export const Authorized = defineAnnotation(
  'Authorized',
  {
    route,
    repeatable: true,
    dependency: () => guard().lookoutFor(Authenticator),
    check: ({ roles }) => guard().mistakeIn(roles),
  },
  // An empty list stays as it is, to be refused: it would let every caller in.
  (...roles: unknown[]) => ({ roles: roles.flatMap((role) => ([role].flat().length > 0 ? role : [role])) }),
) as unknown as { readonly attributes?: { roles: Role[] } } & Decorator &
  ((...roles: Role[] | [roles: readonly Role[]]) => Decorator);

/**
 * Opens a handler or a controller to everybody, whatever its class, its ancestors or `authorized: true` demand.
 *
 * @example
 * \@Public()
 * \@PostMapping('/login')
 */
export const Public: Annotation = defineAnnotation('Public', {
  route,
  check: (given) =>
    typeof given === 'object' && Object.keys(given).length === 0 ? undefined : 'It takes no argument.',
});
