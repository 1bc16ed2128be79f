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

/** @internal webpack takes a loader by its path, and this is a file whose path is known. */
export default function loader(this: unknown, code: string, map: unknown): void {
  runLoader(this, code, map);
}
