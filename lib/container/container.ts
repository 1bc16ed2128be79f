import type { Class } from '../core/classes';
import { explain } from '../core/faults';
import { findUsage } from '../core/notes';
import { settle } from '../core/steps';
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
  private closing: Promise<void> | undefined;
  private closed = false;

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

  get beans(): BeanInfo[] {
    return this.open()
      .plan.order.filter(({ origin }) => origin !== 'built-in')
      .map(describe);
  }

  close(): Promise<void> {
    return (this.closing ??= this.settled.then(async () => {
      await this.drain?.();
      if (this.instances) await settle(this.instances.close());
      this.closed = true;
    }));
  }

  /** The running beans, or the reason why there are none. */
  open(): Instances {
    if (this.failure) throw this.failure.error;
    if (this.closed) throw new Error('The container is closed.');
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

function toKey(token: unknown): Key {
  const key = keyOf(token);
  if (key === undefined) throw new TypeError('A token is a class, () => Class, a name or a symbol.');
  return key;
}
