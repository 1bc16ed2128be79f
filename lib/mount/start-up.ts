import { classesWithRules } from '../class-validator/storage';
import { Container, type StartingContainer } from '../container/container';
import { type Definition, valueDefinition } from '../container/definitions';
import { namedDependencies } from '../container/injections';
import { Instances } from '../container/instances';
import { type Plan, planBeans } from '../container/plan';
import type { Key } from '../container/tokens';
import { type Class, listOf, type Member } from '../core/classes';
import { type Problem, throwIfAny } from '../core/faults';
import { lazy } from '../core/lazy';
import type { Steps } from '../core/steps';
import { RouteMap } from '../dispatch/route-map';
import { DEFAULT_LIMITS, type SettledLimits, settleLimits } from '../http/limits';
import { type HostName, interceptorsOf, isInterceptorClass } from '../mapping/middleware';
import { type RouteRule, ruledInVain, rulesOf } from '../mapping/own-annotations';
import { RequestContext } from '../mapping/request-context';
import { isAdvice, isController, type Route, routesOf } from '../mapping/routes';
import { unmapped, warnOfDroppedAnnotations } from '../mapping/unmapped';
import type { Bundle } from '../scanner/bundles';
import { FOR_A_BUNDLE } from '../scanner/paths';
import { Runner } from '../scanner/runner';
import { type Scan, scanSource, type Source } from '../scanner/scan';
import { DESIGN_TYPES, type Types } from '../types/model';
import { readSourceTypes } from '../types/source-types';
import type { ProjectTypes } from '../types/stored-form';
import { type AddOn, shadowedByProbes } from './add-ons';
import { classValidatorAddOn } from './class-validator';
import { type Describe, openApiAddOn } from './openapi';
import { activeProfiles, type MountOptions, providedValues } from './options';

const bundled = lazy(() => require('../types/bundled') as typeof import('../types/bundled'));
const checked = lazy(() => require('../types/checked') as typeof import('../types/checked'));

/** What is to be started, and by whom. */
export interface Setup {
  source: Source;
  options: MountOptions;
  /** The calling file, beside which a relative source is looked for. */
  caller: string | undefined;
  /** `beans` maps no routes. `inspection` maps them for no host, and takes missing beans to be provided. */
  purpose: HostName | 'beans' | 'inspection';
}

/** An application with everything decided and checked, and nothing constructed. */
export interface Blueprint {
  plan: Plan;
  /** The routes without those of the OpenAPI pages. */
  ownRoutes: Route[];
  map: RouteMap;
  describe: Describe;
  lateProblems: Scan['lateProblems'];
}

/**
 * A start-up: scan, read types, wire and map. Whatever is wrong is added to `problems`, and the next stage goes
 * on with the rest. `build` follows if there are none.
 */
export function* prepare(
  setup: Setup,
  addOns: AddOn[],
  container: StartingContainer,
  problems: Problem[],
): Steps<Blueprint> {
  const stages = new Stages(setup, addOns, problems);
  const found = yield* stages.scan();
  const types = yield* stages.readTypes(found);
  const plan = yield* stages.wire(found, types, container);
  const { ownRoutes, map } = stages.map(found, types, plan);
  return { plan, ownRoutes, map, describe: stages.describe, lateProblems: found.lateProblems };
}

/** The last stage, and the only one that constructs anything. */
export function* build(
  { plan }: Blueprint,
  { options }: Setup,
  container: StartingContainer,
): Steps<Instances> {
  const instances = new Instances(plan, (options.parent as StartingContainer | undefined)?.open());
  yield* container.start(instances);
  return instances;
}

/** What a scan found, by the part that it plays. */
interface Found extends Scan {
  controllers: Class[];
  /** The beans that routes need beside their controller. */
  interceptors: Class[];
  rules: Map<Class, Map<Member, RouteRule[]> | undefined>;
}

class Stages {
  readonly describe: Describe;
  private readonly runner: Runner;
  private readonly host: HostName | undefined;
  private readonly provide: Map<Key, unknown>;
  /** The keys in `provide` that only an add-on has put there. */
  private readonly supplied: Set<Key>;
  private readonly limits: SettledLimits;
  private readonly use: unknown[];
  private readonly addOns: AddOn[];

  constructor(
    private readonly setup: Setup,
    addOns: AddOn[],
    private readonly problems: Problem[],
  ) {
    const { options, caller, purpose } = setup;
    this.runner = new Runner(caller, options.load);
    this.host = purpose === 'Express' || purpose === 'Koa' ? purpose : undefined;
    const own = providedValues(options, problems);
    const ofAddOns = providedValues({ provide: addOns.flatMap(({ provide = [] }) => provide) }, problems);
    this.provide = new Map([...ofAddOns, ...own]);
    this.supplied = new Set([...ofAddOns.keys()].filter((key) => !own.has(key)));
    this.limits = settleLimits(DEFAULT_LIMITS, options.limits, problems);
    this.use = [(options.use as unknown) ?? []].flat(Infinity);
    const openApi = openApiAddOn(options, this.host && this.runner.caller, problems);
    this.describe = openApi.describe;
    this.addOns = [
      ...addOns,
      classValidatorAddOn(options.classValidator, this.runner.caller, problems),
      openApi,
    ];
  }

