import { readFileSync } from 'node:fs';

const ORIGINS = /[\\/](?:express\w*[\\/]lib[\\/].+|router[\\/](?:index|lib[\\/]layer))\.js$/;

const verdicts = new WeakMap<object, boolean>();

/**
 * Whether a function is as Express wrote it: its text stands in one of Express's loaded files. Its place would not
 * tell, since apps and tracers replace these functions in Express's own objects too. In a bundle none is known.
 */
export function isExpressOwn(fn: unknown): boolean {
  if (typeof fn !== 'function') return false;
  let verdict = verdicts.get(fn);
  if (verdict === undefined) {
    const text = Function.prototype.toString.call(fn);
    verdicts.set(fn, (verdict = sources().some((source) => source.includes(text))));
  }
  return verdict;
}

const texts = new Map<string, string>();

function sources(): string[] {
  try {
    for (const file of Object.keys(require.cache))
      if (ORIGINS.test(file) && !texts.has(file)) texts.set(file, readFileSync(file, 'utf8'));
  } catch {
    // Without its files, nothing is known to be Express's own.
  }
  return [...texts.values()];
}
