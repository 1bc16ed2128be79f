import {
  type Annotation,
  Around,
  Aspect,
  Autowired,
  Container,
  defineAnnotation,
  type Invocation,
} from '../api/core';
import type { TransactionalOptions } from './options';
import { TransactionManager } from './transaction-manager';

/**
 * Runs an async method in a transaction, which commits when it returns and rolls back when it throws. On a
 * class, it covers each async method. It needs the `transactions` option, or a `TransactionManager` bean.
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
    check(options = {}) {
      const { ANNOTATION_RULES, mistakeIn } = require('./options') as typeof import('./options');
      return mistakeIn(options, ANNOTATION_RULES, '@Transactional');
    },
  },
);

@Aspect()
class TransactionAspect {
  constructor(@Autowired(() => Container) container: Container) {
    const { refuseUnsupported } = require('./unsupported') as typeof import('./unsupported');
    if (container.state === 'starting')
      container.whenReady(() => refuseUnsupported(container, Transactional));
  }

  @Around(Transactional)
  run({ target, method, attributes = {}, dependency, proceed }: Invocation<TransactionalOptions>): unknown {
    const who = `${target.constructor.name}.${method}`;
    if (dependency instanceof TransactionManager)
      return dependency.engine.propagate(attributes, () => proceed(), who);
    throw new TypeError(
      `The manager of @Transactional on ${who} is not a TransactionManager. Check the bean's name, and in a ` +
        'test provide a real manager with a fake driver.',
    );
  }
}
