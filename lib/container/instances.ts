import { callMethod, type Class, isObject, type Member } from '../core/classes';
import {
  explain,
  type Problem,
  report,
  showError,
  showMember,
  StartupError,
  throwIfAny,
} from '../core/faults';
import { warn } from '../core/log';
import { isPromise, settle, type Steps } from '../core/steps';
import { deferredParameter, defineDeferredField } from './deferred';
import { type Definition, type Injection, label } from './definitions';
import { initialisersOf, injectedFieldsOf, Lifetime } from './lifetime';
import { isEager, needs, type Plan, startsAsynchronously } from './plan';
import { type RequestLifetime, RequestScope } from './request-scope';
import { announced, isAwaited } from './waiting';
import { warnOfAsyncFields, weave } from './weaving';

/** A bean under construction, and the dependencies that have been gathered for it so far. */
interface Frame {
  bean: Definition;
  needs: Definition[];
  values: unknown[];
  /** Who destroys it. A prototype ends with the bean that holds it; one from `get` is the caller's. */
  owner: Lifetime | undefined;
}

const ABSENT = Symbol('absent');

/** Builds, keeps and destroys the beans of a plan. */
export class Instances {
  readonly requests: RequestScope;
  /** Whether requests have to run in a scope, for these beans or for a parent's. */
  readonly scoped: boolean;
  private readonly singletons = new Lifetime();
  private readonly entries: Map<Definition, { rank: number; needs: Definition[] }>;
  private readonly building = new Set<Definition>();
  /** Objects that already have an owner, so that a factory which hands one on does not start or close it again. */
  private readonly managed = new WeakSet<object>();
  /** The innermost bean whose construction threw, and what it threw. */
  private culprit: { bean: Definition; error: unknown } | undefined;

  constructor(
    readonly plan: Plan,
    private readonly parent: Instances | undefined,
  ) {
    this.scoped = plan.scoped || parent?.scoped === true;
    this.requests = parent?.requests ?? new RequestScope();
    this.entries = new Map(plan.order.map((bean, rank) => [bean, { rank, needs: needs(bean) }]));
  }

  /** Builds the eager singletons in order. If one fails, those before it are destroyed. */
  *start(): Steps {
    for (const bean of this.plan.order) {
      if (!isEager(bean) || this.singletons.instances.has(bean)) continue;
      try {
        const frame = this.frame(bean, undefined);
        frame.values = frame.needs.map((need) => this.obtain(need, this.singletons));
        yield* this.construct(frame);
      } catch (cause) {
        const failed = this.culprit && this.culprit.error === cause ? this.culprit.bean : bean;
        yield* this.close();
        if (cause instanceof StartupError) throw cause;
        const summary = `${label(failed)} failed to start: ${showError(cause)}`;
        throw report([
          { code: 'BEAN_FAILED', summary, at: failed.site, fix: "See this error's cause.", cause },
        ]);
      }
    }
  }

  *close(): Steps {
    yield* this.end(this.singletons);
    if (!this.parent) this.requests.close();
  }

  /** Destroys the beans of the container or of a request. */
  end(lifetime: Lifetime): Steps {
    return lifetime.end((bean, error) => warn(`${label(bean)} failed while it was destroyed`, error));
  }

  /** The bean, built now if need be. It keeps its own stack, so that a chain may be of any length. */
  obtain(bean: Definition, holder?: Lifetime): unknown {
    let value = this.existing(bean, holder);
    if (value !== ABSENT) return value;
    const stack = [this.frame(bean, holder)];
    for (let top; (top = stack.at(-1));) {
      const need = top.needs[top.values.length];
      if (!need) {
        value = this.constructNow(stack.pop()!);
        stack.at(-1)?.values.push(value);
      } else if ((value = this.existing(need, top.owner)) !== ABSENT) {
        top.values.push(value);
      } else {
        stack.push(this.frame(need, top.owner));
      }
    }
    return value;
  }

  private existing(bean: Definition, holder: Lifetime | undefined): unknown {
    if (!this.entries.has(bean)) return this.parent!.obtain(bean, holder);
    if (bean.scope === 'prototype') return ABSENT;
    const lifetime = this.lifetimeOf(bean);
    if (bean.origin === 'built-in' && bean.scope === 'request') return (lifetime as RequestLifetime).request;
    return lifetime.instances.get(bean) ?? ABSENT;
  }

  private lifetimeOf(bean: Definition): Lifetime {
    return bean.scope === 'request' ? this.requests.current(bean) : this.singletons;
  }

  private frame(bean: Definition, holder: Lifetime | undefined): Frame {
    if (this.singletons.ended) throw new Error(`${label(bean)} cannot be built: the container is closed.`);
    const owner = bean.scope === 'prototype' ? holder : this.lifetimeOf(bean);
    return { bean, needs: this.entries.get(bean)!.needs, values: [], owner };
  }

