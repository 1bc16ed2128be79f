import { annotation, type ClassAnnotation, type MethodAnnotation } from '../core/annotations';
import { type Class, isObject } from '../core/classes';
import { factsOf, type Kind, mentions, usagesAlong } from '../core/notes';
import type { Route } from '../mapping/routes';
import type { Schema } from '../values/schemas';

/** An object of JSON Schema or of OpenAPI. */
export type Json = { [key: string]: unknown };

/** The ways to be let in, of which one is enough: a scheme's name, schemes with their scopes, or `{}` for none. */
export type Security = readonly (string | Readonly<Record<string, readonly string[]>>)[];

/** A body or a response. `schema` is a Standard Schema, or JSON Schema as an object. */
interface Described {
  description?: string;
  schema?: Schema | object;
}

export interface DescribedResponse extends Described {
  /** The media type. With a schema it is JSON by default. */
  type?: string;
  /** OpenAPI's header objects, by name. */
  headers?: Record<string, object>;
}

export interface DescribedParameter extends Described {
  /** Adds a parameter that no annotation binds, such as a header that middleware reads. */
  in?: 'query' | 'header' | 'cookie';
  required?: boolean;
  deprecated?: boolean;
  example?: unknown;
}

/** What the other annotations of a handler do not tell. It describes only: no request is checked against it. */
export interface OperationOptions {
  summary?: string;
  /** Markdown. */
  description?: string;
  /** By default the controller's name, without "Controller". */
  tags?: readonly string[];
  /** By default as in `UserController_show`. */
  operationId?: string;
  /** By status, range (`'4XX'`) or `'default'`: a description, the Standard Schema of a JSON body, or both. */
  responses?: Record<number | string, string | Schema | DescribedResponse>;
  /** By name: a description, or more. A `schema` here replaces the bound one in the document. */
  parameters?: Record<string, string | DescribedParameter>;
  /** A `schema` here replaces the bound one in the document. */
  body?: Described;
  /** Refers to the `securitySchemes` of the `openapi` option. `[]` is open to all. */
  security?: Security;
  deprecated?: boolean;
  /** Leaves the handler out of the document. It is still served. */
  hidden?: boolean;
}

/** What the OpenAPI document says of the whole API, and where its page is. */
export interface OpenApiOptions {
  title?: string;
  /** The version of your API. */
  version?: string;
  /** Markdown. */
  description?: string;
  /** The page's path below the mount, `/docs` by default. The document is at `openapi.json` below that. */
  path?: string;
  /** By default the served document names the prefix that it was asked for under. */
  servers?: readonly { url: string; description?: string }[];
  /** OpenAPI's security scheme objects, by name: `{ token: { type: 'http', scheme: 'bearer' } }`. */
  securitySchemes?: Record<string, { type: string; [field: string]: unknown }>;
  /** The `security` of every operation that has none of its own. */
  security?: Security;
}

export const OPERATION: Kind<OperationOptions> = 'operation';

/**
 * Describes a handler in the OpenAPI document. On a class it gives the defaults of every handler.
 *
 * @example
 * \@Operation({ summary: 'Find a user', responses: { 200: userSchema, 404: 'There is no such user.' } })
 */
export const Operation: (options: OperationOptions) => ClassAnnotation & MethodAnnotation = annotation({
  name: 'Operation',
  on: ['class', 'method'],
  read: (options: unknown) => ({ [OPERATION]: options }),
});

/** Every `@Operation` that bears on a handler: the classes' before the methods', ancestors first. */
export function operationsOn({ type, member }: Route['handler']): OperationOptions[] {
  return factsOf([...usagesAlong(type, member), ...usagesAlong(type)].reverse().flat(), OPERATION);
}

/** Whether `@Operation` stands anywhere on the class. Start-up asks this of every controller. */
export function hasOperations(type: Class): boolean {
  return mentions(type, OPERATION);
}

/** The nearest annotation wins each option. Responses and parameters add up. */
export function operationOf(handler: Route['handler']): OperationOptions {
  return operationsOn(handler)
    .filter((options): options is OperationOptions => isObject(options))
    .reduce<OperationOptions>(
      (outer, inner) => ({
        ...outer,
        ...inner,
        responses: { ...outer.responses, ...inner.responses },
        parameters: { ...outer.parameters, ...inner.parameters },
      }),
      {},
    );
}

export function requirementsOf(security: Security): Record<string, string[]>[] {
  return security.map((way) => (typeof way === 'string' ? { [way]: [] } : (way as Record<string, string[]>)));
}
