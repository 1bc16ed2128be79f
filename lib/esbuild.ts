import { setUpEsbuild, setUpTsup } from './bundling/esbuild';

/**
 * The plugin for esbuild and tsup. It resolves each source at build time, and brings the declared types along.
 *
 * @example
 * await build({ entryPoints: ['src/server.ts'], bundle: true, platform: 'node', plugins: [springmount()] });
 */
export function springmount(): { name: string; setup(build: unknown): void } {
  const plugin = { name: 'springmount', setup: (build: unknown) => setUpEsbuild(build) };
  // This is tsup's hook. It is not enumerable, since esbuild refuses a plugin with a key that it does not know.
  return Object.defineProperty(plugin, 'esbuildOptions', {
    value(this: { format?: string }, options: unknown) {
      setUpTsup(options, this.format);
    },
  });
}
