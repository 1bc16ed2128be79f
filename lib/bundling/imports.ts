import { isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { kindOf, TYPESCRIPT, upFrom } from '../scanner/paths';
import type { ClassRef } from '../types/stored-form';
import type { BuildRunner } from './sources';

/** When a module runs: at the call, after it, or before the calling file. */
export type Loading = 'require' | 'import' | 'static';

/** Writes the code by which the calling file reaches other modules. */
export class Imports {
  /** The import declarations that the expressions rest on. */
  readonly declarations: string[] = [];
  private readonly names = new Map<string, string>();

  constructor(private readonly runner: BuildRunner) {}

  /** A file's path from the project, so that no path of the build machine gets into the bundle. */
  keyOf(file: string): string {
    return relative(this.runner.root ?? dirname(this.runner.caller), file).replaceAll(sep, '/');
  }

  get caller(): string {
    return this.runner.caller;
  }

  /** A source as a message may show it. */
  shown(source: string | URL): string {
    const path = /^file:/.test(String(source)) ? fileURLToPath(source) : String(source);
    return isAbsolute(path) ? `./${this.keyOf(path)}` : path;
  }

  ofFile(file: string, loading: Loading): string {
    const output = TYPESCRIPT.test(file) ? this.runner.bundler.outputOf?.(file) : undefined;
    return this.expression(this.near(output ?? file), loading);
  }

  /**
   * The module of a class that is known only by its declarations, and its key. It is imported as the app's own code
   * imports, since `require` may lead to a package's other build. Undefined if the caller cannot reach it.
   */
  async ofPackage({ from = '', by = '', typeOnly }: ClassRef): Promise<[string, string] | undefined> {
    const { caller, bundler, importKind } = this.runner;
    const loading = importKind === 'require' ? 'require' : typeOnly ? 'import' : 'static';
    if (from.startsWith('.')) {
      const specifier = this.near(resolve(dirname(by), from));
      const isThere = !typeOnly || (await bundler.resolve(specifier, importKind));
      return isThere
        ? [this.keyOf(resolve(dirname(by), from)), this.expression(specifier, loading)]
        : undefined;
    }
    const isReached =
      isBuiltin(from) || isInstalled(from, caller) || (await bundler.resolve(from, importKind));
    if (isReached) return [from, this.expression(from, loading)];
    // With pnpm, a workspace package has dependencies that the app cannot see.
    const file = isInstalled(from, by) && (await bundler.resolve(from, importKind, by));
    return file ? [this.keyOf(file), this.expression(this.near(file), loading)] : undefined;
  }

  private near(path: string): string {
    return `./${relative(dirname(this.runner.caller), path).replaceAll(sep, '/')}`.replace(
      /^\.\/(?=\.\.\/)/,
      '',
    );
  }

  private expression(specifier: string, loading: Loading): string {
    const quoted = JSON.stringify(specifier);
    if (loading === 'require') return `require(${quoted})`;
    if (loading === 'import') return `import(${this.runner.bundler.importHint ?? ''}${quoted})`;
    if (!this.names.has(specifier)) {
      this.names.set(specifier, `__springmountModule${this.names.size}`);
      this.declarations.push(`import * as ${this.names.get(specifier)} from ${quoted};`);
    }
    return this.names.get(specifier)!;
  }
}

/** Whether a file has the package of a specifier in one of the node_modules above it. */
export function isInstalled(specifier: string, from: string): boolean {
  const name = /^(?:@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? '';
  return upFrom(dirname(from)).some((folder) => kindOf(join(folder, 'node_modules', name)));
}
