import { File, isUtf8 } from 'node:buffer';
import { existsSync, openAsBlob } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { isObject } from '../core/classes';
import { showError } from '../core/faults';
import { lazy } from '../core/lazy';
import { Rejection } from '../values/schemas';
import { charsetIn, charsetOf, decodeBody } from './charsets';
import { BAD_TEXT, Fields } from './fields';
import { HttpError } from './http-error';
import { overLimit, type SettledLimits } from './limits';

const busboy = lazy(() => require('busboy') as typeof import('busboy'));

/** A file of a form. It is undefined where the host's middleware has sent it elsewhere, as to a bucket. */
export interface Upload {
  field: string;
  file: File | undefined;
}

/** A form's text fields and its files. */
export interface Form {
  fields: Fields;
  files: Upload[];
}

/** Room for the boundary and the headers of one part. */
const PART_OVERHEAD = 1024;

/** Reads a multipart body into memory, and stops at the first limit that it passes. Unwanted files are dropped. */
export function readMultipart(
  source: Readable,
  declaredLength: number | undefined,
  headers: IncomingHttpHeaders,
  limits: SettledLimits,
  keepsFiles: boolean,
): Promise<Form> {
  return new Promise((resolve, reject) => {
    const form: Form = { fields: new Fields(), files: [] };
    const malformed = (error: unknown) =>
      reject(new HttpError(400, `The multipart body is malformed: ${showError(error)}.`));
    const used = { body: 0, upload: 0, files: 0, parameters: 0 };
    const charge = (limit: keyof typeof used, amount: number) => {
      if ((used[limit] += amount) > limits[limit]) reject(overLimit('The form', limit, limits));
    };

    // Bytes that belong to no part are limited too.
    let room = limits.upload + limits.body + PART_OVERHEAD * (limits.files + limits.parameters + 1);
    if (declaredLength !== undefined && declaredLength > room) throw overLimit('The form', 'upload', limits);

    let parser;
    try {
      // Busboy marks a value as cut when it reaches the size, so it is allowed one byte more than we are.
      parser = busboy()({
        headers,
        defParamCharset: 'utf8',
        defCharset: 'latin1',
        limits: { fieldSize: limits.body + 1 },
      });
    } catch (error) {
      return malformed(error);
    }
    const partType = keepFieldsRaw(parser);
    // Busboy reports a part's transfer encoding, but does not undo it.
    const checkEncoding = (encoding: string) =>
      /^(?:[78]bit|binary)$/.test(encoding) || malformed(`a part is encoded as ${encoding}`);

    parser.on('field', (name: string | undefined, value: string | undefined, info) => {
      checkEncoding(info.encoding);
      charge('parameters', 1);
      charge('body', info.valueTruncated ? Infinity : (value ?? '').length);
      form.fields.add(unquoted(name ?? ''), fieldText(Buffer.from(value ?? '', 'latin1'), partType()));
    });
    parser.on('file', (field: string | undefined = '', stream, { filename = '', mimeType, encoding }) => {
      const chunks: Buffer[] = [];
      // A browser sends a nameless, empty part for an input where no file was chosen.
      let chosen = filename !== '';
      checkEncoding(encoding);
      if (filename.includes('\uFFFD'))
        reject(new HttpError(400, `The name of the file in "${field}" is not valid UTF-8.`));
      if (chosen) charge('files', 1);
      stream.on('error', malformed);
      stream.on('data', (chunk: Buffer) => {
        if (!chosen) charge('files', 1);
        chosen = true;
        charge('upload', chunk.length);
        if (keepsFiles) chunks.push(chunk);
      });
      stream.on('end', () => {
        if (!chosen) charge('parameters', 1);
        else if (keepsFiles)
          form.files.push({
            field: unquoted(field),
            file: new File(chunks, unquoted(filename), { type: mimeType }),
          });
      });
    });
    parser.on('error', malformed).on('close', () => resolve(form));
    source.on(
      'data',
      (chunk: Buffer) => (room -= chunk.length) < 0 && reject(overLimit('The form', 'upload', limits)),
    );
    source.pipe(parser);
  });
}

interface HeaderParser {
  cb: (header: Record<string, string[] | undefined>) => void;
}

/**
 * Busboy decodes a field by its declared charset, but knows few and hides bad bytes. So the charset is taken off
 * each part before Busboy sees it. The function that this gives tells the current part's Content-Type.
 */
function keepFieldsRaw(parser: object): () => string {
  let [type, current, hooked] = ['', null as HeaderParser | null, false];
  const set = (next: HeaderParser | null) => {
    current = next;
    if (!next || hooked) return;
    hooked = true;
    const { cb } = next;
    next.cb = (header) => {
      type = header['content-type']?.[0] ?? '';
      cb(type ? { ...header, 'content-type': [type.split(';', 1)[0]!] } : header);
    };
  };
  Object.defineProperty(parser, '_hparser', { get: () => current, set });
  return () => type;
}

function fieldText(bytes: Buffer, type: string): string | Rejection {
  try {
    return decodeBody(bytes, charsetOf(bytes, charsetIn(type)));
  } catch (error) {
    return (error as HttpError).status === 415
      ? Rejection.of('is not valid text in its charset, which is not supported')
      : BAD_TEXT;
  }
}

/** Browsers and `fetch` escape these three characters in a name, and no others. */
function unquoted(name: string): string {
  return name.replace(/%(?:22|0D|0A)/g, decodeURIComponent);
}

function latin1Bytes(text: string): Buffer | undefined {
  return /[\u0100-\uffff]/.test(text) ? undefined : Buffer.from(text, 'latin1');
}

/** A file as multer or formidable leaves it. */
interface HostFile {
  fieldname?: string;
  originalname?: string;
  originalFilename?: string;
  mimetype?: string;
  buffer?: Buffer;
  path?: string;
  filepath?: string;
}

/** The files that the host's upload middleware has read. */
export function adoptFiles({ file, files }: { file?: unknown; files?: unknown }): Promise<Upload[]> {
  const groups = isObject(files) && !Array.isArray(files) ? Object.entries(files) : [['', files] as const];
  const found = [['', file] as const, ...groups].flatMap(([key, group]) =>
    ([group ?? []].flat() as HostFile[]).map(async (each) => {
      const field = each.fieldname ?? key;
      // Storage in a cloud may leave an address as the path.
      const path = each.path ?? each.filepath;
      const content = each.buffer ?? (path && existsSync(path) && (await openAsBlob(path)));
      if (!content) return { field, file: undefined };
      const name = unquoted(each.originalFilename ?? repairName(each.originalname ?? ''));
      return { field, file: new File([content], name, { type: each.mimetype }) };
    }),
  );
  return Promise.all(found);
}

/** Multer reads a UTF-8 name as Latin-1 unless it is told otherwise. */
function repairName(name: string): string {
  const bytes = latin1Bytes(name);
  return bytes && isUtf8(bytes) ? bytes.toString() : name;
}
