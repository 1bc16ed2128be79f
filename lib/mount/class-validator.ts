import { isNoted, rulesOn, transformStorage } from '../class-validator/storage';
import type { Class } from '../core/classes';
import { type Problem, showMember } from '../core/faults';
import { lazy } from '../core/lazy';
import { caution } from '../core/log';
import { designTypes, isSpecific } from '../types/design-types';
import type { AddOn } from './add-ons';

const support = lazy(
  () => require('../class-validator/support') as typeof import('../class-validator/support'),
);

const FIX =
  'Set `classValidator: true` on the mount to apply them, or `classValidator: false` if something else does.';

/** With the option unset, it only watches for classes whose decorators would be ignored. */
export function classValidatorAddOn(option: boolean | undefined, caller: string, problems: Problem[]): AddOn {
  if (option !== undefined) return option ? { support: support().classSupport(caller, problems) } : {};

  const ignored = new Set<string>();
  const seen = new WeakSet<object>();
  const storage = lazy(() => transformStorage(caller));
  const excludes = (type: unknown) => {
    if (typeof type !== 'function' || seen.has(type)) return false;
    seen.add(type);
    // A class with `toJSON` may well apply them itself.
    return !('toJSON' in type.prototype) && isNoted(storage()?._excludeMetadatas, type);
  };
  return {
    support: {
      schemaOf(type, at, named) {
        const [one] = [type].flat() as Class[];
        if (!named && rulesOn(one).length > 0) ignored.add(`${one!.name} in ${showMember(at)}`);
        return undefined;
      },
      // What a promise or a list holds shows only when it is sent.
      present({ constructor: type }) {
        if (excludes(type))
          caution(`A ${type.name} was sent whole: its class-transformer decorators are not applied.`, FIX);
      },
    },
    mapped(routes) {
      for (const { handler } of routes) {
        const type = designTypes(handler.type, handler.member)?.value;
        if (isSpecific(type) && excludes(type)) ignored.add(`${type.name} in ${showMember(handler)}`);
      }
      if (ignored.size > 0)
        caution(
          `The class-validator and class-transformer decorators of ${[...ignored].join(', ')} are not applied.`,
          FIX,
        );
    },
  };
}
