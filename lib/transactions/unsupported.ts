import { type Annotation, type Container, type Fault, StartupError } from '../api/core';
import type { TransactionalOptions } from './options';
import { TransactionManager } from './transaction-manager';

/** Fails the start-up for each use of the annotation that asks what its manager's database cannot do. */
export function refuseUnsupported(container: Container, annotation: Annotation<TransactionalOptions>): void {
  const uses = [
    ...container.findAnnotated(annotation).map((use) => ({ ...use, place: use.type.name })),
    ...container
      .findAnnotatedMethods(annotation)
      .map((use) => ({ ...use, place: `${use.type.name}.${String(use.method)}` })),
  ];
  const faults = uses.flatMap(({ place, attributes = {} }): Fault[] => {
    if (!attributes.propagation && !attributes.isolation) return [];
    const manager = managerOf(container, attributes);
    const reason = manager?.engine.database?.refuses?.(attributes, true);
    return reason ? [{ code: 'INVALID_ANNOTATION', message: `@Transactional on ${place} ${reason}` }] : [];
  });
  if (faults.length > 0) throw new StartupError(faults);
}

function managerOf(container: Container, { manager }: TransactionalOptions): TransactionManager | undefined {
  try {
    const bean = container.get<unknown>(manager ?? TransactionManager);
    return bean instanceof TransactionManager ? bean : undefined;
  } catch {
    // A manager of each request, say for a tenant's database, is known only when it is called.
    return undefined;
  }
}
