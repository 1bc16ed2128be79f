import { dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { MemberExpression, Node } from '@babel/types';
import { readTsconfig, tsconfigs } from '../scanner/builds';
import { EXTENSIONS, readText, withExtension } from '../scanner/paths';
import { bare, keyOf, Script } from './script';

/** An expression, with the module that it is written in. */
export interface Written {
  script: Script;
  node: Node;
}

/** Works out, without running anything, the values that a source and its options are made of. */
export class Constants {
  /** The other modules that had to be read. */
  readonly scripts = new Map<string, Script>();

  /** The expression that a name or a member stands for, in this module or in another of the app's. */
  follow({ script, node: written }: Written, depth = 0): Written {
    const node = bare(written);
    const next = depth < 20 ? this.step(script, node, depth) : undefined;
    return next ? this.follow(next, depth + 1) : { script, node };
  }

  /** A string, a file URL or a regular expression. Undefined for all else. */
  valueOf(written: Written): string | URL | RegExp | undefined {
    const { script, node } = this.follow(written);
    const textOf = (part: Node) => {
      const value = this.valueOf({ script, node: part });
      return typeof value === 'string' ? value : undefined;
    };
    const joined = (parts: (string | undefined)[]) =>
      parts.includes(undefined) ? undefined : parts.join('');
    switch (node.type) {
      case 'StringLiteral':
        return node.value;
      case 'RegExpLiteral':
        return new RegExp(node.pattern, node.flags);
      case 'TemplateLiteral':
        return joined(
          node.quasis.flatMap(({ value }, index) => [
            value.cooked,
            node.expressions[index] ? textOf(node.expressions[index]) : '',
          ]),
        );
      case 'BinaryExpression':
        return node.operator === '+' ? joined([textOf(node.left), textOf(node.right)]) : undefined;
      case 'Identifier':
        return placeNamed(/^__(dirname|filename)$/.exec(node.name)?.[1], script);
      case 'MemberExpression':
        return node.object.type === 'MetaProperty' ? placeNamed(keyOf(node.property), script) : undefined;
      case 'CallExpression':
      case 'NewExpression': {
        const args = node.arguments.map((each) => this.valueOf({ script, node: each }));
        const known = KNOWN_FUNCTIONS.get(nameOf(script, node.callee));
        return args.includes(undefined) ? undefined : known?.(...args.map(String));
      }
      default:
        return undefined;
    }
  }

  /** What an object literal has under a name, through spreads. `isSure` is false if an unknown part may hold it. */
  propertyOf(object: Written, name: string): { value?: Written; isSure: boolean } {
    const { script, node } = this.follow(object);
    if (node.type !== 'ObjectExpression') return { isSure: false };
    let isSure = true;
    for (const each of node.properties.toReversed()) {
      if (each.type === 'SpreadElement') {
        const inner = this.propertyOf({ script, node: each.argument }, name);
        isSure &&= inner.isSure;
        if (inner.value) return { value: inner.value, isSure };
      } else if (keyOf(each.key, each.computed) === name) {
        return { value: { script, node: each.type === 'ObjectProperty' ? each.value : each }, isSure };
      } else isSure &&= !each.computed;
    }
    return { isSure };
  }

  /** The items of a list at any depth, as they are written. What is no list is its own one item. */
  itemsOf(written: Written): Written[] {
    const { script, node } = this.follow(written);
    if (node.type !== 'ArrayExpression') return [written];
    return node.elements.flatMap((each) =>
      each ? this.itemsOf({ script, node: each.type === 'SpreadElement' ? each.argument : each }) : [],
    );
  }

  private step(script: Script, node: Node, depth: number): Written | undefined {
    const declaration = node.type === 'Identifier' ? script.declarationOf(node.name, node) : undefined;
    const initial = declaration && script.initialOf(declaration);
    if (initial) return { script, node: initial };
    const { from, path = [] } = script.importOf(node) ?? {};
    if (from && path.length === 1) return this.exported(from, path[0]!, script);
    const name = node.type === 'MemberExpression' ? keyOf(node.property, node.computed) : undefined;
    if (node.type !== 'MemberExpression' || name === undefined) return undefined;
    if (isChanged(script, node)) return undefined;
    const { value, isSure } = this.propertyOf(this.follow({ script, node: node.object }, depth + 1), name);
    return isSure ? value : undefined;
  }

  private exported(specifier: string, name: string, importer: Script): Written | undefined {
    const file = ownFileOf(specifier, importer.file);
    if (!file) return undefined;
    const script = this.scripts.get(file) ?? new Script(file, readText(file));
    this.scripts.set(file, script);
    for (const statement of script.program.body) {
      if (statement.type === 'ExportDefaultDeclaration' && name === 'default')
        return { script, node: statement.declaration };
    }
    const declaration = script.declarationOf(name);
    const node = declaration && script.initialOf(declaration);
    return node && { script, node };
  }
}

/** Whether the module assigns to this member, or merges something into its object. */
function isChanged(script: Script, member: MemberExpression): boolean {
  const textOf = (node: Node | undefined) => node && script.textOf(node);
  return script.nodes.some((node) =>
    node.type === 'AssignmentExpression'
      ? textOf(node.left) === textOf(member)
      : node.type === 'CallExpression' &&
        textOf(node.callee) === 'Object.assign' &&
        textOf(node.arguments[0]) === textOf(member.object),
  );
}

/** The app's own file behind a relative specifier, or behind one of its `paths`. */
function ownFileOf(specifier: string, importer: string): string | undefined {
  const tsconfig = specifier.startsWith('.') ? null : readTsconfig(dirname(importer));
  const aliased = (tsconfig && tsconfigs().createPathsMatcher(tsconfig)?.(specifier)) ?? [];
  return (specifier.startsWith('.') ? [resolve(dirname(importer), specifier)] : aliased)
    .map((path) => withExtension(path, EXTENSIONS) ?? withExtension(join(path, 'index'), EXTENSIONS))
    .find(Boolean);
}

function placeNamed(name: string | undefined, { file }: Script): string | undefined {
  if (name === 'url') return pathToFileURL(file).href;
  return name === 'dirname' ? dirname(file) : name === 'filename' ? file : undefined;
}

/** As in `path.join` or `URL`, however it was imported. */
function nameOf(script: Script, callee: Node): string {
  const imported = script.importOf(callee);
  if (!imported) return script.textOf(callee);
  return [imported.from.replace(/^node:/, ''), ...imported.path.filter((each) => each !== 'default')].join(
    '.',
  );
}

const toUrl = (...[url, base]: string[]) => (URL.canParse(url!, base) ? new URL(url!, base) : undefined);

const KNOWN_FUNCTIONS = new Map<string, (...args: string[]) => string | URL | RegExp | undefined>([
  ['path.join', join],
  ['path.resolve', resolve],
  ['path.dirname', (path) => dirname(path)],
  ['process.cwd', () => process.cwd()],
  ['url.fileURLToPath', (url) => fileURLToPath(url)],
  ['url.pathToFileURL', (path) => pathToFileURL(path)],
  ['url.URL', toUrl],
  ['URL', toUrl],
  ['RegExp', (pattern, flags) => new RegExp(pattern, flags)],
]);
