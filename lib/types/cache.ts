import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { showError } from '../core/faults';
import { logger } from '../core/log';
import { kindOf, upFrom } from '../scanner/paths';
import { digest } from './digests';

const log = logger('scanner');

/** Where something is kept for a project, in its nearest node_modules. Undefined if it has none. */
export function cacheFile(root: string, subject: string): string | undefined {
  const modules = upFrom(root)
    .map((folder) => join(folder, 'node_modules'))
    .find(kindOf);
  return modules && join(modules, '.cache/springmount', `${digest(subject)}.json`);
}

export function readCache<Kept>(file: string): Kept | undefined {
  try {
    return JSON.parse(readFileSync(file, 'utf8')) as Kept;
  } catch {
    return undefined;
  }
}

/** Whole or not at all, since test workers read it meanwhile. A disk that is read-only only costs time. */
export function writeCache(file: string, kept: unknown): void {
  const draft = `${file}.${randomUUID()}`;
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(draft, JSON.stringify(kept));
    renameSync(draft, file);
  } catch (error) {
    log(() => `could not write ${file}: ${showError(error)}`);
    if (existsSync(draft)) rmSync(draft);
  }
}
