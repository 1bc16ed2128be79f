import { isObject } from '../core/classes';
import { Rejection } from '../core/schemas';

/** What a request holds under one name. */
export type Texts = string | string[] | Rejection | undefined;

/** Undoes the escapes of one name or value. Undefined if the bytes are not valid text. */
type Unescape = (text: string) => string | undefined;

/** The named values of a query or a form. They are flat: `a[b]` is a name like any other. */
export class Fields {
  private readonly values = new Map<string, string | string[] | Rejection>();

  /** A value that could not be read is kept as a `Rejection`, which matters only if it is asked for. */
  add(key: string, value: string | Rejection): void {
    const listed = key.endsWith('[]');
    const name = listed ? key.slice(0, -2) : key;
    const known = this.values.get(name);
    if (name === '__proto__' || known instanceof Rejection) return;
    if (typeof value !== 'string' || (known === undefined && !listed)) this.values.set(name, value);
    else if (Array.isArray(known)) known.push(value);
    else this.values.set(name, known === undefined ? [value] : [known, value]);
  }

  get(name: string): Texts {
    return this.values.get(name);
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

/** One field of a form that the host's parser has read, which may have nested `a[b]` and `a.b`. */
export function parsedField(form: unknown, name: string): Texts {
  const member = (holder: unknown, key: string) =>
    isObject(holder) && Object.hasOwn(holder, key) ? holder[key] : undefined;
  const value =
    member(form, name) ?? member(form, `${name}[]`) ?? name.match(/[^[\].]+/g)?.reduce(member, form);
  if (value === undefined || value === null || typeof value === 'string') return value ?? undefined;
  // qs turns a long list into an object with numbers for keys. Other middleware may have converted a value.
  const items = isObject(value) && 0 in value ? Object.values(value) : [value].flat();
  return items.some(isObject) ? Rejection.of('must be a plain value') : items.map(String);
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
