import { Container, type StartingContainer } from './container/container';
import { type Definition, valueDefinition } from './container/definitions';
import { namedDependencies } from './container/injections';
import { type Plan, planBeans } from './container/plan';
import { listOf } from './core/classes';
import { type Problem, throwIfAny } from './core/faults';
import { lazy } from './core/lazy';
import type { Steps } from './core/steps';
import { DEFAULT_LIMITS, settleLimits } from './dispatch/limits';
import { type HostName, interceptorsOf, isInterceptorClass } from './dispatch/middleware';
import { RequestContext } from './dispatch/request-context';
import { RouteMap } from './dispatch/route-map';
import { isAdvice, isController, type Route, routesOf } from './dispatch/routes';
import { unmapped } from './dispatch/unmapped';
import type { OpenApiDocument } from './openapi/document';
import { hasOperations, type OpenApiOptions } from './openapi/operation';
import { activeProfiles, type MountOptions, providedValues } from './options';
import { Runner } from './scanner/runner';
import { type Scan, scanSource, type Source } from './scanner/scan';
import { readSourceTypes } from './scanner/source-types';

const checks = lazy(() => require('./openapi/checks') as typeof import('./openapi/checks'));
const documents = lazy(() => require('./openapi/document') as typeof import('./openapi/document'));
const pages = lazy(() => require('./openapi/pages') as typeof import('./openapi/pages'));

/** What is to be started, and by whom. */
export interface Order {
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
  /** The OpenAPI document. `more` goes over the mount's `openapi` option. */
  describe: (more?: OpenApiOptions) => OpenApiDocument;
  lateProblems: Scan['lateProblems'];
}

/** Scans, wires and maps. Whatever is wrong is added to `problems`. */
export function* drawUp(order: Order, container: StartingContainer, problems: Problem[]): Steps<Blueprint> {
  const { source, options, caller, purpose } = order;
  const parent = options.parent as StartingContainer | undefined;
  const provide = providedValues(options, problems);
  const limits = settleLimits(DEFAULT_LIMITS, options.limits, problems);
  const use: unknown[] = [(options.use as unknown) ?? []].flat(Infinity);
  const openapi = openApiOptions(options, problems);
  const host = purpose === 'Express' || purpose === 'Koa' ? purpose : undefined;

  const runner = new Runner(caller, options.load);
  const before = problems.length;
  const { components, strays, lateProblems } = yield* scanSource(
    source,
    runner,
    listOf(options.exclude),
    problems,
  );
  const serves = purpose !== 'beans';
  const controllers = serves ? components.filter(isController) : [];
  problems.push(...unmapped(components, strays));
  if (serves && controllers.length === 0 && problems.length === before)
    problems.push(noControllers(source, components.length));

  const interceptors = [...use.filter(isInterceptorClass), ...controllers.flatMap(interceptorsOf)];
  const unscanned = [...interceptors, ...[...provide.keys()].filter((key) => typeof key === 'function')];
  yield* readSourceTypes([...components, ...unscanned], namedDependencies, runner, problems);

  const describe = (more: OpenApiOptions = {}) => {
    const merged = { ...openapi, ...more };
    throwIfAny(checks().optionProblems(merged));
    return documents().buildDocument(ownRoutes, merged, options.errors);
  };
  const served = host && openapi ? [pages().pagesBean(openapi, describe, runner.caller, problems)] : [];

  if (parent && !parent.instances) yield parent.settled;
  const inherited = parent?.open().plan;
  const plan = planBeans(
    {
      classes: components,
      wanted: [...controllers, ...components.filter(isAdvice), ...interceptors],
      builtIn: [...builtIn(container), ...served],
      provide,
      config: options.config ?? inherited?.config ?? {},
      profiles: activeProfiles(options.profiles ?? inherited?.profiles),
      parent: inherited?.registry,
    },
    purpose === 'inspection',
    problems,
  );

  const { registry } = plan;
  const beans = controllers.flatMap((type) => registry.ofClass(type) ?? []);
  const routes = routesOf([...beans, ...served], { registry, host, use, limits }, problems);
  const ownRoutes = routes.filter(({ bean }) => bean.origin !== 'built-in');
  for (const route of ownRoutes) {
    if (hasOperations(route.handler.type)) problems.push(...checks().operationProblems(route, openapi));
  }
  return { plan, ownRoutes, map: new RouteMap(routes, options, problems), describe, lateProblems };
}

/** The `openapi` option, unless it is off or wrong. */
function openApiOptions({ openapi = false }: MountOptions, problems: Problem[]): OpenApiOptions | undefined {
  if (typeof openapi === 'boolean') return openapi ? {} : undefined;
  const found = checks().optionProblems(openapi);
  problems.push(...found);
  return found.length > 0 ? undefined : openapi;
}

function builtIn(container: Container): Definition[] {
  return [
    valueDefinition(Container, 'built-in', () => container),
    { ...valueDefinition(RequestContext, 'built-in', () => undefined), scope: 'request' },
  ];
}

function noControllers(source: Source, components: number): Problem {
  const paths = [source as unknown].flat(Infinity).filter((each) => typeof each === 'string');
  const where = paths.length > 0 ? paths.map((path) => `"${path}"`).join(', ') : 'the source';
  return {
    code: 'NO_CONTROLLERS',
    summary: `No controller was found in ${where}.`,
    fix: [
      'Export a class that is annotated with @Controller(). DEBUG=springmount* tells which files were skipped, and why.',
      ...(components > 0 ? ['For beans without routes, use createContainer().'] : []),
    ],
  };
}
