import { type Problem, showMember } from '../core/faults';
import { logger } from '../core/log';
import { isComponent, membersWith } from '../core/notes';
import { DESIGN_TYPES, isSameType, showId } from '../types/model';
import { isAsync } from '../types/signatures';
import { Advisor, broughtIn } from './aspects';
import { POST_CONSTRUCT } from './components';
import { type Definition, injected, type Injection, label, valueDefinition } from './definitions';
import { gather, type Ingredients } from './gathering';
import { dependencyOrder, groupedOrder, reversed } from './graph';
import type { Registry } from './registry';
import { type Key, showKey } from './tokens';

/** The checked graph of one container. Nothing has been constructed yet. */
export interface Plan extends Pick<Ingredients, 'config' | 'profiles'> {
  registry: Registry;
  advisor: Advisor;
  /** The container's own beans, each after those that it needs. */
  order: Definition[];
  /** Some bean or advice needs the request scope. */
  scoped: boolean;
}

const log = logger('container');

/** The beans that must exist before this one can be built. */
export function needs(bean: Definition): Definition[] {
  return bean.injections.flatMap(({ deferred, targets }) => (deferred ? [] : targets));
}

/** Whether the bean lives for one request, or has one injected that does. `RequestContext` counts only if it is used. */
function usesRequest({ scope, origin, injections }: Definition): boolean {
  if (scope === 'request') return origin !== 'built-in';
  return injections.some(({ targets }) => targets.some((target) => target.scope === 'request'));
}

export function isEager(bean: Definition): boolean {
  return bean.scope === 'singleton' && !bean.options.lazy;
}

/** With `assumeProvided`, what no annotation could supply is taken to come from `provide`. */
export function planBeans(ingredients: Ingredients, assumeProvided: boolean, problems: Problem[]): Plan {
  const registry = gather(ingredients, problems);
  if (assumeProvided) addPlaceholders(registry, ingredients.wanted);
  const beans = registry.definitions;
  wire(registry, problems);
  if (ingredients.types !== DESIGN_TYPES && !assumeProvided) problems.push(...confusions(beans));

  const advisor = new Advisor(registry, problems);
  const advisers = new Map<Definition, Definition[]>();
  for (const bean of beans) {
    const advised = bean.type && (bean.origin === 'class' || bean.origin === 'factory');
    const methods = advised ? advisor.plan(bean.type!, problems) : undefined;
    if (!methods?.size) continue;
    advisers.set(
      bean,
      [...methods.values()]
        .flat()
        .flatMap(({ aspect, dependency }) => (dependency ? [aspect, dependency] : aspect)),
    );
  }
  // What is found only at use may form a cycle. Where it does not, it too should start first and close last.
  const own = new Set(beans);
  const used = (bean: Definition) => (own.has(bean) ? injected(bean).concat(advisers.get(bean) ?? []) : []);
  const findsAtUse =
    advisers.size > 0 || beans.some(({ injections }) => injections.some(({ deferred }) => deferred));
  const preferred = findsAtUse ? groupedOrder(beans, used) : beans;
  const order = dependencyOrder(preferred, needs, (cycle) => problems.push(circular(cycle)));

  problems.push(...scopeProblems(order), ...beans.flatMap(asyncProblems));
  for (const bean of beans)
    log(() => `wired ${bean.name} (${bean.scope}) <- ${injected(bean).map(label).join(', ') || 'nothing'}`);
  const { config, profiles } = ingredients;
  const scoped =
    beans.some(usesRequest) || [...advisers.values()].flat().some(({ scope }) => scope === 'request');
  return { registry, advisor, config, profiles, scoped, order: order.filter((bean) => own.has(bean)) };
}

function addPlaceholders(registry: Registry, wanted: readonly Key[]): void {
  const required = registry.definitions.flatMap(({ injections, origin, type }) => [
    ...injections.flatMap(({ key, optional, all }) => (key === undefined || optional || all ? [] : key)),
    ...(type && origin !== 'provided' ? broughtIn(type) : []),
  ]);
  for (const key of [...required, ...wanted]) {
    if (isComponent(key) || registry.choose(key).length > 0) continue;
    registry.add(valueDefinition(key, 'provided', () => undefined));
  }
}

function wire(registry: Registry, problems: Problem[]): void {
  const dependant = new Map<Definition, Definition>();
  const unresolved: [Definition, Injection, Definition[]][] = [];
  for (const bean of registry.definitions) {
    for (const injection of bean.injections) {
      if (
        injection.whole &&
        registry.choose(showId(injection.whole), { wanted: injection.whole }, bean).length > 0
      )
        Object.assign(injection, { key: showId(injection.whole), wanted: injection.whole, all: false });
      const { key, field, all, optional, wanted } = injection;
      if (key === undefined) continue;
      // A bean that gathers or decorates its own kind does not mean itself.
      let found = all
        ? registry.all(key, wanted).filter((other) => other !== bean)
        : registry.choose(key, injection, bean);
      if (!all && !optional && found.length === 0 && registry.all(key, wanted).includes(bean)) found = [bean];

      if (all || found.length === 1) injection.targets = found;
      else if (found.length > 1 || !optional) unresolved.push([bean, injection, found]);
      for (const target of injection.targets) {
        if (!dependant.has(target)) dependant.set(target, bean);
        if (field !== undefined && target.scope === 'request' && bean.scope !== 'request')
          injection.deferred = true;
      }
    }
  }
  for (const [bean, { key, site, wanted }, found] of unresolved) {
    const chain = new Set([bean]);
    for (const link of chain) if (dependant.has(link)) chain.add(dependant.get(link)!);
    const via = draw([...[...chain].reverse().map(label), wanted ? showId(wanted) : showKey(key!)]);
    problems.push({ ...registry.explain(key!, found, label(bean), wanted), at: site, via });
  }
}

