import { componentDeclaredIn, usageOf } from '../core/annotations';
import { type Class, isClass, lineage, type Member } from '../core/classes';
import { type Problem, showMember, type Site, unknownKeys } from '../core/faults';
import { caution } from '../core/log';
import { factsOf, membersWith, notesAt, notesOf, type Usage } from '../core/notes';
import { TYPESCRIPT } from '../scanner/paths';
import { whyUntold } from '../types/declared-values';
import { designTypes, isSpecific } from '../types/design-types';
import type { DeclaredType, Types } from '../types/model';
import {
  constructedDefaults,
  hasConstructor,
  hasConstructorDefault,
  hasDefault,
  keepsArguments,
  writtenMethod,
} from '../types/signatures';
import { AUTOWIRED, BEAN, type BeanOptions, VALUE } from './components';
import type { Definition, Injection } from './definitions';
import { keyOf, undefinedClass } from './tokens';
import { readValue } from './values';

/** A field or parameter as it was written. */
interface Point {
  site: Site;
  field?: Member;
  usages: Usage[];
  /** Undefined if nobody told it. Its `runtime` is undefined when its import was circular. */
  declared: DeclaredType | undefined;
  hasDefault: () => boolean;
}

const injects = (usage: Usage) => AUTOWIRED in usage.facts || VALUE in usage.facts;

/** What a bean asks for: its constructor's or factory's parameters, then its fields. */
export function injectionsOf(
  { site, type, options }: Definition,
  { config, types }: { config: object; types: Types },
  problems: Problem[],
): Injection[] {
  const points = [...parametersOf(site!, options, types, problems), ...(type ? fieldsOf(type, types) : [])];
  return points.map((point) => ({
    site: point.site,
    field: point.field,
    targets: [],
    ...read(point, config, problems),
  }));
}

/** The classes that a class's annotations name as dependencies, whatever its design types say. */
export function namedDependencies(type: Class): Class[] {
  const notes = notesOf(type);
  return (notes ? [notes, ...notes.members.values()] : [])
    .flatMap(({ usages, parameters }) => [...usages, ...parameters.flatMap((list) => list ?? [])])
    .flatMap((usage) => [usage, ...(injectOf([usage]) ?? []).map(asUsage)])
    .map((usage) => keyOf(factsOf([usage], AUTOWIRED)[0]?.token))
    .filter((key) => typeof key === 'function');
}

function injectOf(usages: Usage[] | undefined): unknown[] | undefined {
  return factsOf(usages, BEAN).find(({ inject }) => Array.isArray(inject))?.inject as unknown[] | undefined;
}

function asUsage(entry: unknown): Usage {
  const facts = { [AUTOWIRED]: { token: entry, options: {} } };
  return usageOf(entry) ?? { annotation: undefined, name: 'inject', attributes: {}, facts };
}

function parametersOf(
  { type, member }: Site,
  { inject }: BeanOptions,
  types: Types,
  problems: Problem[],
): Point[] {
  const owner = lineage(type).find((candidate) =>
    member === undefined
      ? designTypes(candidate)?.parameters || hasConstructor(candidate)
      : notesAt(candidate, member),
  );
  if (!owner && !inject) return [];
  const isForeign = member === undefined && owner !== type && owner !== undefined && !notesOf(owner);
  // A library's class, such as a pool or a client, takes settings that it can do without.
  if (isForeign && !inject && !designTypes(owner)?.parameters && !keepsArguments(owner)) return [];

  const method = member === undefined ? undefined : writtenMethod(type, member);
  const declared = owner && types.of(type, member, owner)?.parameters;
  const annotated = (owner && notesAt(owner, member)?.parameters) ?? [];
  // A subclass that inherits its constructor inherits the list that goes with it.
  const listed = inject ?? (owner && injectOf(notesAt(owner, member)?.usages)) ?? [];

  // A constructor written as a plain function, such as EventEmitter, takes no beans.
  const required = method?.length ?? (isClass(owner) ? owner.length : 0);
  const count =
    inject && owner !== type
      ? listed.length
      : Math.max(listed.length, annotated.length, declared?.length ?? required);
  if (!declared && owner && member === undefined && !inject) problems.push(...hiddenByDefaults(owner, count));
  return Array.from({ length: count }, (_, index) => ({
    site: { type: member === undefined && !isForeign ? (owner ?? type) : type, member, index },
    usages: index < listed.length ? [asUsage(listed[index])] : (annotated[index] ?? []),
    declared: declared?.[index],
    hasDefault: () =>
      declared?.[index]?.optional ??
      (method ? hasDefault(method, index) : hasConstructorDefault(owner ?? type, index)),
  }));
}

