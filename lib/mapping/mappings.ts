import { METHODS } from 'node:http';
import { type Class, listOf } from '../core/classes';
import { didYouMean, type Problem, showMember, type Site, unknownKeys } from '../core/faults';
import { factsOf, nearestFacts, usagesAlong } from '../core/notes';
import { type SettledLimits, settleLimits } from '../http/limits';
import { joinPaths, parsePattern, type Pattern, PatternError } from '../routing/pattern';
import { ANY_METHOD } from '../routing/table';
import { CONTROLLER, MAPPING, type MappingOptions } from './controllers';

/** Which requests a route takes. */
export interface Mapping {
  method: string;
  /** As written, after the prefix. */
  path: string;
  pattern: Pattern;
  consumes: string[] | undefined;
  limits: SettledLimits;
}

/** What a class gives to the mappings of its methods. */
type Prefix = Omit<MappingOptions, 'limits'> & { limits: SettledLimits };

const OPTIONS = ['path', 'method', 'consumes', 'limits'];

/** `@Controller('/a')` and `@RequestMapping('/b')` on one class make the prefix `/a/b`. */
export function prefixOf(type: Class, limits: SettledLimits, problems: Problem[]): Prefix {
  const at = { type };
  const usages = usagesAlong(type).find((each) => each.some(({ facts }) => MAPPING in facts)) ?? [];
  const ordered = usages.toSorted((a, b) => Number(CONTROLLER in b.facts) - Number(CONTROLLER in a.facts));
  return factsOf(ordered, MAPPING).reduce<Prefix>(
    (outer, mapping) => {
      problems.push(...unknownKeys(mapping, OPTIONS, 'A mapping', at));
      return {
        path: combine(outer.path, mapping.path, at, problems),
        method: mapping.method ?? outer.method,
        consumes: mapping.consumes ?? outer.consumes,
        limits: settleLimits(outer.limits, mapping.limits, problems, at),
      };
    },
    { limits },
  );
}

/** A handler's mappings, one for each path and method. */
export function mappingsOf(handler: Site, prefix: Prefix, problems: Problem[]): Mapping[] {
  const mappings: Mapping[] = [];
  for (const given of nearestFacts(handler.type, handler.member, MAPPING)) {
    problems.push(...unknownKeys(given, OPTIONS, 'A mapping', handler));
    const methods = methodsOf(given.method ?? prefix.method, handler, problems);
    const consumes = mediaTypes(given.consumes ?? prefix.consumes, handler, problems);
    const limits = settleLimits(prefix.limits, given.limits, problems, handler);
    for (const path of combine(prefix.path, given.path, handler, problems)) {
      const pattern = patternOf(path, handler, problems);
      if (pattern) methods.forEach((method) => mappings.push({ method, path, pattern, consumes, limits }));
    }
  }
  return mappings;
}

function distinct(texts: string[]): string[] {
  return texts.length > 1 ? [...new Set(texts)] : texts;
}

function combine(prefixes: MappingOptions['path'], given: unknown, at: Site, problems: Problem[]): string[] {
  const paths = listOf(given ?? '');
  if (paths.length > 0 && paths.every((path) => typeof path === 'string')) {
    const heads = listOf(prefixes ?? '');
    const under = (head: string) => paths.map((path) => joinPaths(head, path));
    return distinct(heads.length === 1 ? under(heads[0]!) : heads.flatMap(under));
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
  const methods = listOf(given).map((written) => {
    const method = String(written).toUpperCase();
    if (method !== ANY_METHOD && !METHODS.includes(method)) {
      const fix = [...didYouMean(method, METHODS), 'Name a method that Node knows, or none for all of them.'];
      problems.push({ code: 'INVALID_ANNOTATION', summary: `"${method}" is not an HTTP method.`, at, fix });
    }
    return method;
  });
  return methods.length > 0 ? distinct(methods) : [ANY_METHOD];
}

function mediaTypes(given: MappingOptions['consumes'], at: Site, problems: Problem[]): string[] | undefined {
  if (given === undefined) return undefined;
  const types = listOf(given).map((type) => String(type).split(';')[0]!.trim().toLowerCase());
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
