import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';

export function digest(content: string | Buffer): string {
  return createHash('sha1').update(content).digest('base64url');
}

/** Undefined for a file that is not there. */
export function digestOf(file: string): string | undefined {
  try {
    return digest(readFileSync(file));
  } catch {
    return undefined;
  }
}
