import type { Bare, ClassAnnotation, MethodAnnotation } from '../core/annotations';
import type { Class } from '../core/classes';
import type { Kind } from '../core/notes';
import type { BeanOptions, Token } from './components';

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

/** What an annotation of the user's own asks of the container. */
export interface BeanAnnotationOptions<Attributes = object> {
  /** Makes the annotated class a bean with these options. A `name` attribute names it. */
  component?: BeanOptions | boolean;
  /** An aspect that joins wherever the annotation is used, even if the scan does not cover it. */
  aspect?: () => Class;
  /** A bean that each use needs. It is checked at start-up, and advice gets it as `dependency`. */
  dependency?: (attributes: Attributes) => Token | undefined;
  /** On a class, covers the async methods only; on any other method, is a fault. */
  asyncOnly?: boolean;
  /**
   * Says what is wrong with a use's attributes, for the start-up report. A use is not `listed` by the container if it
   * is on an object whose factory did not tell its class.
   */
  check?: (
    attributes: Attributes,
    place: AnnotatedPlace & { readonly listed: boolean },
  ) => string | undefined;
  /** On a method that has this annotation too, its advice runs inside, whatever the order of the aspects. */
  wraps?: AnnotationType;
  /** Where it may stand. By default on both. */
  on?: 'class' | 'method';
  /** Lets it stand several times in one place. A pointcut still finds only the first. */
  repeatable?: boolean;
}

/** Where an annotation stands. */
export interface AnnotatedPlace {
  readonly type: Class;
  /** Undefined on the class itself. */
  readonly method: string | symbol | undefined;
}

export const OWN: Kind<BeanAnnotationOptions<unknown>> = 'own-annotation';
