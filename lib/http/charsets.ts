import { isUtf8 } from 'node:buffer';
import { lazy } from '../core/lazy';
import { HttpError } from './http-error';

const iconv = lazy(() => require('iconv-lite') as typeof import('iconv-lite'));

const contentType = lazy(() => require('content-type') as typeof import('content-type'));

const MARKS = Object.entries({
  'utf-8': 'efbbbf',
  'utf-32le': 'fffe0000',
  'utf-32be': '0000feff',
  'utf-16le': 'fffe',
  'utf-16be': 'feff',
}).map(([charset, mark]) => ({ charset, mark: Buffer.from(mark, 'hex') }));

// iconv-lite knows these names, but they are not charsets, or can hide markup from a filter.
const REFUSED = /^(?:base64|hex|binary)|utf7/;

/** The charset that a Content-Type declares. `binary`, as the `file` command writes it, says that there is none. */
export function charsetIn(header: string): string | undefined {
  if (!header.includes('=')) return undefined;
  if (header.endsWith('; charset=utf-8')) return 'utf-8';
  try {
    const { charset } = contentType().parse(
      header.replaceAll('\t', ' ').replace(/; *(?=;|$)/g, ''),
    ).parameters;
    return charset?.toLowerCase() === 'binary' ? undefined : charset;
  } catch {
    throw new HttpError(415, 'The Content-Type header is malformed.');
  }
}

/** The charset that the bytes are in. A byte-order mark outranks the label, since an editor put it there. */
export function charsetOf(bytes: Buffer, declared = 'utf-8'): string {
  const first = bytes[0] ?? 1;
  const marked =
    (first === 0 || first >= 0xef) && MARKS.find(({ mark }) => mark.equals(bytes.subarray(0, mark.length)));
  if (marked) return marked.charset;

  if (declared === 'utf-8' && first !== 0 && bytes[1] !== 0) return declared;
  // As in iconv-lite, only letters and digits count.
  const name = declared.toLowerCase().replace(/[^a-z\d]/g, '');
  // Text does not start with a NUL, so one among the first two bytes is half of a UTF-16 character.
  if (name === 'utf16' || (name === 'utf8' && (first === 0 || bytes[1] === 0))) {
    return first === 0 ? 'utf-16be' : 'utf-16le';
  }
  if (/^utf(?:8|16[lb]e|32(?:[lb]e)?)$/.test(name)) return `utf-${name.slice(3)}`;
  // What is labelled Latin-1 is Windows-1252 in practice, and browsers read it so.
  if (name === 'iso88591' || name === 'latin1') return 'windows-1252';
  if (!REFUSED.test(name) && iconv().encodingExists(declared)) return declared.toLowerCase();
  throw new HttpError(415, `The charset "${declared}" is not supported.`);
}

/** The text, or undefined if the bytes are not valid in the charset. */
export function decode(bytes: Buffer, charset: string): string | undefined {
  if (charset === 'utf-8') {
    const text = bytes.toString();
    return !text.includes('\uFFFD') || isUtf8(bytes) ? text : undefined;
  }
  if (charset.startsWith('utf-16')) {
    try {
      return new TextDecoder(charset, { fatal: true, ignoreBOM: true }).decode(bytes);
    } catch {
      return undefined;
    }
  }
  const text = iconv().decode(bytes, charset, { stripBOM: false });
  return text.includes('\uFFFD') ? undefined : text;
}

/** A whole body as text, without its byte-order mark. */
export function decodeBody(bytes: Buffer, charset: string): string {
  const text = decode(bytes, charset);
  if (text !== undefined) return text.startsWith('\uFEFF') ? text.slice(1) : text;
  throw new HttpError(
    400,
    `The body is not valid ${charset.toUpperCase()}. Name its charset in Content-Type.`,
  );
}
