import { type Class, listOf } from '../core/classes';
import type { Problem } from '../core/faults';
import { isComponent } from '../core/notes';
import { showId, type Types } from '../types/model';
import { broughtIn } from './aspects';
import { type Definition, definitionsOf, misplacedAnnotations, valueDefinition } from './definitions';
import { injectionsOf } from './injections';
import { Registry } from './registry';
import type { Key } from './tokens';

export interface Ingredients {
  classes: readonly Class[];
  /** Asked for from outside the container, as controllers and interceptors are. */
  wanted: readonly Key[];
  builtIn: readonly Definition[];
  provide: ReadonlyMap<Key, unknown>;
  /** Those keys of `provide` whose value is no stand-in: it wins, but a factory's bean of that class stays. */
  supplied: ReadonlySet<Key>;
  types: Types;
  config: object;
  profiles: readonly string[];
  parent: Registry | undefined;
}

function isActive({ options }: Definition, profiles: readonly string[]): boolean {
  const wanted = listOf(options.profile);
  const holds = (name: string) =>
    name.startsWith('!') ? !profiles.includes(name.slice(1)) : profiles.includes(name);
  return wanted.length === 0 || wanted.some(holds);
}

/** Decides which beans there are: the classes, those that they ask for, and what `provide` puts in their place. */
export function gather(ingredients: Ingredients, problems: Problem[]): Registry {
  const { provide, supplied, profiles, parent } = ingredients;
  const registry = new Registry(parent, supplied);
  const seen = new Set<Class>();
  const asked = new Set<Key>();
  const { displaced } = registry;
  const standsIn = (key: Key | undefined, origin: Definition['origin']) =>
    key !== undefined && provide.has(key) && !(origin === 'factory' && supplied.has(key));
  const isDisplaced = ({ keys, origin, type }: Definition) =>
    ([...keys].some((key) => standsIn(key, origin)) || (origin === 'class' && parent?.displaces(type))) &&
    ![...keys].some((key) => asked.has(key));

  function admit(bean: Definition): void {
    const replacing = [bean.type, bean.name].find((key) => standsIn(key, bean.origin));
    if (replacing !== undefined) {
      // Changed in place, since the factories of a replaced @Configuration already point at it.
      Object.assign(bean, {
        origin: 'provided',
        scope: 'singleton',
        injections: [],
        create: () => provide.get(replacing),
      });
      if (!registry.provided.has(replacing)) registry.provided.set(replacing, bean);
    } else if (isDisplaced(bean)) {
      displaced.add(bean);
      return;
    }
    registry.add(bean);
  }

  function include(type: Class): void {
    if (seen.has(type)) return;
    seen.add(type);
    const beans = definitionsOf(type, ingredients.types, problems);
    const [bean] = beans as [Definition];
    if (parent?.ofClass(type) && !bean.options.perContainer && !provide.has(type) && !provide.has(bean.name))
      return;
    problems.push(...misplacedAnnotations(type));
    if (beans.length > 1 && !provide.has(type)) asked.add(type);
    for (const each of beans) {
      if (!isActive(bean, profiles)) registry.inactive.push({ ...each, options: bean.options });
      else if (!isActive(each, profiles)) registry.inactive.push(each);
      else admit(each);
    }
  }

  function ask(key: Key): void {
    if (asked.has(key) || provide.has(key) || parent?.provides(key)) return;
    asked.add(key);
    if (isComponent(key)) include(key);
    for (const bean of displaced) if (bean.keys.has(key) && displaced.delete(bean)) registry.add(bean);
  }

  for (const bean of ingredients.builtIn) if (!provide.has(bean.type!)) registry.add(bean);
  for (const type of [...ingredients.classes, ...[...provide.keys()].filter(isComponent)]) include(type);
  for (const key of ingredients.wanted) ask(key);
  // The list grows while it is read, which keeps a long chain off the call stack.
  for (const bean of registry.definitions) {
    if (bean.origin !== 'class' && bean.origin !== 'factory') continue;
    bean.injections.push(...injectionsOf(bean, ingredients, problems));
    for (const injection of bean.injections) {
      // In `provide`, a type may go by its name, with its arguments if it has any.
      const written = injection.wanted && showId(injection.wanted);
      if (written && (provide.has(written) || parent?.provides(written))) injection.key = written;
      if (injection.key !== undefined) ask(injection.key);
    }
    for (const key of bean.type ? broughtIn(bean.type) : []) ask(key);
  }

  for (const [key, value] of provide) {
    if (registry.provided.has(key)) continue;
    const bean = valueDefinition(key, 'provided', () => value);
    registry.provided.set(key, bean);
    registry.add(bean);
  }
  return registry;
}
