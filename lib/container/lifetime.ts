import { callMethod, type Class, isObject, type Member } from '../core/classes';
import { type Kind, membersWith } from '../core/notes';
import { type Steps, wait } from '../core/steps';
import { AUTOWIRED, POST_CONSTRUCT, PRE_DESTROY, VALUE } from './components';
import type { Definition } from './definitions';

function marked(...kinds: Kind<unknown>[]): (instance: unknown) => Member[] {
  const known = new WeakMap<Class, Member[]>();
  return (instance) => {
    const type = isObject(instance) ? (instance.constructor as Class | undefined) : undefined;
    if (typeof type !== 'function') return [];
    if (!known.has(type))
      known.set(
        type,
        kinds.flatMap((kind) => membersWith(type, kind)),
      );
    return known.get(type)!;
  };
}

export const injectedFieldsOf = marked(AUTOWIRED, VALUE);
export const initialisersOf = marked(POST_CONSTRUCT);
const annotatedDestroyers = marked(PRE_DESTROY);

// Node 20 has these symbols, but not every realm in it does.
const { asyncDispose, dispose } = Symbol as { asyncDispose?: symbol; dispose?: symbol };
const DISPOSERS = [asyncDispose, dispose].filter((symbol) => symbol !== undefined);

function destroyersOf(instance: unknown): Member[] {
  const annotated = annotatedDestroyers(instance);
  if (annotated.length > 0) return annotated.toReversed();
  const disposer = DISPOSERS.find(
    (symbol) => typeof (instance as Record<symbol, unknown>)[symbol] === 'function',
  );
  return disposer ? [disposer] : [];
}

/** The beans that end together: a container's singletons, or those of one request. */
export class Lifetime {
  readonly instances = new Map<Definition, unknown>();
  ended = false;
  private readonly owned: { instance: unknown; bean: Definition; rank: number; destroyers: Member[] }[] = [];

  /** Takes on the duty to destroy an instance. Those of a higher rank are destroyed first. */
  own(instance: unknown, bean: Definition, rank: number): void {
    const destroyers = destroyersOf(instance);
    if (destroyers.length > 0) this.owned.push({ instance, bean, rank, destroyers });
  }

  /** Ends it, if it has nothing to destroy. Gives whether it has ended. */
  endAtOnce(): boolean {
    return (this.ended ||= this.owned.length === 0);
  }

  /** Destroys what it owns. One failure does not stop the rest. */
  *end(onFailure: (bean: Definition, error: unknown) => void): Steps {
    const { owned } = this;
    for (let sorted = 0; owned.length > 0;) {
      // A destroyer may build a lazy bean, which then takes its place among the rest.
      if (owned.length !== sorted) owned.sort((a, b) => a.rank - b.rank);
      const { instance, bean, destroyers } = owned.pop()!;
      sorted = owned.length;
      for (const member of destroyers) {
        try {
          yield* wait(callMethod(instance, member, []));
        } catch (error) {
          onFailure(bean, error);
        }
      }
    }
    this.ended = true;
  }
}
