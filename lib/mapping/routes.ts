import { byOrder, type Definition } from '../container/definitions';
import type { Registry } from '../container/registry';
import type { Class, Member } from '../core/classes';
import { didYouMean, type Problem, showMember, type Site } from '../core/faults';
import { factsOf, membersWith, notesOf } from '../core/notes';
import type { BodyTerms } from '../http/body';
import { isListed, JSON_ONLY, MULTIPART } from '../http/body-formats';
import type { SettledLimits } from '../http/limits';
import { type Declaration, declarationOf, type Shape, type Types } from '../types/model';
import { type Binding, bindingsOf, type ClassSupport } from './bindings';
import { CONTROLLER, CONTROLLER_ADVICE, MAPPING } from './controllers';
import { declaredStatus, type ErrorHandler, errorHandlersOf, writtenReply } from './exception-handlers';
import { type Mapping, mappingsOf, prefixOf } from './mappings';
import { type HostName, type Link, linksOf, usedBy } from './middleware';
import type { RouteRule } from './own-annotations';

/** One method and path, with all that is needed to answer it. */
export interface Route extends Mapping, BodyTerms {
  bean: Definition;
  handler: { type: Class; member: Member };
  bindings: Binding[];
  /** The handler takes `@Res()` or `@Ctx()`, and so may answer by itself. */
  takesResponse: boolean;
  links: Link[];
  /** The controller's exception handlers, then those of all advice. */
  errorHandlers: ErrorHandler[][];
  status: number | undefined;
  declaration: Declaration | undefined;
  /** The shape that a result is filtered by. */
  returns: Shape | undefined;
  /** Who may call it, if a rule says so. */
  access: string | undefined;
  /** Turns an instance in a reply into what is sent of it. */
  present: Mounting['present'];
}

/** What the mount adds to every route. The command line has no host. */
interface Mounting extends ClassSupport {
  registry: Registry;
  types: Types;
  host: HostName | undefined;
  use: unknown[];
  limits: SettledLimits;
  rules: Map<Class, Map<Member, RouteRule[]> | undefined>;
}

export function isController(type: Class): boolean {
  return factsOf(notesOf(type)?.usages, CONTROLLER).length > 0;
}

export function isAdvice(type: Class | undefined): boolean {
  return type !== undefined && factsOf(notesOf(type)?.usages, CONTROLLER_ADVICE).length > 0;
}

/** Reads and checks the routes of these controller beans. */
export function routesOf(controllers: Definition[], mounting: Mounting, problems: Problem[]): Route[] {
  const { registry, types } = mounting;
  const mountLinks = linksOf(mounting.use, undefined, mounting, problems);
  const advice = [...new Set([...registry.definitions, ...registry.visible()])]
    .filter(({ type }) => isAdvice(type))
    .sort(byOrder)
    .flatMap((bean) => errorHandlersOf(bean, types, problems));

  const routes: Route[] = [];
  for (const bean of controllers) {
    const type = bean.type!;
    const prefix = prefixOf(type, mounting.limits, problems);
    const classLinks = mountLinks.concat(linksOf(usedBy(type), { type }, mounting, problems));
    const errorHandlers = [errorHandlersOf(bean, types, problems), advice];

    for (const member of membersWith(type, MAPPING)) {
      const handler = { type, member };
      const mappings = mappingsOf(handler, prefix, problems);
      const bindings = bindingsOf(
        handler,
        { isCertain: (name) => alwaysHave(mappings, name), consumes: mappings[0]?.consumes ?? [] },
        mounting,
        problems,
      );
      for (const binding of bindings) problems.push(...misfits(binding, mappings, bindings, mounting.host));
      const rules = mounting.rules.get(type)?.get(member) ?? [];
      const links = classLinks.concat(
        linksOf(usedBy(type, member), handler, mounting, problems),
        ...rules.map((rule) => linkOfRule(rule, handler, registry, problems)),
      );
      const access = rules.findLast((rule) => rule.access)?.access;
      const declaration = declarationOf(types, type, member);
      const returns = writtenReply(handler, types, problems);
      const status = declaredStatus(handler, problems);
      const takes = (wanted: Binding['from']) => bindings.some(({ from }) => from === wanted);
      const takesResponse = takes('res') || takes('ctx');
      // Not spread: each spread object would get a shape of its own, which slows start-up and every request.
      for (const { method, path, pattern, consumes, limits } of mappings) {
        routes.push({
          method,
          path,
          pattern,
          consumes,
          limits,
          bean,
          handler,
          bindings,
          takesResponse,
          takesFiles: takes('part') || (takes('body') && consumes !== undefined),
          takesBytes: takes('raw-body'),
          links,
          errorHandlers,
          status,
          access,
          declaration,
          returns,
          present: mounting.present,
        });
      }
    }
  }
  return routes;
}

function linkOfRule(rule: RouteRule, at: Site, registry: Registry, problems: Problem[]): Link[] {
  const { mistake, dependency } = rule;
  if (mistake)
    problems.push({
      code: 'INVALID_ANNOTATION',
      summary: `${showMember(at)} is annotated wrongly.`,
      at,
      fix: mistake,
    });
  const beans = dependency ? registry.choose(dependency) : [];
  if (dependency && beans.length !== 1)
    problems.push({ ...registry.explain(dependency, beans, showMember(at)), at });
  return rule.intercept ? [{ rule, dependency: beans[0] }] : [];
}

/** Whether the variable has a value whichever of the mappings matches. */
function alwaysHave(mappings: Mapping[], name: string): boolean {
  return mappings.every(
    ({ pattern: { variables, optional } }) =>
      variables.includes(name) && !(optional && variables.at(-1) === name),
  );
}

/** Problems for a binding that its routes or its host can never give a value. */
function misfits(binding: Binding, mapped: Mapping[], all: Binding[], host: HostName | undefined): Problem[] {
  const { at } = binding;
  if (binding.from === 'part') return mapped.flatMap(({ consumes }) => unreachableUploads(all, consumes));
  if (binding.from === 'ctx' && host === 'Express') {
    const summary = `${showMember(at)} takes @Ctx(), but the host is Express.`;
    return [
      { code: 'INVALID_ANNOTATION', summary, at, fix: 'Use @Req() and @Res(), which work on both hosts.' },
    ];
  }
  if (binding.from !== 'path' || mapped.length === 0) return [];
  if (mapped.some(({ pattern }) => pattern.variables.includes(binding.name))) return [];
  const known = mapped.flatMap(({ pattern }) => pattern.variables);
  return [
    {
      code: 'UNKNOWN_PATH_VARIABLE',
      summary: `${showMember(at)} asks for the path variable "${binding.name}", which ${mapped[0]!.path} lacks.`,
      at,
      fix: [
        ...didYouMean(binding.name, known),
        `Add :${binding.name} to the path. A variable of the mount's own prefix is in RequestContext.params.`,
      ],
    },
  ];
}

function unreachableUploads(bindings: Binding[], consumes: string[] | undefined): Problem[] {
  const at = bindings.find(({ from }) => from === 'part')?.at;
  const types = consumes ?? (bindings.some(({ from }) => from === 'body') ? JSON_ONLY : undefined);
  if (!at || !types || isListed(MULTIPART, types)) return [];
  const summary = `${showMember(at)} takes an upload, but its body can only be ${types.join(' or ')}.`;
  return [
    { code: 'INVALID_ANNOTATION', summary, at, fix: `List '${MULTIPART}' in the mapping's \`consumes\`.` },
  ];
}
