import { showPath } from '../core/call-sites';
import type { Problem } from '../core/faults';
import { importChain } from './imports';
import { kindOf, readText } from './paths';
import { awaitsAtTopLevel } from './syntax';

const PATIENCE_MS = 1000;

export class Deadlock extends Error {
  constructor(readonly problem: Problem) {
    super(problem.summary);
  }
}

/**
 * An ES module that awaits start-up cannot finish while a scanned file imports it, and start-up cannot finish
 * without that file. Node would hang, or exit without a word. This rejects instead, with the cycle.
 */
export function guardAgainstDeadlock<T>(loading: PromiseLike<T>, file: string, caller: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const check = (awaited: RegExp) => {
      const problem = deadlockOf(file, caller, awaited);
      if (problem) reject(new Deadlock(problem));
    };
    // While the process has other work, a slow import looks the same, so the text must await this very start-up.
    const timer = setTimeout(() => check(startUpIn(caller)), PATIENCE_MS);
    const onIdle = () => check(/^/);
    process.once('beforeExit', onIdle);
    void Promise.resolve(loading)
      .then(resolve, reject)
      .finally(() => {
        clearTimeout(timer);
        process.off('beforeExit', onIdle);
      });
  });
}

/** The cycle, if the file leads to a module that awaits the caller's start-up. */
export function deadlockOf(file: string, caller: string, awaited = startUpIn(caller)): Problem | undefined {
  const isWaiting = (module: string) =>
    awaitsAtTopLevel(module, awaited) && !!importChain(module, (each) => each === caller);
  const chain = importChain(file, isWaiting);
  return chain && deadlock(chain);
}

/** Matches an expression that waits for the start-up which the caller began. */
function startUpIn(caller: string): RegExp {
  const text = kindOf(caller) ? readText(caller) : '';
  const mounts = [...text.matchAll(/(\w+)\s*(?::[^=;]+)?=\s*mountControllers\(/g)].map(
    ([, name]) => `${name}\\.ready\\b`,
  );
  const calls = ['run', 'createContainer', 'scan'].filter((name) =>
    new RegExp(`\\b${name}\\b[^;']*from ['"]springmount`).test(text),
  );
  const starts = ['mountControllers', ...calls].map((name) => `${name}\\(`);
  return new RegExp(`(?<![.\\w])(?:${[...mounts, ...starts].join('|')})`);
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
