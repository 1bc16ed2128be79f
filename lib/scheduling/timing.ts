import { types } from 'node:util';
import type { AnnotatedPlace } from '../api/core';
import type { ScheduledOptions } from './index';

const HOUR = 3_600_000;
const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: HOUR, d: 24 * HOUR };
/** Sloppy ranges are those that Spring users write, such as `0/5`. */
const DIALECT = { mode: '5-or-6-parts', sloppyRanges: true } as const;
const USAGE = "Give either { cron: '0 3 * * *' } or { every: '5m' }.";

/** NaN for what is no duration. */
export function millisecondsOf(every: unknown): number {
  if (typeof every === 'number') return Math.round(every);
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(String(every)) ?? [];
  return Math.round(Number(amount) * (UNITS[unit] ?? NaN));
}

/** The first time after `now` that one of the patterns names. Infinity if there is none. */
export function nextTick(patterns: readonly string[], zone: string | undefined, now: number): number {
  return Math.min(...patterns.map((pattern) => nextOf(pattern, zone, now)));
}

function nextOf(pattern: string, timezone: string | undefined, now: number): number {
  const { Cron, CronPattern } = require('croner') as typeof import('croner');
  const cron = new Cron(pattern, { ...DIALECT, timezone });
  const after = (time: number) => cron.nextRun(new Date(time))?.getTime() ?? Infinity;
  let next = after(now);
  // When summer time ends an hour comes twice, and croner knows only its first pass. That suits a daily task,
  // but one that runs in every hour must not pause.
  if (next < Infinity && new CronPattern(pattern, undefined, DIALECT).hour.every(Boolean)) {
    const again = after(now - HOUR) + HOUR;
    if (again > now && (again < next || next <= now) && cron.match(new Date(again))) return again;
  }
  while (next <= now) next = after(next);
  return next;
}

export function mistakeIn(options: ScheduledOptions, { type, method }: AnnotatedPlace): string | undefined {
  if (typeof options !== 'object') return USAGE;
  const { cron, zone, every, name, ...rest } = options;
  const [stray] = Object.keys(rest);
  if (stray) return `It has no option "${stray}". The options are: cron, zone, every, name.`;
  if ((cron === undefined) === (every === undefined)) return USAGE;
  if (name !== undefined && (typeof name !== 'string' || !name)) return '`name` must be a text.';

  const written: unknown = Reflect.get(type.prototype as object, method!);
  if (typeof written === 'function' && written.length > 0)
    return 'A scheduled method gets no arguments. Remove its parameters, or give them defaults.';
  if (types.isGeneratorFunction(written))
    return 'A call does not run a generator. Make it an ordinary method.';

  if (cron !== undefined) return mistakeInZone(zone) ?? mistakeInCron([cron].flat(), zone);
  if (zone !== undefined) return '`zone` goes with `cron`, not with `every`.';
  const interval = millisecondsOf(every);
  if (interval >= 1 && Number.isFinite(interval)) return undefined;
  return "`every` must be milliseconds, or a number with ms, s, m, h or d, such as '5m'.";
}

function mistakeInZone(timeZone: string | undefined): string | undefined {
  try {
    if (timeZone !== undefined) new Intl.DateTimeFormat('en', { timeZone });
    return undefined;
  } catch {
    return `"${timeZone}" is no time zone. Name one such as 'Europe/Paris' or 'UTC'.`;
  }
}

function mistakeInCron(patterns: unknown[], zone: string | undefined): string | undefined {
  if (patterns.length === 0) return USAGE;
  for (const pattern of patterns) {
    // Croner would take a text with a colon for one date.
    if (typeof pattern !== 'string' || pattern.includes(':')) return USAGE;
    try {
      if (nextTick([pattern], zone, Date.now()) === Infinity) return `"${pattern}" never comes.`;
    } catch (error) {
      return `"${pattern}" is no cron pattern. ${(error as Error).message.replace(/^CronPattern: /, 'Croner says: ')}`;
    }
  }
  return undefined;
}
