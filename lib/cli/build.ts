import { existsSync, realpathSync, rmSync } from 'node:fs';
import { basename, dirname, extname, join, relative, resolve } from 'node:path';
import { showPath } from '../core/call-sites';
import { type Problem, report, throwIfAny } from '../core/faults';
import { readTsconfig } from '../scanner/builds';
import { isWithin, kindOf, stem, upFrom } from '../scanner/paths';
import { askChecker, tsconfigAbove } from '../types/asking';
import { changedSince, storeTypes } from '../types/stored';
import { inspect, type Request } from './inspection';
import { hasOtherParameters } from './staleness';

interface BuildRequest extends Omit<Request, 'needsControllers'> {
  project?: string;
  out?: string;
}

/** `springmount build`: stores the project's types with its output, and checks them as start-up would. */
export async function buildTypes(request: BuildRequest): Promise<string> {
  const { cwd, project, out } = request;
  const named = project === undefined ? tsconfigAbove(join(cwd, 'file')) : resolve(cwd, project);
  const tsconfig = named && kindOf(named) === 'folder' ? join(named, 'tsconfig.json') : named;
  if (!tsconfig || !kindOf(tsconfig)) {
    const summary = `There is no ${tsconfig ? showPath(tsconfig) : 'tsconfig.json here or above'}.`;
    throw report([
      { code: 'SOURCE_NOT_FOUND', summary, fix: 'Name the one that is compiled with --project.' },
    ]);
  }
  const root = dirname(tsconfig);
  const { outDir } = readTsconfig(root, basename(tsconfig))?.config.compilerOptions ?? {};
  const folder =
    out === undefined
      ? resolve(root, outDir ?? (kindOf(join(root, 'dist')) ? 'dist' : '.'))
      : resolve(cwd, out);

  const { types } = askChecker([], tsconfig, true);
  const { outputs, base } = outputsIn(folder, Object.keys(types.files));
  if (outputs.size === 0) {
    const fix =
      'Compile first: `tsc && springmount build`. If the output is elsewhere, name its folder with --out.';
    throw report([
      { code: 'NOT_BUILT', summary: `${showPath(folder)} has no output of ${showPath(tsconfig)}.`, fix },
    ]);
  }

  // Before any stamp, which would vouch for such an output from then on.
  const stale = [...outputs].filter(([source, output]) =>
    hasOtherParameters(source, output, types.files[source]!),
  );
  throwIfAny(stale.map(([source]) => changedSince(source)));

  const problems: Problem[] = [];
  const file = storeTypes(types, outputs, realpathSync(folder), problems);
  try {
    throwIfAny(problems);
    // A source stands for its output, wherever that is.
    const given =
      request.sources.length > 0 ? request.sources : [kindOf(join(root, 'src')) ? join(root, 'src') : base];
    const sources = given.map((source) =>
      !source.startsWith('package:') && isWithin(base, resolve(cwd, source))
        ? join(folder, relative(base, resolve(cwd, source)))
        : source,
    );
    await inspect({
      ...request,
      sources: sources.map((each) => (request.sources.length > 0 || kindOf(each) ? each : folder)),
      types: true,
      built: folder,
      needsControllers: false,
    });
  } catch (error) {
    rmSync(file);
    throw error;
  }
  const count = [...outputs.keys()].flatMap((source) => types.files[source]!).length;
  return `Stored the types of ${count} class${count === 1 ? '' : 'es'} in ${showPath(file)}.\n`;
}

/** The output of each source that has one. It mirrors some folder above them: the one that accounts for most. */
function outputsIn(folder: string, sources: string[]): { base: string; outputs: Map<string, string> } {
  const under = (base: string) =>
    sources.flatMap((source) => {
      const path = stem(join(folder, relative(base, source)));
      const output =
        isWithin(base, source) &&
        [extname(source).replace(/tsx?$/, 'js'), '.js', '.mjs', '.cjs']
          .map((extension) => path + extension)
          .find(existsSync);
      return output ? [[source, realpathSync(output)] as const] : [];
    });
  const bases = [...new Set(sources.flatMap((source) => upFrom(dirname(source))))];
  const candidates = bases.map((base) => ({ base, outputs: new Map(under(base)) }));
  return candidates.reduce((best, next) => (next.outputs.size > best.outputs.size ? next : best), {
    base: folder,
    outputs: new Map(),
  });
}
