import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { isObject } from '../core/classes';
import { PATIENCE } from './turns';

/** A stream or a cursor. Until it ends, its connection answers nothing else, not even COMMIT. */
export interface OpenStream {
  readonly ended: Promise<unknown>;
  /** A number that changes as rows are read, or undefined while it is the database that is slow. */
  position(): number | undefined;
  /** Frees the connection, and fails whoever reads on. */
  stop(error: Error): void;
}

const POLLS_A_SECOND = 20;

export const isStream = (value: unknown) => isObject(value) && Symbol.asyncIterator in value;

/** Waits while the stream is being read. One that was `returned` has no reader until the call is over. */
export async function comesToEnd(stream: OpenStream, returned: boolean): Promise<boolean> {
  const ended = stream.ended.then(() => true);
  let last: number | undefined;
  for (let still = 0; still < (returned ? 2 : PATIENCE * POLLS_A_SECOND);) {
    if (await Promise.race([ended, sleep(1000 / POLLS_A_SECOND, false)])) return true;
    const position = stream.position();
    still = position !== undefined && position === last ? still + 1 : 0;
    last = position;
  }
  return false;
}

/** Watches a stream that its connection feeds. */
export function watched(stream: Readable): OpenStream {
  let reads = 0;
  const read = stream.read.bind(stream);
  // A listener for 'data' would start the flow.
  stream.read = (size) => (reads++, read(size) as unknown);
  return {
    ended: new Promise((resolve) => stream.on('end', resolve).on('close', resolve).on('error', resolve)),
    position: () => (reads === 0 || stream.readableLength > 0 ? reads : undefined),
    stop: (error) => void stream.destroy(error),
  };
}
