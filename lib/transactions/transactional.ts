import { type Annotation, Around, Aspect, defineAnnotation, type Invocation } from '../api/core';
import { ANNOTATION_RULES, mistakeIn, type TransactionalOptions } from './options';
import { TransactionManager } from './propagation';

/**
 * Runs an async method in a transaction, which commits when it returns and rolls back when it throws. On a
 * class, it covers each async method. It needs a `TransactionManager` bean.
 *
 * @example
 * \@Transactional({ propagation: 'REQUIRES_NEW', isolation: 'SERIALIZABLE' })
 */
export const Transactional: Annotation<TransactionalOptions> = defineAnnotation<TransactionalOptions>(
  'Transactional',
  {
    aspect: () => TransactionAspect,
    dependency: (options) => options?.manager ?? TransactionManager,
    asyncOnly: true,
    check: (options = {}) => mistakeIn(options, ANNOTATION_RULES, '@Transactional'),
  },
);

@Aspect()
class TransactionAspect {
  @Around(Transactional)
  run({ target, method, attributes = {}, dependency, proceed }: Invocation<TransactionalOptions>): unknown {
    const who = `${target.constructor.name}.${method}`;
    if (dependency instanceof TransactionManager)
      return dependency.propagate(attributes, () => proceed(), who);
    throw new TypeError(
      `The manager of @Transactional on ${who} is not a TransactionManager. Check the bean's name, and in a ` +
        'test provide a real manager with a fake driver.',
    );
  }
}
