import type { Node } from '@babel/types';
import { showPath } from '../core/call-sites';
import { type Problem, report, throwIfAny } from '../core/faults';
import { kindOf, readText } from '../scanner/paths';
import type { Bundler } from './bundler';
import { type Call, callsIn, mayHaveCalls } from './calls';
import { Constants } from './constants';
import { bundleFor } from './contents';
import { type Edit, edited } from './edits';
import { Imports } from './imports';
import { isLibraryFile, trimLibrary } from './library';
import { bare, Script } from './script';
import { BuildRunner } from './sources';

const WRAPPER = '__springmountSource';

/** Whether `rewrite` may change the module. */
export function needsRewriting(file: string, code: string): boolean {
  return isLibraryFile(file)
    ? trimLibrary(file, code) !== code
    : mayHaveCalls(code) && !code.includes(WRAPPER);
}

/**
 * A module in which each source carries what a scan would find for it, and the declared types. Undefined if it has no
 * source. It takes TypeScript, or what a compiler has made of it. Throws a `StartupError`.
 */
export async function rewrite(file: string, code: string, bundler: Bundler): Promise<string | undefined> {
  if (!needsRewriting(file, code)) return undefined;
  if (isLibraryFile(file)) return trimLibrary(file, code);

  const script = new Script(file, code);
  const [constants, problems] = [new Constants(), [] as Problem[]];
  const calls = callsIn(script, constants, problems);
  for (const other of constants.scripts.keys()) bundler.watch(other, 'file');
  if (problems.length > 0) throw report(asWritten(file) ?? problems);
  if (calls.length === 0) return undefined;

  const isModule = script.program.body.some(({ type }) => /^(?:Import|Export\w+)Declaration$/.test(type));
  const runner = new BuildRunner(file, bundler, isModule ? 'import' : 'require');
  const imports = new Imports(runner);
  const functions: string[] = [];
  for (const [index, call] of calls.entries()) {
    const { code, loading } = await bundleFor(call, { script, runner, imports }, problems);
    functions.push(`function ${WRAPPER}${index}(source) {\nreturn ${code};\n}`);
    if (loading === 'static') warnOfOrder(script, call, bundler);
  }
  throwIfAny(problems);
  const edits = calls.flatMap((call, index) => editsFor(call, `${WRAPPER}${index}`, imports));
  return [edited(code, edits), ...imports.declarations, ...functions, ''].join('\n');
}

/** A compiler has moved the lines, so the places are taken from the file itself. */
function asWritten(file: string): Problem[] | undefined {
  const problems: Problem[] = [];
  if (kindOf(file)) callsIn(new Script(file, readText(file)), new Constants(), problems);
  return problems.length > 0 ? problems : undefined;
}

function editsFor({ source, paths }: Call, wrapper: string, imports: Imports): Edit[] {
  const [start, end] = [source.start!, source.end!];
  // `__dirname` and `import.meta.url` may not exist in the output, and webpack takes `new URL` for an asset.
  const computed = paths
    .filter(({ written, isLiteral }) => written.script.file === imports.caller && !isLiteral)
    .filter(({ written: { node } }) => node.start! >= start && node.end! <= end)
    .map(({ value, written: { node } }) => ({
      start: node.start!,
      end: node.end!,
      text: JSON.stringify(imports.shown(value)),
    }));
  return [{ start, end: start, text: `${wrapper}(` }, ...computed, { start: end, end, text: ')' }];
}

/** Static imports run before the caller's own statements, such as one that loads the environment. */
function warnOfOrder(script: Script, { source, paths }: Call, bundler: Bundler): void {
  const actsOutside = (written: Node): boolean => {
    const node = bare(written);
    if (node.type === 'CallExpression') return actsOutside(node.callee);
    if (node.type === 'AssignmentExpression') return actsOutside(node.left);
    if (node.type === 'MemberExpression') return actsOutside(node.object);
    if (node.type !== 'Identifier' || node.name === 'console') return false;
    return script.importOf(node) !== undefined || !script.declarationOf(node.name, node);
  };
  const early = script.program.body.find(
    (each) =>
      each.type === 'ExpressionStatement' && each.end! < source.start! && actsOutside(each.expression),
  );
  if (!early || paths.length === 0) return;
  bundler.warn(
    `${showPath(script.file)}: the app has a top-level await, so Rollup runs the scanned files before ` +
      `\`${script.textOf(early).split('\n', 1)[0]}\`. If they rely on that statement, move it into a file that is imported first.`,
  );
}
