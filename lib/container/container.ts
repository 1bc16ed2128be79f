import { callMethod, type Class, lineage, type Member } from '../core/classes';
import { explain } from '../core/faults';
import { warn } from '../core/log';
import { findUsage, notesOf, usagesAlong } from '../core/notes';
import { settle, type Steps, wait } from '../core/steps';
import type { Scope, Token } from './components';
import { byOrder, type Definition, injected } from './definitions';
import type { Instances } from './instances';
import type { AnnotationType } from './own-annotations';
import type { Registry } from './registry';
import { type Key, keyOf } from './tokens';

/** A bean as `container.beans` lists it. */
export interface BeanInfo {
  readonly name: string;
  /** Unknown for a factory that does not tell, and for a value provided by name. */
  readonly type: Class | undefined;
  readonly scope: Scope;
  /** The names of the beans that are injected into it. */
  readonly dependencies: readonly string[];
}

/** A method as `container.findAnnotatedMethods` lists it. */
export interface AnnotatedMethod<Attributes> extends Omit<BeanInfo, 'dependencies'> {
  readonly type: Class;
  readonly method: string | symbol;
  readonly attributes: Attributes;
  /** Calls it, with its advice, on the bean as its scope gives it now. */
  readonly call: (...args: unknown[]) => unknown;
}

/** The beans of one mount. A bean can have it injected, for use once start-up has ended. */
export abstract class Container {
  /** The one bean that answers to the token. Throws if there is none, or no single best one. */
  abstract get<T = unknown>(token: Token<T>): T;
  /** Every bean that answers to the token, by `order`. */
  abstract getAll<T = unknown>(token: Token<T>): T[];
  /** Whether any bean answers to the token. */
  abstract has(token: Token): boolean;
  /** The beans whose class carries the annotation. None is built: pass a `name` to `get`. */
  abstract findAnnotated<Attributes>(
    annotation: AnnotationType<Attributes>,
  ): { name: string; type: Class; attributes: Attributes }[];
  /** Each use of the annotation on a bean's method, by the beans' `order`. It works during start-up too. */
  abstract findAnnotatedMethods<Attributes>(
    annotation: AnnotationType<Attributes>,
  ): AnnotatedMethod<Attributes>[];
  /** It is `closed` after a failed start too. */
  abstract readonly state: 'starting' | 'running' | 'closing' | 'closed';
  /** Calls back once every bean has started. Start-up waits for it and fails with it. Later, it calls at once. */
  abstract whenReady(callback: () => unknown): void;
  /** Calls back when closing begins. No bean is destroyed before it has ended. */
  abstract whenClosing(callback: () => unknown): void;
  /** Every bean, each after those that it needs. */
  abstract readonly beans: readonly BeanInfo[];
  /** Destroys the beans, last started first. A second call does nothing more. */
  abstract close(): Promise<void>;
}

/** The container as start-up knows it: it is handed out at once, and opens when start-up ends. */
export class StartingContainer extends Container {
  /** Settles when start-up has ended, well or not. It never rejects. */
  settled: Promise<unknown> = Promise.resolve();
  instances: Instances | undefined;
  failure: { error: unknown } | undefined;
  /** Waits for the requests that still need the beans. */
  drain: (() => unknown) | undefined;
  state: Container['state'] = 'starting';
  /** The beans from the moment that the first is built. */
  private built: Instances | undefined;
  private closing: Promise<void> | undefined;
  private readonly onReady: (() => unknown)[] = [];
  private readonly onClosing: (() => unknown)[] = [];

  get<T>(token: Token<T>): T {
    const [registry, key] = [this.registry(), toKey(token)];
    const candidates = registry.choose(key);
    if (candidates.length !== 1)
      throw new Error(explain(registry.explain(key, candidates, 'container.get()')));
    return this.open().obtain(candidates[0]!) as T;
  }

  getAll<T>(token: Token<T>): T[] {
    return this.registry()
      .all(toKey(token))
      .map((bean) => this.open().obtain(bean) as T);
  }

  has(token: Token): boolean {
    return this.registry().choose(toKey(token)).length > 0;
  }

  findAnnotated<Attributes>(annotation: AnnotationType<Attributes>) {
    return this.registry()
      .visible()
      .sort(byOrder)
      .flatMap(({ name, type }) => {
        const usage = type && findUsage(type, undefined, annotation);
        return usage ? [{ name, type, attributes: usage.attributes as Attributes }] : [];
      });
  }

  findAnnotatedMethods<Attributes>(annotation: AnnotationType<Attributes>): AnnotatedMethod<Attributes>[] {
    const instances = this.built ?? this.open();
    const beans = instances.plan.registry.visible().filter(({ origin }) => origin !== 'provided');
    return beans.sort(byOrder).flatMap((bean) => {
      const { name, type, scope } = bean;
      return (type ? [...membersNotedAlong(type)] : []).flatMap((method) => {
        const call = (...args: unknown[]) => callMethod(instances.obtain(bean), method, args);
        // An override that carries the annotation replaces what it inherits.
        const uses = usagesAlong(type!, method).map((all) =>
          all.filter((each) => each.annotation === annotation),
        );
        return (uses.find(({ length }) => length > 0) ?? []).map(({ attributes }) => ({
          name,
          type: type!,
          scope,
          method,
          attributes: attributes as Attributes,
          call,
        }));
      });
    });
  }

  whenReady(callback: () => unknown): void {
    if (this.state === 'starting') this.onReady.push(callback);
    else if (this.state === 'running') void attempt(callback, 'A callback of whenReady failed');
  }

  whenClosing(callback: () => unknown): void {
    this.onClosing.push(callback);
  }

  get beans(): BeanInfo[] {
    return this.open()
      .plan.order.filter(({ origin }) => origin !== 'built-in')
      .map(describe);
  }

  *start(instances: Instances): Steps {
    yield* (this.built = instances).start();
    this.instances = instances;
    for (const callback of this.onReady) yield* wait(callback());
    if (this.state === 'starting') this.state = 'running';
  }

  close(): Promise<void> {
    if (this.state === 'running') this.state = 'closing';
    return (this.closing ??= this.settled.then(() => this.shutDown()));
  }

  async shutDown(): Promise<void> {
    if (this.state !== 'closed') this.state = 'closing';
    const callbacks = this.onClosing
      .splice(0)
      .map((each) => attempt(each, 'A callback of whenClosing failed'));
    await Promise.all([this.drain?.(), ...callbacks]);
    if (this.instances) await settle(this.instances.close());
    this.state = 'closed';
  }

  /** The running beans, or the reason why there are none. */
  open(): Instances {
    if (this.failure) throw this.failure.error;
    if (this.state === 'closed') throw new Error('The container is closed.');
    if (!this.instances) throw new Error('The container is still starting. Await `ready` before you use it.');
    return this.instances;
  }

  private registry(): Registry {
    return this.open().plan.registry;
  }
}

export function describe(bean: Definition): BeanInfo {
  const { name, type, scope } = bean;
  return { name, type, scope, dependencies: injected(bean).map((target) => target.name) };
}

async function attempt(callback: () => unknown, complaint: string): Promise<void> {
  try {
    await callback();
  } catch (error) {
    warn(complaint, error);
  }
}

function membersNotedAlong(type: Class): Set<Member> {
  return new Set(
    lineage(type)
      .reverse()
      .flatMap((owner) => [...(notesOf(owner)?.members.keys() ?? [])]),
  );
}

function toKey(token: unknown): Key {
  const key = keyOf(token);
  if (key === undefined) throw new TypeError('A token is a class, () => Class, a name or a symbol.');
  return key;
}
