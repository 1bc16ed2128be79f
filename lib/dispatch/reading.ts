import type { IncomingMessage } from 'node:http';
import type { Readable, Transform } from 'node:stream';
import { lazy } from '../core/lazy';
import { HttpError } from './http-error';
import { overLimit, type SettledLimits } from './limits';

const rawBody = lazy(() => require('raw-body') as typeof import('raw-body'));
const zlib = lazy(() => require('node:zlib') as typeof import('node:zlib'));

const INFLATERS = new Map<string, () => Transform>([
  ['gzip', () => zlib().createGunzip()],
  ['x-gzip', () => zlib().createGunzip()],
  ['deflate', () => zlib().createInflate()],
  ['br', () => zlib().createBrotliDecompress()],
]);

function encodingOf(req: IncomingMessage): string {
  return req.headers['content-encoding']?.trim().toLowerCase() || 'identity';
}

/** Gives `read` the body's bytes, inflated. What goes wrong with the stream becomes the client's error. */
export async function readStream<T>(
  req: IncomingMessage,
  read: (stream: Readable, declaredLength: number | undefined) => Promise<T>,
): Promise<T> {
  const encoding = encodingOf(req);
  const inflater = INFLATERS.get(encoding)?.();
  if (!inflater && encoding !== 'identity') {
    throw new HttpError(415, `The content encoding "${encoding}" is not supported. Use gzip, deflate or br.`);
  }
  const cutOff = () => new HttpError(400, 'The request ended before its body was complete.');
  if (req.destroyed) throw cutOff();
  try {
    return await new Promise<T>((resolve, reject) => {
      req.on('close', () => req.readableEnded || reject(cutOff()));
      inflater?.on('error', () => reject(new HttpError(400, `The body is not valid ${encoding} data.`)));
      const length = inflater ? undefined : req.headers['content-length'];
      read(inflater ? req.pipe(inflater) : req, length === undefined ? undefined : Number(length)).then(
        resolve,
        reject,
      );
      req.resume();
    });
  } catch (error) {
    throw req.destroyed && !req.readableEnded ? cutOff() : error;
  } finally {
    // The rest is thrown away, so that the client gets to read the answer and the connection lives on.
    req.unpipe().resume();
    inflater?.destroy();
  }
}

export function readBytes(
  req: IncomingMessage,
  limits: SettledLimits,
  limit: 'body' | 'upload',
): Promise<Buffer> {
  return readStream(req, (stream, length) =>
    rawBody()(stream, { limit: Math.min(limits[limit], Number.MAX_SAFE_INTEGER), length }).catch(
      (error: { type?: string }) => {
        throw error.type === 'entity.too.large' ? overLimit('The body', limit, limits) : (error as Error);
      },
    ),
  );
}
