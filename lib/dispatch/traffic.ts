import type { Instances } from '../container/instances';
import { settle, then } from '../core/steps';
import type { Exchange } from '../exchange/exchange';

/** The requests that outlive their first turn: it ends their scope, and lets a closing mount wait for them. */
export class Traffic {
  closing: Promise<void> | undefined;
  private active = 0;
  /** The event streams that are open. */
  private readonly streaming = new Set<Exchange>();
  private drained: (() => void) | undefined;

  constructor(private readonly instances: Instances) {}

  begin(): void {
    this.active++;
  }

  /** The handler's work is done. The request ends now, or with its response if that may still need the beans. */
  finish(exchange: Exchange): void {
    if (this.closing) exchange.endEvents?.();
    else if (exchange.endEvents) this.streaming.add(exchange);
    const end = () => exchange.whenIdle(() => this.end(exchange));
    if (exchange.scope && exchange.owner !== 'host') exchange.whenClosed(end);
    else end();
  }

  /** Ends the event streams, and settles when the other requests have ended. */
  close(): Promise<void> {
    return (this.closing ??= new Promise((resolve) => {
      this.drained = resolve;
      for (const exchange of this.streaming) exchange.endEvents?.();
      if (this.active === 0) resolve();
    }));
  }

  /** Stops waiting for the requests that are left. */
  abandon(): void {
    this.drained?.();
  }

  private end(exchange: Exchange): void {
    this.streaming.delete(exchange);
    const lifetime = exchange.scope?.lifetime;
    const destroying =
      !lifetime || lifetime.endAtOnce()
        ? undefined
        : exchange.within(() => settle(this.instances.end(lifetime)));
    void then(destroying, () => {
      if (--this.active === 0) this.drained?.();
    });
  }
}
