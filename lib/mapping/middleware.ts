import type { Definition } from '../container/definitions';
import type { Registry } from '../container/registry';
import { annotation, type ClassAnnotation, type MethodAnnotation } from '../core/annotations';
import { type Class, isClass, isObject, lineage, type Member, parentOf } from '../core/classes';
import { type Problem, showMember, type Site } from '../core/faults';
import { factsOf, type Kind, membersWith, mentions, notesAt } from '../core/notes';
import type { RouteRule } from './own-annotations';
import type { HandlerRequest } from './request-context';

/** Runs around a handler, on every host. A guard simply throws. */
export interface Interceptor {
  /** `next()` is a promise of the handler's result. What this method returns, if anything, replaces it. */
  intercept(request: HandlerRequest, next: () => Promise<unknown>): unknown;
}

// `any` lets an inline function name its parameters without knowing the host's types.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type HostMiddleware = (...args: any[]) => unknown;

/** The host's own middleware, the class of an interceptor bean, an interceptor, or a list of these. */
export type Middleware = HostMiddleware | Class<Interceptor> | Interceptor | readonly Middleware[];

/** One thing that runs before a handler. */
export type Link =
  | { middleware: HostMiddleware }
  | { bean: Definition }
  | { interceptor: Interceptor }
  | { rule: RouteRule; dependency: Definition | undefined };

export type HostName = 'Express' | 'Koa';

const USE: Kind<unknown[]> = 'use';

/**
 * Runs middleware and interceptors before the handlers of a class, or before one, in the order written.
 *
 * @example
 * \@Use(cors(), AuthGuard)
 */
export const Use: (...middleware: Middleware[]) => ClassAnnotation & MethodAnnotation = annotation({
  name: 'Use',
  on: ['class', 'method'],
  takesClass: true,
  read: (...middleware: unknown[]) => ({ [USE]: middleware.flat(Infinity) }),
});

/** What `@Use` lists on a class or on a method, the ancestors' first. */
export function usedBy(type: Class, member?: Member): unknown[] {
  const parent = parentOf(type);
  return (parent ? usedBy(parent, member) : []).concat(...factsOf(notesAt(type, member)?.usages, USE));
}

export function isInterceptorClass(value: unknown): value is Class {
  return (
    isClass(value) ||
    (typeof value === 'function' && isObject(value.prototype) && 'intercept' in value.prototype)
  );
}

/** The interceptor classes that a controller needs as beans. */
export function interceptorsOf(type: Class): Class[] {
  if (!mentions(type, USE)) return [];
  return [undefined, ...membersWith(type, USE)]
    .flatMap((member) => usedBy(type, member))
    .filter(isInterceptorClass);
}

/** Checks what `@Use` lists at a site, or without one what the `use` option does. */
export function linksOf(
  used: unknown[],
  at: Site | undefined,
  { registry, host }: { registry: Registry; host: HostName | undefined },
  problems: Problem[],
): Link[] {
  if (used.length === 0) return [];
  const who = at ? `@Use on ${showMember(at)}` : 'The `use` option';
  const invalid = (what: string, fix: string) => {
    problems.push({ code: 'INVALID_MIDDLEWARE', summary: `${who} lists ${what}.`, at, fix });
    return [];
  };

  return used.flatMap((entry): Link | Link[] => {
    if (isInterceptorClass(entry)) {
      const beans = registry.choose(entry);
      if (beans.length !== 1) {
        problems.push({ ...registry.explain(entry, beans, who), at });
        return [];
      }
      const bean = beans[0]!;
      if (bean.origin !== 'class' || intercepts(bean.type!)) return { bean };
      return invalid(
        `${entry.name}, which is not an interceptor`,
        'Give it a method intercept(request, next).',
      );
    }
    if (isObject(entry) && typeof entry.intercept === 'function')
      return { interceptor: entry as unknown as Interceptor };
    if (entry === undefined) {
      return invalid(
        'undefined',
        'If its file and this one import each other, move it into a file of its own.',
      );
    }
    if (typeof entry !== 'function') {
      return invalid(
        'something that is neither middleware nor an interceptor',
        'List functions, and classes with an `intercept` method.',
      );
    }
    if (entry.length > 3) {
      return invalid(
        'error-handling middleware',
        'Use @ExceptionHandler, or add it to the app after the mount.',
      );
    }
    if (entry.length === 3 && host === 'Koa') {
      return invalid(
        'Express middleware, but the host is Koa',
        'Use its Koa counterpart, or an interceptor, which runs on both.',
      );
    }
    return { middleware: entry as HostMiddleware };
  });
}

/** The text is searched too, since `intercept` may be a field that holds an arrow function. */
function intercepts(type: Class): boolean {
  return 'intercept' in type.prototype || lineage(type).some((owner) => /\bintercept\b/.test(String(owner)));
}
