import { File, isUtf8 } from 'node:buffer';
import { existsSync, openAsBlob } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { isObject } from '../core/classes';
import { showError } from '../core/faults';
import { lazy } from '../core/lazy';
import { decode } from './charsets';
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
      parser = busboy()({ headers, defParamCharset: 'utf8', limits: { fieldSize: limits.body + 1 } });
    } catch (error) {
      return malformed(error);
    }
    // Busboy reports a part's transfer encoding, but does not undo it.
    const checkEncoding = (encoding: string) =>
      /^(?:[78]bit|binary)$/.test(encoding) || malformed(`a part is encoded as ${encoding}`);

    parser.on('field', (name: string | undefined, value: string | undefined, info) => {
      checkEncoding(info.encoding);
      charge('parameters', 1);
      charge('body', info.valueTruncated ? Infinity : Buffer.byteLength(value ?? ''));
      form.fields.add(name ?? '', fieldText(value) ?? BAD_TEXT);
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
        else if (keepsFiles) form.files.push({ field, file: new File(chunks, filename, { type: mimeType }) });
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

/** Undefined if the field is not valid in its charset, or if busboy does not know that charset. */
function fieldText(value: string | undefined): string | undefined {
  if (value === undefined || value.includes('\uFFFD')) return undefined;
  // Busboy reads Windows-1252 as Latin-1, which makes control characters of "€" and of curly quotes.
  const bytes = /[\x80-\x9f]/.test(value) && latin1Bytes(value);
  return bytes && !isUtf8(bytes) ? decode(bytes, 'windows-1252') : value.replace(/^\uFEFF/, '');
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
      const name = each.originalFilename ?? repairName(each.originalname ?? '');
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
