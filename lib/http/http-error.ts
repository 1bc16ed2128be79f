import { type ServerResponse, STATUS_CODES } from 'node:http';
import { isObject } from '../core/classes';
import { recognisedAcrossCopies } from '../core/copies';

export const PROBLEM_TYPE = 'application/problem+json; charset=utf-8';

/**
 * An error that is meant for the client. It is answered as a problem document (RFC 9457).
 *
 * @example
 * throw new HttpError(404, 'There is no such user.', { id });
 */
export class HttpError extends Error {
  /** `status` again, under the name that some error handlers look for. */
  readonly statusCode: number;
  /** Tells Koa and other error handlers whether the message is fit for the client. */
  readonly expose: boolean;

  constructor(
    readonly status: number,
    readonly detail?: string,
    /** Further members of the problem document. They may replace its `type` and `title`. */
    readonly extensions: Readonly<Record<string, unknown>> = {},
  ) {
    super(detail ?? STATUS_CODES[status]);
    if (!isErrorStatus(status))
      throw new RangeError(`An HttpError takes a status from 400 to 599, not ${String(status)}.`);
    this.statusCode = status;
    this.expose = status < 500;
  }

  static {
    this.prototype.name = 'HttpError';
    recognisedAcrossCopies(this, 'HttpError', 'extensions', 'detail', 'expose');
  }
}

function isErrorStatus(status: unknown): status is number {
  return Number.isInteger(status) && (status as number) >= 400 && (status as number) <= 599;
}

/** The status that an error carries by the convention of Express and Koa or by Boom's, else 500. */
export function statusOf(error: unknown): number {
  const { status, statusCode } = (error ?? {}) as { status?: unknown; statusCode?: unknown };
  return [status, statusCode, boomOutput(error)?.statusCode].find(isErrorStatus) ?? 500;
}

export function boomOutput(
  error: unknown,
): { statusCode: number; headers?: Record<string, string> } | undefined {
  return isObject(error) && error.isBoom === true
    ? (error.output as ReturnType<typeof boomOutput>)
    : undefined;
}

/** Sets a header that belongs to an error. The hosts' last handlers keep only those that the error carries. */
export function withHeader(error: HttpError, res: ServerResponse, name: string, value: string): HttpError {
  res.setHeader(name, value);
  return Object.assign(error, { headers: { [name]: value } });
}

/** Hosts take these values for "no error" or "try the next route", and the request would go on or hang. */
export function asError(thrown: unknown): unknown {
  return !thrown || thrown === 'route' || thrown === 'router'
    ? new Error(`${JSON.stringify(thrown)} was thrown.`)
    : thrown;
}

/** `write` is how the app has its JSON written. It applies to what the app added. */
export function problemDocument(
  { status, detail, extensions }: HttpError,
  write: (value: unknown) => string | undefined,
): string {
  const standard = { type: 'about:blank', title: STATUS_CODES[status] ?? 'Error', status, detail };
  return JSON.stringify({ ...standard, ...(JSON.parse(write(extensions) ?? '{}') as object), status });
}

/** They describe the body that was meant to be sent, and would garble the one that takes its place. */
const BODY_HEADERS = ['content-type', 'content-length', 'content-encoding', 'content-disposition', 'etag'];

/** Readies a response for the answer to an error. `more` picks further headers to drop. */
export function clearBodyHeaders(res: ServerResponse, more?: RegExp): void {
  if (res.headersSent) return;
  for (const name of res.getHeaderNames())
    if (BODY_HEADERS.includes(name) || more?.test(name)) res.removeHeader(name);
}