  *scan(): Steps<Found> {
    const { setup, problems } = this;
    const before = problems.length;
    const scan = yield* scanSource(setup.source, this.runner, listOf(setup.options.exclude), problems);
    const serves = setup.purpose !== 'beans';
    const controllers = serves ? scan.components.filter(isController) : [];
    problems.push(...unmapped(scan.components, scan.unregistered));
    warnOfDroppedAnnotations(scan.components);
    if (serves && controllers.length === 0 && problems.length === before)
      problems.push(noControllers(setup.source, scan, this.runner));

    const rulers = this.addOns.flatMap(({ route }) => route ?? []);
    const rules = new Map(controllers.map((type) => [type, rulesOf(type, rulers)]));
    const interceptors = [
      ...this.use.filter(isInterceptorClass),
      ...controllers.flatMap(interceptorsOf),
      ...[...rules.values()]
        .flatMap((each) => [...(each?.values() ?? [])].flat())
        .flatMap(({ dependency }) => dependency ?? []),
    ];
    return { ...scan, controllers, interceptors, rules };
  }

  *readTypes({ components, interceptors, bundle }: Found): Steps<Types> {
    const { runner, problems } = this;
    const provided = [...this.provide.keys()].filter((key) => typeof key === 'function');
    const classes = [...components, ...interceptors, ...provided, ...classesWithRules()];
    const typed = Boolean(this.setup.options.types);
    if (bundle)
      yield* bundled().adoptBundle(bundle as Bundle<ProjectTypes>, classes, namedDependencies, typed);
    if (!typed) {
      yield* readSourceTypes(classes, namedDependencies, runner, problems);
      return DESIGN_TYPES;
    }
    const types = new (checked().CheckedTypes)(runner, problems);
    yield* types.read(classes, components, namedDependencies);
    // Without them, each parameter would be one more fault.
    if (problems.some(({ code }) => code === 'NO_TYPES' || code === 'MISSING_PACKAGE')) throwIfAny(problems);
    return types;
  }

  *wire({ components, controllers, interceptors }: Found, types: Types, container: Container): Steps<Plan> {
    const { options, purpose } = this.setup;
    const parent = options.parent as StartingContainer | undefined;
    if (parent && !parent.instances) yield parent.settled;
    const inherited = parent?.open().plan;
    const ingredients = {
      classes: [...components, ...this.addOns.flatMap(({ classes = [] }) => classes)],
      wanted: [...controllers, ...components.filter(isAdvice), ...interceptors],
      builtIn: [...builtIn(container), ...this.pages()],
      provide: this.provide,
      supplied: this.supplied,
      types,
      config: options.config ?? inherited?.config ?? {},
      profiles: activeProfiles(options.profiles ?? inherited?.profiles),
      parent: inherited?.registry,
    };
    return planBeans(ingredients, purpose === 'inspection', this.problems);
  }

  map({ controllers, rules }: Found, types: Types, { registry }: Plan): Pick<Blueprint, 'ownRoutes' | 'map'> {
    const { host, use, limits, problems } = this;
    const beans = controllers.flatMap((type) => registry.ofClass(type) ?? []);
    const support = this.addOns.find((addOn) => addOn.support)?.support;
    const routes = routesOf(
      [...beans, ...this.pages()],
      { ...support, registry, types, host, use, limits, rules },
      problems,
    );
    for (const { type, origin } of registry.definitions)
      if (origin === 'class') problems.push(...ruledInVain(type!));
    const ownRoutes = routes.filter(({ bean }) => bean.origin !== 'built-in');
    for (const addOn of this.addOns) addOn.mapped?.(ownRoutes);
    problems.push(...shadowedByProbes(routes, this.addOns));
    return { ownRoutes, map: new RouteMap(routes, this.setup.options, problems) };
  }

  private pages(): Definition[] {
    return this.addOns.flatMap(({ pages = [] }) => pages);
  }
}

function builtIn(container: Container): Definition[] {
  return [
    valueDefinition(Container, 'built-in', () => container),
    { ...valueDefinition(RequestContext, 'built-in', () => undefined), scope: 'request' },
  ];
}

function noControllers(
  source: Source,
  { bundle, components: { length: components } }: Scan,
  runner: Runner,
): Problem {
  const paths = [bundle ? bundle.source : source].flat(Infinity).filter((each) => typeof each === 'string');
  const where = paths.length > 0 ? paths.map((path) => `"${path}"`).join(', ') : 'the source';
  return {
    code: 'NO_CONTROLLERS',
    summary: `No controller was found in ${where}.`,
    fix: [
      'Export a class that is annotated with @Controller(). DEBUG=springmount* tells which files were skipped, and why.',
      ...(components === 0 && paths.length > 0 && !runner.runsTypeScript && !bundle ? [FOR_A_BUNDLE] : []),
      ...(components > 0 ? ['For beans without routes, use createContainer().'] : []),
    ],
  };
}
