import { types } from 'node:util';
import { callMethod, type Class, isObject, type Member, type Method } from '../core/classes';
import { caution, warn } from '../core/log';
import { factsOf, usagesAlong } from '../core/notes';
import { isPromise, then } from '../core/steps';
import { isAsync } from '../types/signatures';
import type { Advice } from './aspects';
import type { Definition } from './definitions';
import { OWN } from './own-annotations';

/** The call that advice runs with. */
export interface JoinPoint<Attributes = unknown, Dependency = unknown> {
  readonly target: object;
  readonly method: string;
  readonly args: unknown[];
  /** Those of the annotation that the pointcut found. */
  readonly attributes: Attributes;
  /** The bean that the annotation's `dependency` option names. */
  readonly dependency: Dependency;
}

/** What `@Around` gets. */
export interface Invocation<Attributes = unknown, Dependency = unknown> extends JoinPoint<
  Attributes,
  Dependency
> {
  /** Calls the next advice or the method itself, with the same arguments or these. */
  readonly proceed: (args?: unknown[]) => unknown;
}

/** What `@After` gets: the call with its `result`, or with its `error`. */
export interface Outcome<Attributes = unknown, Dependency = unknown> extends JoinPoint<
  Attributes,
  Dependency
> {
  readonly result?: unknown;
  readonly error?: unknown;
}

type Call = (args: unknown[]) => unknown;

/** What each advised method stands for, so that an object which is handed out again is not advised twice. */
const originals = new WeakMap<object, Method>();

/**
 * Puts advised methods on the instance itself. Unlike a proxy this covers calls on `this` and keeps #private
 * fields working; unlike a patched prototype it leaves other mounts alone.
 */
export function weave(
  target: object,
  methods: Map<Member, Advice[]>,
  obtain: (bean: Definition) => unknown,
): void {
  const type = target.constructor as Class;
  for (const [member, chain] of methods) {
    const current = Reflect.get(target, member) as Method;
    if (typeof current !== 'function') continue;
    const original = originals.get(current) ?? current;
    const call = chain.reduceRight<Call>(
      (next, advice) => link(advice, next, target, String(member), obtain),
      (args) => Reflect.apply(original, target, args),
    );
    // An async method rejects and never throws, whatever its advice does.
    const value = isAsync(type, member)
      ? (...args: unknown[]) => new Promise((resolve) => resolve(call(args)))
      : (...args: unknown[]) => call(args);
    Object.defineProperties(value, { name: { value: original.name }, length: { value: original.length } });
    originals.set(value, original);
    Object.defineProperty(target, member, { value, configurable: true, writable: true, enumerable: false });
  }
}

function link(
  advice: Advice,
  next: Call,
  target: object,
  method: string,
  obtain: (bean: Definition) => unknown,
): Call {
  const { attributes, dependency } = advice;
  if (advice.when === 'watch') return watching(next, target.constructor as Class, method, String(attributes));
  const advise = (args: unknown[], more?: Partial<Invocation & Outcome>) => {
    const point = {
      target,
      method,
      args,
      attributes,
      ...(dependency && { dependency: obtain(dependency) }),
      ...more,
    };
    return callMethod(obtain(advice.aspect), advice.member, [point]);
  };

  if (advice.when === 'before') return (args) => then(advise(args), () => next(args));
  if (advice.when === 'around') return (args) => advise(args, { proceed: (changed = args) => next(changed) });

  // A synchronous method cannot wait for asynchronous advice, and must not become a promise for it.
  const adviseAside = (args: unknown[], outcome: Partial<Outcome>) => {
    const pending = advise(args, outcome);
    if (isPromise(pending))
      pending.then(undefined, (error) => warn(`The advice after ${method} failed`, error));
  };
  return (args) => {
    let result: unknown;
    try {
      result = next(args);
    } catch (error) {
      adviseAside(args, { error });
      throw error;
    }
    if (isPromise(result)) {
      return Promise.resolve(result).then(
        (value) => then(advise(args, { result: value }), () => value),
        async (error: unknown) => {
          await advise(args, { error });
          throw error;
        },
      );
    }
    adviseAside(args, { result });
    return result;
  };
}

const warned = new WeakMap<Class, Set<string>>();

function watching(next: Call, type: Class, method: string, annotation: string): Call {
  return (args) => {
    const result = next(args);
    const isGenerator = isObject(result) && Symbol.asyncIterator in result && 'next' in result;
    if ((isGenerator || isPromise(result)) && !warned.get(type)?.has(method)) {
      warned.set(type, new Set(warned.get(type)).add(method));
      const [what, fix] = isGenerator
        ? ['is a generator, which runs after its call has returned', 'Read it to its end in an async method.']
        : ['returns a promise but is not async', 'Declare the method with `async`.'];
      caution(`${type.name}.${method} ${what}, so @${annotation} on its class does not cover it.`, fix);
    }
    return result;
  };
}

const inspected = new WeakSet<Class>();

/** An annotation for async methods reads as if it covered `save = async () => {}` too. */
export function warnOfAsyncFields(instance: object): void {
  const type = instance.constructor as Class;
  if (inspected.has(type)) return;
  inspected.add(type);
  const usage = usagesAlong(type)
    .flat()
    .find((each) => factsOf([each], OWN)[0]?.asyncOnly);
  if (!usage) return;
  for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(instance))) {
    // A function that was handed in has a name of its own.
    if (
      !types.isAsyncFunction(value) ||
      (value as () => unknown).name !== name ||
      name in (type.prototype as object)
    )
      continue;
    caution(
      `${type.name}.${name} is a function in a field, so @${usage.name} on its class does not cover it.`,
      'Make it a method.',
    );
  }
}
