import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { showPath } from '../core/call-sites';
import { type Problem, report, showError } from '../core/faults';
import { isWithin, packageRoot, upFrom } from '../scanner/paths';
import { digest, digestOf } from './digests';
import { FORMAT, type ProjectTypes, withPaths } from './stored-form';

// The types that `springmount build` leaves with compiled code.
//
// A change to an interface leaves the compiler's output as it was, so the bytes alone cannot tell that the types are
// stale. So each output gets a stamp, which the compiler wipes when it writes that file again.

export const STORED_FILE = 'springmount.types.json';

export const BUILD_AGAIN =
  'Run `springmount build` after each compilation, as in `tsc && springmount build`, and deploy all of the output.';

const STAMP = /^\/\/ springmount types: (\S+)\r?\n/m;

interface Stored extends ProjectTypes {
  /** The digest of each output, by its path from the folder of this file. */
  outputs: Record<string, string>;
}

/** Stamps the outputs, given by their source, and writes the types beside them. Gives the file. */
export function storeTypes(
  types: ProjectTypes,
  outputs: Map<string, string>,
  folder: string,
  problems: Problem[],
): string {
  const near = (output: string) => relative(folder, output).replaceAll(sep, '/');
  const digests: Record<string, string> = {};
  for (const [source, output] of outputs) {
    const [text, stamp] = [readFileSync(output, 'utf8'), digestOf(source)];
    const earlier = STAMP.exec(text)?.[1];
    if (earlier !== undefined && earlier !== stamp) problems.push(changedSince(source));
    // Before the source map's comment, which some tools want last.
    const end = text.search(/^\/\/# sourceMappingURL=.*\s*(?![^])|(?![^])/m);
    const stamped = earlier
      ? text
      : `${text.slice(0, end).replace(/(?<=[^\n])$/, '\n')}// springmount types: ${stamp}\n${text.slice(end)}`;
    if (stamped !== text) writeFileSync(output, stamped);
    digests[near(output)] = digest(stamped);
  }
  const stored: Stored = {
    ...withPaths(types, (source) => (outputs.has(source) ? near(outputs.get(source)!) : undefined)),
    outputs: digests,
  };
  writeFileSync(join(folder, STORED_FILE), JSON.stringify(stored));
  return join(folder, STORED_FILE);
}

export function changedSince(source: string): Problem {
  const summary = `${showPath(source)} has changed since it was compiled.`;
  return { code: 'NOT_BUILT', summary, fix: 'Compile first: `tsc && springmount build`.' };
}

/** The folder whose stored types cover a compiled file, if there is one. */
export function storedFolderOf(file: string): string | undefined {
  const root = packageRoot(file);
  return upFrom(dirname(file)).find(
    (folder) => (!root || isWithin(root, folder)) && existsSync(join(folder, STORED_FILE)),
  );
}

/** The types that are stored in a folder, with paths from there. Throws a `StartupError` if they are not this build's. */
export function readStored(folder: string): ProjectTypes {
  const file = join(folder, STORED_FILE);
  const refusal = (why: string) =>
    report([{ code: 'NO_TYPES', summary: `The types in ${showPath(file)} ${why}.`, fix: BUILD_AGAIN }]);
  let stored: Stored | undefined;
  try {
    stored = JSON.parse(readFileSync(file, 'utf8')) as Stored;
  } catch (error) {
    throw refusal(`cannot be read: ${showError(error)}`);
  }
  if (stored?.format !== FORMAT)
    throw refusal(`are in format ${stored?.format}, and this springmount reads format ${FORMAT}`);
  const changed = Object.keys(stored.outputs).find(
    (path) => digestOf(folder + sep + path) !== stored.outputs[path],
  );
  if (changed) throw refusal(`are from another build than ${showPath(join(folder, changed))}`);
  return stored;
}