  private constructNow(frame: Frame): unknown {
    const steps = this.construct(frame);
    try {
      return settle(steps, () => {
        steps.throw(
          new Error(explain(startsAsynchronously(frame.bean, `The start of ${label(frame.bean)}`))),
        );
      });
    } catch (error) {
      if (!this.culprit || this.culprit.error !== error) this.culprit = { bean: frame.bean, error };
      throw error;
    }
  }

  private *construct({ bean, values, owner }: Frame): Steps<unknown> {
    if (this.building.has(bean)) {
      throw new Error(
        `${label(bean)} was used while it was being constructed. Use a lazy dependency later, in a method.`,
      );
    }
    const args: unknown[] = [];
    const fields: [Injection, unknown][] = [];
    for (const injection of bean.injections) {
      const value = injection.deferred ? this.deferred(injection, owner) : take(injection, values);
      if (injection.field !== undefined) fields.push([injection, value]);
      else if (injection.spread && Array.isArray(value)) args.push(...(value as unknown[]));
      else args.push(injection.deferred && value ? deferredParameter(value as () => unknown) : value);
    }

    let instance: unknown;
    this.building.add(bean);
    try {
      instance = bean.create(args);
      if (bean.origin === 'factory' && isAwaited(instance, bean)) instance = yield announced(instance, bean);
    } finally {
      this.building.delete(bean);
    }
    if (instance === undefined || instance === null)
      throw new Error(`${showMember(bean.site!)} returned nothing.`);

    // Known before it is initialised, so that its initialiser can use a bean that holds it.
    const kept = bean.scope === 'prototype' ? undefined : owner?.instances.set(bean, instance);
    if (!this.adopt(instance, bean, args)) return instance;
    try {
      for (const [{ field, deferred }, value] of fields) setField(instance, field!, value, deferred);
      if (bean.origin === 'factory') throwIfAny(unfilledFields(instance, bean));
      this.advise(instance);
      for (const member of initialisersOf(instance)) {
        const starting = callMethod(instance, member, []);
        if (isPromise(starting)) yield announced(starting, bean);
      }
    } catch (error) {
      kept?.delete(bean);
      throw error;
    }
    owner?.own(instance, bean, this.rankOf(bean));
    return instance;
  }

  /** Whether the instance is ours to inject, advise, start and destroy. */
  private adopt(instance: unknown, { origin, scope }: Definition, args: unknown[]): instance is object {
    if (!isObject(instance) && typeof instance !== 'function') return false;
    if (origin === 'factory' && (this.isManaged(instance) || args.includes(instance))) return false;
    if (scope === 'singleton') this.managed.add(instance);
    return origin === 'class' || origin === 'factory';
  }

  private isManaged(instance: object): boolean {
    return this.managed.has(instance) || (this.parent?.isManaged(instance) ?? false);
  }

  /** A parent's beans rank below all of this container's, since they cannot depend on them. */
  private rankOf(bean: Definition | undefined): number {
    return (this.parent?.rankOf(undefined) ?? 0) + (bean ? this.entries.get(bean)!.rank : this.entries.size);
  }

  private advise(instance: object): void {
    // A plain object has no methods of a class. Its `Object` may be another realm's.
    if (!isObject(instance) || typeof instance.constructor !== 'function') return;
    if (Object.getPrototypeOf(instance.constructor.prototype ?? {}) === null) return;
    const problems: Problem[] = [];
    const methods = this.plan.advisor.plan(instance.constructor as Class, problems);
    throwIfAny(problems);
    warnOfAsyncFields(instance);
    if (methods.size > 0) weave(instance, methods, (bean) => this.obtain(bean));
  }

  /** Finds a deferred injection's value at use. Only a request's beans are looked up anew each time. */
  private deferred({ targets, all }: Injection, owner: Lifetime | undefined): (() => unknown) | undefined {
    const suppliers = targets.map((bean) => {
      let kept: unknown;
      return bean.scope === 'request' ? () => this.obtain(bean) : () => (kept ??= this.obtain(bean, owner));
    });
    return all ? () => suppliers.map((supply) => supply()) : suppliers[0];
  }
}

/** Takes an injection's share from the front of the gathered values. */
function take({ targets, all, value }: Injection, values: unknown[]): unknown {
  if (all) return values.splice(0, targets.length);
  return targets.length > 0 ? values.shift() : value;
}

/** The graph is made before a factory runs, so it has only the fields of the class that the factory tells. */
function unfilledFields(instance: object, { injections, site }: Definition): Problem[] {
  const type = instance.constructor as Class;
  return injectedFieldsOf(instance)
    .filter((member) => !injections.some(({ field }) => field === member))
    .filter((member) => Reflect.get(instance, member) === undefined)
    .map((member) => ({
      code: 'UNKNOWN_TYPE',
      summary: `${showMember({ type, member })} cannot be injected: its factory does not tell that it makes this class.`,
      at: site,
      fix: `Say so: @Bean({ provides: ${type.name} }).`,
    }));
}

function setField(instance: object, field: Member, value: unknown, deferred: boolean | undefined): void {
  if (value === undefined) return;
  if (deferred) defineDeferredField(instance, field, value as () => unknown);
  else (instance as Record<Member, unknown>)[field] = value;
}
