import { AsyncLocalStorage } from 'node:async_hooks';
import type { Definition } from './definitions';
import { Lifetime } from './lifetime';

/** The beans of one request. */
export class RequestLifetime extends Lifetime {
  constructor(readonly request: unknown) {
    super();
  }
}

/** Knows the request that the running code serves. An app without request beans never enters it. */
export class RequestScope {
  private storage: AsyncLocalStorage<RequestLifetime> | undefined;

  run<T>(lifetime: RequestLifetime, work: () => T): T {
    const storage = (this.storage ??= new AsyncLocalStorage());
    return storage.getStore() === lifetime ? work() : storage.run(lifetime, work);
  }

  current(bean: Definition): RequestLifetime {
    const lifetime = this.storage?.getStore();
    if (lifetime && !lifetime.ended) return lifetime;
    const when = lifetime ? 'after its request had ended' : 'outside a request';
    throw new Error(
      `${bean.type?.name ?? bean.name} has request scope, but was used ${when}. ` +
        'Read what you need from it during the request, and pass that on.',
    );
  }

  /** Before Node 24, a storage slows every promise in the process until it is disabled. */
  close(): void {
    this.storage?.disable();
  }
}
