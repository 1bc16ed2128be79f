import { createRequire, register } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { report, showError } from '../core/faults';
import { list, select } from '../scanner/listing';
import { kindOf, packageRoot, readManifest, TYPESCRIPT, upFrom } from '../scanner/paths';
import { Runner } from '../scanner/runner';

/** What teaches Node TypeScript, as `--require` and `--import` or `--loader` would. */
interface Compiler {
  name: string;
  /** The environment variable that names its tsconfig.json. */
  project: string;
  commonJs: string;
  /** Hooks for `module.register`, or a module that registers its own. */
  esModules: { hooks: string } | { module: string };
}

const COMPILERS: Compiler[] = [
  { name: 'tsx', project: 'TSX_TSCONFIG_PATH', commonJs: 'tsx/cjs', esModules: { module: 'tsx/esm' } },
  {
    name: '@swc-node/register',
    project: 'SWC_NODE_PROJECT',
    commonJs: '@swc-node/register',
    esModules: { hooks: '@swc-node/register/esm' },
  },
  {
    name: 'ts-node',
    project: 'TS_NODE_PROJECT',
    commonJs: 'ts-node/register',
    esModules: { hooks: 'ts-node/esm' },
  },
];

export const NO_RUNNER =
  'Build the project, or install what runs TypeScript as it is: tsx, ts-node or @swc-node/register.';

/** Registers the project's own runner if the paths hold TypeScript. Without one, a scan goes by the build. */
export async function enableTypeScript(paths: string[], caller: string): Promise<void> {
  const runner = new Runner(caller, undefined);
  if (runner.runsTypeScript) return;
  const files = paths.flatMap((path) => [select(path) ?? []].flat().flatMap(list));
  const sources = files.filter((file) => TYPESCRIPT.test(file));
  const [first] = sources;
  const compiler = first && compilerFor(first);
  if (!compiler) return;

  // A runner looks in the working directory, whose tsconfig.json may be another project's.
  const tsconfig = upFrom(dirname(first))
    .map((folder) => join(folder, 'tsconfig.json'))
    .find(kindOf);
  if (tsconfig) process.env[compiler.project] ??= tsconfig;
  const { commonJs, esModules } = compiler;
  const from = createRequire(first);
  try {
    from(commonJs);
    if (!sources.some((file) => runner.isEsModule(file))) return;
    if ('hooks' in esModules) register(esModules.hooks, pathToFileURL(first));
    else await import(pathToFileURL(from.resolve(esModules.module)).href);
  } catch (cause) {
    const summary = `${compiler.name} could not be started: ${showError(cause)}`;
    throw report([
      { code: 'NO_LOADER', summary, fix: 'Repair it, or name the build as the source, as in ./dist.', cause },
    ]);
  }
}

/** Of those that are installed, the one that the package's scripts use, else one that it depends on. */
function compilerFor(file: string): Compiler | undefined {
  const from = createRequire(file);
  const installed = COMPILERS.filter(({ commonJs }) => {
    try {
      return from.resolve(commonJs);
    } catch {
      return false;
    }
  });
  const { scripts, dependencies, devDependencies } = readManifest(packageRoot(file) ?? dirname(file)) ?? {};
  const namedIn = (part: unknown) => {
    const words = JSON.stringify(part ?? '').split(/[\s"=]/);
    return installed.find(({ name }) => words.some((word) => word === name || word.startsWith(`${name}/`)));
  };
  return namedIn(scripts) ?? namedIn([dependencies, devDependencies]) ?? installed[0];
}
