import { type Container, StartingContainer } from '../container/container';
import { type Problem, throwIfAny } from '../core/faults';
import { settle, type Steps } from '../core/steps';
import { Dispatcher } from '../dispatch/dispatcher';
import type { Exchange } from '../exchange/exchange';
import { asError } from '../http/http-error';
import type { Route } from '../mapping/routes';
import type { OpenApiDocument } from '../openapi/document';
import type { OpenApiOptions } from '../openapi/operation';
import { sendResult } from '../replies/replies';
import { type AddOn, addOnsOf, type Probe } from './add-ons';
import { type Blueprint, build, prepare, type Setup } from './start-up';

/** A route as `routes` lists it. */
export interface RouteInfo {
  /** In upper case, or `'ALL'` for every method. */
  readonly method: string;
  readonly path: string;
  readonly controller: string;
  readonly handler: string;
  /** Who may call it, where `@Authorized` or the like says so. */
  readonly access?: string;
}

/** What a mount offers, beside being middleware. */
export interface Mount {
  /** Settles when start-up has ended. If nobody handles its rejection, the process exits with the report. */
  readonly ready: Promise<void>;
  readonly container: Container;
  /** Known once start-up has ended. */
  readonly routes: readonly RouteInfo[];
  /**
   * The OpenAPI 3.1 document of the routes, once start-up has ended. `options` go over the mount's `openapi` option.
   *
   * @example
   * api.openapi({ title: 'Shop', servers: [{ url: '/api' }] });
   */
  openapi(options?: Omit<OpenApiOptions, 'path'>): OpenApiDocument;
  /** Ends event streams, lets requests finish, then destroys the beans. Later requests get 503. */
  close(): Promise<void>;
}

export function describeRoute({ method, path, handler, access }: Route): RouteInfo {
  return {
    method,
    path,
    controller: handler.type.name,
    handler: String(handler.member),
    ...(access && { access }),
  };
}

/** One mount or container, from its start to its end. */
export class Application {
  readonly container = new StartingContainer();
  readonly ready: Promise<void>;
  dispatcher: Dispatcher | undefined;
  /** By path. Undefined if no add-on has any. */
  readonly probes: Map<string, Probe> | undefined;
  private blueprint: Blueprint | undefined;

  /** Does all it can at once, and throws what it finds there. `problems` are those found in the options. */
  constructor(setup: Setup, problems: Problem[]) {
    const { container } = this;
    const addOns = addOnsOf(setup.options, problems);
    const probes = addOns.flatMap(({ probes = {} }) => Object.entries(probes));
    this.probes = probes.length > 0 ? new Map(probes) : undefined;
    let starting;
    try {
      starting = settle(this.start(setup, addOns, problems), () => throwIfAny(problems));
    } catch (error) {
      void container.shutDown();
      throw error;
    }
    // A component may be declared below the call, so the calling file is looked at again once it has run.
    const started = Promise.resolve(starting).then(() => throwIfAny(this.blueprint!.lateProblems()));
    container.settled = started.catch((error: unknown) => {
      container.failure = { error };
      this.dispatcher = undefined;
      return container.shutDown();
    });
    container.drain = () => this.dispatcher?.traffic.close();
    this.ready = container.settled.then(() => started);
  }

  private *start(setup: Setup, addOns: AddOn[], problems: Problem[]): Steps {
    const blueprint = yield* prepare(setup, addOns, this.container, problems);
    throwIfAny(problems);
    const instances = yield* build(blueprint, setup, this.container);

    this.blueprint = blueprint;
    this.dispatcher = new Dispatcher(blueprint.map, instances, setup.options);
  }

  /** A request that comes early waits. After a failed start it gets the error. */
  handle(exchange: Exchange): unknown {
    const { container } = this;
    const probe = this.probes?.get(exchange.localPath);
    if (probe && (exchange.method === 'GET' || exchange.method === 'HEAD')) {
      return new Promise((resolve) => resolve(probe(container)))
        .then((result) => sendResult(exchange, result))
        .catch((error: unknown) => exchange.fail(asError(error)));
    }
    if (this.dispatcher) return this.dispatcher.dispatch(exchange);
    return container.settled.then(() =>
      container.failure ? exchange.fail(container.failure.error) : this.handle(exchange),
    );
  }

  /** For middleware that runs before `handle`. */
  showBody(exchange: Exchange): Promise<void> | undefined {
    const { container, dispatcher } = this;
    if (dispatcher || container.failure || this.probes?.has(exchange.localPath))
      return dispatcher?.showBody(exchange);
    return container.settled.then(() => this.showBody(exchange));
  }

  /** Adds the members of a `Mount` to a host's middleware. */
  expose<Middleware extends object>(middleware: Middleware): Middleware & Mount {
    const { ready, container } = this;
    Object.defineProperty(middleware, 'routes', { get: () => this.started().ownRoutes.map(describeRoute) });
    const members: Omit<Mount, 'routes'> = {
      ready,
      container,
      openapi: (options) => this.started().describe(options),
      close: () => container.close(),
    };
    return Object.assign(middleware, members) as Middleware & Mount;
  }

  private started(): Blueprint {
    if (this.container.failure) throw this.container.failure.error;
    if (!this.blueprint)
      throw new Error('The mount is still starting. Await `ready` before you ask for its routes.');
    return this.blueprint;
  }
}
