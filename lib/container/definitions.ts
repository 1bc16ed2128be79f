import { callMethod, type Class, lineage, type Member } from '../core/classes';
import { type Problem, showMember, type Site, unknownKeys } from '../core/faults';
import { factsOf, hasSplitNotes, membersWith, nearestFacts, notesOf } from '../core/notes';
import { FLAG, isText, oneOrMany, type Rules } from '../core/option-rules';
import { isSpecific } from '../types/design-types';
import { declarationOf, showId, type Types } from '../types/model';
import type { TypeId } from '../types/stored-form';
import { BEAN, type BeanOptions, type Scope } from './components';
import { type Key, keyOf, undefinedClass } from './tokens';

/** One field or parameter that the container fills. */
export interface Injection {
  site: Site;
  field?: Member | undefined;
  /** Without a key, `value` is injected. */
  key?: Key;
  /** The type that the bean must have, where the checker has told it. */
  wanted?: TypeId | undefined;
  /** The type of the list that `all` fills. A bean of that type is given in its place. */
  whole?: TypeId | undefined;
  value?: unknown;
  optional?: boolean | undefined;
  all?: boolean | undefined;
  /** The list fills a rest parameter. */
  spread?: boolean | undefined;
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
  /** Its classes and interfaces, where the checker has told them. */
  offers: TypeId[] | undefined;
  scope: Scope;
  options: BeanOptions;
  /** A factory's first injection is the bean that it is a method of. Parameters come before fields. */
  injections: Injection[];
  create: (args: unknown[]) => unknown;
}

const OPTIONS: Rules<BeanOptions> = {
  name: [isText, 'a string. Other tokens go in `provides`'],
  scope: [
    (value) => value === 'singleton' || value === 'prototype' || value === 'request',
    "'singleton', 'prototype' or 'request'",
  ],
  primary: FLAG,
  lazy: FLAG,
  perContainer: FLAG,
  profile: [oneOrMany(isText), 'a name or a list of names'],
  order: [(value) => typeof value === 'number' && !Number.isNaN(value), 'a number'],
  provides: [() => true, 'a token or a list of tokens'],
  inject: [Array.isArray, 'an array'],
};

export function label({ type, name, origin }: Definition): string {
  return (origin !== 'factory' && type?.name) || name;
}

/** The beans that are injected into this one, at construction or at use. */
export function injected({ injections }: Definition): Definition[] {
  return [...new Set(injections.flatMap(({ targets }) => targets))];
}

/** Leaves room behind it, for the aspects that must stand inside all of the app's. */
const UNORDERED = Number.MAX_SAFE_INTEGER;

export function byOrder(a: Definition, b: Definition): number {
  return (a.options.order ?? UNORDERED) - (b.options.order ?? UNORDERED) || 0;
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
    offers: undefined,
    scope: 'singleton',
    options: {},
    injections: [],
    create,
  };
}

/** The definition of a component class, then those of its factory methods. Injections are read later. */
export function definitionsOf(type: Class, types: Types, problems: Problem[]): Definition[] {
  const options = Object.assign({}, ...factsOf(notesOf(type)?.usages, BEAN)) as BeanOptions;
  const create = (args: unknown[]) => new (type as unknown as new (...args: unknown[]) => unknown)(...args);
  const bean = define(
    { type },
    options,
    { name: defaultName(type), type, origin: 'class', create, offers: types.offeredBy(type) },
    problems,
  );

  const factories = membersWith(type, BEAN).map((member) => {
    const declared = declarationOf(types, type, member)?.value;
    const returned =
      declared?.offers?.[0]?.name === 'Array' ? undefined : (declared?.class ?? declared?.runtime);
    const factory = define(
      { type, member },
      nearestFacts(type, member, BEAN)[0]!,
      {
        name: String(member),
        type: isSpecific(returned) ? returned : undefined,
        origin: 'factory',
        offers: declared?.offers,
        create: ([owner, ...args]) => callMethod(owner, member, args),
      },
      problems,
    );
    factory.injections.push({ site: { type, member }, targets: [bean] });
    return factory;
  });
  return [bean, ...factories];
}

/** The options without those that are wrong, so that start-up can go on and find its other faults. */
function checked(given: BeanOptions, at: Site, problems: Problem[]): BeanOptions {
  problems.push(...unknownKeys(given, Object.keys(OPTIONS), showMember(at), at));
  const valid = Object.entries(given).filter(([name, value]) => {
    if (!Object.hasOwn(OPTIONS, name)) return false;
    const [test, expected] = OPTIONS[name as keyof BeanOptions];
    if (value === undefined || test(value)) return true;
    const summary = `The option "${name}" of ${showMember(at)} is not valid.`;
    problems.push({ code: 'INVALID_ANNOTATION', summary, at, fix: `It must be ${expected}.` });
    return false;
  });
  return Object.fromEntries(valid);
}

function define(
  site: Site,
  given: BeanOptions,
  basics: Pick<Definition, 'name' | 'type' | 'origin' | 'create' | 'offers'>,
  problems: Problem[],
): Definition {
  const options = checked(given, site, problems);
  const { name = basics.name, scope = 'singleton' } = options;
  const provided = ('provides' in options ? [options.provides].flat() : []).flatMap((token) => {
    const key = keyOf(token);
    if (!key) problems.push(undefinedClass(site, 'A token in `provides`', 'Write it as () => Class.'));
    return key ?? [];
  });
  // A factory may be declared to return a contract, and tell the class behind it in `provides`.
  const declared = basics.type;
  const told = provided.find(
    (key): key is Class => typeof key === 'function' && (!declared || lineage(key).includes(declared)),
  );
  const type = (basics.origin === 'factory' && told) || declared;
  const keys = [name, ...(type ? [type] : []), ...provided].flatMap((key): Key[] =>
    typeof key === 'function' ? lineage(key) : [key],
  );
  const { origin, create, offers } = basics;
  for (const id of offers ?? []) keys.push(id.name, showId(id));
  return { name, type, site, origin, keys: new Set(keys), offers, scope, options, injections: [], create };
}

/** Problems for annotations that stand where they have no meaning, in the class or its ancestors. */
export function misplacedAnnotations(type: Class): Problem[] {
  return lineage(type).flatMap((owner): Problem[] => {
    if (hasSplitNotes(owner)) {
      const summary = `A decorator on ${owner.name} applies an annotation without its context, which hides the others.`;
      const fix = 'Pass both arguments on: (target, context) => Controller(path)(target, context).';
      return [{ code: 'INVALID_ANNOTATION', summary, at: { type: owner }, fix }];
    }
    return (notesOf(owner)?.misplaced ?? []).map(({ name, member, found, allowed }) => ({
      code: 'INVALID_ANNOTATION',
      summary: `@${name} cannot stand on a ${found}.`,
      at: { type: owner, member },
      fix: `Put it on a ${allowed.join(' or a ')}.`,
    }));
  });
}
