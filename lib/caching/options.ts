import type { CacheableOptions, CacheEvictOptions } from './index';

const MILLISECONDS = new Map(Object.entries({ ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 }));
const KNOWN = { Cacheable: ['ttl', 'key', 'name'], CacheEvict: ['name', 'key'] };

/** In milliseconds: 0 for none, as stores have it, and NaN for a wrong one. */
export function ttlOf(ttl: CacheableOptions['ttl']): number {
  if (ttl === undefined) return 0;
  const parts = typeof ttl === 'string' ? /^([\d.]+) ?(\w+)$/.exec(ttl) : null;
  const length = parts ? Number(parts[1]) * (MILLISECONDS.get(parts[2]!) ?? NaN) : ttl;
  return typeof length === 'number' && length > 0 && length < Infinity ? Math.ceil(length) : NaN;
}

export function mistakeIn(
  given: CacheableOptions | CacheEvictOptions,
  annotation: keyof typeof KNOWN,
): string | undefined {
  if (typeof given !== 'object') return `It takes options, as in @${annotation}({ name: 'products' }).`;
  const stray = Object.keys(given).find((option) => !KNOWN[annotation].includes(option));
  if (stray) return `It has no option "${stray}". The options are: ${KNOWN[annotation].join(', ')}.`;

  const { name, key } = given;
  const names = annotation === 'CacheEvict' ? [name].flat() : [name];
  if (name !== undefined && (names.length === 0 || !names.every((each) => typeof each === 'string' && each)))
    return '`name` must be a text.';
  if (key !== undefined && typeof key !== 'function')
    return '`key` must be a function of the arguments, such as (product: Product) => product.id.';
  if ('ttl' in given && Number.isNaN(ttlOf(given.ttl)))
    return "`ttl` must be milliseconds above 0, or a number with ms, s, m, h or d, such as '5m'.";
  return undefined;
}
