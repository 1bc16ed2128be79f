import { join } from 'node:path';
import { rollupPlugins } from './bundling/rollup';
import { listOf } from './core/classes';
import { libraryFolder } from './scanner/paths';

/**
 * The plugin for Vite. In a build it resolves each source and brings the declared types along. Under Vitest it stands
 * in for the set-up file.
 *
 * @example
 * export default defineConfig({ plugins: [springmount()], build: { ssr: 'src/server.ts' } });
 */
export function springmount(): { name: string }[] {
  let isTesting = false;
  const vitest = {
    name: 'springmount:vitest',
    config(config: { test?: { setupFiles?: string | string[] } }, { command }: { command: string }) {
      isTesting = command === 'serve' && process.env.VITEST !== undefined;
      if (!isTesting) return;
      // It goes first, since another set-up file may start the app.
      const setupFiles = [join(libraryFolder(), 'dist/vitest.mjs'), ...listOf(config.test?.setupFiles)];
      config.test = { ...config.test, setupFiles };
    },
  };
  return [vitest, ...rollupPlugins(() => !isTesting)];
}
