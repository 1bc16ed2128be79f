import { File, isUtf8 } from 'node:buffer';
import { openAsBlob } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { isObject } from '../core/classes';
import { showError } from '../core/faults';
import { lazy } from '../core/lazy';
import { BAD_TEXT, Fields } from './fields';
import { HttpError } from './http-error';
import { overLimit, type SettledLimits } from './limits';

const busboy = lazy(() => require('busboy') as typeof import('busboy'));

/** A form's text fields and its files. */
export interface Form {
  fields: Fields;
  files: { field: string; file: File }[];
}

/** Room for the boundary and the headers of one part. */
const PART_OVERHEAD = 1024;

/** Reads a multipart body into memory, and stops at the first limit that it passes. */
export function readMultipart(
  source: Readable,
  declaredLength: number | undefined,
  headers: IncomingHttpHeaders,
  limits: SettledLimits,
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
    parser.on('field', (name: string | undefined, value: string | undefined, { valueTruncated }) => {
      charge('parameters', 1);
      charge('body', valueTruncated ? Infinity : Buffer.byteLength(value ?? ''));
      form.fields.add(name ?? '', value === undefined || value.includes('\uFFFD') ? BAD_TEXT : value);
    });
    parser.on('file', (field: string | undefined, stream, { filename = '', mimeType }) => {
      const chunks: Buffer[] = [];
      if (filename.includes('\uFFFD'))
        reject(new HttpError(400, `The name of the file in "${field}" is not valid UTF-8.`));
      if (filename) charge('files', 1);
      stream.on('error', malformed);
      stream.on('data', (chunk: Buffer) => {
        if (!filename && chunks.length === 0) charge('files', 1);
        charge('upload', chunk.length);
        chunks.push(chunk);
      });
      stream.on('end', () => {
        // A browser sends a nameless, empty part for an input where no file was chosen.
        if (!filename && chunks.length === 0) return;
        form.files.push({ field: field ?? '', file: new File(chunks, filename, { type: mimeType }) });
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
export function adoptFiles({ file, files }: { file?: unknown; files?: unknown }): Promise<Form['files']> {
  const groups = isObject(files) && !Array.isArray(files) ? Object.entries(files) : [['', files] as const];
  const found = [['', file] as const, ...groups].flatMap(([key, group]) =>
    ([group ?? []].flat() as HostFile[]).map(async (each) => {
      const field = each.fieldname ?? key;
      const path = each.path ?? each.filepath;
      const content = each.buffer ?? (path && (await openAsBlob(path)));
      if (!content)
        throw new Error(`Middleware has stored the upload "${field}" out of reach. Read it through @Req().`);
      const name = each.originalFilename ?? repairName(each.originalname ?? '');
      return { field, file: new File([content], name, { type: each.mimetype }) };
    }),
  );
  return Promise.all(found);
}

/** Multer reads a UTF-8 name as Latin-1 unless it is told otherwise. */
function repairName(name: string): string {
  const bytes = Buffer.from(name, 'latin1');
  return bytes.toString('latin1') === name && isUtf8(bytes) ? bytes.toString() : name;
}
