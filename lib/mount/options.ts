import type { Token } from '../container/components';
import { type Container, StartingContainer } from '../container/container';
import { type Key, keyOf, showKey } from '../container/tokens';
import { isObject, listOf } from '../core/classes';
import { type Problem, unknownKeys } from '../core/faults';
import { caution } from '../core/log';
import { brokenRules, FLAG, isText, oneOrMany, type Rule, type Rules } from '../core/option-rules';
import type { Limits } from '../http/limits';
import type { Middleware } from '../mapping/middleware';
import type { OpenApiOptions } from '../openapi/operation';
import type { AddOn } from './add-ons';
import {
  CONTAINER_SHORTHAND_RULES,
  type ContainerShorthands,
  MOUNT_SHORTHAND_RULES,
  type MountShorthands,
} from './shorthands';

type Many<T> = T | readonly T[];

/** The options of `scan`. */
export interface ScanOptions {
  /** Files to leave out: globs or paths below the scanned folder, or regular expressions on those paths. */
  exclude?: Many<string | RegExp> | undefined;
  /** Replaces the loader, as in `(url) => import(url)`. */
  load?: ((url: string) => unknown) | undefined;
}

/** The options of `createContainer`. */
export interface ContainerOptions extends ScanOptions, ContainerShorthands {
  /** Makes the declared types the contract: they check requests, filter replies and choose beans. */
  types?: boolean | undefined;
  /** What the app already has, or a test's stand-ins: `[[Pool, pool]]`. Each wins for its token. */
  provide?: Iterable<readonly [Token, unknown]> | undefined;
  /** The settings for `@Value`. What is not here is read from the environment. */
  config?: object | undefined;
  /** The active profiles. By default those in `SPRINGMOUNT_PROFILES`. */
  profiles?: Many<string> | undefined;
  /** A container whose beans are reused. Its `config` and `profiles` hold here too, unless given. */
  parent?: Container | undefined;
  /** Features of your own that bring beans, rules for routes or probes. */
  addOns?: readonly AddOn[] | undefined;
}

/** The options of `mountControllers`. */
export interface MountOptions extends ContainerOptions, MountShorthands {
  /** Middleware and interceptors for every route of the mount. They do not run on a miss. */
  use?: Middleware | undefined;
  limits?: Limits | undefined;
  /** `'host'` hands `HttpError`s and binding failures to the host, in place of a problem document. */
  errors?: 'problem' | 'host' | undefined;
  /** Answers 405 to a known path with another method, in place of passing it on. */
  methodNotAllowed?: boolean | undefined;
  /** `false` ignores letter case in paths, unless the Express app is case sensitive. */
  caseSensitive?: boolean | undefined;
  /** Refuses a trailing slash that the route does not have. */
  strict?: boolean | undefined;
  /** Checks and fills classes with class-validator's rules, and sends instances through class-transformer. */
  classValidator?: boolean | undefined;
  /** Serves a page and the OpenAPI document, at `/docs` by default. The page needs `swagger-ui-dist`. */
  openapi?: OpenApiOptions | boolean | undefined;
}

const isPair = (entry: unknown) => Array.isArray(entry) && entry.length === 2;
/** Checked where it is read, with a more exact message. */
const LATER: Rule = [() => true, ''];

export const SCAN_RULES: Rules<ScanOptions> = {
  exclude: [
    oneOrMany((value) => isText(value) || (isObject(value) && 'exec' in value)),
    'a list of globs or regular expressions',
  ],
  load: [(value) => typeof value === 'function', 'a function, such as (url) => import(url)'],
};

export const CONTAINER_RULES: Rules<ContainerOptions> = {
  ...SCAN_RULES,
  ...CONTAINER_SHORTHAND_RULES,
  types: FLAG,
  provide: [
    (value) => (Array.isArray(value) ? value.every(isPair) : isObject(value) && Symbol.iterator in value),
    'a list of pairs, such as [[Pool, pool]]',
  ],
  config: [isObject, 'an object'],
  profiles: [oneOrMany(isText), 'a list of names'],
  parent: [
    (value) => value instanceof StartingContainer,
    "a container: a mount's `container`, or what `await createContainer(…)` gives",
  ],
  addOns: [(value) => Array.isArray(value) && value.every(isObject), 'a list of add-ons'],
};

export const MOUNT_RULES: Rules<MountOptions> = {
  ...CONTAINER_RULES,
  ...MOUNT_SHORTHAND_RULES,
  use: LATER,
  limits: LATER,
  errors: [(value) => value === 'problem' || value === 'host', "'problem' or 'host'"],
  methodNotAllowed: FLAG,
  caseSensitive: FLAG,
  strict: FLAG,
  classValidator: FLAG,
  openapi: LATER,
};

/** The options without those that are wrong, so that start-up can go on and find its other faults. */
export function checkOptions<Options extends object>(
  given: unknown,
  rules: Rules<Options>,
  owner: string,
  problems: Problem[],
): Options {
  if (!isObject(given) || Array.isArray(given)) {
    const fix = "Pass an object. Several sources go in one array: ['./a', './b'].";
    problems.push({ code: 'INVALID_OPTION', summary: `The options of ${owner} are not an object.`, fix });
    return {} as Options;
  }
  problems.push(...unknownKeys(given, Object.keys(rules), owner));
  const valid = new Map(Object.keys(rules).map((name) => [name, given[name]]));
  for (const [name, expected] of brokenRules(given, rules)) {
    problems.push({
      code: 'INVALID_OPTION',
      summary: `The option "${name}" is not valid.`,
      fix: `It must be ${expected}.`,
    });
    valid.delete(name);
  }
  return Object.fromEntries([...valid].filter(([, value]) => value !== undefined)) as Options;
}

export function providedValues({ provide = [] }: ContainerOptions, problems: Problem[]): Map<Key, unknown> {
  const values = new Map<Key, unknown>();
  for (const [index, entry] of [...provide].entries()) {
    const [token, value] = isPair(entry) ? entry : [];
    const key = keyOf(token);
    if (key !== undefined && values.has(key) && values.get(key) !== value)
      caution(
        `\`provide\` has ${showKey(key)} twice, and only the last value is used.`,
        'Give each value a token of its own, such as a name.',
      );
    if (key !== undefined && value !== undefined && value !== null) values.set(key, value);
    else {
      problems.push({
        code: 'INVALID_OPTION',
        summary: `Entry ${index + 1} of \`provide\` has no ${key === undefined ? 'token' : 'value'}.`,
        fix: 'Pair a class, a name or a symbol with a value that exists by the time of the call.',
      });
    }
  }
  return values;
}

export function activeProfiles(given: ContainerOptions['profiles']): string[] {
  const names = listOf(given ?? process.env.SPRINGMOUNT_PROFILES).flatMap((list) => list.split(','));
  return names.map((name) => name.trim()).filter(Boolean);
}
