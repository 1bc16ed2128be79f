import { dirname, join, sep } from 'node:path';
import { type Problem, problemsIn } from '../core/faults';
import { outputsOf, ownBuild } from '../scanner/builds';
import { mayReachLibrary } from '../scanner/imports';
import { packageRoot, readManifest, readText, TYPESCRIPT, withExtension } from '../scanner/paths';
import { checkedTypes, tsconfigAbove } from '../types/asking';
import { readStored, storedFolderOf } from '../types/stored';
import { type ProjectTypes, withPaths } from '../types/stored-form';
import type { BuildRunner, HeldFile } from './sources';

/**
 * The declared types of what a call may wire, by the absolute path of the file that the bundler reads: those of the
 * app from its checker, and those that a bundled package has stored.
 */
export async function declarationsOf(
  files: HeldFile[],
  runner: BuildRunner,
  problems: Problem[],
): Promise<ProjectTypes[]> {
  const { caller, bundler } = runner;
  const build = ownBuild(runner);
  const sources = [...new Set([build?.source ?? caller, ...files.map(({ source }) => source)])];
  const written = sources.filter((file) => TYPESCRIPT.test(file));
  const projects: ProjectTypes[] = [];
  try {
    const answer = written[0] === undefined ? undefined : checkedTypes(written, tsconfigAbove(written[0]));
    for (const file of answer?.restsOn ?? [])
      if (!file.includes(`${sep}node_modules${sep}`)) bundler.watch(file, 'file');
    if (answer) {
      // Other libraries' classes, such as entities, are not ours to wire.
      const isOurs = ([file, classes]: [string, unknown[]]) =>
        classes.length > 0 && (readText(file).includes('springmount') || mayReachLibrary(file));
      const ours = {
        ...answer.types,
        files: Object.fromEntries(Object.entries(answer.types.files).filter(isOurs)),
      };
      projects.push(
        withPaths(ours, (file) =>
          build ? outputsOf([file], dirname(file), runner).outputs[0] : asShipped(file),
        ),
      );
    }

    const compiled = [...sources, ...(answer?.restsOn ?? [])].filter((file) =>
      /(?:js|\.d\.[cm]?ts)$/.test(file),
    );
    const folders = [...new Set(compiled.map(dirname))].flatMap(
      (each) => storedFolderOf(join(each, 'file')) ?? [],
    );
    for (const folder of new Set(folders)) {
      const name = readManifest(packageRoot(join(folder, 'file')) ?? folder)?.name;
      // A package that stays outside brings its own types along at run time.
      const entry = typeof name === 'string' ? await bundler.resolve(name, runner.importKind) : undefined;
      if (entry) projects.push(withPaths(readStored(folder), (path) => join(folder, path)));
    }
  } catch (error) {
    problems.push(...problemsIn(error));
  }
  return projects;
}

/** Of a package that is built beside its sources, the checker reads a.ts and the bundler a.js. */
function asShipped(file: string): string {
  return (file.includes(`${sep}node_modules${sep}`) && withExtension(file, ['.js', '.cjs', '.mjs'])) || file;
}