/** Where types are told, `users: Users = new Users()` gets the bean. Here it would get the default, without a word. */
function hiddenByDefaults(type: Class, told: number): Problem[] {
  const { standard = true, file = '' } = notesOf(type) ?? {};
  if (standard || TYPESCRIPT.test(file)) return [];
  return [...constructedDefaults(type)].flatMap(([index, name]): Problem[] => {
    if (index < told || name in globalThis) return [];
    const at = { type, index };
    const problem = unknownType({ site: at, declared: undefined });
    // A short name is a minifier's, and may be any class.
    if (name.length < 3 || componentDeclaredIn(file, name) || componentDeclaredIn(file, `_${name}`))
      return [problem];
    caution(
      `The type of ${subject(at)} is not known, so it gets its default, and no bean.`,
      [problem.fix].flat().join(' '),
    );
    return [];
  });
}

function fieldsOf(type: Class, types: Types): Point[] {
  return [...new Set([...membersWith(type, AUTOWIRED), ...membersWith(type, VALUE)])].map((field) => {
    const usagesAt = (owner: Class) => notesAt(owner, field)?.usages ?? [];
    const owner = lineage(type).find((candidate) => usagesAt(candidate).some(injects))!;
    const declared = types.of(type, field, owner)?.value;
    return {
      site: { type: owner, member: field },
      field,
      usages: usagesAt(owner),
      declared,
      hasDefault: () => declared?.optional ?? false,
    };
  });
}

function read(point: Point, config: object, problems: Problem[]): Partial<Injection> {
  const { site, usages, declared } = point;
  const [setting] = factsOf(usages, VALUE);
  if (setting)
    return {
      value: readValue(setting, { at: site, declared, optional: point.hasDefault(), config }, problems),
    };

  const [autowired] = factsOf(usages, AUTOWIRED);
  const { optional = point.hasDefault(), lazy, all } = autowired?.options ?? {};
  if (autowired)
    problems.push(...unknownKeys(autowired.options, ['optional', 'lazy', 'all'], '@Autowired', site));
  const named = autowired !== undefined && 'token' in autowired;
  const isList = declared?.id?.name === 'Array';
  const id = isList ? declared.id!.args![0] : declared?.id;
  const wanted = id?.home ? id : undefined;
  const own = declared?.class ?? (isSpecific(declared?.runtime) ? declared.runtime : wanted?.name);
  const key = named ? keyOf(autowired.token) : own;
  if (key !== undefined && key !== own)
    return { key, optional, deferred: lazy, all, spread: all && declared?.rest };
  if (key !== undefined)
    return {
      key,
      wanted,
      whole: isList ? declared.id : undefined,
      optional,
      deferred: lazy,
      all: all ?? isList,
      spread: declared?.rest,
    };

  if (named || (declared && !declared.contract && declared.runtime === undefined && !optional)) {
    const fix =
      'Name it as @Autowired(() => Class). If the two beans need each other, add { lazy: true } on one field.';
    problems.push(undefinedClass(site, `The class that ${subject(site)} asks for`, fix));
  } else if (declared?.contract?.shape.is === 'unresolved') {
    problems.push(...declared.contract.problems(site, 'request'));
  } else if ((autowired && !declared?.optional) || !optional) {
    problems.push(unknownType(point));
  }
  return {};
}

function subject(site: Site): string {
  return site.index === undefined ? showMember(site) : `parameter ${site.index + 1} of ${showMember(site)}`;
}

function unknownType({ site, declared }: Pick<Point, 'site' | 'declared'>): Problem {
  const problem = (reason: string, ...fix: string[]): Problem => ({
    code: 'UNKNOWN_TYPE',
    summary: `No bean can be chosen for ${subject(site)}: ${reason}.`,
    at: site,
    fix,
  });
  const name = typeof declared?.runtime === 'function' ? declared.runtime.name : undefined;
  if (name === undefined) {
    return problem(
      'the compiler did not tell its type',
      site.index === undefined
        ? 'Name it, as in @Autowired(Class).'
        : 'List the parameters, as in @Service({ inject: [A, B] }).',
      ...whyUntold(site.type),
    );
  }
  if (name === 'Array')
    return problem('it is a list', 'Name the items, as in @Autowired(Class, { all: true }).');
  if (name !== 'Object' && name !== 'Function') {
    return problem(`it is a ${name}`, "Use @Value('key') for a setting, or @Autowired('name') for a bean.");
  }
  if (declared?.contract)
    return problem(
      'its type has no name',
      "Give it one, as an interface or an alias, or name the bean: @Autowired('name').",
    );
  return problem(
    'its type is an interface or a union, or was imported with `import type`',
    "Import the class itself, make the interface an abstract class, or name the bean: @Autowired('name').",
    'If two files import each other, write @Autowired(() => Class).',
  );
}
