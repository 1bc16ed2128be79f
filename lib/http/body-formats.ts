import { showError } from '../core/faults';
import { charsetOf, decode, decodeBody } from './charsets';
import { type Fields, parseFields } from './fields';
import { HttpError } from './http-error';
import { overLimit, type SettledLimits } from './limits';

export const TEXT = 'text/plain; charset=utf-8';
export const JSON_TYPE = 'application/json; charset=utf-8';
export const FORM = 'application/x-www-form-urlencoded';
export const MULTIPART = 'multipart/form-data';

/** What `@RequestBody` takes without `consumes`. Any site can make a browser post a form or text. */
export const JSON_ONLY = ['application/json'];

export function isJson(type: string): boolean {
  return type === 'application/json' || type.endsWith('+json');
}

/** Whether a media type is one of those in a mapping's `consumes`. */
export function isListed(type: string, consumes: readonly string[]): boolean {
  return consumes.some((listed) => {
    if (listed === type || listed === '*/*') return true;
    if (listed === 'application/json') return isJson(type);
    const [head, tail] = listed.split('*');
    return tail !== undefined && type.startsWith(head!) && type.endsWith(tail);
  });
}

export function parseText(bytes: Buffer, declared: string | undefined): string {
  return decodeBody(bytes, charsetOf(bytes, declared));
}

export function parseJson(bytes: Buffer, declared: string | undefined): unknown {
  const text = parseText(bytes, declared);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new HttpError(400, `The body is not valid JSON: ${showError(error)}.`);
  }
}

/** Checks a parsed body's depth and drops `__proto__`, which a later merge would turn into a prototype. */
export function tamed(body: unknown, limits: SettledLimits): unknown {
  let level = typeof body === 'object' && body !== null ? [body] : [];
  for (let depth = 1; level.length > 0; depth++) {
    if (depth > limits.depth) throw overLimit('The body', 'depth', limits, 400);
    const next: object[] = [];
    for (const node of level) {
      if (Object.hasOwn(node, '__proto__')) Reflect.deleteProperty(node, '__proto__');
      for (const child of (Array.isArray(node) ? node : Object.values(node)) as unknown[]) {
        if (typeof child === 'object' && child !== null && !ArrayBuffer.isView(child)) next.push(child);
      }
    }
    level = next;
  }
  return body;
}

/** `curl -d` labels whatever it sends as a form. */
export function refuseJson(formText: string): void {
  if (/^\s*(?:\{\s*["}]|\[(?:\s*[[{"]|[^=]*$))/.test(formText)) {
    throw new HttpError(
      415,
      'The body is JSON, but is sent as a form. Send it with Content-Type: application/json.',
    );
  }
}

export function parseForm(bytes: Buffer, declared: string | undefined, limits: SettledLimits): Fields {
  const charset = charsetOf(bytes, declared);
  // In a legacy charset the escapes stand for that charset's bytes, so they are undone before decoding.
  const legacy = !charset.startsWith('utf-');
  const unescapeLegacy = (text: string) => {
    const unescaped = text.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
      String.fromCharCode(parseInt(hex, 16)),
    );
    return decode(Buffer.from(unescaped, 'latin1'), charset);
  };
  const text = legacy ? bytes.toString('latin1') : decodeBody(bytes, charset);
  refuseJson(text);
  // White space that belongs to a value is escaped. Bare white space at the end comes from an editor.
  let end = text.length;
  while (end > 0 && ' \t\r\n'.includes(text[end - 1]!)) end--;
  const fields = parseFields(text.slice(0, end), limits.parameters, legacy ? unescapeLegacy : undefined);
  if (!fields) throw overLimit('The form', 'parameters', limits);
  return fields;
}

/** The second argument of `JSON.stringify`, which may be a list of names too. */
export type Replacer = (this: unknown, key: string, value: unknown) => unknown;
