import { annotation, isAnnotation, type MethodAnnotation } from '../core/annotations';
import { type Class, isClass, lineage, type Member, methodsOf } from '../core/classes';
import { type Problem, showMember, type Site } from '../core/faults';
import {
  factsOf,
  findUsage,
  isComponent,
  type Kind,
  membersWith,
  mentions,
  nearestFacts,
  notesOf,
  type Usage,
  usagesAlong,
} from '../core/notes';
import { isAsync } from '../types/signatures';
import { BEAN, POST_CONSTRUCT, PRE_DESTROY, stereotype } from './components';
import { byOrder, type Definition } from './definitions';
import { type AnnotationType, type BeanAnnotationOptions, OWN } from './own-annotations';
import type { Registry } from './registry';
import { type Key, keyOf, undefinedClass } from './tokens';

/** Which methods get the advice: those with an annotation, those of a class, or those that pass a test. */
export type Pointcut = ((candidate: { type: Class; method: string }) => unknown) | Class | AnnotationType;

/** `watch` stands where advice for async methods does not apply, and warns if the method turns out to be one. */
type When = 'before' | 'after' | 'around' | 'watch';

/** One advice method, as it applies to one advised method. */
export interface Advice {
  when: When;
  aspect: Definition;
  member: Member;
  attributes: unknown;
  dependency: Definition | undefined;
}

const ASPECT: Kind<true> = 'aspect';
export const ADVICE: Kind<{ when: When; pointcut: unknown }> = 'advice';

interface AdviceAnnotation {
  (pointcut: (candidate: { type: Class; method: string }) => boolean): MethodAnnotation;
  (pointcut: Pointcut): MethodAnnotation;
}

function advice(name: string, when: When): AdviceAnnotation {
  return annotation({
    name,
    on: ['method'],
    read: (pointcut: unknown) => ({ [ADVICE]: { when, pointcut } }),
  });
}

/** A bean whose `@Before`, `@After` and `@Around` methods run with the methods of other beans. */
export const Aspect = stereotype('Aspect', { [ASPECT]: true });

/** Runs before the method, with a `JoinPoint`. If it throws or rejects, the method does not run. */
export const Before = advice('Before', 'before');

/** Runs after the method has returned or thrown, or its promise has settled, with an `Outcome`. */
export const After = advice('After', 'after');

/** Runs in place of the method, with an `Invocation` whose `proceed()` calls it. */
export const Around = advice('Around', 'around');

const isAspect = (type: Class | undefined) =>
  type !== undefined && nearestFacts(type, undefined, ASPECT).length > 0;

/** Each use of a user's own annotation in the class or its ancestors. */
function ownUsages(type: Class): { usage: Usage; options: BeanAnnotationOptions<unknown>; site: Site }[] {
  if (!mentions(type, OWN)) return [];
  return [undefined, ...membersWith(type, OWN)].flatMap((member) =>
    usagesAlong(type, member)
      .flat()
      .flatMap((usage) =>
        factsOf([usage], OWN).map((options) => ({ usage, options, site: { type, member } })),
      ),
  );
}

/** The aspects and other beans that a class's annotations bring in. */
export function broughtIn(type: Class): Key[] {
  return ownUsages(type)
    .flatMap(({ usage, options }) => [keyOf(options.aspect), keyOf(options.dependency?.(usage.attributes))])
    .filter((key) => key !== undefined);
}

const NO_ADVICE = new Map<Member, Advice[]>();

/** Decides, for each class, which advice runs with which method. */
export class Advisor {
  private readonly advices: (Pick<Advice, 'when' | 'aspect' | 'member'> & { pointcut: unknown })[] = [];
  private readonly planned = new Map<Class, Map<Member, Advice[]>>();

  constructor(
    private readonly registry: Registry,
    problems: Problem[],
  ) {
    for (const aspect of registry.visible().sort(byOrder)) {
      const { type, site } = aspect;
      if (!type || !site) continue;
      for (const member of membersWith(type, ADVICE)) {
        const at = { type, member };
        if (!isAspect(type)) {
          const summary = `${showMember(at)} is advice, but ${type.name} is not an aspect.`;
          problems.push({
            code: 'INVALID_ANNOTATION',
            summary,
            at,
            fix: `Annotate ${type.name} with @Aspect().`,
          });
        }
        for (const { when, pointcut } of nearestFacts(type, member, ADVICE)) {
          if (typeof pointcut === 'function') this.advices.push({ when, aspect, member, pointcut });
          else
            problems.push(
              undefinedClass(
                at,
                'The pointcut',
                'Declare the annotation before the aspect or in a file of its own. For a class, write () => Class.',
              ),
            );
        }
      }
    }
  }

