import { realpathSync } from 'node:fs';
import { dirname, extname, resolve } from 'node:path';
import { showPath } from '../core/call-sites';
import { StartupError } from '../core/faults';
import { CODE, kindOf, readText, stem } from '../scanner/paths';
import type { Bundler } from './bundler';
import { callsIn, mayHaveCalls } from './calls';
import { Constants } from './constants';
import { isLibraryFile } from './library';
import { needsRewriting, rewrite } from './rewriting';
import { Script } from './script';

// What is used of esbuild's interface, so that its types need not be installed.
interface Options {
  bundle?: boolean;
  format?: string;
  keepNames?: boolean;
  metafile?: boolean;
  absWorkingDir?: string;
  banner?: Record<string, string>;
  loader?: Record<string, string>;
  outExtension?: Record<string, string>;
  plugins?: { name: string; setup: (build: Build) => unknown }[];
}

interface Loaded {
  contents?: string | undefined;
  loader?: string;
  errors?: { text: string }[];
  warnings?: { text: string }[];
  watchFiles?: string[];
  watchDirs?: string[];
}

type Load = (args: { path: string }) => Promise<Loaded | undefined>;

interface Build {
  initialOptions: Options;
  onLoad(options: { filter: RegExp; namespace?: string }, load: Load): void;
  onEnd(callback: (result: { metafile?: { inputs: object } }) => Loaded | undefined): void;
  resolve(path: string, options: object): Promise<{ path: string; external: boolean; errors: unknown[] }>;
}

/** Bundled CommonJS, such as this library and Express, needs `require` for Node's own modules. */
const REQUIRE =
  'import { createRequire as __springmountRequire } from "node:module"; const require = __springmountRequire(import.meta.url);';

/** Sets the plugin up. `compile` gives what another plugin makes of a file, and `format` is that of the final output. */
export function setUpEsbuild(given: unknown, format?: string, compile?: Load): void {
  const build = given as Build;
  const options = build.initialOptions;
  options.keepNames = true;
  options.metafile = true;
  const banner = options.banner?.js ?? '';
  if (options.bundle && (format ?? options.format) === 'esm' && !/\brequire\b/.test(banner))
    options.banner = { ...options.banner, js: banner ? `${banner}\n${REQUIRE}` : REQUIRE };

  const seen = new Set<string>();
  build.onLoad({ filter: CODE, namespace: 'file' }, async (args) => {
    const { path } = args;
    seen.add(path);
    const text = kindOf(path) ? readText(path) : '';
    if (!needsRewriting(path, text)) return undefined;
    const loader = options.loader?.[extname(path)] ?? extname(path).replace(/^\.[cm]?/, '');
    const compiled = (!isLibraryFile(path) && (await compile?.(args))) || { contents: text, loader };
    const told = { warnings: [], watchFiles: [], watchDirs: [] };
    try {
      const contents = await rewrite(path, compiled.contents ?? text, bundlerFor(build, path, told));
      return contents === undefined ? undefined : { ...compiled, ...told, contents };
    } catch (error) {
      if (!(error instanceof StartupError)) throw error;
      return { ...told, errors: [{ text: error.message }] };
    }
  });

  // Only one plugin may load a file, and it is the first that wants to.
  build.onEnd(({ metafile }) => {
    const missed = Object.keys(metafile?.inputs ?? {})
      .map((path) => resolve(options.absWorkingDir ?? '.', path))
      .find(
        (file) =>
          !seen.has(file) &&
          CODE.test(file) &&
          kindOf(file) &&
          !seen.has(realpathSync(file)) &&
          hasCalls(file),
      );
    const fix =
      'Put springmount() first in `plugins`. With tsup, list it in `plugins`, not in `esbuildPlugins`.';
    return missed
      ? {
          errors: [
            { text: `Another plugin has loaded ${showPath(missed)}, so its source is not resolved. ${fix}` },
          ],
        }
      : undefined;
  });
}

/** tsup puts its compiler ahead of the user's plugins, so ours joins by the set-up of that one, or of its neighbour. */
export function setUpTsup(options: unknown, format: string | undefined): void {
  const { plugins = [] } = options as Options;
  const host = plugins.find(({ name }) => name === 'swc' || name === 'native-node-modules');
  if (!host) throw new Error('With this version of tsup, list springmount() in `esbuildPlugins`.');
  const { setup, name } = host;
  host.setup = (build) => {
    let compile: Load | undefined;
    setUpEsbuild(build, format, async (args) => (name === 'swc' ? compile?.(args) : undefined));
    return setup({ ...build, onLoad: (filter, load) => build.onLoad(filter, (compile = load)) });
  };
}

function hasCalls(file: string): boolean {
  const text = readText(file);
  return (
    !isLibraryFile(file) &&
    mayHaveCalls(text) &&
    callsIn(new Script(file, text), new Constants(), []).length > 0
  );
}

function bundlerFor(
  build: Build,
  file: string,
  told: Required<Pick<Loaded, 'warnings' | 'watchFiles' | 'watchDirs'>>,
): Bundler {
  const { bundle, format, outExtension } = build.initialOptions;
  return {
    async resolve(specifier, kind, importer = file) {
      if (!bundle) return undefined;
      const { path, external, errors } = await build.resolve(specifier, {
        importer,
        resolveDir: dirname(importer),
        kind: kind === 'import' ? 'import-statement' : 'require-call',
      });
      return external || errors.length > 0 ? undefined : path;
    },
    canRequire: bundle === true || format === 'cjs',
    outputOf: bundle ? undefined : (source) => stem(source) + (outExtension?.['.js'] ?? '.js'),
    watch: (path, kind) => void (kind === 'file' ? told.watchFiles : told.watchDirs).push(path),
    warn: (text) => void told.warnings.push({ text }),
  };
}
