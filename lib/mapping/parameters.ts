import { annotation, type Bare, type ParameterAnnotation, usageOf } from '../core/annotations';
import { type Class, isObject, type Member } from '../core/classes';
import type { Kind } from '../core/notes';
import { then } from '../core/steps';
import { type Converted, type ValueOptions, valueOptions, type ValueType } from '../values/conversion';
import { isSchema, type Schema } from '../values/schemas';
import type { HandlerRequest } from './request-context';

/** A parameter annotation that gives a `Value`. One that gives `never` fits any declared type. */
export type Binder<Value = never> = ParameterAnnotation & { readonly gives?: [Value] };

export type NamedPlace = 'query' | 'path' | 'header' | 'cookie';

/** What a parameter annotation asks for, as it was written. */
export type ParameterSpec =
  | { from: NamedPlace | 'part' | 'attribute'; name: unknown; options: ValueOptions & { multiple?: boolean } }
  | { from: 'whole-query' | 'body' | 'raw-body'; schema: unknown; options: { required?: boolean } }
  | { from: 'res' | 'ctx' }
  | { from: 'request'; read: (request: HandlerRequest) => unknown };

export const PARAMETER: Kind<ParameterSpec> = 'wish';
export const ARGS: Kind<(ParameterSpec | undefined)[]> = 'args';

interface NamedAnnotation {
  (name: string): Binder;
  /** With the `types` option, the parameter's own name and type are used. */
  (options?: ValueOptions): Binder;
  <const O extends ValueType | ValueOptions>(
    name: string,
    type: O,
  ): Binder<unknown extends Converted<O> ? never : Converted<O>>;
}

type Absent<O> = O extends { required: false } ? undefined : never;
type Requirement = { required?: boolean };

function parameter<Type, Args extends unknown[]>(name: string, read: (...args: Args) => ParameterSpec): Type {
  return annotation({ name, on: ['parameter'], read: (...args: Args) => ({ [PARAMETER]: read(...args) }) });
}

function named<Type = NamedAnnotation>(
  annotationName: string,
  from: NamedPlace | 'part' | 'attribute',
): Type {
  return parameter(annotationName, (name: unknown, type?: unknown) =>
    isObject(name) || typeof name === 'function'
      ? { from, name: undefined, options: valueOptions(name) }
      : { from, name, options: valueOptions(type) },
  );
}

function whole<Type>(name: string, from: 'whole-query' | 'body' | 'raw-body'): Type {
  return parameter(name, (first?: unknown, options: Requirement = {}) =>
    isObject(first) && !isSchema(first) && !Array.isArray(first)
      ? { from, schema: undefined, options: first }
      : { from, schema: first, options },
  );
}

/**
 * A value of the query, else a field of a form. It is required unless it has a default or `required: false`.
 *
 * @example
 * list(\@RequestParam('limit') limit: number = 20, \@RequestParam('tag', [String]) tags: string[] = []) {}
 */
export const RequestParam = named('RequestParam', 'query');

/** A variable of the route's path, decoded and converted. */
export const PathVariable = named('PathVariable', 'path');

/** A header's value, converted. */
export const RequestHeader = named('RequestHeader', 'header');

/** A cookie's value, converted. */
export const CookieValue = named('CookieValue', 'cookie');

/** An upload as a `File`, or with `{ multiple: true }` a list of them. */
export const RequestPart = named<
  (<const O extends { multiple?: boolean; required?: boolean } = object>(
    name: string,
    options?: O,
  ) => Binder<O extends { multiple: true } ? File[] : File | Absent<O>>) &
    (() => Binder)
>('RequestPart', 'part');

/** What middleware left in `res.locals`, on `req` or in `ctx.state`. A missing one is the server's error. */
export const RequestAttribute = named<
  ((name: string, options?: { required?: boolean; default?: unknown }) => Binder) & (() => Binder)
>('RequestAttribute', 'attribute');

/** The whole query as an object, or what a Standard Schema makes of it. */
export const QueryParams = whole<
  Binder & (<Value = never>(schema?: Schema<Value>) => Binder<NoInfer<Value>>) & ((type: Class) => Binder)
>('QueryParams', 'whole-query');

/** The parsed JSON body, or what a Standard Schema makes of it. Forms and text need the mapping's `consumes`. */
export const RequestBody = whole<
  Bare<Binder, [options?: Requirement]> &
    (<Value, const O extends Requirement = object>(
      schema: Schema<Value>,
      options?: O,
    ) => Binder<Value | Absent<O>>) &
    ((type: Class | readonly [Class], options?: Requirement) => Binder)
>('RequestBody', 'body');

/** The body's exact bytes, as a signature needs them. It can stand beside `@RequestBody`. */
export const RawBody = whole<Bare<Binder<Buffer>>>('RawBody', 'raw-body');

/** Express's `req`, or Koa's `ctx.req`. */
export const Req: Bare<Binder> = parameter('Req', () => ({ from: 'request', read: ({ req }) => req }));

/** Express's `res`, or Koa's `ctx.res`. A handler that takes it and returns nothing owns the response. */
export const Res: Bare<Binder> = parameter('Res', () => ({ from: 'res' }));

/** Koa's `ctx`. A handler that takes it and returns nothing owns the response. */
export const Ctx: Bare<Binder> = parameter('Ctx', () => ({ from: 'ctx' }));

/** An `AbortSignal` that fires when the client leaves. */
export const Signal: Bare<Binder<AbortSignal>> = parameter('Signal', () => ({
  from: 'request',
  read: ({ signal }) => signal,
}));

/**
 * Makes a parameter annotation of your own. The function may be async, and may throw an `HttpError`.
 *
 * @example
 * const CurrentUser = defineParameter((request) => request.attribute<User>('user'));
 */
export function defineParameter<Value>(
  read: (request: HandlerRequest) => Value,
): Bare<Binder<Awaited<Value>>> {
  if (typeof read !== 'function') throw new TypeError('defineParameter takes a function of the request.');
  return parameter('defineParameter', () => ({
    from: 'request',
    read: (request) => then(read(request), (value) => value),
  }));
}

type Handler<Binders extends Binder<unknown>[]> = (
  ...args: { [Index in keyof Binders]: NonNullable<Binders[Index]['gives']>[0] }
) => unknown;

interface ArgsAnnotation<Method> {
  <Given extends Method>(target: object, member: Member, descriptor: TypedPropertyDescriptor<Given>): void;
  (method: Method, context: { kind: 'method' }): void;
}

/**
 * Binds a handler's parameters in order, for standard decorators, which cannot stand on a parameter. The
 * compiler checks them against the signature.
 *
 * @example
 * \@Args(PathVariable('id', Number), RequestBody(schema))
 */
export const Args: <Binders extends Binder<unknown>[]>(
  ...binders: Binders
) => ArgsAnnotation<Handler<Binders>> = annotation({
  name: 'Args',
  on: ['method'],
  takesClass: true,
  read: (...binders: unknown[]) => ({ [ARGS]: binders.map((binder) => usageOf(binder)?.facts[PARAMETER]) }),
});
