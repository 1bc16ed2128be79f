import { createReadStream, promises, type Stats } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { extname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { lazy } from '../core/lazy';
import type { Exchange } from '../exchange/exchange';
import { HttpError, withHeader } from '../http/http-error';
import { contentTypeOf, type FileContent, ResponseEntity } from '../http/response-entity';

const etag = lazy(() => require('etag') as typeof import('etag'));
const fresh = lazy(() => require('fresh') as typeof import('fresh'));
const parseRange = lazy(() => require('range-parser') as typeof import('range-parser'));

const NO_SUCH_FILE = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP'];

function isVisible(root: string, file: string): boolean {
  const path = relative(root, file);
  return !isAbsolute(path) && !path.split(sep).some((name) => name.startsWith('.'));
}

/** The file, if it lies below the root both as it is named and once links are followed. */
async function locate({ path, root }: FileContent): Promise<{ file: string; stats: Stats }> {
  const base = resolve(root);
  const named = isAbsolute(path) && isVisible(base, path) ? path : join(base, path);
  try {
    if (!path.includes('\0') && isVisible(base, named)) {
      const [realRoot, file] = await Promise.all([promises.realpath(base), promises.realpath(named)]);
      const stats = await promises.stat(file);
      if (isVisible(realRoot, file) && stats.isFile()) return { file, stats };
    }
  } catch (error) {
    if (!NO_SUCH_FILE.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
  throw new HttpError(404, 'There is no such file.');
}

/** The one range that the request asks for. Several ranges, or a file that has changed, get the whole file. */
function rangeOf(headers: IncomingHttpHeaders, size: number, validators: string[]) {
  const { range = '', 'if-range': condition } = headers;
  if (!/^\s*bytes=/.test(range) || (condition && !validators.includes(String(condition)))) return undefined;
  const ranges = parseRange()(size, range, { combine: true });
  if (ranges === -1) return 'unsatisfiable';
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
}

/** Whether the client asked for the file only as it knew it. Ours are weak tags, so they are compared as such. */
function hasChanged(
  headers: IncomingHttpHeaders,
  validators: { etag: string; 'last-modified': string },
): boolean {
  const { 'if-match': tags, 'if-unmodified-since': since = '' } = headers;
  if (!tags) return Date.parse(validators['last-modified']) > Date.parse(since);
  return !tags
    .split(',')
    .some((tag) => ['*', validators.etag, validators.etag.slice(2)].includes(tag.trim()));
}

/** The reply that serves a file to this request: whole, in part, or not at all if the client has it. */
export async function fileReply(
  content: FileContent,
  status: number,
  exchange: Exchange,
): Promise<ResponseEntity> {
  const { file, stats } = await locate(content);
  const validators = { etag: etag()(stats), 'last-modified': stats.mtime.toUTCString() };
  const reply = ResponseEntity.status(status)
    .header('ETag', validators.etag)
    .header('Last-Modified', validators['last-modified'])
    .header('Accept-Ranges', 'bytes')
    // Told nothing, a browser guesses from the file's age how long it need not ask again.
    .header('Cache-Control', exchange.res.getHeader('Cache-Control') ?? 'no-cache');

  const conditional = status === 200 && (exchange.method === 'GET' || exchange.method === 'HEAD');
  if (conditional && hasChanged(exchange.headers, validators))
    throw new HttpError(412, 'The file has changed.');
  if (conditional && fresh()(exchange.headers, validators)) return reply.status(304);
  const range = conditional ? rangeOf(exchange.headers, stats.size, Object.values(validators)) : undefined;
  if (range === 'unsatisfiable') {
    const error = new HttpError(416, `The file has ${stats.size} bytes.`);
    throw withHeader(error, exchange.res, 'Content-Range', `bytes */${stats.size}`);
  }

  const { start, end } = range ?? { start: 0, end: stats.size - 1 };
  return (range ? reply.status(206).header('Content-Range', `bytes ${start}-${end}/${stats.size}`) : reply)
    .header('Content-Type', contentTypeOf(extname(content.path)) ?? 'application/octet-stream')
    .header('Content-Length', end - start + 1)
    .body(stats.size === 0 ? Buffer.alloc(0) : createReadStream(file, { start, end }));
}
