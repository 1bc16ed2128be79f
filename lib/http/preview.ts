import type { IncomingMessage, ServerResponse } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import { isPlainObject } from '../core/classes';
import type { Fields } from './fields';
import { inflateWhole } from './reading';
import { inForm } from './spellings';

/** A body that was read ahead for middleware, while its stream stays as it came. */
export interface Preview {
  /** After inflating. Undefined if it was too large, cut off or damaged, which whoever reads the stream will find. */
  bytes?: Buffer | undefined;
  form?: Fields;
  /** Parses the body anew, as it was first shown. */
  asShown?: () => unknown;
  /** What was put on the host's request, and what stood there before. */
  shown?: { value: unknown; before: unknown } | undefined;
}

export const previews = new WeakMap<IncomingMessage, Preview>();

/** Takes the body off the host's request again, for a parser of the host to read it in its own way. */
export function withdrawBody(req: IncomingMessage, holder: { body?: unknown }): void {
  const preview = previews.get(req);
  if (!preview?.shown || req.readableEnded) return inForm.withdraw(req, holder.body);
  holder.body = preview.shown.before;
  preview.shown = undefined;
}

/** Whether a parser that runs next would read the stream, and put its result in place of the body that was shown. */
export function mayBeParsedAgain(req: IncomingMessage): boolean {
  return previews.get(req)?.shown !== undefined && !req.readableEnded;
}

/** Puts back the body that middleware had changed and `left`, if a parser has read the stream since. */
export function keepChanges(req: IncomingMessage, holder: { body?: unknown }, left: unknown): void {
  const { asShown, form } = previews.get(req) ?? {};
  if (!asShown || !req.readableEnded) return;
  const { body } = holder;
  // Bytes or text are what that parser was asked for.
  if (body === left || !(isPlainObject(body) || Array.isArray(body))) return;
  inForm.withdraw(req, left);
  const shown = asShown();
  if (isDeepStrictEqual(left, shown)) return;
  if (JSON.stringify(body) !== JSON.stringify(form?.toObject() ?? shown))
    throw new Error(
      'A body parser has undone what earlier middleware did to the body. Put the parser before that middleware.',
    );
  holder.body = left;
}

/** The whole body, unless it has more than `most` bytes. It is left in the stream's buffer. */
export async function peek(
  req: IncomingMessage,
  res: ServerResponse,
  most: number,
): Promise<Buffer | undefined> {
  if (req.destroyed || req.readableEncoding || Number(req.headers['content-length']) > most) return undefined;
  // Node throws away the rest of a body only if nobody has asked for any.
  res.once('close', () => req.resume());
  const bytes = await arrival(req, most);
  return bytes && inflateWhole(bytes, req.headers['content-encoding'], most);
}

/** Watches what is pushed into the stream, and lifts its back-pressure meanwhile. Reading it could not be undone. */
function arrival(req: IncomingMessage, most: number): Promise<Buffer | undefined> {
  const inside = req as unknown as { readableBuffer: Iterable<Buffer>; _readableState: { ended: boolean } };
  const chunks = [...inside.readableBuffer];
  let size = req.readableLength;
  return new Promise((resolve) => {
    const whole = () => (size <= most && !req.aborted ? Buffer.concat(chunks) : undefined);
    if (inside._readableState.ended || size > most) return resolve(whole());

    const push = req.push.bind(req);
    const finish = (bytes?: Buffer) => {
      req.push = push;
      req.off('close', finish);
      resolve(bytes);
    };
    req.push = (chunk: Buffer | string | null, encoding) => {
      const hasRoom = push(chunk, encoding);
      if (chunk !== null)
        size +=
          chunks[chunks.push(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk) - 1]!.length;
      if (chunk !== null && size <= most) return true;
      finish(whole());
      return hasRoom;
    };
    req.on('close', finish);
    // `read` does not ask for more while the buffer is full.
    if (size < req.readableHighWaterMark) req.read(0);
    else req._read(0);
  });
}
