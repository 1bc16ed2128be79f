import { types } from 'node:util';
import { showMember } from '../core/faults';
import { caution } from '../core/log';
import { isPromise } from '../core/steps';
import type { Definition } from './definitions';

const PATIENCE_MS = 10_000;

/** Whether what a factory gave is a promise. A client that is a Proxy may answer to `then`, as to any name. */
export function isAwaited(made: unknown, bean: Definition): made is PromiseLike<unknown> {
  if (!isPromise(made)) return false;
  if (!types.isProxy(made) || Reflect.has(made, 'then')) return true;
  caution(
    `${showMember(bean.site!)} returned a Proxy that answers to \`then\`. Start-up does not wait for it, and it is the bean "${bean.name}" as it is.`,
    'Let the Proxy give undefined for `then`: whatever awaits it, or returns it from an async function, would wait for ever.',
  );
  return false;
}

/** Names the bean that start-up waits for, if that takes long or nothing is left that could end it. */
export function announced<T>(starting: PromiseLike<T>, bean: Definition): Promise<T> {
  const stop = () => {
    clearTimeout(timer);
    process.off('beforeExit', tell);
  };
  const tell = () => {
    stop();
    caution(
      `Start-up is still waiting for the bean "${bean.name}", from ${showMember(bean.site!)}.`,
      'Its factory or initialiser has not ended.',
    );
  };
  const timer = setTimeout(tell, PATIENCE_MS).unref();
  process.once('beforeExit', tell);
  return Promise.resolve(starting).finally(stop);
}
