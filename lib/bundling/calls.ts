import type { Node } from '@babel/types';
import { showPath } from '../core/call-sites';
import type { Problem } from '../core/faults';
import type { Exclusion } from '../scanner/listing';
import type { Constants, Written } from './constants';
import type { Script } from './script';

/** A call that takes a source, with all that the build must know of its arguments. */
export interface Call {
  /** The first argument. */
  source: Node;
  /** The file, line and column. */
  place: string;
  /** The paths in the source. Its classes and modules are left to run time. */
  paths: { value: string | URL; written: Written; isLiteral: boolean }[];
  exclude: Exclusion[];
  /** The `types` option is on, or may be. */
  typed: boolean;
}

const TAKES_SOURCE = /^springmount(?:\/koa)?(?: default)? (?:mountControllers|run|createContainer|scan)$/;

/** Spares nearly every module the parser. */
export function mayHaveCalls(code: string): boolean {
  return (
    /['"]springmount(?:\/koa)?['"]/.test(code) &&
    /\b(?:mountControllers|run|createContainer|scan)\b/.test(code)
  );
}

/** The module's calls of `mountControllers`, `run`, `createContainer` and `scan`, under any name. */
export function callsIn(script: Script, constants: Constants, problems: Problem[]): Call[] {
  return script.nodes.flatMap((node): Call[] => {
    if (node.type !== 'CallExpression' || !node.arguments[0]) return [];
    const callee = script.importOf(node.callee);
    if (!callee || !TAKES_SOURCE.test([callee.from, ...callee.path].join(' '))) return [];

    const [source, options] = node.arguments;
    const paths = constants.itemsOf({ script, node: source }).flatMap((written) => {
      const value = constants.valueOf(written);
      if (value !== undefined && !(value instanceof RegExp))
        return [{ value, written, isLiteral: constants.follow(written).node.type === 'StringLiteral' }];
      if (!holdsNoPath(written, constants)) problems.push(unknown('The source', written));
      return [];
    });
    const option = (name: string) =>
      options ? constants.propertyOf({ script, node: options }, name) : { isSure: true, value: undefined };
    // Options that come from elsewhere seldom hold `exclude`. If they do, start-up says so.
    const excluded = paths.length > 0 ? option('exclude').value : undefined;
    const exclude = (excluded ? constants.itemsOf(excluded) : []).flatMap((written) => {
      const value = constants.valueOf(written);
      if (typeof value === 'string' || value instanceof RegExp) return [value];
      if (textOf(written) !== 'undefined') problems.push(unknown('The exclusion', written));
      return [];
    });
    const types = option('types');
    const typed = !types.isSure || (types.value !== undefined && textOf(types.value) !== 'false');
    return [{ source, place: placeOf({ script, node: source }), paths, exclude, typed }];
  });
}

/** Whether an expression is a class, a module, or a choice or a collection of those. */
function holdsNoPath(written: Written, constants: Constants): boolean {
  const { script, node } = constants.follow(written);
  const all = (...parts: Node[]) =>
    parts
      .flatMap((part) => constants.itemsOf({ script, node: part }))
      .every((item) => constants.valueOf(item) === undefined && holdsNoPath(item, constants));
  if (/^Class|^ObjectExpression$/.test(node.type) || script.importOf(node)) return true;
  if (node.type === 'ConditionalExpression') return all(node.consequent, node.alternate);
  if (node.type === 'CallExpression') {
    const callee = textOf({ script, node: node.callee });
    return callee === 'import.meta.glob' || (callee === 'Object.values' && all(...node.arguments));
  }
  if (node.type !== 'Identifier') return false;
  return script.classes().some(({ name }) => name === node.name);
}

function textOf({ script, node }: Written): string {
  return script.textOf(node).replace(/\s+/g, ' ');
}

function placeOf({ script, node }: Written): string {
  return `${showPath(script.file)}:${node.loc!.start.line}:${node.loc!.start.column + 1}`;
}

function unknown(what: string, written: Written): Problem {
  return {
    code: 'SOURCE_NOT_FOUND',
    summary: `${what} \`${textOf(written)}\` cannot be known at build time.`,
    at: placeOf(written),
    fix: "Write it as a literal or a constant. A path such as './src' serves both the sources and the bundle.",
  };
}