  /** The advice of each advised method, outermost first. */
  plan(type: Class, problems: Problem[]): Map<Member, Advice[]> {
    if (this.advices.length === 0 && !mentions(type, OWN)) return NO_ADVICE;
    const known = this.planned.get(type);
    if (known) return known;
    const before = problems.length;
    for (const use of ownUsages(type)) problems.push(...this.check(use));

    const methods = new Map<Member, Advice[]>();
    // Advice that an aspect gave to itself, or two gave to each other wholesale, would never end.
    const advices = isAspect(type)
      ? this.advices.filter(({ aspect, pointcut }) => aspect.type !== type && isAnnotation(pointcut))
      : this.advices;
    // Another decorator may have turned an annotated method into a getter.
    for (const method of advices.length > 0 ? new Set([...methodsOf(type), ...membersWith(type, OWN)]) : []) {
      const chain = arranged(advices, type, method).flatMap(({ pointcut, ...advice }) => {
        const match = matches(pointcut, type, method);
        if (!match) return [];
        const usage = match === true ? undefined : match;
        if (usage && factsOf([usage], OWN)[0]?.asyncOnly && !isAsync(type, method))
          return { ...advice, when: 'watch' as const, attributes: usage.name, dependency: undefined };
        const key = keyOf(factsOf(usage && [usage], OWN)[0]?.dependency?.(usage?.attributes));
        return {
          ...advice,
          attributes: usage?.attributes,
          dependency: key ? this.registry.choose(key)[0] : undefined,
        };
      });
      if (chain.length > 0) methods.set(method, chain);
    }
    if (problems.length === before) this.planned.set(type, methods);
    return methods;
  }

  private isListed(usage: Usage, { type, member }: Site): boolean {
    const has = (bean: Definition) => bean.type && usagesAlong(bean.type, member).flat().includes(usage);
    return lineage(type).some((owner) => this.registry.all(owner).some(has));
  }

  private check({ usage, options, site: at }: ReturnType<typeof ownUsages>[number]): Problem[] {
    const who = `@${usage.name} on ${showMember(at)}`;
    const invalid = (what: string, fix: string): Problem[] => [
      { code: 'INVALID_ANNOTATION', summary: `${who} ${what}.`, at, fix },
    ];

    const beside = usagesAlong(at.type, at.member).find((usages) => usages.includes(usage))!;
    if (
      !options.repeatable &&
      beside.some((other) => other !== usage && other.annotation === usage.annotation)
    ) {
      return invalid('is repeated', 'Only one use counts. Let its attributes hold a list.');
    }
    const mistake = options.check?.(usage.attributes, {
      type: at.type,
      method: at.member,
      listed: this.isListed(usage, at),
    });
    if (mistake) return invalid('has a bad attribute', mistake);
    if (options.asyncOnly && at.member !== undefined && !isAsync(at.type, at.member)) {
      return invalid('needs an async method', 'Declare the method with `async`.');
    }
    if (options.aspect) {
      const aspect = keyOf(options.aspect);
      if (!isComponent(aspect) || !isAspect(aspect)) {
        return invalid(
          'names no aspect',
          'Its `aspect` option must give a class that is annotated with @Aspect().',
        );
      }
      // Only an object from a factory can get here: its class was not known when the aspects were gathered.
      if (!this.registry.ofClass(aspect) && !this.registry.inactive.some(({ type }) => type === aspect)) {
        return invalid(
          `needs ${aspect.name}, which was not scanned`,
          `Tell the factory's class: @Bean({ provides: ${at.type.name} }).`,
        );
      }
    }
    const key = keyOf(options.dependency?.(usage.attributes));
    const candidates = key ? this.registry.choose(key) : [];
    return key && candidates.length !== 1 ? [{ ...this.registry.explain(key, candidates, who), at }] : [];
  }
}

/** Moves the advice of an annotation that another on the method `wraps` to just inside that one's. */
function arranged<Each extends { pointcut: unknown }>(advices: Each[], type: Class, method: Member): Each[] {
  return [...usagesAlong(type, method), ...usagesAlong(type)].flat().reduce((order, usage) => {
    const inner = factsOf([usage], OWN)[0]?.wraps;
    const end = inner ? order.findLastIndex(({ pointcut }) => pointcut === usage.annotation) : -1;
    const moved = order.filter(({ pointcut }, index) => index < end && pointcut === inner);
    if (moved.length === 0) return order;
    return order.flatMap((each, index) =>
      index === end ? [each, ...moved] : moved.includes(each) ? [] : each,
    );
  }, advices);
}

/** Whether the pointcut covers the method. For an annotation, gives the use that does. */
function matches(pointcut: unknown, type: Class, method: Member): Usage | boolean {
  const direct = usagesAlong(type, method).flat();
  const marked = direct.find((usage) => usage.annotation === pointcut);
  if (marked) return marked;
  // A guard on a whole class is not meant for the container's own calls.
  const ours = direct.some(({ facts }) => POST_CONSTRUCT in facts || PRE_DESTROY in facts || BEAN in facts);
  if (ours || typeof method === 'symbol') return false;

  if (isAnnotation(pointcut)) return findUsage(type, undefined, pointcut) ?? false;
  // A built-in or a class written as a function shows itself by its methods, and must not be called.
  const named = pointcut as Class;
  const isType = isClass(named) || notesOf(named) || methodsOf(named).length > 0;
  const verdict = isType ? pointcut : (pointcut as (candidate: object) => unknown)({ type, method });
  return typeof verdict === 'function' ? lineage(type).includes(verdict as Class) : Boolean(verdict);
}
