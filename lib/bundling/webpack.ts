import { dirname } from 'node:path';
import { CODE } from '../scanner/paths';
import type { Bundler } from './bundler';
import { keepClassNames } from './class-names';
import { rewrite } from './rewriting';

// What is used of webpack's interface, so that its types need not be installed.
interface Compiler {
  options: { module: { rules: unknown[] }; externals?: unknown };
}

interface Loader {
  resourcePath: string;
  _compiler: Compiler;
  async(): (error: unknown, code?: string, map?: unknown) => void;
  getResolve(options: object): (folder: string, specifier: string) => Promise<string | false>;
  addDependency(file: string): void;
  addContextDependency(folder: string): void;
  emitWarning(warning: Error): void;
}

/** The loader comes after the app's compiler, which would otherwise check the types of the code that it adds. */
export function addLoader(compiler: unknown, loader: string): void {
  (compiler as Compiler).options.module.rules.push({ test: CODE, enforce: 'post', loader });
}

/** Does the loader's work on one module. */
export function runLoader(context: unknown, code: string, map: unknown): void {
  const loader = context as Loader;
  const [done, file] = [loader.async(), loader.resourcePath];
  rewrite(file, code, bundlerFor(loader))
    .then((rewritten = code) => keepClassNames(file, rewritten) ?? rewritten)
    .then((result) => done(null, result, map), done);
}

function bundlerFor(loader: Loader): Bundler {
  return {
    async resolve(specifier, kind, importer = loader.resourcePath) {
      const dependencyType = kind === 'import' ? 'esm' : 'commonjs';
      const request = {
        request: specifier,
        context: dirname(importer),
        dependencyType,
        contextInfo: { issuer: importer },
        getResolve: (options: object) => loader.getResolve(options),
      };
      if (await isExternal(loader._compiler.options.externals, request)) return undefined;
      const file = await loader
        .getResolve({ dependencyType })(dirname(importer), specifier)
        .catch(() => false as const);
      return file || undefined;
    },
    canRequire: true,
    importHint: '/* webpackMode: "eager" */ ',
    watch: (path, kind) => (kind === 'file' ? loader.addDependency(path) : loader.addContextDependency(path)),
    warn: (message) => loader.emitWarning(new Error(message)),
  };
}

/** webpack's resolver knows nothing of `externals`, which has all of these forms. */
async function isExternal(externals: unknown, data: { request: string; context: string }): Promise<boolean> {
  if (Array.isArray(externals))
    return (await Promise.all(externals.map((each) => isExternal(each, data)))).includes(true);
  if (externals instanceof RegExp) return externals.test(data.request);
  if (typeof externals !== 'function')
    return typeof externals === 'string'
      ? externals === data.request
      : Boolean(Reflect.get(Object(externals) as object, data.request));
  const ask = externals as (...args: unknown[]) => Promise<unknown> | undefined;
  return new Promise((resolve, reject) => {
    const answer = (error: Error | null, result: unknown) =>
      error ? reject(error) : resolve(Boolean(result));
    const promised = ask.length === 3 ? ask(data.context, data.request, answer) : ask(data, answer);
    promised?.then((result) => answer(null, result), reject);
  });
}
