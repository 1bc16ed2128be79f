import { inspect } from 'node:util';

/** A scheduled run has no caller to take its error. */
export function report(what: string, error: unknown): void {
  process.emitWarning(what, { type: 'SpringmountWarning', detail: inspect(error) });
}
