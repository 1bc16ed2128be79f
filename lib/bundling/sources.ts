import { readdirSync, realpathSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Problem } from '../core/faults';
import { settle, type Steps, wait } from '../core/steps';
import { select } from '../scanner/listing';
import { locate, type ScannedFile } from '../scanner/locating';
import { omissions } from '../scanner/omissions';
import { locatePackage, packageNamedBy } from '../scanner/packages';
import { Runner } from '../scanner/runner';
import { isLeftToApp } from '../scanner/scan';
import type { Bundler } from './bundler';
import type { Call } from './calls';

/** A file of a scan that the bundle will hold. */
export type HeldFile = ScannedFile & { file: string };

/** Stands for the bundler where the scanner asks what runs the app. */
export class BuildRunner extends Runner {
  override readonly runsTypeScript = true;

  constructor(
    caller: string,
    readonly bundler: Bundler,
    /** How the caller's own imports are written, which decides between a package's two builds. */
    readonly importKind: 'import' | 'require',
  ) {
    super(caller, undefined);
  }

  override *resolvePackage(name: string, from: string): Steps<string> {
    const file = yield* wait(this.bundler.resolve(name, this.importKind));
    return file ?? (yield* super.resolvePackage(name, from));
  }
}

/** The files that a scan would run for each path of a call. Null for a package that is left outside the bundle. */
export async function filesOf(
  call: Call,
  runner: BuildRunner,
  problems: Problem[],
): Promise<(HeldFile[] | null)[]> {
  const paths: (HeldFile[] | null)[] = [];
  for (const { value } of call.paths) {
    const found: Problem[] = [];
    const name = packageNamedBy(value);
    if (name === undefined) watchFolders(String(value), runner);
    const files =
      name === undefined
        ? locate(value, runner, call.exclude, found)
        : await settle(locatePackage(name, runner, call.exclude, found));
    found.push(
      ...omissions(
        files.filter(({ file }) => !file),
        [],
        runner.caller,
      ),
    );
    // The scanner's advice on bundles is for those without the plugin.
    for (const { fix, at = [], ...problem } of found)
      problems.push({
        ...problem,
        at: [...[at].flat(), call.place],
        fix: [fix].flat()[0]!.replace(/ A bundle .*/, ''),
      });

    const isOutside = name !== undefined && !(await runner.bundler.resolve(name, runner.importKind));
    const held = files.filter((each): each is HeldFile => each.file !== undefined);
    paths.push(
      isOutside ? null : held.filter(({ file, foreign }) => !foreign || !isLeftToApp(file)).map(real),
    );
  }
  return paths;
}

/** A bundler knows a linked file by its real path. */
function real(held: HeldFile): HeldFile {
  return { ...held, file: realpathSync(held.file), source: realpathSync(held.source) };
}

/** A new file may be a controller, and any file may become one. */
function watchFolders(source: string, { caller, root, bundler }: BuildRunner): void {
  const path = source.startsWith('file:') ? fileURLToPath(source) : source;
  const selection = [dirname(caller), root ?? '.', '.']
    .map((base) => select(resolve(base, path)))
    .find(Boolean);
  const enter = (folder: string): void => {
    bundler.watch(folder, 'folder');
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      if (/^\.|^node_modules$/.test(entry.name)) continue;
      if (entry.isDirectory()) enter(join(folder, entry.name));
      else bundler.watch(join(folder, entry.name), 'file');
    }
  };
  if (selection && !selection.file) enter(selection.folder);
}
