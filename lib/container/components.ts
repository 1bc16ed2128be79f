import {
  annotation,
  type Bare,
  type ClassAnnotation,
  type FieldAnnotation,
  type MethodAnnotation,
  type ParameterAnnotation,
} from '../core/annotations';
import { type Class, isObject } from '../core/classes';
import { COMPONENT, type Kind, type Place } from '../core/notes';
import { type ValueOptions, valueOptions, type ValueType } from '../values/conversion';

/** What a bean is asked for by: a class, `() => Class` where files import each other, a name or a symbol. */
export type Token<T = unknown> = Class<T> | (() => Class<T>) | string | symbol;

/** One instance for the mount, a new one for each injection and `get`, or one for each request. */
export type Scope = 'singleton' | 'prototype' | 'request';

/** The options of every annotation that makes a bean. */
export interface BeanOptions {
  /** By default the class's name with a lower-case first letter, or the factory method's name. */
  name?: string;
  scope?: Scope;
  /** Wins when several beans answer to a token. */
  primary?: boolean;
  /** Builds a singleton on first use instead of at start-up. */
  lazy?: boolean;
  /** A child container builds its own, in place of reusing its parent's. */
  perContainer?: boolean;
  /** The bean exists only under one of these profiles. `'!dev'` means "unless dev". */
  profile?: string | readonly string[];
  /** The place among beans that are injected together, and among aspects. Lowest first; unset comes last. */
  order?: number;
  /** Further tokens that the bean answers to. An async factory names its class here. */
  provides?: Token | readonly Token[];
  /** The constructor's or factory's arguments, as tokens or as `Autowired(…)` and `Value(…)`. */
  inject?: readonly (Token | Injector)[];
}

/** How `@Autowired` injects. */
export interface AutowiredOptions {
  /** Leaves the field or parameter alone when there is no such bean. */
  optional?: boolean;
  /** Finds the bean on first use, which lets two beans hold each other. */
  lazy?: boolean;
  /** Gives every bean that answers to the token, by `order`. */
  all?: boolean;
}

type Injector = FieldAnnotation & ParameterAnnotation;
type ComponentAnnotation<Decorator = ClassAnnotation> = Bare<
  Decorator,
  [nameOrOptions?: string | BeanOptions]
>;

export const BEAN: Kind<BeanOptions> = COMPONENT;
export const AUTOWIRED: Kind<{ token?: unknown; options: AutowiredOptions }> = 'autowired';
export const VALUE: Kind<{ key: string | undefined; options: ValueOptions }> = 'value';
export const POST_CONSTRUCT: Kind<true> = 'post-construct';
export const PRE_DESTROY: Kind<true> = 'pre-destroy';

/** Makes an annotation that turns a class into a bean, and may say more about it. */
export function stereotype<Decorator = ClassAnnotation>(
  name: string,
  facts: Record<string, unknown> = {},
  on: Place[] = ['class'],
): ComponentAnnotation<Decorator> {
  const read = (given: string | BeanOptions = {}) => ({
    ...facts,
    [BEAN]: isObject(given) ? given : { name: given },
  });
  return annotation({ name, on, read });
}

/** Makes a class a bean: the container builds it and injects it where it is asked for. */
export const Component = stereotype('Component');

/** A bean that holds business logic. The same as `@Component`. */
export const Service = stereotype('Service');

/** A bean that reads and writes data. The same as `@Component`. */
export const Repository = stereotype('Repository');

/** A bean whose `@Bean` methods make other beans. */
export const Configuration = stereotype('Configuration');

/**
 * On a class, the same as `@Component`. On a method of a `@Configuration`, a factory: its parameters are
 * injected, and what it returns is a bean. An async factory names its class: `@Bean({ provides: Pool })`.
 */
export const Bean = stereotype<ClassAnnotation & MethodAnnotation>('Bean', {}, ['class', 'method']);

/** Injects a bean into a field or a parameter: by its declared type, or by the token given. */
export const Autowired: Bare<
  Injector,
  [token?: Token, options?: AutowiredOptions] | [options: AutowiredOptions]
> = annotation({
  name: 'Autowired',
  on: ['field', 'parameter'],
  read(...args: [unknown?, AutowiredOptions?]) {
    const [token, options = {}] = args;
    if (isObject(token)) return { [AUTOWIRED]: { options: token } };
    // A lone `undefined` is a class whose file has not finished loading, so it is kept as a token.
    return { [AUTOWIRED]: token !== undefined || args.length === 1 ? { token, options } : { options } };
  },
});

/** Injects a setting: `'db.url'` is read from the `config` option, else from `DB_URL` in the environment. */
export const Value: ((key: string, type?: ValueType | ValueOptions) => Injector) & (() => Injector) =
  annotation({
    name: 'Value',
    on: ['field', 'parameter'],
    read: (key: string, type?: unknown) => ({ [VALUE]: { key, options: valueOptions(type) } }),
  });

/** Runs once the bean is injected, and after the same methods of its dependencies. It may be async. */
export const PostConstruct: Bare<MethodAnnotation> = annotation({
  name: 'PostConstruct',
  on: ['method'],
  read: () => ({ [POST_CONSTRUCT]: true }),
});

/** Runs when the bean's scope ends, before its dependencies are destroyed. It may be async. */
export const PreDestroy: Bare<MethodAnnotation> = annotation({
  name: 'PreDestroy',
  on: ['method'],
  read: () => ({ [PRE_DESTROY]: true }),
});
