import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { isObject } from '../core/classes';
import { then } from '../core/steps';
import { lookUp, type Named } from '../values/nesting';
import { Rejection } from '../values/schemas';
import {
  FORM,
  isJson,
  isListed,
  MULTIPART,
  parseForm,
  parseJson,
  parseText,
  refuseJson,
  tamed,
} from './body-formats';
import { charsetIn } from './charsets';
import { bareName } from './fields';
import { HttpError } from './http-error';
import type { SettledLimits } from './limits';
import { peek, type Preview, previews } from './preview';
import { readBytes, readStream } from './reading';
import { inForm } from './spellings';
import { adoptFiles, type Form, readMultipart, type Upload } from './uploads';

/** Express's `req` or Koa's `ctx.request`, with what body parsers and upload middleware leave on it. */
export interface HostBody {
  body?: unknown;
  rawBody?: unknown;
  file?: unknown;
  files?: unknown;
  _body?: boolean;
}

/**
 * Keeps the bytes that a body parser of the app has read, for `@RawBody`.
 *
 * @example
 * app.use(express.json({ verify: keepRawBody }));
 */
export function keepRawBody(req: IncomingMessage, _res: unknown, bytes: Buffer): void {
  (req as HostBody).rawBody = bytes;
}

/** What a route wants of a body. */
export interface BodyTerms {
  limits: SettledLimits;
  takesFiles: boolean;
  takesBytes: boolean;
}

/** A request's body. It is read at most once, in whatever forms the handler asks for. */
export class Body {
  /** The Content-Type as it was sent. */
  private readonly header: string;
  /** The media type, in lower case. */
  private readonly type: string;
  private readonly present: boolean;
  /** Judged by the stream, since Express 4 and Koa's parser leave `{}` on a body that they did not read. */
  private readonly readByHost: boolean;
  private readonly preview: Preview | undefined;
  private pendingBytes: Buffer | Promise<Buffer> | undefined;
  private pendingForm: Promise<Form> | undefined;

  constructor(
    private readonly req: IncomingMessage,
    private readonly host: HostBody,
    private readonly terms: BodyTerms,
  ) {
    const {
      'content-type': header = '',
      'content-length': length,
      'transfer-encoding': chunked,
    } = req.headers;
    const end = header.indexOf(';');
    this.header = header;
    this.type = (end < 0 ? header : header.slice(0, end)).trim().toLowerCase();
    const sent =
      length === undefined
        ? chunked !== undefined || (req.httpVersionMajor > 1 && header !== '')
        : Number(length) > 0;
    // Middleware may supply a body where none came, and a mock request has one but is no stream.
    const supplied = (!sent || typeof req.push !== 'function') && hasContent(host.body);
    this.present = sent || supplied;
    this.preview = previews.get(req);
    this.readByHost =
      supplied ||
      this.preview?.shown !== undefined ||
      ((req.readableEnded || req.readableDidRead) && !(req.aborted && host.body === undefined));
    if (supplied && !this.type) this.type = 'application/json';
  }

  /** Parses JSON or a URL-encoded form for middleware. A bad one is not shown, and fails when it is bound. */
  show(res: ServerResponse, shaped: (form: Named) => unknown): Promise<void> | undefined {
    const { req, host, terms, type } = this;
    if (!this.present || this.readByHost || !(isJson(type) || type === FORM)) return undefined;
    const put = (preview: Preview) => {
      previews.set(req, preview);
      if (!preview.bytes?.length) return;
      try {
        if (type === FORM) preview.form = parseForm(preview.bytes, charsetIn(this.header), terms.limits);
        const { bytes, form } = preview;
        const asShown = () => (form ? shaped(form.toObject()) : this.parse(bytes));
        const value = asShown();
        preview.asShown = asShown;
        preview.shown = { value, before: host.body };
        host.body = value;
      } catch (error) {
        if (!(error instanceof HttpError)) throw error;
      }
    };
    if (this.preview) return void put(this.preview);
    return peek(req, res, terms.limits.body).then((bytes) => put({ bytes }));
  }

  get isForm(): boolean {
    return this.present && (this.type === FORM || this.type === MULTIPART);
  }

  /** Refuses a body whose type is not among these. */
  expect(types: readonly string[]): void {
    if (!this.present || isListed(this.type, types)) return;
    const sent = this.type ? `is sent as ${this.type}` : 'has no Content-Type';
    throw new HttpError(415, `The body ${sent}, but this route takes ${types.join(' or ')}.`);
  }

  bytes(): Buffer | Promise<Buffer> {
    if (!this.present) return Buffer.alloc(0);
    if (this.readByHost) return this.keptBytes();
    // Without this mark, version 1 of body-parser fails on a stream that has been read.
    this.host._body = true;
    // The client chooses the type, so the larger limit is only for a route that takes files.
    const limit = this.type === MULTIPART && this.terms.takesFiles ? 'upload' : 'body';
    return (this.pendingBytes ??= readBytes(this.req, this.terms.limits, limit));
  }

