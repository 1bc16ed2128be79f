import type { IncomingMessage } from 'node:http';
import type { Readable, Transform } from 'node:stream';
import { lazy } from '../core/lazy';
import { HttpError } from './http-error';
import { overLimit, type SettledLimits } from './limits';

const zlib = lazy(() => require('node:zlib') as typeof import('node:zlib'));

const INFLATERS = new Map<string, () => Transform>([
  ['gzip', () => zlib().createGunzip()],
  ['x-gzip', () => zlib().createGunzip()],
  ['deflate', () => zlib().createInflate()],
  ['br', () => zlib().createBrotliDecompress()],
]);

/** A whole body inflated. Undefined if that fails or gives more than `most` bytes. */
export async function inflateWhole(
  bytes: Buffer,
  declared: string | undefined,
  most: number,
): Promise<Buffer | undefined> {
  const encoding = encodingOf(declared);
  if (encoding === 'identity') return bytes;
  const inflater = INFLATERS.get(encoding)?.().end(bytes);
  const chunks: Buffer[] = [];
  let room = most;
  try {
    for await (const chunk of (inflater ?? []) as AsyncIterable<Buffer>) {
      if ((room -= chunk.length) < 0) return undefined;
      chunks.push(chunk);
    }
  } catch {
    return undefined;
  }
  return inflater && Buffer.concat(chunks);
}

const encodingOf = (declared: string | undefined) => declared?.trim().toLowerCase() || 'identity';

type Reader<T> = (
  stream: Readable,
  declaredLength: number | undefined,
  resolve: (value: T) => void,
  reject: (error: unknown) => void,
) => void;

const cutOff = () => new HttpError(400, 'The request ended before its body was complete.');

/** Gives `read` the body's bytes, inflated. What goes wrong with the stream becomes the client's error. */
export function readStream<T>(req: IncomingMessage, read: Reader<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const { 'content-encoding': declared, 'content-length': length } = req.headers;
    const encoding = encodingOf(declared);
    const inflater = INFLATERS.get(encoding)?.();
    if (!inflater && encoding !== 'identity') {
      throw new HttpError(
        415,
        `The content encoding "${encoding}" is not supported. Use gzip, deflate or br.`,
      );
    }
    if (req.destroyed || req.readableEnded) throw cutOff();
    const paused = req.readableFlowing === false;
    if (req.readableEncoding)
      throw new Error('Middleware has called req.setEncoding(), which hides the bytes of the body.');
    if (paused && req.listenerCount('readable') > 0) {
      throw new Error(
        "Middleware has left a 'readable' listener on the request, which keeps its body from being read.",
      );
    }

    let settled = false;
    const release = () => {
      settled = true;
      // The rest is thrown away, so that the client gets to read the answer and the connection lives on.
      if (!req.readableEnded) req.unpipe().resume();
      inflater?.destroy();
    };
    const succeed = (value: T) => {
      // A request over HTTP/2 ends as if it were whole when its client breaks it off.
      if (req.aborted) reject(cutOff());
      else resolve(value);
      release();
    };
    const fail = (error: unknown) => {
      reject(req.destroyed && !req.readableEnded ? cutOff() : error);
      release();
    };
    req.on('close', () => settled || req.readableEnded || fail(cutOff()));
    inflater?.on('error', () => fail(new HttpError(400, `The body is not valid ${encoding} data.`)));
    if (inflater) read(req.pipe(inflater), undefined, succeed, fail);
    else read(req, length === undefined ? undefined : Number(length), succeed, fail);
    if (paused) req.resume();
  });
}

export function readBytes(
  req: IncomingMessage,
  limits: SettledLimits,
  limit: 'body' | 'upload',
): Promise<Buffer> {
  return readStream(req, (stream, length = 0, resolve, reject) => {
    let room = limits[limit];
    if (length > room) return reject(overLimit('The body', limit, limits));
    const chunks: Buffer[] = [];
    const take = (chunk: Buffer) => {
      if ((room -= chunk.length) >= 0) return void chunks.push(chunk);
      stream.off('data', take);
      chunks.length = 0;
      reject(overLimit('The body', limit, limits));
    };
    stream
      .on('data', take)
      .on('end', () => resolve(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks)));
  });
}
