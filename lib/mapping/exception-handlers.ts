import { types } from 'node:util';
import type { Definition } from '../container/definitions';
import { keyOf, undefinedClass } from '../container/tokens';
import { annotation, type Bare, type MethodAnnotation } from '../core/annotations';
import { type Class, isObject, lineage, type Member } from '../core/classes';
import { type Problem, showMember, type Site } from '../core/faults';
import { type Kind, membersWith, nearestFacts } from '../core/notes';
import { HttpError } from '../http/http-error';
import { isStatus } from '../http/response-entity';
import { declarationOf, type Shape, type Types } from '../types/model';
import { STATUS } from './controllers';

/** An `@ExceptionHandler` method, for one of the types that it names. */
export interface ErrorHandler {
  bean: Definition;
  member: Member;
  /** Without one it takes whatever was thrown. */
  type: Class | undefined;
  status: number | undefined;
  returns: Shape | undefined;
}

export const EXCEPTION_HANDLER: Kind<unknown[]> = 'exception-handler';

/**
 * Answers errors of these types, in a controller or a `@ControllerAdvice`. The method gets `(error, request)`
 * and returns a reply; if it returns nothing or throws, the error goes on.
 */
export const ExceptionHandler: Bare<MethodAnnotation, (Class | (() => Class))[]> = annotation({
  name: 'ExceptionHandler',
  on: ['method'],
  read: (...classes: unknown[]) => ({ [EXCEPTION_HANDLER]: classes }),
});

/** The `@ResponseStatus` of a method. */
export function declaredStatus(at: Site, problems: Problem[]): number | undefined {
  const facts = nearestFacts(at.type, at.member, STATUS);
  if (facts.length === 0 || isStatus(facts[0])) return facts[0];
  const summary = `@ResponseStatus on ${showMember(at)} has no valid status.`;
  problems.push({ code: 'INVALID_ANNOTATION', summary, at, fix: 'Give a number from 200 to 599.' });
  return undefined;
}

/** The return type of a method, if the checker has read it and it is written out. */
export function writtenReply(
  at: { type: Class; member: Member },
  types: Types,
  problems: Problem[],
): Shape | undefined {
  if (!types.offeredBy(at.type)) return undefined;
  const { contract, written } = declarationOf(types, at.type, at.member)?.value ?? {};
  if (!contract) {
    const fix = 'Give the method a plain name, and write its annotations as decorators.';
    problems.push({ code: 'NO_TYPES', summary: `The types of ${showMember(at)} are not known.`, at, fix });
  }
  if (written) problems.push(...(contract?.problems(at, 'reply') ?? []));
  return written ? contract?.shape : undefined;
}

/** A bean's exception handlers, a subclass's before its parent's. */
export function errorHandlersOf(bean: Definition, types: Types, problems: Problem[]): ErrorHandler[] {
  const owner = bean.type!;
  const errorHandlers: ErrorHandler[] = [];
  for (const member of membersWith(owner, EXCEPTION_HANDLER).toReversed()) {
    const at = { type: owner, member };
    const status = declaredStatus(at, problems);
    const returns = writtenReply(at, types, problems);
    const named = nearestFacts(owner, member, EXCEPTION_HANDLER).flat();
    if (named.length === 0) errorHandlers.push({ bean, member, type: undefined, status, returns });
    for (const type of named.map(keyOf)) {
      if (typeof type === 'function') errorHandlers.push({ bean, member, type, status, returns });
      else problems.push(undefinedClass(at, 'The type in @ExceptionHandler', 'Write it as () => Class.'));
    }
  }
  return errorHandlers;
}

/** How far the error's class is from the handler's, or Infinity if the handler does not take it. */
function distance({ type }: ErrorHandler, error: unknown): number {
  const classes =
    isObject(error) && typeof error.constructor === 'function' ? lineage(error.constructor as Class) : [];
  const steps = type ? classes.indexOf(type) : -1;
  if (error instanceof HttpError) {
    // Its HttpError may be another copy's. Whichever it is, only Error stands above it.
    const base = classes.length - 2;
    return type === HttpError ? base : steps >= 0 && steps <= base ? steps : Infinity;
  }
  if (steps >= 0) return steps;
  if (!type) return classes.length + 1;
  // Under Jest, Node's own errors come from another realm.
  return error instanceof type || (type === Error && types.isNativeError(error)) ? classes.length : Infinity;
}

/** The handler whose type is nearest to the error's. The first wins a tie. */
export function nearest(errorHandlers: readonly ErrorHandler[], error: unknown): ErrorHandler | undefined {
  let best: ErrorHandler | undefined;
  let least = Infinity;
  for (const handler of errorHandlers) {
    const steps = distance(handler, error);
    if (steps < least) [best, least] = [handler, steps];
  }
  return best;
}