  /** The parsed body, a `Rejection`, or undefined if there is none; or a promise of one of these. */
  value(): unknown {
    if (!this.present) return undefined;
    const unreadable = this.preview?.shown && this.preview.form?.whole();
    if (unreadable instanceof Rejection) return unreadable;
    const parsed = tamed(this.parsedByHost(), this.terms.limits);
    if (this.type === MULTIPART && isObject(parsed))
      return adoptFiles(this.host).then((files) => withFiles({ ...parsed }, files));
    if (parsed !== undefined || this.wasRemoved()) return parsed;
    if (this.isForm)
      return this.form().then(({ fields, files }) => this.share(withFiles(fields.whole(), files)));
    return then(this.content(), (bytes) => (bytes.length === 0 ? undefined : this.share(this.parse(bytes))));
  }

  /** One field of a form, or a promise of it. With `nests`, the parts that are given below its name count too. */
  field(name: string, nests: boolean): unknown {
    const sent = this.preview?.shown && this.preview.form?.get(name, nests);
    if (sent instanceof Rejection) return sent;
    const parsed = this.parsedByHost();
    if (parsed !== undefined || this.wasRemoved()) return lookUp(parsed, name, nests);
    return this.form().then(({ fields }) => fields.get(name, nests));
  }

  async files(): Promise<Upload[]> {
    return this.parsedByHost() === undefined ? (await this.form()).files : adoptFiles(this.host);
  }

  private wasRemoved(): boolean {
    return this.preview?.shown !== undefined && this.host.body === undefined;
  }

  private form(): Promise<Form> {
    return (this.pendingForm ??= this.readForm());
  }

  /** The bytes to parse. A text parser of the host may have decoded them, and left them at that. */
  private content(): Buffer | Promise<Buffer> {
    const body = this.readByHost && this.host.body;
    // The mark outranks the charset that the request declares.
    return typeof body === 'string' ? Buffer.from(`\uFEFF${body}`) : this.bytes();
  }

  private parse(bytes: Buffer): unknown {
    const charset = charsetIn(this.header);
    if (isJson(this.type)) return tamed(parseJson(bytes, charset), this.terms.limits);
    const isText = charset !== undefined || /^text\/|[/+](?:xml|yaml)$|ndjson$/.test(this.type);
    return isText ? parseText(bytes, charset) : bytes;
  }

  private async readForm(): Promise<Form> {
    const { req, terms } = this;
    if (this.type === FORM)
      return { fields: parseForm(await this.content(), charsetIn(this.header), terms.limits), files: [] };
    const read = (stream: Readable, length?: number) =>
      readMultipart(stream, length, req.headers, terms.limits, this.terms.takesFiles);
    if (this.readByHost || terms.takesBytes) return read(Readable.from([await this.bytes()]));
    this.host._body = true;
    return readStream(
      req,
      (stream, length, resolve, reject) => void read(stream, length).then(resolve, reject),
    );
  }

  /** What the host's parser made of the body. Undefined if it is ours to parse, from the stream or from bytes. */
  private parsedByHost(): unknown {
    if (!this.readByHost) return undefined;
    const { body, rawBody } = this.host;
    inForm.withdraw(this.req, body);
    if (this.preview?.shown && (body === undefined || body === this.preview.shown.value)) return body;
    if (Buffer.isBuffer(body)) return undefined;
    const isText = typeof body === 'string';
    if (body === undefined || (isText && this.type === MULTIPART)) {
      if (Buffer.isBuffer(rawBody) || this.preview?.bytes) return undefined;
      throw new Error(
        'Middleware has read the request body and left no result that can be used. Mount the controllers before it.',
      );
    }
    if (isText && (this.type === FORM || (isJson(this.type) && /^\s*[[{]/.test(body)))) return undefined;
    // A form parser takes JSON for one long name.
    if (this.type === FORM && isObject(body)) refuseJson(Object.keys(body)[0] ?? '');
    return body;
  }

  private keptBytes(): Buffer {
    const { body, rawBody } = this.host;
    const kept = [this.preview?.bytes, rawBody, body].find((each) => Buffer.isBuffer(each));
    if (kept) return kept;
    // Koa's parser keeps the text, which gives the bytes back if decoding lost nothing.
    const { 'content-length': length, 'content-encoding': encoding } = this.req.headers;
    const bytes = typeof rawBody === 'string' && !rawBody.includes('\uFFFD') && Buffer.from(rawBody);
    if (bytes && (length === undefined || encoding || bytes.length === Number(length))) return bytes;
    throw new Error(
      '@RawBody comes too late: a body parser has already read this request. ' +
        'Write express.json({ verify: keepRawBody }), or mount the controllers before the parser.',
    );
  }

  /** Leaves the body where the host's loggers and error handlers look for it. */
  private share(value: unknown): unknown {
    if (!this.readByHost && !(value instanceof Rejection)) this.host.body = value;
    return value;
  }
}

/** Parsers and mocks leave `{}` where there is no body. */
function hasContent(body: unknown): boolean {
  if (Buffer.isBuffer(body) || typeof body === 'string') return body.length > 0;
  return Array.isArray(body) || (isObject(body) && Object.keys(body).length > 0);
}

function withFiles(values: Record<string, unknown> | Rejection, files: Upload[]): unknown {
  if (values instanceof Rejection) return values;
  for (const { field, file } of files) {
    const name = bareName(field);
    if (!file || name === '__proto__') continue;
    values[name] = Object.hasOwn(values, name) ? [values[name], file].flat() : name === field ? file : [file];
  }
  return values;
}
