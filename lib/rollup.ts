import { rollupPlugins } from './bundling/rollup';

/**
 * The plugin for Rollup and Rolldown. It resolves each source at build time, and brings the declared types along.
 *
 * @example
 * export default { input: 'src/server.ts', plugins: [springmount(), typescript(), nodeResolve(), commonjs()] };
 */
export function springmount(): { name: string }[] {
  return rollupPlugins();
}
