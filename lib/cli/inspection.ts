import { dirname, join, resolve } from 'node:path';
import { StartingContainer } from '../container/container';
import { isObject } from '../core/classes';
import { type Problem, report, showError, throwIfAny } from '../core/faults';
import { settle } from '../core/steps';
import { addOnsOf } from '../mount/add-ons';
import { checkOptions, MOUNT_RULES, type MountOptions } from '../mount/options';
import { type Blueprint, prepare } from '../mount/start-up';
import { type OpenApiOptions, operationOf, requirementsOf } from '../openapi/operation';
import { select } from '../scanner/listing';
import { kindOf, packageRoot, readManifest, readText } from '../scanner/paths';
import { Runner } from '../scanner/runner';
import { enableTypeScript, NO_RUNNER } from './typescript';

/** What the command line asks to see. */
export interface Request {
  cwd: string;
  sources: string[];
  needsControllers: boolean;
  types?: boolean;
  /** The folder of a build to look at, in place of the sources. Then only faults of its types count. */
  built?: string;
  profile?: string[];
  exclude?: string[];
  /** The file that holds the mount's options. */
  options?: string;
}

export interface Inspection {
  blueprint: Blueprint;
  /** The package's name and version, where the `openapi` option gives none. */
  info: OpenApiOptions;
  /** What the OpenAPI document lacks, if anything. */
  warning: string;
}

/** A project may hold several mounts, whose beans and routes would clash when they are looked at together. */
const OF_TYPES = /TYPE|INVALID_(?:ANNOTATION|OPTION)|_PATH_|UNBOUND|LOAD|IMPORT|NOT_BUILT|SOURCE/;

/** Scans, wires and maps as start-up does, and stops short of constructing a bean. Throws the start-up report. */
export async function inspect(request: Request): Promise<Inspection> {
  const { cwd, sources, needsControllers, profile, exclude = [] } = request;
  const root = packageRoot(join(cwd, 'file')) ?? cwd;
  const manifest = readManifest(root) ?? {};
  const caller = join(request.built ?? callingFolder(request, root, manifest), '[springmount].js');
  const paths = [...sources, ...(request.options ? [request.options] : [])];
  await enableTypeScript(
    (request.built ? [] : paths).flatMap((path) => [resolve(cwd, path), resolve(root, path)]),
    caller,
  );

  const problems: Problem[] = [];
  const given = request.options ? await readOptions(resolve(cwd, request.options), caller) : {};
  const own = checkOptions<MountOptions>(given, MOUNT_RULES, 'the mount', problems);
  const options = {
    ...own,
    types: request.types ?? own.types,
    profiles: profile ?? own.profiles,
    exclude: [own.exclude ?? [], exclude].flat(),
  };
  const setup = { source: sources, options, caller, purpose: 'inspection' } as const;
  const blueprint = await settle(
    prepare(setup, addOnsOf(options, problems), new StartingContainer(), problems),
  );

  // Settings belong to a deployment, which this is not.
  const excused = ['MISSING_VALUE', ...(needsControllers ? [] : ['NO_CONTROLLERS'])];
  throwIfAny(
    problems
      .filter(({ code }) => (request.built ? OF_TYPES.test(code) : !excused.includes(code)))
      .map((problem) =>
        problem.code === 'NOT_BUILT' && !request.built ? { ...problem, fix: NO_RUNNER } : problem,
      ),
  );
  const { title = manifest.name, version = manifest.version } = isObject(own.openapi) ? own.openapi : {};
  return {
    blueprint,
    info: { title, version } as OpenApiOptions,
    warning: own.openapi ? '' : securityWarning(blueprint),
  };
}

/** Where only the build was deployed, `./src` means something only to a caller inside that build. */
function callingFolder({ cwd, sources }: Request, root: string, { main }: Record<string, unknown>): string {
  const hasSources = kindOf(join(root, 'src')) || sources.some((path) => select(resolve(cwd, path)));
  return cwd === root && typeof main === 'string' && !hasSources ? dirname(resolve(root, main)) : cwd;
}

async function readOptions(file: string, caller: string): Promise<unknown> {
  try {
    if (file.endsWith('.json')) return JSON.parse(readText(file));
    const exported = await new Runner(caller, undefined).load(file);
    return isObject(exported) && 'default' in exported ? exported.default : exported;
  } catch (cause) {
    const fix = 'Name a JSON file, or a module whose default export is the options of the mount.';
    throw report([
      { code: 'INVALID_OPTION', summary: `${file} could not be read: ${showError(cause)}`, fix, cause },
    ]);
  }
}

function securityWarning({ ownRoutes }: Blueprint): string {
  const requirements = ownRoutes.flatMap(({ handler }) =>
    requirementsOf(operationOf(handler).security ?? []),
  );
  return requirements.some((requirement) => Object.keys(requirement).length > 0)
    ? 'The document leaves out `security`, since its schemes are in the `openapi` option. Pass that with --options.\n'
    : '';
}
