import type { Class } from '../core/classes';
import type { Problem, Site } from '../core/faults';
import { notesOf } from '../core/notes';
import { mayBeInCycle } from '../scanner/imports';

/** A token with its `() => Class` unwrapped. */
export type Key = Class | string | symbol;

/** The key of a token, or undefined if it is no token or its class does not exist yet. */
export function keyOf(token: unknown): Key | undefined {
  if (typeof token === 'string' || typeof token === 'symbol') return token;
  if (typeof token !== 'function') return undefined;
  if (token.prototype) return token as Class;
  try {
    const type: unknown = (token as () => unknown)();
    return typeof type === 'function' ? (type as Class) : undefined;
  } catch {
    return undefined; // an ES module's class, read before its declaration has run
  }
}

export function showKey(key: Key): string {
  if (typeof key === 'function') return key.name;
  return typeof key === 'string' ? `"${key}"` : key.toString();
}

/** The problem of a class that was still undefined when an annotation named it. */
export function undefinedClass(at: Site, what: string, fix: string): Problem {
  const file = notesOf(at.type)?.file;
  // Programs may look for the code, so it is the same for every cause.
  const code = 'CIRCULAR_IMPORT';
  if (file && !mayBeInCycle(file)) {
    return {
      code,
      summary: `${what} is undefined where it is used, though this file is in no cycle of imports.`,
      at,
      fix: [
        'If it is declared further down its file, move it up.',
        "If it is a package's, that may not export it by name, or not beside a default import: write mongoose.Connection for Connection.",
      ],
    };
  }
  const summary = `${what} is undefined. That happens when two files import each other, directly or through an index file.`;
  return { code, summary, at, fix };
}