/** Nothing tells a provided value's type arguments, but it cannot be both a Repository<Order> and a Repository<Item>. */
function confusions(beans: Definition[]): Problem[] {
  const first = new Map<Definition, Injection[]>();
  return beans
    .flatMap(({ injections }) => injections)
    .flatMap((injection): Problem[] => {
      const {
        wanted,
        targets: [target],
      } = injection;
      if (!wanted || !target || target.offers) return [];
      const earlier = first.get(target) ?? [];
      const rival = earlier.find(
        (other) => other.wanted!.name === wanted.name && !isSameType(other.wanted, wanted),
      );
      if (!rival && earlier.length < 100) first.set(target, [...earlier, injection]);
      if (!rival) return [];
      const [one, other] = [showId(rival.wanted!), showId(wanted)];
      return [
        {
          code: 'AMBIGUOUS_BEAN',
          summary: `One provided ${wanted.name} is asked for as ${one === other ? 'two different types of that name' : `${one} and as ${other}`}.`,
          at: [rival.site, injection.site],
          fix:
            one === other
              ? "Provide each under a name of its own, and ask with @Autowired('name')."
              : `Provide each by its type, as in ['${one}', value], or return each from a @Bean method.`,
        },
      ];
    });
}

function draw(names: string[]): string {
  return (
    names.length > 20 ? [...names.slice(0, 8), `(${names.length - 16} more)`, ...names.slice(-8)] : names
  ).join(' -> ');
}

function circular(cycle: Definition[]): Problem {
  const sites = cycle
    .slice(0, Math.min(cycle.length - 1, 8))
    .map(
      (bean, index) =>
        bean.injections.find(({ deferred, targets }) => !deferred && targets.includes(cycle[index + 1]!))!
          .site,
    );
  return {
    code: 'CIRCULAR_DEPENDENCY',
    summary: `${label(cycle[0]!)} depends on itself.`,
    at: sites,
    via: draw(cycle.map(label)),
    fix: 'Move what they share into another bean, or make one link a field with @Autowired(() => Class, { lazy: true }).',
  };
}

/** A singleton that keeps a request's bean, itself or in a prototype, would keep the first request's for ever. */
function scopeProblems(order: Definition[]): Problem[] {
  if (!order.some(usesRequest)) return [];
  const kept = ({ deferred, targets }: Injection) =>
    targets.filter(({ scope }) => !deferred || scope !== 'request');
  const keepers = reversed(order, (bean) => bean.injections.flatMap(kept));
  // Each bean that is bound to a request, and the next link towards the request's bean. It grows while it is read.
  const bound = new Map<Definition, Definition | undefined>(
    order.filter(({ scope }) => scope === 'request').map((bean) => [bean, undefined]),
  );
  const problems: Problem[] = [];
  for (const target of bound.keys()) {
    for (const bean of keepers(target)) {
      if (bean.scope === 'prototype' && !bound.has(bean)) bound.set(bean, target);
      if (bean.scope !== 'singleton') continue;
      const chain = [label(bean)];
      for (let link: Definition | undefined = target; link; link = bound.get(link)) chain.push(label(link));
      problems.push({
        code: 'SCOPE_MISMATCH',
        summary: `${label(bean)} is a singleton, but is built from ${chain.at(-1)}, which lives for one request.`,
        at: bean.injections.find((injection) => kept(injection).includes(target))!.site,
        via: draw(chain),
        fix: `Inject ${chain.at(-1)} into a field with @Autowired, which gives the current request's at each access.`,
      });
    }
  }
  return problems;
}

function asyncProblems(bean: Definition): Problem[] {
  const { type, site, origin } = bean;
  if (isEager(bean) || origin === 'provided' || !site) return [];
  const starters = [
    site,
    ...(type ? membersWith(type, POST_CONSTRUCT).map((member) => ({ type, member })) : []),
  ];
  return starters
    .filter(({ type, member }) => member !== undefined && isAsync(type, member))
    .map((at) => startsAsynchronously(bean, showMember(at), at));
}

export function startsAsynchronously(bean: Definition, what: string, at = bean.site): Problem {
  const kind =
    bean.scope !== 'singleton'
      ? `has ${bean.scope} scope`
      : bean.options.lazy
        ? 'is lazy'
        : 'was used before its turn';
  return {
    code: 'ASYNC_BEAN',
    summary: `${what} is asynchronous, but ${label(bean)} ${kind}, so nobody can wait for it.`,
    at,
    fix: 'Only a singleton that is built at start-up may start asynchronously. Move the waiting into one.',
  };
}
