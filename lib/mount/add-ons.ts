import type { Token } from '../container/components';
import type { Container } from '../container/container';
import type { Definition } from '../container/definitions';
import type { Class } from '../core/classes';
import { type Problem, showError } from '../core/faults';
import type { ClassSupport } from '../mapping/bindings';
import type { RouteRuler } from '../mapping/own-annotations';
import type { Route } from '../mapping/routes';
import { ANY_METHOD } from '../routing/table';
import { SHORTHANDS } from './shorthands';

/** How a feature joins a mount. The options `transactions`, `cache`, `health` and the like each stand for one. */
export interface AddOn {
  /** Annotated classes that become beans, beside those of the source. */
  readonly classes?: readonly Class[];
  /** As the `provide` option, which wins over it. */
  readonly provide?: readonly (readonly [Token, unknown])[];
  /** Is asked once for each handler, at start-up. */
  readonly route?: RouteRuler;
  /** Answers to GET, by path below the mount. They come before all middleware, and during start-up and closing too. */
  readonly probes?: Readonly<Record<string, Probe>>;
  /** @internal Controllers whose routes are served, but neither listed nor described. */
  readonly pages?: readonly Definition[];
  /** @internal */
  readonly support?: ClassSupport;
  /** @internal Gets the application's routes once they are mapped. */
  mapped?(routes: Route[]): void;
}

/** Gives a reply, as a handler does. */
export type Probe = (container: Container) => unknown;

/** The add-ons that the options ask for. */
export function addOnsOf(options: { addOns?: readonly AddOn[] | undefined }, problems: Problem[]): AddOn[] {
  const shorthands = Object.entries(options).flatMap(([name, value]) => {
    if (!Object.hasOwn(SHORTHANDS, name)) return [];
    try {
      return SHORTHANDS[name as keyof typeof SHORTHANDS]().addOn(value);
    } catch (cause) {
      const summary = `The option "${name}" is not valid.`;
      problems.push({ code: 'INVALID_OPTION', summary, fix: showError(cause), cause });
      return [];
    }
  });
  return [...shorthands, ...(options.addOns ?? [])];
}

/** Problems for routes that a probe would keep every request from. */
export function shadowedByProbes(routes: Route[], addOns: AddOn[]): Problem[] {
  return addOns
    .flatMap(({ probes = {} }) => Object.keys(probes))
    .flatMap((probed) =>
      routes.filter(({ method, path }) => path === probed && ['GET', ANY_METHOD].includes(method)),
    )
    .map(({ path, handler }) => ({
      code: 'DUPLICATE_ROUTE',
      summary: `GET ${path} is mapped, but an option of the mount serves it too.`,
      at: handler,
      fix: 'Change the path, or drop the option.',
    }));
}
