import type { Node, Program } from '@babel/types';
import { isObject } from '../core/classes';
import { logger } from '../core/log';
import { kindOf, libraryFolder, readManifest, readText } from '../scanner/paths';
import { parseModule, traverse } from '../scanner/syntax';
import { cacheFile, readCache, writeCache } from './cache';
import { digest } from './digests';
import { DECLARATION } from './source-module';

/** By file: the digest of its text, and its tree. */
type Kept = Record<string, [digest: string, tree: Program]>;

/** Fewer files than this are parsed in no time, and their app's disk is left alone. */
const WORTH_KEEPING = 20;

const CODE = /^(?:Decorator|BlockStatement|ExpressionStatement)$/;
const UNUSED = new Set(['loc', 'extra', 'directives']);

const log = logger('scanner');

/**
 * The syntax trees of an app's files. To parse them is a third of a start under tsx, so they are kept between
 * starts. A tree rests on nothing but its file's text.
 */
export class SourceTrees {
  private readonly file: string | undefined;
  private readonly kept: Kept;
  private asked = 0;
  private parsed = 0;

  constructor(root: string | undefined) {
    this.file = root && cacheFile(root, `trees ${root} ${String(readManifest(libraryFolder())?.version)}`);
    this.kept = (this.file && readCache<Kept>(this.file)) || {};
  }

  of(file: string): Program {
    const text = readText(file);
    const now = digest(text);
    this.asked++;
    if (this.kept[file]?.[0] !== now) {
      this.kept[file] = [now, declaring(parseModule(file, text)) as Program];
      this.parsed++;
    }
    return this.kept[file][1];
  }

  keep(): void {
    log(() => `parsed ${this.parsed} of ${this.asked} files for their types`);
    if (this.file && this.parsed > 0 && this.asked >= WORTH_KEEPING)
      writeCache(this.file, Object.fromEntries(Object.entries(this.kept).filter(([file]) => kindOf(file))));
  }
}

/** A tree without the code that declares no type. */
function declaring(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(declaring);
  if (!isObject(value)) return value;
  if (CODE.test(String(value.type)) && !declares(value)) return { type: value.type };
  const kept: Record<string, unknown> = {};
  for (const key of Object.keys(value))
    if (!UNUSED.has(key) && value[key] !== undefined && value[key] !== null)
      kept[key] = declaring(value[key]);
  return kept;
}

function declares(code: unknown): boolean {
  let found = false;
  traverse(code, ({ type }: Node) => !(found ||= DECLARATION.test(type)));
  return found;
}
