import { isAbsolute, normalize, resolve } from 'node:path';
import { CODE, kindOf } from '../scanner/paths';
import type { Bundler } from './bundler';
import { keepClassNames } from './class-names';
import { rewrite } from './rewriting';

// What is used of the interface that Rollup, Rolldown and Vite share.
interface Context {
  meta: { rolldownVersion?: string };
  resolve(
    specifier: string,
    importer: string,
    options: object,
  ): Promise<{ id: string; external?: unknown } | null>;
  addWatchFile(path: string): void;
  warn(message: string): void;
}

interface OutputOptions {
  file?: string;
  inlineDynamicImports?: boolean;
}

/** Not a virtual module, nor a part of one that a plugin has split off. */
const isFile = (id: string) => isAbsolute(id) && CODE.test(id);

/** One plugin that resolves sources before other plugins have changed the imports, and one that comes after the compiler. */
export function rollupPlugins(applies: () => boolean = () => true): [{ name: string }, { name: string }] {
  let entries: string[] = [];
  const callers = new Set<string>();
  const sources = {
    name: 'springmount',
    buildStart({ input = [] }: { input?: string[] | Record<string, string> }) {
      entries = Object.values(input)
        .map((path) => resolve(path))
        .filter(kindOf);
    },
    transform: {
      order: 'pre',
      async handler(this: Context, code: string, id: string) {
        if (!applies() || !isFile(id)) return null;
        const file = normalize(id);
        const rewritten = await rewrite(file, code, bundlerFor(this, file, entries));
        if (rewritten === undefined) return null;
        callers.add(id);
        return { code: rewritten, map: null };
      },
    },
    // Rollup forgets a change that comes while it builds, and would keep a caller with its old types.
    shouldTransformCachedModule: ({ id }: { id: string }) => callers.has(id) || null,
    // The scanned files are imported on demand, which would otherwise take a folder of chunks.
    outputOptions(this: Context, options: OutputOptions) {
      return options.file && !this.meta.rolldownVersion ? { ...options, inlineDynamicImports: true } : null;
    },
  };
  const names = {
    name: 'springmount:class-names',
    transform: {
      order: 'post',
      handler(code: string, id: string) {
        const named = applies() && isFile(id) ? keepClassNames(id, code) : undefined;
        return named === undefined ? null : { code: named, map: null };
      },
    },
  };
  return [sources, names];
}

function bundlerFor(context: Context, file: string, entries: string[]): Bundler {
  const isRolldown = context.meta.rolldownVersion !== undefined;
  return {
    async resolve(specifier, kind, importer = file) {
      const options = isRolldown
        ? { kind: kind === 'import' ? 'import-statement' : 'require-call' }
        : { custom: { 'node-resolve': { isRequire: kind === 'require' } } };
      const resolved = await context.resolve(specifier, importer, options);
      return resolved && !resolved.external && isAbsolute(resolved.id) ? normalize(resolved.id) : undefined;
    },
    canRequire: false,
    entries: isRolldown ? undefined : entries,
    watch: (path) => context.addWatchFile(path),
    warn: (message) => context.warn(message),
  };
}
