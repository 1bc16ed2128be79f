import { callMethod, type Class, lineage, type Member } from '../core/classes';
import { designTypes, isSpecific } from '../core/design-types';
import { type Problem, showMember, type Site, unknownKeys } from '../core/faults';
import { factsOf, membersWith, nearestFacts, notesOf } from '../core/notes';
import { BEAN, type BeanOptions, type Scope } from './components';
import { type Key, keyOf, undefinedClass } from './tokens';

/** One field or parameter that the container fills. */
export interface Injection {
  site: Site;
  field?: Member | undefined;
  /** Without a key, `value` is injected. */
  key?: Key;
  value?: unknown;
  optional?: boolean | undefined;
  all?: boolean | undefined;
  /** Found at use, not at construction: it is lazy, or it is a request's bean in a bean that lives longer. */
  deferred?: boolean | undefined;
  targets: Definition[];
}

/** All that is known of a bean before it is built. */
export interface Definition {
  name: string;
  /** Unknown for a factory that does not tell, and for a value provided by name. */
  type: Class | undefined;
  /** The annotated class or factory method. A provided value has one only if it stands in for a bean. */
  site: Site | undefined;
  origin: 'class' | 'factory' | 'provided' | 'built-in';
  keys: Set<Key>;
  scope: Scope;
  options: BeanOptions;
  /** A factory's first injection is the bean that it is a method of. Parameters come before fields. */
  injections: Injection[];
  create: (args: unknown[]) => unknown;
}

const OPTIONS = ['name', 'scope', 'primary', 'lazy', 'profile', 'order', 'provides', 'inject'];
const SCOPES = ['singleton', 'prototype', 'request'];

export function label({ type, name, origin }: Definition): string {
  return (origin !== 'factory' && type?.name) || name;
}

export function byOrder(a: Definition, b: Definition): number {
  return (a.options.order ?? Infinity) - (b.options.order ?? Infinity) || 0;
}

function defaultName(type: Class): string {
  return type.name.charAt(0).toLowerCase() + type.name.slice(1);
}

/** The definition of a value that already exists. */
export function valueDefinition(key: Key, origin: Definition['origin'], create: () => unknown): Definition {
  const type = typeof key === 'function' ? key : undefined;
  const name = type ? defaultName(type) : String(key);
  const keys = new Set<Key>(type ? lineage(type) : [key]);
  if (type && origin === 'provided') keys.add(name);
  return {
    name,
    type,
    site: undefined,
    origin,
    keys,
    scope: 'singleton',
    options: {},
    injections: [],
    create,
  };
}

/** The definition of a component class, then those of its factory methods. Injections are read later. */
export function definitionsOf(type: Class, problems: Problem[]): Definition[] {
  const options = Object.assign({}, ...factsOf(notesOf(type)?.usages, BEAN)) as BeanOptions;
  const create = (args: unknown[]) => new (type as unknown as new (...args: unknown[]) => unknown)(...args);
  const bean = define(
    { type },
    options,
    { name: defaultName(type), type, origin: 'class', create },
    problems,
  );

  const factories = membersWith(type, BEAN).map((member) => {
    const returned = lineage(type)
      .map((owner) => designTypes(owner, member))
      .find(Boolean)?.value;
    const factory = define(
      { type, member },
      nearestFacts(type, member, BEAN)[0]!,
      {
        name: String(member),
        type: isSpecific(returned) ? returned : undefined,
        origin: 'factory',
        create: ([owner, ...args]) => callMethod(owner, member, args),
      },
      problems,
    );
    factory.injections.push({ site: { type, member }, targets: [bean] });
    return factory;
  });
  return [bean, ...factories];
}

function define(
  site: Site,
  options: BeanOptions,
  basics: Pick<Definition, 'name' | 'type' | 'origin' | 'create'>,
  problems: Problem[],
): Definition {
  problems.push(...unknownKeys(options, OPTIONS, showMember(site), site));
  const { name = basics.name, scope = 'singleton' } = options;
  const mistake =
    (!SCOPES.includes(scope) && `The scope must be one of: ${SCOPES.join(', ')}.`) ||
    (typeof name !== 'string' && 'The name must be a string. Other tokens go in `provides`.') ||
    (options.inject !== undefined && !Array.isArray(options.inject) && '`inject` must be an array.');
  if (mistake) {
    problems.push({
      code: 'INVALID_ANNOTATION',
      summary: `${showMember(site)} has a bad option.`,
      at: site,
      fix: mistake,
    });
  }

  const provided = ('provides' in options ? [options.provides].flat() : []).flatMap((token) => {
    const key = keyOf(token);
    if (!key) problems.push(undefinedClass(site, 'A token in `provides`', 'Write it as () => Class.'));
    return key ?? [];
  });
  const type = basics.type ?? provided.find((key) => typeof key === 'function');
  const keys = [name, ...(type ? [type] : []), ...provided].flatMap((key): Key[] =>
    typeof key === 'function' ? lineage(key) : [key],
  );
  return { ...basics, name, type, site, keys: new Set(keys), scope, options, injections: [] };
}

/** Problems for annotations that stand where they have no meaning, in the class or its ancestors. */
export function misplacedAnnotations(type: Class): Problem[] {
  return lineage(type).flatMap((owner) =>
    (notesOf(owner)?.misplaced ?? []).map(({ name, member, found, allowed }) => ({
      code: 'INVALID_ANNOTATION' as const,
      summary: `@${name} cannot stand on a ${found}.`,
      at: { type: owner, member },
      fix: `Put it on a ${allowed.join(' or a ')}.`,
    })),
  );
}
