import { Rejection } from './schemas';

export type Scalar =
  StringConstructor | NumberConstructor | BooleanConstructor | BigIntConstructor | DateConstructor;

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
// An offset may start with a space, which is what a query string makes of "+".
const DATE =
  /^(\d{4}-\d\d-\d\d)(?:[T ]([01]\d|2[0-3])(:[0-5]\d(?::[0-5]\d(?:\.\d+)?)?)(?:Z| ?([+ -])(\d\d)(?::?(\d\d))?))?$/i;

function toNumber(text: string): number | Rejection {
  if (!NUMBER.test(text)) return Rejection.of('must be a number');
  const number = Number(text);
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER
    ? number
    : Rejection.of('is too large for an exact number');
}

function toBoolean(text: string): boolean | Rejection {
  if (/^(?:true|1|yes|on)$/i.test(text)) return true;
  return /^(?:false|0|no|off)$/i.test(text) ? false : Rejection.of('must be true or false');
}

function toBigInt(text: string): bigint | Rejection {
  return /^[+-]?\d+$/.test(text) ? BigInt(text) : Rejection.of('must be an integer');
}

function toDate(text: string): Date | Rejection {
  // The form of HTTP's headers is the one that `toUTCString` writes.
  if (text.endsWith(' GMT') && new Date(text).toUTCString() === text) return new Date(text);
  const [, day, hour = '00', rest = ':00', sign, hours = '00', minutes = '00'] = DATE.exec(text) ?? [];
  const date = new Date(`${day}T${hour}${rest}${sign === '-' ? '-' : '+'}${hours}:${minutes}`);
  // `Date` rolls 30 February over into March, so the day must survive a round trip.
  if (day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day)) return date;
  return Rejection.of('must be an ISO date, or an ISO date and time with an offset');
}

const PARSERS = new Map<unknown, (text: string) => unknown>([
  [String, (text) => text],
  [Number, toNumber],
  [Boolean, toBoolean],
  [BigInt, toBigInt],
  [Date, toDate],
]);

export function isScalar(type: unknown): type is Scalar {
  return PARSERS.has(type);
}

/** Turns text into the type's value or a `Rejection`. Blank text is absent (undefined), but for a String. */
export function scalarParser(type: Scalar): (text: string) => unknown {
  const parse = PARSERS.get(type)!;
  if (type === String) return parse;
  return (text) => {
    const trimmed = text.trim();
    return trimmed === '' ? undefined : parse(trimmed);
  };
}
