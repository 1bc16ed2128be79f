// Joins what tsc has written into a few files, since Node takes longer to find a small module than to run it.
// What the source loads on demand, with `require('./…')`, stays a file of its own under its source's path.
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';

const COMPILED = resolve('.data/build');
const ON_DEMAND = /\brequire\('(\.[^']+)'\)/g;

const { exports, bin } = JSON.parse(readFileSync('package.json', 'utf8'));
const named = [...Object.values(exports).map((each) => each.default), ...Object.values(bin)];
// The checker runs as a process of its own.
const entries = [...named.filter((path) => path?.endsWith('.js')), './dist/checker/main.js'];

const nameOf = (id) => relative(COMPILED, id).replaceAll(sep, '/').replace(/\.js$/, '');
const fileAt = (path) => [`${path}.js`, resolve(path, 'index.js')].find((file) => existsSync(file));

const compiled = {
  name: 'compiled',
  resolveId: (specifier, importer) =>
    importer && (specifier.startsWith('.') ? fileAt(resolve(dirname(importer), specifier)) : false),
  load(id) {
    const code = readFileSync(id, 'utf8').replace(ON_DEMAND, (_, specifier) => {
      if (specifier.endsWith('/package.json')) return `require('springmount/package.json')`;
      const target = fileAt(resolve(dirname(id), specifier));
      const chunk = this.emitFile({ type: 'chunk', id: target, name: nameOf(target) });
      return `require(import.meta.ROLLUP_FILE_URL_${chunk})`;
    });
    // One wider character would make V8 keep the whole file at two bytes for each.
    const ascii = code.replace(
      /[\u0080-\uffff]/g,
      (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
    return { code: ascii, map: readFileSync(`${id}.map`, 'utf8') };
  },
  resolveFileUrl: ({ relativePath }) => `'${relativePath.startsWith('.') ? '' : './'}${relativePath}'`,
  // An app's ES modules are loaded with a real `import()`.
  resolveDynamicImport: () => false,
  buildEnd() {
    this.emitFile({
      type: 'asset',
      fileName: 'vitest.mjs',
      source: readFileSync(`${COMPILED}/vitest.mjs`, 'utf8').replace(/^\/\/# .*/m, ''),
    });
  },
  writeBundle: () => Object.values(bin).forEach((path) => chmodSync(path, 0o755)),
};

let core;

/** What both hosts always load. */
function coreOf(getModuleInfo) {
  const [express, koa] = ['index', 'koa'].map((entry) => {
    const reached = new Set([`${COMPILED}${sep}${entry}.js`]);
    for (const id of reached) for (const next of getModuleInfo(id).importedIds) reached.add(next);
    return reached;
  });
  return new Set([...express].filter((id) => koa.has(id)));
}

export default {
  input: Object.fromEntries(
    entries.map((path) => [
      path.slice('./dist/'.length, -3),
      resolve(COMPILED, path.slice('./dist/'.length)),
    ]),
  ),
  plugins: [compiled],
  onwarn({ code, message }) {
    // TypeScript's helper for decorators looks for itself on `this`.
    if (code !== 'THIS_IS_UNDEFINED') throw new Error(message);
  },
  output: {
    dir: 'dist',
    format: 'cjs',
    exports: 'named',
    esModule: true,
    interop: 'esModule',
    // Node finds the names that an ES module may import only in getters that are written with `function`.
    generatedCode: { preset: 'es2015', symbols: false, arrowFunctions: false },
    sourcemap: true,
    hoistTransitiveImports: false,
    chunkFileNames: ({ facadeModuleId, name }) =>
      facadeModuleId || name === 'core' ? '[name].js' : 'shared/[name].js',
    manualChunks: (id, { getModuleInfo }) => ((core ??= coreOf(getModuleInfo)).has(id) ? 'core' : undefined),
  },
};
