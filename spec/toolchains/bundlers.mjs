// Each bundler with the plugin, configured as the manual has it. The output is minified.
import assert from 'node:assert/strict';
import { readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { node, succeeds, tool } from './processes.mjs';
import { bareFolder, newFolder, withTools, write } from './workspace.mjs';

/** Node's arguments for running a command again at each change in `src`. */
export const nodemon = (...command) => [
  tool('nodemon/bin/nodemon.js'),
  '-w',
  'src',
  '-e',
  'ts',
  '-x',
  command.join(' '),
];

const ROLLUP_PLUGINS = ['typescript', 'swc', 'node-resolve', 'commonjs', 'json', 'terser'];

/**
 * `config` gives the text of `file` for an output `format`, 'cjs' or 'esm'. With `external`, packages stay outside.
 * Rollup compiles with SWC, or `withTsc`. The output is `dist/server.cjs` or `dist/server.mjs`.
 */
export const BUNDLERS = {
  esbuild: {
    tools: ['esbuild'],
    file: 'build.mjs',
    command: ['build.mjs'],
    watch: ['build.mjs', '--watch'],
    config: ({ format, extension, external, entry }) => `
      import { build, context } from 'esbuild';
      import { springmount } from 'springmount/esbuild';
      const options = {
        entryPoints: ['${entry}'], outfile: 'dist/server.${extension}', format: '${format}', plugins: [springmount()],
        bundle: true, minify: true, platform: 'node', target: 'node20', packages: '${external ? 'external' : 'bundle'}',
      };
      if (process.argv.includes('--watch')) await (await context(options)).watch();
      else await build(options).catch(() => process.exit(1));`,
  },
  tsup: {
    tools: ['tsup'],
    file: 'tsup.config.mjs',
    command: [tool('tsup/dist/cli-default.js')],
    // Its own watcher lists the files once.
    watch: nodemon(node, tool('tsup/dist/cli-default.js')),
    config: ({ format, extension, external, entry }) => `
      import { springmount } from 'springmount/esbuild';
      export default {
        entry: ['${entry}'], format: '${format}', outExtension: () => ({ js: '.${extension}' }), plugins: [springmount()],
        minify: true, splitting: false, ${external ? 'skipNodeModulesBundle: true' : 'noExternal: [/./]'},
      };`,
  },
  Vite: {
    tools: ['vite'],
    file: 'vite.config.mjs',
    command: [tool('vite/bin/vite.js'), 'build'],
    watch: [tool('vite/bin/vite.js'), 'build', '--watch'],
    config: ({ format, extension, external, entry }) => `
      import { springmount } from 'springmount/vite';
      export default {
        plugins: [springmount()],
        ssr: { noExternal: ${external ? '[]' : 'true'} },
        build: {
          ssr: '${entry}', minify: true,
          rolldownOptions: { output: { format: '${format}', entryFileNames: 'server.${extension}', codeSplitting: false } },
        },
      };`,
  },
  Rollup: {
    tools: ['tslib', ...ROLLUP_PLUGINS.map((name) => `@rollup/plugin-${name}`)],
    file: 'rollup.config.mjs',
    command: [tool('rollup/dist/bin/rollup'), '-c'],
    watch: [tool('rollup/dist/bin/rollup'), '-c', '--watch'],
    config: ({ format, extension, external, entry, withTsc }) => `
      ${ROLLUP_PLUGINS.map((name) => `import ${name.replace('node-', '')} from '@rollup/plugin-${name}';`).join('\n')}
      import { springmount } from 'springmount/rollup';
      export default {
        input: '${entry}',
        output: { file: 'dist/server.${extension}', format: '${format}' },
        external: ${external ? '/^(?!src)[@\\w]/' : '[]'},
        plugins: [
          springmount(),
          ${withTsc ? "typescript({ module: 'preserve', moduleResolution: 'bundler', noCheck: true })" : "swc({ include: '**/*.ts', swc: { env: { targets: 'node 20' } } })"},
          resolve({ extensions: ['.ts', '.js', '.mjs', '.json'], preferBuiltins: true, exportConditions: ['node'] }), commonjs(), json(), terser({ compress: false, maxWorkers: 1 }),
        ],
      };`,
  },
  webpack: {
    tools: ['ts-loader'],
    file: 'webpack.config.cjs',
    command: [tool('webpack-cli/bin/cli.js')],
    watch: [tool('webpack-cli/bin/cli.js'), '--watch'],
    config: ({ format, extension, external, entry }) => `
      const { springmount } = require('springmount/webpack');
      const compilerOptions = ${format === 'esm' ? "{ module: 'preserve', moduleResolution: 'bundler' }" : '{}'};
      module.exports = {
        mode: 'production', target: 'node20', entry: './${entry}', plugins: [springmount()],
        output: { filename: 'server.${extension}', module: ${format === 'esm'}, asyncChunks: false },
        experiments: { outputModule: ${format === 'esm'} },
        externals: ${external ? '/^[@\\w]/' : '[]'}, externalsType: '${format === 'esm' ? 'module' : 'commonjs'}',
        resolve: { extensions: ['.ts', '.js'], extensionAlias: { '.js': ['.ts', '.js'] } },
        module: { rules: [{ test: /\\.ts$/, loader: 'ts-loader', options: { transpileOnly: true, compilerOptions } }] },
      };`,
  },
};

/** Sets a project up for a bundler, and gives its commands and the name of its output. */
export function configured(
  name,
  folder,
  { format = 'cjs', external = false, entry = 'src/server.ts', withTsc } = {},
) {
  const { tools, file, config, command, watch } = BUNDLERS[name];
  const extension = format === 'esm' ? 'mjs' : 'cjs';
  write(withTools(folder, 'typescript7', ...tools), {
    [file]: config({ format, extension, external, entry, withTsc }),
  });
  return { build: [node, ...command], watch: [node, ...watch], output: `server.${extension}` };
}

/**
 * Bundles a project into one file, and moves that to a folder of its own. Unless packages are `external`, there is no
 * node_modules above it.
 */
export async function bundled(name, folder, settings = {}) {
  const { build, output } = configured(name, folder, settings);
  const log = await succeeds(build, folder);
  assert.deepEqual(
    readdirSync(join(folder, 'dist')).filter((each) => !each.endsWith('.LICENSE.txt')),
    [output],
  );
  const cwd = settings.external ? newFolder() : bareFolder();
  renameSync(join(folder, 'dist', output), join(cwd, output));
  return { command: [node, output], cwd, log, file: join(cwd, output) };
}

export const formatOf = (type) => (type === 'module' ? 'esm' : 'cjs');
