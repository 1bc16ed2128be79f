import { isObject } from '../core/classes';
import { type Problem, type Site, unknownKeys } from '../core/faults';
import { HttpError } from './http-error';

/** How much a request may send. Sizes are bytes, or text such as `'512kb'`. */
export interface Limits {
  /** A body after inflating, or the text fields of an upload. 1 MiB by default. */
  body?: number | string;
  /** All the files of a request together. 25 MiB by default. */
  upload?: number | string;
  /** The number of files in a request. 20 by default. */
  files?: number;
  /** The number of values in a query or a form. 1,000 by default. */
  parameters?: number;
  /** The nesting of JSON. 100 by default. */
  depth?: number;
}

export type SettledLimits = Record<keyof Limits, number>;

export const DEFAULT_LIMITS: SettledLimits = {
  body: 2 ** 20,
  upload: 25 * 2 ** 20,
  files: 20,
  parameters: 1000,
  depth: 100,
};

const UNITS = { body: 'bytes', upload: 'bytes', files: 'files', parameters: 'parameters', depth: 'levels' };

function toBytes(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?(?:([kmg])i?)?b$/.exec(text.toLowerCase()) ?? [];
  return Math.floor(Number(amount) * 1024 ** (unit ? 'kmg'.indexOf(unit) + 1 : 0));
}

/** The limits that hold once `given` is laid over `base`. `at` is the mapping, if they are not the mount's. */
export function settleLimits(
  base: SettledLimits,
  given: unknown,
  problems: Problem[],
  at?: Site,
): SettledLimits {
  if (given === undefined) return base;
  const complain = (summary: string, fix: string) =>
    problems.push({ code: at ? 'INVALID_ANNOTATION' : 'INVALID_OPTION', summary, at, fix });
  if (!isObject(given)) {
    complain('`limits` is not an object.', "Write it as in { body: '2mb' }.");
    return base;
  }
  problems.push(...unknownKeys(given, Object.keys(base), '`limits`', at));
  const limits = { ...base };
  for (const name of Object.keys(base) as (keyof Limits)[]) {
    const [written = base[name], isSize] = [given[name], UNITS[name] === 'bytes'];
    const value = isSize && typeof written === 'string' ? toBytes(written) : written;
    if (typeof value === 'number' && value >= 0) limits[name] = Math.floor(value);
    else
      complain(
        `The limit "${name}" is not valid.`,
        `Give a number of ${UNITS[name]}${isSize ? ", or text such as '2mb'" : ''}.`,
      );
  }
  return limits;
}

/** The answer to a request that went past a limit. */
export function overLimit(what: string, name: keyof Limits, limits: SettledLimits, status = 413): HttpError {
  return new HttpError(status, `${what} is over the "${name}" limit of ${limits[name]} ${UNITS[name]}.`);
}
