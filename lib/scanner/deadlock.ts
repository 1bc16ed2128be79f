import { dirname, resolve } from 'node:path';
import { showPath } from '../core/call-sites';
import type { Problem } from '../core/faults';
import { EXTENSIONS, kindOf, readText, withExtension } from './paths';
import { awaitsAtTopLevel } from './source-module';

const PATIENCE_MS = 1000;
const IMPORT = /\b(?:import|export)\s*(?!type\s)(?:[\w$*{},\s]+?\bfrom\s*)?(['"])(\.[^'"]*)\1/g;
const STARTS = /\bready\b|\b(?:run|createContainer|scan)\s*\(/;

export class Deadlock extends Error {
  constructor(readonly problem: Problem) {
    super(problem.summary);
  }
}

/**
 * An ES module that awaits start-up cannot finish while a scanned file imports it, and start-up cannot finish
 * without that file. Node would hang, or exit without a word. This rejects instead, with the cycle.
 */
export function guardAgainstDeadlock<T>(loading: PromiseLike<T>, file: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      const chain = chainToWaitingModule(file);
      if (chain) reject(new Deadlock(deadlock(chain)));
    }, PATIENCE_MS);
    void Promise.resolve(loading)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}

function deadlock(chain: string[]): Problem {
  const [first, last] = [showPath(chain[0]!), showPath(chain.at(-1)!)];
  return {
    code: 'IMPORT_DEADLOCK',
    summary: `${last} awaits start-up, which must load ${first}, which imports ${last}. This import cycle cannot finish.`,
    via: [last, ...chain.map(showPath)].join(' -> '),
    fix: `Move what is imported from ${last} into a file of its own, or write api.ready.then(…) in place of the top-level await.`,
  };
}

function chainToWaitingModule(start: string): string[] | undefined {
  const chains = new Map([[start, [start]]]);
  for (const [file, chain] of chains) {
    try {
      const text = readText(file);
      if (/\bawait\b/.test(text) && STARTS.test(text) && awaitsAtTopLevel(file, STARTS)) return chain;
      for (const [, , specifier] of text.matchAll(IMPORT)) {
        const path = resolve(dirname(file), specifier!);
        const next =
          kindOf(path) === 'file'
            ? path
            : (withExtension(path, EXTENSIONS) ?? withExtension(resolve(path, 'index'), EXTENSIONS));
        if (next && !chains.has(next)) chains.set(next, [...chain, next]);
      }
    } catch {
      // What cannot be read is not the module that waits; if it is broken, the import itself says so.
    }
  }
  return undefined;
}
