import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { showPath } from '../core/call-sites';
import { type Problem, showError } from '../core/faults';
import type { Steps } from '../core/steps';
import { appliesDecorator } from './decorators';
import { type Exclusion, list, without } from './listing';
import type { ScannedFile } from './locating';
import { readText, TYPESCRIPT } from './paths';
import type { Runner } from './runner';

/** The files to run for `'package:name'`: its entry point, and the files of the same build beneath it. */
export function* locatePackage(
  name: string,
  runner: Runner,
  exclude: readonly Exclusion[],
  problems: Problem[],
): Steps<ScannedFile[]> {
  let entry: string;
  try {
    entry = realpathSync(yield* runner.resolvePackage(name, runner.caller));
  } catch (cause) {
    problems.push({
      code: 'SOURCE_NOT_FOUND',
      summary: `The package '${name}' cannot be found: ${showError(cause)}`,
      at: showPath(runner.caller),
      fix: 'Install it, and build it if it is linked from a workspace.',
      cause,
    });
    return [];
  }

  const read = (file: string) => ({ file, source: file, text: readText(file) });
  // Sources beside a build, or a second build, hold the same classes again.
  const flavour = ({ file, text }: ReturnType<typeof read>) =>
    TYPESCRIPT.test(file)
      ? 'typescript'
      : runner.isEsModule(file) || /^(?:import|export)\s*[\s{*]/m.test(text);
  const main = read(entry);
  const others = without(list({ folder: dirname(entry) }), exclude, dirname(entry), '')
    .filter((file) => file !== entry)
    .map(read)
    .filter((other) => flavour(other) === flavour(main) && appliesDecorator(other.text, other.file));
  return [main, ...others];
}

/** The name in a source such as `package:billing`. Undefined for a path. */
export function packageNamedBy(source: string | URL): string | undefined {
  return /^package:(.*)/s.exec(String(source))?.[1];
}
