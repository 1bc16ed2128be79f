import { METHODS } from 'node:http';
import { byOrder, type Definition } from '../container/definitions';
import type { Registry } from '../container/registry';
import type { Class, Member } from '../core/classes';
import { didYouMean, type Problem, showMember, type Site, unknownKeys } from '../core/faults';
import { factsOf, membersWith, nearestFacts, notesOf, usagesAlong } from '../core/notes';
import { joinPaths, parsePattern, type Pattern, PatternError } from '../routing/pattern';
import { ANY_METHOD } from '../routing/table';
import { type Binding, bindingsOf } from './bindings';
import { isListed, JSON_ONLY, MULTIPART } from './body-formats';
import { CONTROLLER, CONTROLLER_ADVICE, MAPPING, type MappingOptions } from './controllers';
import { type Catcher, catchersOf, declaredStatus } from './exception-handlers';
import { type SettledLimits, settleLimits } from './limits';
import { type HostName, type Link, linksOf, usedBy } from './middleware';

/** One method and path, with all that is needed to answer it. */
export interface Route {
  method: string;
  /** As written, after the prefix. */
  path: string;
  pattern: Pattern;
  bean: Definition;
  handler: { type: Class; member: Member };
  bindings: Binding[];
  /** The handler takes `@Res()` or `@Ctx()`, and so may answer by itself. */
  takesResponse: boolean;
  links: Link[];
  /** The controller's exception handlers, then those of all advice. */
  catchers: Catcher[][];
  status: number | undefined;
  consumes: string[] | undefined;
  limits: SettledLimits;
}

/** What the mount adds to every route. The command line has no host. */
export interface Mounting {
  registry: Registry;
  host: HostName | undefined;
  use: unknown[];
  limits: SettledLimits;
}

export function isController(type: Class): boolean {
  return factsOf(notesOf(type)?.usages, CONTROLLER).length > 0;
}

export function isAdvice(type: Class | undefined): boolean {
  return type !== undefined && factsOf(notesOf(type)?.usages, CONTROLLER_ADVICE).length > 0;
}

/** Reads and checks the routes of these controller beans. */
export function routesOf(controllers: Definition[], mounting: Mounting, problems: Problem[]): Route[] {
  const { registry } = mounting;
  const mountLinks = linksOf(mounting.use, undefined, mounting, problems);
  const advice = [...new Set([...registry.definitions, ...registry.visible()])]
    .filter(({ type }) => isAdvice(type))
    .sort(byOrder)
    .flatMap((bean) => catchersOf(bean, problems));

  return controllers.flatMap((bean) => {
    const type = bean.type!;
    const prefix = classMapping(type, problems);
    const classLinks = [...mountLinks, ...linksOf(usedBy(type), { type }, mounting, problems)];
    const classLimits = settleLimits(mounting.limits, prefix.limits, problems, { type });
    const catchers = [catchersOf(bean, problems), advice];

    return membersWith(type, MAPPING).flatMap((member) => {
      const handler = { type, member };
      const mapped = nearestFacts(type, member, MAPPING).flatMap((mapping) => {
        checkKeys(mapping, handler, problems);
        const methods = methodsOf(mapping.method ?? prefix.method, handler, problems);
        const consumes = mediaTypes(mapping.consumes ?? prefix.consumes, handler, problems);
        const limits = settleLimits(classLimits, mapping.limits, problems, handler);
        return combine(prefix.path, mapping.path, handler, problems).flatMap((path) => {
          const pattern = patternOf(path, handler, problems);
          return pattern ? methods.map((method) => ({ method, path, pattern, consumes, limits })) : [];
        });
      });
      const patterns = mapped.map(({ pattern }) => pattern);
      const bindings = bindingsOf(type, member, certainVariables(patterns), problems);
      problems.push(...bindings.flatMap((binding) => bindingProblems(binding, mapped, mounting.host)));
      problems.push(...mapped.flatMap(({ consumes }) => unreachableUploads(bindings, consumes)));
      const links = [...classLinks, ...linksOf(usedBy(type, member), handler, mounting, problems)];
      const status = declaredStatus(handler, problems);
      const takesResponse = bindings.some(({ from }) => from === 'res' || from === 'ctx');
      return mapped.map(({ method, path, pattern, consumes, limits }) => ({
        method,
        path,
        pattern,
        consumes,
        limits,
        bean,
        handler,
        bindings,
        takesResponse,
        links,
        catchers,
        status,
      }));
    });
  });
}

