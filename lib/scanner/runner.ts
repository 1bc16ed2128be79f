import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import * as vm from 'node:vm';
import { type Steps, wait } from '../core/steps';
import { packageRoot, readManifest, TYPESCRIPT } from './paths';

/** Loads a module, given its file URL. */
type Load = (url: string) => unknown;

/** Where `springmount/vitest` leaves an `import` that goes through Vitest. */
const VITEST_LOAD = Symbol.for('springmount.vitest');
const NEEDS_IMPORT = ['ERR_REQUIRE_ESM', 'ERR_REQUIRE_ASYNC_MODULE', 'ERR_REQUIRE_CYCLE_MODULE'];

declare const jest: unknown;

/** What runs the app (Node, tsx, ts-node, Jest, Vitest, Bun), and how to get the same module that the app gets. */
export class Runner {
  /** The calling file, or a name in the working directory where there is none, as under `node -e`. */
  readonly caller: string;
  readonly root: string | undefined;
  readonly runsTypeScript: boolean;
  /** Vitest runs files by itself, and shares that only with a setup file. */
  readonly lacksVitestSetup: boolean;
  private readonly require: NodeJS.Require;
  private readonly custom: Load | undefined;
  private readonly moduleTypes = new Map<string, boolean>();

  constructor(caller: string | undefined, load: Load | undefined) {
    this.caller = caller ?? join(process.cwd(), '[eval].js');
    this.root = packageRoot(this.caller);
    this.require = createRequire(this.caller);
    this.custom = load ?? (Reflect.get(globalThis, VITEST_LOAD) as Load | undefined);
    this.lacksVitestSetup = !this.custom && '__vitest_worker__' in globalThis;
    const hooked =
      '.ts' in this.require.extensions || typeof jest !== 'undefined' || 'bun' in process.versions;
    this.runsTypeScript = TYPESCRIPT.test(this.caller) || hooked || '__vitest_worker__' in globalThis;
  }

  isEsModule(file: string): boolean {
    if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
    return this.holdsEsModules(dirname(file));
  }

  /** The module's exports, or a promise of them. `require` of an ES module would be a second copy under tsx. */
  load(file: string): unknown {
    const url = () => pathToFileURL(file).href;
    if (this.custom) return this.custom(url());
    // Jest compiles to CommonJS whatever the package says, unless it is told otherwise.
    if (this.isEsModule(file) && typeof jest === 'undefined' && !this.isRequired(file)) return import(url());
    // Where it is told, `require` may compile a second copy of the file.
    const isJestWithModules = typeof jest !== 'undefined' && 'SourceTextModule' in vm;
    if (isJestWithModules && (this.isEsModule(file) || !(this.caller in this.require.cache)))
      return import(url());
    // Asked from a TypeScript file, tsx would answer a.js with the a.ts beside it.
    const require =
      TYPESCRIPT.test(this.caller) && !TYPESCRIPT.test(file)
        ? createRequire(`${this.caller}.js`)
        : this.require;
    // Most files have been imported by an earlier one. Jest may have a mock in place of what it has cached.
    const cached = typeof jest === 'undefined' ? require.cache[file] : undefined;
    if (cached?.loaded) return cached.exports;
    try {
      const exported: unknown = require(file);
      // The file is itself importing the app, so its exports are complete only once the stack has unwound.
      return require.cache[file]?.loaded === false
        ? Promise.resolve().then(() => require(file) as unknown)
        : exported;
    } catch (error) {
      if (NEEDS_IMPORT.includes((error as NodeJS.ErrnoException | undefined)?.code ?? ''))
        return import(url());
      throw error;
    }
  }

  hasLoaded(file: string): boolean {
    return typeof jest === 'undefined' && file in this.require.cache;
  }

  /** The file that `require` takes for a path with no extension. */
  preferred(path: string): string | undefined {
    try {
      return this.require.resolve(path);
    } catch {
      return undefined;
    }
  }

  /** The file that an import of a package in `from` leads to. A package may have one for each kind of import. */
  *resolvePackage(name: string, from: string): Steps<string> {
    const imports =
      typeof jest === 'undefined' && (this.isEsModule(from) || this.custom || 'bun' in process.versions);
    let failure: unknown;
    try {
      if (!imports) return createRequire(from).resolve(name);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_PACKAGE_PATH_NOT_EXPORTED') throw error;
      failure = error;
    }
    try {
      const { moduleResolve } = yield* wait(import('import-meta-resolve'));
      const url = moduleResolve(name, pathToFileURL(from), new Set(['node', 'import']));
      return url.protocol === 'file:' ? fileURLToPath(url) : url.href;
    } catch (error) {
      if (failure) throw error;
      return createRequire(from).resolve(name);
    }
  }

  /** A CommonJS app gets another package by `require`, even one of ES modules. */
  private isRequired(file: string): boolean {
    return this.runsTypeScript && !this.isEsModule(this.caller) && packageRoot(file) !== this.root;
  }

  private holdsEsModules(folder: string): boolean {
    let known = this.moduleTypes.get(folder);
    if (known === undefined) {
      const manifest = readManifest(folder);
      known = manifest
        ? manifest.type === 'module'
        : dirname(folder) !== folder && this.holdsEsModules(dirname(folder));
      this.moduleTypes.set(folder, known);
    }
    return known;
  }
}
