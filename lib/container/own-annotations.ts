import { annotation, type Bare, type ClassAnnotation, type MethodAnnotation } from '../core/annotations';
import { type Class, isObject } from '../core/classes';
import type { Kind } from '../core/notes';
import { BEAN, type BeanOptions, type Token } from './components';

/** Any annotation, as a value to look for. `Attributes` is what its uses carry. */
export type AnnotationType<Attributes = unknown> = ((...args: never[]) => unknown) & {
  readonly attributes?: Attributes;
};

type Given<Attributes> = Attributes extends object ? Attributes & { name?: string } : Attributes;

/** What `defineAnnotation` gives. It needs no `()` when all its attributes are optional. */
export type Annotation<Attributes = object> = {
  readonly attributes?: Attributes;
} & (object extends Attributes
  ? Bare<ClassAnnotation & MethodAnnotation, [attributes?: Given<Attributes>]>
  : (attributes: Given<Attributes>) => ClassAnnotation & MethodAnnotation);

/** What an annotation of your own does, beyond marking. */
export interface AnnotationOptions<Attributes = object> {
  /** Makes the annotated class a bean with these options. A `name` attribute names it. */
  component?: BeanOptions | boolean;
  /** An aspect that joins wherever the annotation is used, even if the scan does not cover it. */
  aspect?: () => Class;
  /** A bean that each use needs. It is checked at start-up, and advice gets it as `dependency`. */
  dependency?: (attributes: Attributes) => Token | undefined;
  /** On a class, covers the async methods only; on any other method, is a fault. */
  asyncOnly?: boolean;
  /** Says what is wrong with a use's attributes, for the start-up report. */
  check?: (attributes: Attributes) => string | undefined;
}

export const OWN: Kind<AnnotationOptions<unknown>> = 'own-annotation';

/**
 * Makes an annotation of your own, for classes and methods. Find its uses with `container.findAnnotated`,
 * `request.annotation`, or a pointcut.
 *
 * @example
 * const Plugin = defineAnnotation<{ author: string }>('Plugin', { component: { scope: 'prototype' } });
 */
export function defineAnnotation<Attributes = object>(
  name: string,
  options: AnnotationOptions<Attributes> = {},
): Annotation<Attributes> {
  const { component } = options;
  return annotation({
    name,
    on: component ? ['class'] : ['class', 'method'],
    read(attributes?: unknown) {
      if (!component) return { [OWN]: options };
      const named =
        isObject(attributes) && typeof attributes.name === 'string' ? { name: attributes.name } : {};
      return { [OWN]: options, [BEAN]: { ...(component === true ? {} : component), ...named } };
    },
  });
}
