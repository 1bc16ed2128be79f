import {
  type AnnotatedPlace,
  type Annotation,
  Component,
  Container,
  defineAnnotation,
  PreDestroy,
} from '../api/core';
import type { Audience } from './delivery';

type Class = AnnotatedPlace['type'];

/** The options of `@EventListener`. */
export interface EventListenerOptions {
  /** Its place among the event's listeners. Lowest first; those without come last, by their beans' `order`. */
  order?: number | undefined;
  /** Waits until the publisher's transaction has committed. Its error is then a warning, not the publisher's. */
  afterCommit?: boolean | undefined;
}

type Attributes = { event: Class | (() => Class); options: EventListenerOptions };

const delivery = () => require('./delivery') as typeof import('./delivery');

/** Whom each publisher reaches. A container shares the list with its parent and its children. */
const families = new WeakMap<EventPublisher, Set<Audience>>();

/**
 * Hands an event to the `@EventListener` methods of its class. Inject it into any bean.
 *
 * @example
 * await this.events.publish(new OrderPlaced(order.id));
 */
@Component({ name: 'springmountEvents' })
export class EventPublisher {
  constructor() {
    families.set(this, new Set());
  }

  /** Runs the listeners one after another. Rejects with the first error, and the rest then do not run. */
  publish(event: object): Promise<void> {
    return delivery().deliver(event, [...families.get(this)!]);
  }
}

/**
 * Runs a bean's method for each published event of this class or a subclass, in the publisher's transaction and
 * request scope.
 *
 * @example
 * \@EventListener(OrderPlaced, { afterCommit: true })
 * async confirm(event: OrderPlaced) {}
 */
export const EventListener: { readonly attributes?: Attributes } & ((
  event: Class | (() => Class),
  options?: EventListenerOptions,
) => ReturnType<Annotation>) = defineAnnotation(
  'EventListener',
  {
    on: 'method',
    repeatable: true,
    dependency: () => LocalPublisher,
    check: (attributes, { type, method, listed }) =>
      listed
        ? delivery().mistakeIn(attributes, Reflect.get(type.prototype as object, method!))
        : `Its factory must tell the class: @Bean({ provides: ${type.name} }).`,
  },
  (event: Class | (() => Class), options: EventListenerOptions = {}) => ({ event, options }),
);

/**
 * The publisher of a container that has listeners. Being the one that its beans get, it is built before any of them
 * can publish.
 */
@Component({
  name: 'springmountListeners',
  perContainer: true,
  primary: true,
  inject: [Container, EventPublisher],
})
class LocalPublisher extends EventPublisher {
  private readonly audience: Audience;

  constructor(
    container: Container,
    private readonly outer: EventPublisher,
  ) {
    super();
    this.audience = new (delivery().Audience)(container.findAnnotatedMethods(EventListener));
    // A test's stand-in has no family, and gets every event in place of the listeners.
    const family = families.get(outer)?.add(this.audience);
    if (family) families.set(this, family);
    else families.delete(this);
  }

  override publish(event: object): Promise<void> {
    const family = families.get(this);
    return family
      ? delivery().deliver(event, [...new Set([this.audience, ...family])])
      : this.outer.publish(event);
  }

  @PreDestroy
  leave(): void {
    families.get(this)?.delete(this.audience);
  }
}
