const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const { createTypeScriptImportResolver } = require('eslint-import-resolver-typescript');
const { importX } = require('eslint-plugin-import-x');
const globals = require('globals');
const tseslint = require('typescript-eslint');

// Imports run down this list, never up. Folders on one line do not know each other.
const LAYERS = [
  ['index.ts', 'koa.ts', 'cli.ts', 'esbuild.ts', 'rollup.ts', 'vite.ts', 'webpack.ts'],
  ['api', 'cli', 'hosts', 'bundling'],
  ['mount'],
  ['openapi', 'class-validator', 'dispatch'],
  ['replies'],
  ['exchange'],
  ['mapping'],
  ['container', 'http', 'routing'],
  ['checker'],
  ['types'],
  ['scanner', 'values'],
  ['core'],
];

// An add-on sees only the public API, and that of the transactions. The core loads one only on demand.
const ADD_ONS = ['transactions', 'authorization', 'events', 'scheduling', 'caching', 'health'];
const addOnZones = ADD_ONS.flatMap((name) => [
  {
    target: `lib/${name}`,
    from: 'lib',
    // Transactions share the core's checks of options.
    except: [name, 'api/core.ts', 'transactions/index.ts', ...(name === 'transactions' ? ['core'] : [])],
  },
]);

const zones = LAYERS.flatMap((layer, depth) =>
  layer.map((name) => ({
    target: `lib/${name}`,
    from: LAYERS.slice(0, depth + 1)
      .flat()
      .filter((other) => other !== name)
      .map((other) => `lib/${other}`),
  })),
);

module.exports = defineConfig(
  { ignores: ['**/dist', '**/coverage', '**/.data'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node, parserOptions: { tsconfigRootDir: __dirname } },
    rules: {
      // Heavy libraries are loaded on first use.
      '@typescript-eslint/no-require-imports': 'off',
      // The types of an optional peer may be absent.
      '@typescript-eslint/ban-ts-comment': ['error', { 'ts-ignore': 'allow-with-description' }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['lib/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      // What users' code throws is passed on unchanged.
      '@typescript-eslint/prefer-promise-reject-errors': ['error', { allowThrowingUnknown: true }],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'import-x/no-restricted-paths': ['error', { basePath: __dirname, zones: [...zones, ...addOnZones] }],
    },
  },
  { files: ['spec/**'], languageOptions: { globals: globals.jest } },
);
