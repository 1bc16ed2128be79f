import { inspect, types } from 'node:util';
import type { AnnotatedMethod, AnnotatedPlace } from '../api/core';
import { TransactionManager } from '../transactions';
import type { EventListener } from './index';

type Class = AnnotatedPlace['type'];
type Attributes = NonNullable<(typeof EventListener)['attributes']>;
type Listener = AnnotatedMethod<Attributes>;

/** Unwraps `() => Class`. An ES module's class throws while its file is still loading. */
function classOf(event: unknown): Class | undefined {
  try {
    const type: unknown =
      typeof event === 'function' && !event.prototype ? (event as () => unknown)() : event;
    return typeof type === 'function' && type.prototype ? (type as Class) : undefined;
  } catch {
    return undefined;
  }
}

export function mistakeIn({ event, options }: Attributes, method: unknown): string | undefined {
  if (types.isGeneratorFunction(method))
    return 'A call does not run a generator. Make it an ordinary method.';
  if (!classOf(event))
    return "Name the event's class, as in @EventListener(OrderPlaced). Where two files import each other, write () => OrderPlaced.";
  if (typeof options !== 'object') return 'Its options must be an object. For several classes, repeat it.';
  const { order = 0, afterCommit = false, ...rest } = { ...options };
  const [stray] = Object.keys(rest);
  if (stray) return `It has no option "${stray}". The options are: order, afterCommit.`;
  if (typeof order !== 'number' || Number.isNaN(order)) return '`order` must be a number.';
  return typeof afterCommit === 'boolean' ? undefined : '`afterCommit` must be true or false.';
}

/** The listeners that one container sees. */
export class Audience {
  private readonly listeners: [Class, Listener][];

  constructor(listeners: Listener[]) {
    this.listeners = listeners.map((listener) => [classOf(listener.attributes.event)!, listener]);
  }

  listenersOf(event: object): Listener[] {
    return this.listeners.flatMap(([type, listener]) => (event instanceof type ? listener : []));
  }
}

export async function deliver(event: object, audiences: Audience[]): Promise<void> {
  if (typeof event !== 'object' || event === null)
    throw new TypeError('publish takes an event, as in publish(new OrderPlaced(id)).');
  const listeners = audiences
    .flatMap((audience) => audience.listenersOf(event))
    .sort((a, b) => orderOf(a) - orderOf(b) || 0)
    .filter((listener, index, all) => all.findIndex((other) => isSame(listener, other)) === index);
  if (listeners.length === 0 && Object.getPrototypeOf(Object.getPrototypeOf(event) ?? {}) === null)
    throw new TypeError(
      'A listener is found by the class of the event, and a plain object has none. Use `new`.',
    );

  for (const listener of listeners) if (!waits(listener)) await listener.call(event);
  const late = listeners.filter(waits);
  if (late.length === 0) return;
  await afterCommits(async () => {
    for (const listener of late) await callAside(listener, event);
  });
}

const orderOf = ({ attributes }: Listener) => attributes.options.order ?? Infinity;
const waits = ({ attributes }: Listener) => attributes.options.afterCommit === true;

/** A method runs once, though a parent and its child both see it, or it listens for the class and for its ancestor. */
function isSame(a: Listener, b: Listener): boolean {
  return a.type === b.type && a.name === b.name && a.method === b.method && waits(a) === waits(b);
}

/**
 * Does the work once every transaction around the caller has committed. Where there is none, that is now, and its
 * promise is given. Managers that are not `active` are asked too: their transaction may have rolled back already.
 */
function afterCommits(work: () => Promise<void>): Promise<void> | undefined {
  const managers = TransactionManager.current;
  let awaited = managers.length + 1;
  const arrive = () => (--awaited === 0 ? work() : undefined);
  for (const manager of managers) manager.afterCommit(arrive);
  return arrive();
}

async function callAside({ call, type, method }: Listener, event: object): Promise<void> {
  try {
    await call(event);
  } catch (error) {
    const what = `The listener ${type.name}.${String(method)} failed after the commit`;
    process.emitWarning(what, { type: 'SpringmountWarning', detail: inspect(error) });
  }
}
