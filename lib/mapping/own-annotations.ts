import { BEAN } from '../container/components';
import {
  type AnnotatedPlace,
  type Annotation,
  type AnnotationType,
  type BeanAnnotationOptions,
  OWN,
} from '../container/own-annotations';
import { annotation, type ClassAnnotation, type MethodAnnotation } from '../core/annotations';
import { type Class, isObject, lineage, type Member } from '../core/classes';
import { type Problem, showMember } from '../core/faults';
import { factsOf, type Kind, membersWith, mentions, notesAt, usagesAlong } from '../core/notes';
import { MAPPING } from './controllers';
import type { HandlerRequest } from './request-context';

/** A handler, as an annotation or an add-on sees it at start-up. */
export interface HandlerInfo {
  readonly type: Class;
  readonly method: string | symbol;
  /** Each use that bears on it: on the method, on those that it overrides, on the class, then on its ancestors. */
  uses<Attributes>(annotation: AnnotationType<Attributes>): (AnnotatedPlace & { attributes: Attributes })[];
}

/** What an annotation or an add-on adds to the routes of one handler. */
export interface RouteRule {
  /** Runs as an interceptor does, after all that `@Use` lists and before any upload is read. */
  intercept?(request: HandlerRequest, next: () => Promise<unknown>, dependency: unknown): unknown;
  /** The class of a bean that `intercept` gets. It joins even if the scan does not cover it. */
  dependency?: Class;
  /** Who may call the handler, for `routes` and OpenAPI. `'public'` is everybody. */
  access?: string;
  /** Says what is wrong with the handler's annotations, for the start-up report. */
  mistake?: string;
}

export type RouteRuler = (handler: HandlerInfo) => RouteRule | undefined;

/** What an annotation of your own does, beyond marking. */
export interface AnnotationOptions<Attributes = object> extends BeanAnnotationOptions<Attributes> {
  /** Is asked once for each handler that the annotation covers. Away from a handler, it is then a fault. */
  route?: RouteRuler;
}

const ROUTE_RULER: Kind<RouteRuler> = 'route-ruler';

/**
 * Makes an annotation of your own, for classes and methods. Find its uses with `container.findAnnotated`,
 * `request.annotation`, or a pointcut.
 *
 * @example
 * const Plugin = defineAnnotation<{ author: string }>('Plugin', { component: { scope: 'prototype' } });
 */
export function defineAnnotation<Attributes = object>(
  name: string,
  options?: AnnotationOptions<Attributes>,
): Annotation<Attributes>;
/**
 * The same, for an annotation that takes other arguments than one object. `read` makes its attributes.
 *
 * @example
 * const Tags = defineAnnotation('Tags', {}, (...tags: string[]) => ({ tags }));
 */
export function defineAnnotation<Attributes, Args extends unknown[]>(
  name: string,
  options: AnnotationOptions<Attributes>,
  read: (...args: Args) => Attributes,
): { readonly attributes?: Attributes } & ((...args: Args) => ClassAnnotation & MethodAnnotation);
export function defineAnnotation(
  name: string,
  options: AnnotationOptions<never> = {},
  read?: (...args: unknown[]) => unknown,
): unknown {
  const { component, on, route } = options;
  const facts = { [OWN]: options, ...(route && { [ROUTE_RULER]: route }) };
  return annotation({
    name,
    on: component ? ['class'] : on ? [on] : ['class', 'method'],
    attributes: read,
    read(attributes?: unknown) {
      if (!component) return facts;
      const named =
        isObject(attributes) && typeof attributes.name === 'string' ? { name: attributes.name } : {};
      return { ...facts, [BEAN]: { ...(component === true ? {} : component), ...named } };
    },
  });
}

/** The rules for each handler of a controller, from its annotations and from the mount's add-ons. */
export function rulesOf(type: Class, rulers: readonly RouteRuler[]): Map<Member, RouteRule[]> | undefined {
  if (rulers.length === 0 && !mentions(type, ROUTE_RULER)) return undefined;
  const rulesFor = (method: Member) => {
    const usages = [method, undefined].flatMap((member) =>
      lineage(type).flatMap((owner) =>
        (notesAt(owner, member)?.usages ?? []).map((usage) => ({ usage, type: owner, method: member })),
      ),
    );
    const uses = (wanted: unknown) =>
      usages.flatMap(({ usage, ...place }) =>
        usage.annotation === wanted ? { ...place, attributes: usage.attributes as never } : [],
      );
    const own = factsOf(
      usages.map(({ usage }) => usage),
      ROUTE_RULER,
    );
    return [...new Set([...rulers, ...own])].flatMap((ruler) => ruler({ type, method, uses }) ?? []);
  };
  return new Map(membersWith(type, MAPPING).map((member) => [member, rulesFor(member)]));
}

/** Problems for annotations that speak of routes where a bean has none. A guard there would guard nothing. */
export function ruledInVain(type: Class): Problem[] {
  if (!mentions(type, ROUTE_RULER)) return [];
  const handlers = membersWith(type, MAPPING);
  return [undefined, ...membersWith(type, ROUTE_RULER)].flatMap((member): Problem[] => {
    const usage = usagesAlong(type, member)
      .flat()
      .find(({ facts }) => ROUTE_RULER in facts);
    if (!usage || (member === undefined ? handlers.length > 0 : handlers.includes(member))) return [];
    const at = { type, member };
    const summary = `@${usage.name} on ${showMember(at)} would have no effect, since no request is mapped to it.`;
    return [
      { code: 'INVALID_ANNOTATION', summary, at, fix: 'Put it on a controller, or on one of its handlers.' },
    ];
  });
}
