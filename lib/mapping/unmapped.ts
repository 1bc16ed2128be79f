import { ADVICE } from '../container/aspects';
import { BEAN } from '../container/components';
import { type Class, lineage } from '../core/classes';
import { type Problem, showMember } from '../core/faults';
import { caution } from '../core/log';
import { type Kind, membersWith, nearestFacts, notesOf } from '../core/notes';
import { droppedByBabel, hasBabelMetadata } from '../types/signatures';
import { MAPPING } from './controllers';
import { EXCEPTION_HANDLER } from './exception-handlers';
import { ARGS, PARAMETER } from './parameters';
import { isAdvice, isController } from './routes';

const NEEDS: [kind: Kind<unknown>, what: string, annotation: string][] = [
  [MAPPING, 'mappings', '@Controller()'],
  [EXCEPTION_HANDLER, 'exception handlers', '@ControllerAdvice()'],
  [BEAN, '@Bean methods', '@Configuration()'],
  [ADVICE, 'advice', '@Aspect()'],
];

function isExtended(type: Class, components: Class[]): boolean {
  return components.some((other) => other.prototype instanceof type);
}

/** A controller's methods that ask for parts of a request, but that no request leads to. */
function unreachable(type: Class, components: Class[]): Problem[] {
  const problems: Problem[] = [];
  notesOf(type)!.members.forEach(({ usages, parameters }, member) => {
    if (nearestFacts(type, member, MAPPING).length > 0) return;
    const binds = [usages, ...parameters].some((each) =>
      each?.some(({ facts }) => PARAMETER in facts || ARGS in facts),
    );
    if (!binds || isExtended(type, components)) return;
    const at = { type, member };
    const summary = `${showMember(at)} has request parameters, but no mapping.`;
    const fix =
      'Add one, such as @GetMapping(path). An exception handler gets (error, request) without annotations.';
    problems.push({ code: 'INVALID_ANNOTATION', summary, at, fix });
  });
  return problems;
}

/** Problems for annotated methods that would be ignored, because they or their class lack another annotation. */
export function unmapped(components: Class[], unregistered: Class[]): Problem[] {
  const needsOf = (type: Class) => {
    if (unregistered.includes(type)) return NEEDS.find(([kind]) => membersWith(type, kind).length > 0);
    const need = NEEDS.slice(0, isAdvice(type) ? 1 : 2).find(([kind]) => notesOf(type)!.membersByKind[kind]);
    return need && !isExtended(type, components) ? need : undefined;
  };
  return [...unregistered, ...components].flatMap((type): Problem[] => {
    if (isController(type)) return unreachable(type, components);
    const [, what, annotation] = needsOf(type) ?? [];
    if (!what) return [];
    const summary = `${type.name} has ${what}, but is not annotated with ${annotation}.`;
    const fix = `Annotate it with ${annotation}. If it is only a base for other classes, make it abstract.`;
    return [{ code: 'NOT_A_COMPONENT', summary, at: { type }, fix }];
  });
}

/** Names the parameters of constructors, factories and handlers whose annotation Babel may have dropped. */
export function warnOfDroppedAnnotations(components: Class[]): void {
  const types = [...new Set(components.flatMap(lineage))];
  const isByBabel = (type: Class) => {
    const { [MAPPING]: [handler] = [], [BEAN]: [factory] = [] } = notesOf(type)?.membersByKind ?? {};
    const member = handler ?? factory;
    return member !== undefined && hasBabelMetadata(type, member);
  };
  for (const type of types.some(isByBabel) ? types : []) {
    const { [MAPPING]: handlers = [], [BEAN]: factories = [] } = notesOf(type)?.membersByKind ?? {};
    for (const member of [undefined, ...handlers, ...factories])
      for (const index of droppedByBabel(type, member))
        caution(
          `Babel drops any annotation of parameter ${index + 1} of ${showMember({ type, member })}, since it has a default.`,
          "Move the default into the annotation, as in @RequestParam('page', { default: 1 }), or make the parameter optional.",
        );
  }
}