/** `@Controller('/a')` and `@RequestMapping('/b')` on one class make the prefix `/a/b`. */
function classMapping(type: Class, problems: Problem[]): MappingOptions {
  const usages = usagesAlong(type).find((each) => factsOf(each, MAPPING).length > 0) ?? [];
  const ordered = usages.toSorted((a, b) => Number(CONTROLLER in b.facts) - Number(CONTROLLER in a.facts));
  return factsOf(ordered, MAPPING).reduce((joined, mapping) => {
    checkKeys(mapping, { type }, problems);
    return { ...joined, ...mapping, path: combine(joined.path, mapping.path, { type }, problems) };
  }, {});
}

function checkKeys(mapping: MappingOptions, at: Site, problems: Problem[]): void {
  problems.push(...unknownKeys(mapping, ['path', 'method', 'consumes', 'limits'], 'A mapping', at));
}

function combine(prefixes: MappingOptions['path'], given: unknown, at: Site, problems: Problem[]): string[] {
  const paths = [given ?? ''].flat();
  if (paths.length > 0 && paths.every((path) => typeof path === 'string')) {
    return [
      ...new Set([prefixes ?? ''].flat().flatMap((prefix) => paths.map((path) => joinPaths(prefix, path)))),
    ];
  }
  const summary = `The path of ${showMember(at)} is not a string or a list of strings.`;
  problems.push({ code: 'INVALID_PATH', summary, at, fix: "Write it as in '/users/:id(\\\\d+)'." });
  return [];
}

function patternOf(path: string, at: Site, problems: Problem[]): Pattern | undefined {
  try {
    return parsePattern(path);
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    const summary = `The path "${path}" of ${showMember(at)} is not valid: ${error.message}.`;
    const fix = 'A path is made of text, :name or {name}, :name(regex), a last :name? and a last *name.';
    problems.push({ code: 'INVALID_PATH', summary, at, fix });
    return undefined;
  }
}

function methodsOf(given: MappingOptions['method'], at: Site, problems: Problem[]): string[] {
  const methods = [...new Set([given ?? []].flat().map((method) => String(method).toUpperCase()))];
  for (const method of methods.filter((each) => each !== ANY_METHOD && !METHODS.includes(each))) {
    const fix = [...didYouMean(method, METHODS), 'Name a method that Node knows, or none for all of them.'];
    problems.push({ code: 'INVALID_ANNOTATION', summary: `"${method}" is not an HTTP method.`, at, fix });
  }
  return methods.length > 0 ? methods : [ANY_METHOD];
}

function mediaTypes(given: MappingOptions['consumes'], at: Site, problems: Problem[]): string[] | undefined {
  if (given === undefined) return undefined;
  const types = [given].flat().map((type) => String(type).split(';')[0]!.trim().toLowerCase());
  for (const type of types.filter((each) => !/^[^\s/,]+\/[^\s/,]+$/.test(each))) {
    const fix = "Write it whole, as in 'application/x-www-form-urlencoded' or 'text/*'.";
    problems.push({
      code: 'INVALID_ANNOTATION',
      summary: `"${type}" in \`consumes\` is not a media type.`,
      at,
      fix,
    });
  }
  return types;
}

/** The variables that have a value whichever of the patterns matches. */
function certainVariables(patterns: Pattern[]): Set<string> {
  const [first = [], ...rest] = patterns.map(({ variables, optional }) =>
    optional ? variables.slice(0, -1) : variables,
  );
  return new Set(first.filter((name) => rest.every((variables) => variables.includes(name))));
}

function bindingProblems(
  binding: Binding,
  mapped: Pick<Route, 'path' | 'pattern'>[],
  host: HostName | undefined,
): Problem[] {
  const { at } = binding;
  if (binding.from === 'ctx' && host === 'Express') {
    const summary = `${showMember(at)} takes @Ctx(), but the host is Express.`;
    return [
      { code: 'INVALID_ANNOTATION', summary, at, fix: 'Use @Req() and @Res(), which work on both hosts.' },
    ];
  }
  const known = mapped.flatMap(({ pattern }) => pattern.variables);
  if (binding.from !== 'path' || mapped.length === 0 || known.includes(binding.name)) return [];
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
