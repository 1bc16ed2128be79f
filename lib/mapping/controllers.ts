import { BEAN, type BeanOptions, stereotype } from '../container/components';
import { annotation, type Bare, type ClassAnnotation, type MethodAnnotation } from '../core/annotations';
import { isObject } from '../core/classes';
import type { Kind, Place } from '../core/notes';
import type { Limits } from '../http/limits';

type Paths = string | readonly string[];

/** The options of a mapping. On a class they are the defaults of its methods. */
export interface MappingOptions {
  path?: Paths;
  /** One HTTP method or several. Without it, `@RequestMapping` answers every method. */
  method?: string | readonly string[];
  /** The media types that the body may have, such as `'text/*'`. Without it, `@RequestBody` takes JSON only. */
  consumes?: string | readonly string[];
  limits?: Limits;
}

type MappingAnnotation<Decorator, Options> = Bare<
  Decorator,
  [path?: Paths, options?: Omit<Options, 'path'>] | [options: Options]
>;

export const CONTROLLER: Kind<true> = 'controller';
export const MAPPING: Kind<MappingOptions> = 'mapping';
export const STATUS: Kind<number> = 'status';

function withPath<Options extends object>(given: unknown): Options {
  // A regular expression is a mistaken path, and must not pass for options that name none.
  return (
    isObject(given) && !Array.isArray(given) && !('exec' in given) ? given : { path: given }
  ) as Options;
}

function controller(name: string): Bare<ClassAnnotation, [path?: Paths | (BeanOptions & { path?: Paths })]> {
  return annotation({
    name,
    on: ['class'],
    read(given?: unknown) {
      const { path, ...options } = withPath<MappingOptions>(given);
      return { [BEAN]: options, [CONTROLLER]: true, ...(path !== undefined && { [MAPPING]: { path } }) };
    },
  });
}

function mapping<Type>(name: string, on: Place[], fixed?: MappingOptions): Type {
  const read = (given?: unknown, more?: object) => ({
    [MAPPING]: Object.assign({}, withPath(given), more, fixed),
  });
  return annotation({ name, on, read });
}

function shortMapping(name: string, method: string) {
  return mapping<MappingAnnotation<MethodAnnotation, Omit<MappingOptions, 'method'>>>(name, ['method'], {
    method,
  });
}

/** A bean whose mapped methods answer requests. A path is the prefix of them all. */
export const Controller = controller('Controller');

/** The same as `@Controller`. */
export const RestController = controller('RestController');

export const CONTROLLER_ADVICE: Kind<true> = 'controller-advice';

/** A bean whose `@ExceptionHandler` methods serve every controller of the mount. */
export const ControllerAdvice = stereotype('ControllerAdvice', { [CONTROLLER_ADVICE]: true });

/**
 * On a method, maps a path to it, for every HTTP method unless told otherwise. On a class, a prefix.
 *
 * @example
 * \@RequestMapping({ path: '/users/:id', method: ['PUT', 'PATCH'] })
 */
export const RequestMapping = mapping<MappingAnnotation<ClassAnnotation & MethodAnnotation, MappingOptions>>(
  'RequestMapping',
  ['class', 'method'],
);

/** Maps GET requests, and HEAD requests that no other route takes. */
export const GetMapping = shortMapping('GetMapping', 'GET');

/** Maps POST requests. */
export const PostMapping = shortMapping('PostMapping', 'POST');

/** Maps PUT requests. */
export const PutMapping = shortMapping('PutMapping', 'PUT');

/** Maps PATCH requests. */
export const PatchMapping = shortMapping('PatchMapping', 'PATCH');

/** Maps DELETE requests. */
export const DeleteMapping = shortMapping('DeleteMapping', 'DELETE');

/** The status of what a handler or an exception handler returns. A `ResponseEntity` keeps its own. */
export const ResponseStatus: (status: number) => MethodAnnotation = annotation({
  name: 'ResponseStatus',
  on: ['method'],
  read: (status: number) => ({ [STATUS]: status }),
});
