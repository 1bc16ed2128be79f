import { usageOf } from '../core/annotations';
import { type Class, isClass, lineage, type Member } from '../core/classes';
import { type Problem, showMember, type Site, unknownKeys } from '../core/faults';
import { factsOf, membersWith, notesAt, notesOf, type Usage } from '../core/notes';
import { designTypes, isSpecific } from '../types/design-types';
import { hasConstructor, hasConstructorDefault, hasDefault, writtenMethod } from '../types/signatures';
import { AUTOWIRED, BEAN, type BeanOptions, VALUE } from './components';
import type { Definition, Injection } from './definitions';
import { keyOf, undefinedClass } from './tokens';
import { readValue } from './values';

/** A field or parameter as it was written. */
interface Point {
  site: Site;
  field?: Member;
  usages: Usage[];
  /** `[type]` if the compiler told one. The type itself is undefined when its import was circular. */
  declared: [unknown] | undefined;
  hasDefault: () => boolean;
}

const injects = (usage: Usage) => AUTOWIRED in usage.facts || VALUE in usage.facts;

/** What a bean asks for: its constructor's or factory's parameters, then its fields. */
export function injectionsOf(
  { site, type, options }: Definition,
  config: object,
  problems: Problem[],
): Injection[] {
  const points = [...parametersOf(site!, options), ...(type ? fieldsOf(type) : [])];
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

function parametersOf({ type, member }: Site, { inject }: BeanOptions): Point[] {
  const owner = lineage(type).find((candidate) =>
    member === undefined
      ? designTypes(candidate)?.parameters || hasConstructor(candidate)
      : notesAt(candidate, member),
  );
  const method = member === undefined ? undefined : writtenMethod(type, member);
  const types = owner && designTypes(owner, member)?.parameters;
  const annotated = (owner && notesAt(owner, member)?.parameters) ?? [];
  // A subclass that inherits its constructor inherits the list that goes with it.
  const listed = inject ?? (owner && injectOf(notesAt(owner, member)?.usages)) ?? [];

  // A constructor written as a plain function, such as EventEmitter, takes no beans.
  const required = method?.length ?? (isClass(owner) ? owner.length : 0);
  const count =
    inject && owner !== type
      ? listed.length
      : Math.max(listed.length, annotated.length, types?.length ?? required);
  return Array.from({ length: count }, (_, index) => ({
    site: { type: member === undefined ? (owner ?? type) : type, member, index },
    usages: index < listed.length ? [asUsage(listed[index])] : (annotated[index] ?? []),
    declared: types && index < types.length ? [types[index]] : undefined,
    hasDefault: () => (method ? hasDefault(method, index) : hasConstructorDefault(owner ?? type, index)),
  }));
}

function fieldsOf(type: Class): Point[] {
  return [...new Set([...membersWith(type, AUTOWIRED), ...membersWith(type, VALUE)])].map((field) => {
    const usagesAt = (owner: Class) => notesAt(owner, field)?.usages ?? [];
    const owner = lineage(type).find((candidate) => usagesAt(candidate).some(injects))!;
    const types = designTypes(owner, field);
    const site = { type: owner, member: field };
    return {
      site,
      field,
      usages: usagesAt(owner),
      declared: types && [types.value],
      hasDefault: () => false,
    };
  });
}

function read(point: Point, config: object, problems: Problem[]): Partial<Injection> {
  const { site, usages, declared } = point;
  const [setting] = factsOf(usages, VALUE);
  if (setting) {
    const context = { at: site, declared: declared?.[0], optional: point.hasDefault(), config };
    return { value: readValue(setting, context, problems) };
  }

  const [autowired] = factsOf(usages, AUTOWIRED);
  const { optional = point.hasDefault(), lazy, all } = autowired?.options ?? {};
  problems.push(...unknownKeys(autowired?.options ?? {}, ['optional', 'lazy', 'all'], '@Autowired', site));
  const named = autowired !== undefined && 'token' in autowired;
  const key = named ? keyOf(autowired.token) : isSpecific(declared?.[0]) ? declared[0] : undefined;
  if (key !== undefined) return { key, optional, deferred: lazy, all };

  if (named || (declared && declared[0] === undefined && !optional)) {
    const fix =
      'Name it as @Autowired(() => Class). If the two beans need each other, add { lazy: true } on one field.';
    problems.push(undefinedClass(site, `The class that ${subject(site)} asks for`, fix));
  } else if (autowired || !optional) {
    problems.push(unknownType(point));
  }
  return {};
}

function subject(site: Site): string {
  return site.index === undefined ? showMember(site) : `parameter ${site.index + 1} of ${showMember(site)}`;
}

function unknownType({ site, declared }: Point): Problem {
  const problem = (reason: string, ...fix: string[]): Problem => ({
    code: 'UNKNOWN_TYPE',
    summary: `No bean can be chosen for ${subject(site)}: ${reason}.`,
    at: site,
    fix,
  });
  const name = typeof declared?.[0] === 'function' ? declared[0].name : undefined;
  if (name === undefined) {
    return problem(
      'the compiler did not tell its type',
      site.index === undefined
        ? 'Name it, as in @Autowired(Class).'
        : 'List the parameters, as in @Service({ inject: [A, B] }).',
      'Or set "experimentalDecorators" and "emitDecoratorMetadata", which cover every class that has a decorator.',
    );
  }
  if (name === 'Array')
    return problem('it is a list', 'Name the items, as in @Autowired(Class, { all: true }).');
  if (name !== 'Object' && name !== 'Function') {
    return problem(`it is a ${name}`, "Use @Value('key') for a setting, or @Autowired('name') for a bean.");
  }
  return problem(
    'its type is an interface or a union, or was imported with `import type`',
    "Import the class itself, make the interface an abstract class, or name the bean: @Autowired('name').",
    'If two files import each other, write @Autowired(() => Class).',
  );
}
