import { join } from 'node:path';
import { addLoader, runLoader } from './bundling/webpack';
import { libraryFolder } from './scanner/paths';

/**
 * The plugin for webpack. It resolves each source at build time, and brings the declared types along.
 *
 * @example
 * module.exports = { target: 'node', entry: './src/server.ts', plugins: [springmount()] };
 */
export function springmount(): { apply(compiler: unknown): void } {
  return { apply: (compiler) => addLoader(compiler, join(libraryFolder(), 'dist/webpack.js')) };
}

// webpack takes a loader by its path, and this is a file whose path is known. It is no export of the package's.
Reflect.defineProperty(module.exports as object, 'default', {
  value(this: unknown, code: string, map: unknown) {
    runLoader(this, code, map);
  },
});
