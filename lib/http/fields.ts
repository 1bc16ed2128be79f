import { isPlainObject } from '../core/classes';
import { lookUp } from '../values/nesting';
import { Rejection } from '../values/schemas';

/** Undoes the escapes of one name or value. Undefined if the bytes are not valid text. */
type Unescape = (text: string) => string | undefined;

/** A name without the `[]` that marks a list. */
export function bareName(name: string): string {
  return name.endsWith('[]') ? name.slice(0, -2) : name;
}

/** The named values of a query or a form. They are flat: `a[b]` is a name like any other. */
export class Fields {
  private readonly values = new Map<string, string | string[] | Rejection>();

  /** Some name may be a path, such as `a[b]` or `a.b`. */
  hasPaths = false;

  /** A value that could not be read is kept as a `Rejection`, which matters only if it is asked for. */
  add(key: string, value: string | Rejection): void {
    const name = bareName(key);
    const listed = name !== key;
    this.hasPaths ||= name.includes('[') || name.includes('.');
    const known = this.values.get(name);
    if (name === '__proto__' || known instanceof Rejection) return;
    if (typeof value !== 'string' || (known === undefined && !listed)) this.values.set(name, value);
    else if (Array.isArray(known)) known.push(value);
    else this.values.set(name, known === undefined ? [value] : [known, value]);
  }

  /** With `nests`, the parts that are given below the name count too. */
  get(name: string, nests = false): unknown {
    if (!nests || !this.hasPaths) return this.values.get(name);
    const found = lookUp(Object.fromEntries(this.values), name, true);
    return (isPlainObject(found) && Object.values(found).find((part) => part instanceof Rejection)) || found;
  }

  /** The values that could be read. */
  toObject(): Record<string, string | string[]> {
    const object: Record<string, string | string[]> = {};
    for (const [name, value] of this.values) if (!(value instanceof Rejection)) object[name] = value;
    return object;
  }

  /** All values, or a `Rejection` that names those which could not be read. */
  whole(): Record<string, string | string[]> | Rejection {
    const issues = [...this.values].flatMap(([path, value]) =>
      value instanceof Rejection ? value.issues.map(({ message }) => ({ path, message })) : [],
    );
    return issues.length > 0 ? new Rejection(issues) : this.toObject();
  }
}

export const BAD_TEXT = Rejection.of(
  'is not valid text in its charset, which is UTF-8 unless one is declared',
);

function unescapeUtf8(text: string): string | undefined {
  if (!text.includes('%')) return text;
  try {
    // A "%" that starts no escape stands for itself, as it does in a browser.
    return decodeURIComponent(text.replace(/%(?![\da-f]{2})/gi, '%25'));
  } catch {
    return undefined;
  }
}

/** Parses `a=1&b=2`. Undefined if there are more than `limit` values. */
export function parseFields(
  encoded: string,
  limit: number,
  unescape: Unescape = unescapeUtf8,
): Fields | undefined {
  const fields = new Fields();
  const text = encoded.includes('+') ? encoded.replaceAll('+', ' ') : encoded;
  for (let start = 0, count = 0; start < text.length;) {
    const next = text.indexOf('&', start);
    const pair = text.slice(start, next < 0 ? undefined : next);
    start += pair.length + 1;
    if (pair === '') continue;
    if (++count > limit) return undefined;
    const equals = pair.indexOf('=');
    const key = equals < 0 ? pair : pair.slice(0, equals);
    const name = unescape(key);
    const value = equals < 0 ? '' : unescape(pair.slice(equals + 1));
    fields.add(name ?? key, name === undefined || value === undefined ? BAD_TEXT : value);
  }
  return fields;
}

export function queryStringOf(url: string): string {
  const start = url.indexOf('?');
  const hash = url.indexOf('#');
  return start < 0 ? '' : url.slice(start + 1, hash < 0 ? undefined : hash);
}
