import { lazy } from './lazy';

/** A logger for `DEBUG=springmount*`. The line is built only when somebody listens. */
export function logger(topic: string): (line: () => string) => void {
  const log = lazy(() => (require('debug') as typeof import('debug'))(`springmount:${topic}`));
  return (line) => {
    if (process.env.DEBUG && log().enabled) log()('%s', line());
  };
}

/** Reports an error that has no caller left to take it. */
export function warn(what: string, error: unknown): void {
  process.emitWarning(what, {
    type: 'SpringmountWarning',
    detail: (error as Partial<Error> | undefined)?.stack ?? String(error),
  });
}

/** Tells of something that works, but not as its code reads. `fix` says what to do about it. */
export function caution(what: string, fix: string): void {
  process.emitWarning(what, { type: 'SpringmountWarning', detail: fix });
}
