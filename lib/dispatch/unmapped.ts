import { BEAN } from '../container/components';
import type { Class } from '../core/classes';
import type { Problem } from '../core/faults';
import { type Kind, membersWith, notesOf } from '../core/notes';
import { MAPPING } from './controllers';
import { EXCEPTION_HANDLER } from './exception-handlers';
import { isAdvice, isController } from './routes';

const NEEDS: [kind: Kind<unknown>, what: string, annotation: string][] = [
  [MAPPING, 'mappings', '@Controller()'],
  [EXCEPTION_HANDLER, 'exception handlers', '@ControllerAdvice()'],
  [BEAN, '@Bean methods', '@Configuration()'],
];

function declares(type: Class, kind: Kind<unknown>): boolean {
  return [...(notesOf(type)?.members.values() ?? [])].some(({ usages }) =>
    usages.some(({ facts }) => kind in facts),
  );
}

/** Problems for classes whose annotated methods would be ignored, because the class itself lacks an annotation. */
export function unmapped(components: Class[], strays: Class[]): Problem[] {
  const needsOf = (type: Class) => {
    if (strays.includes(type)) return NEEDS.find(([kind]) => membersWith(type, kind).length > 0);
    if (isController(type)) return undefined;
    const need = NEEDS.slice(0, isAdvice(type) ? 1 : 2).find(([kind]) => declares(type, kind));
    return need && !components.some((other) => other.prototype instanceof type) ? need : undefined;
  };
  return [...strays, ...components].flatMap((type): Problem[] => {
    const [, what, annotation] = needsOf(type) ?? [];
    if (!what) return [];
    const summary = `${type.name} has ${what}, but is not annotated with ${annotation}.`;
    const fix = `Annotate it with ${annotation}. If it is only a base for other classes, make it abstract.`;
    return [{ code: 'NOT_A_COMPONENT', summary, at: { type }, fix }];
  });
}
