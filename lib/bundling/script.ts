import type { Node, Program } from '@babel/types';
import { isObject } from '../core/classes';
import { parseModule } from '../scanner/syntax';

/** What a name was imported or required as: `['join']` of `'node:path'`. */
export interface Imported {
  from: string;
  path: string[];
}

/** What compilers wrap a `require` in. */
const INTEROP = /^_*(?:import(?:Star|Default)|interop\w*|toESM)$/i;

/** A parsed module, as TypeScript or as any compiler has left it, that can tell what its names stand for. */
export class Script {
  readonly program: Program;
  readonly nodes: Node[] = [];
  private readonly parents = new Map<Node, Node>();

  constructor(
    readonly file: string,
    readonly code: string,
  ) {
    this.program = parseModule(file, code);
    this.enter(this.program, undefined);
  }

  textOf(node: Node): string {
    return this.code.slice(node.start!, node.end!);
  }

  parentOf(node: Node): Node | undefined {
    return this.parents.get(node);
  }

  /** The identifier that declares a name, as seen from one of its uses. Undefined for a global. */
  declarationOf(name: string, use: Node = this.program): Node | undefined {
    for (let scope: Node | undefined = use; scope; scope = this.parentOf(scope)) {
      const found = declaredIn(scope).find((each) => each.type === 'Identifier' && each.name === name);
      if (found) return found;
    }
    return undefined;
  }

  /** What a variable is given, if it is never given anything else. */
  initialOf(declaration: Node): Node | undefined {
    const declarator = this.parentOf(declaration);
    if (declarator?.type !== 'VariableDeclarator' || declaration.type !== 'Identifier') return undefined;
    const isAssigned = (node: Node) =>
      node.type === 'AssignmentExpression' &&
      node.left.type === 'Identifier' &&
      node.left.name === declaration.name &&
      this.declarationOf(declaration.name, node) === declaration;
    return this.nodes.some(isAssigned) ? undefined : (declarator.init ?? undefined);
  }

  /** The import that an expression stands for, through members, constants and a compiler's wrappers. */
  importOf(written: Node, depth = 0): Imported | undefined {
    const node = bare(written);
    if (depth > 20) return undefined;
    const inside = (outer: Node | null | undefined, name: string | undefined) => {
      const imported = outer && name !== undefined ? this.importOf(outer, depth + 1) : undefined;
      return imported && { ...imported, path: [...imported.path, name!] };
    };
    if (node.type === 'MemberExpression') return inside(node.object, keyOf(node.property, node.computed));
    if (node.type === 'CallExpression' && node.arguments[0]) {
      const [callee, first] = [bare(node.callee), node.arguments[0]];
      const helper = callee.type === 'MemberExpression' ? callee.property : callee;
      const name = helper.type === 'Identifier' ? helper.name : '';
      if ((name === 'require' || callee.type === 'Import') && first.type === 'StringLiteral')
        return { from: first.value, path: [] };
      return INTEROP.test(name) ? this.importOf(first, depth + 1) : undefined;
    }
    const declaration = node.type === 'Identifier' ? this.declarationOf(node.name, node) : undefined;
    const holder = declaration && this.parentOf(declaration);
    const outer = holder && this.parentOf(holder);
    if (!holder || !outer) return undefined;
    if (outer.type === 'ImportDeclaration') {
      const path =
        holder.type === 'ImportSpecifier'
          ? [keyOf(holder.imported)!]
          : holder.type === 'ImportDefaultSpecifier'
            ? ['default']
            : [];
      return { from: outer.source.value, path };
    }
    if (holder.type === 'TSImportEqualsDeclaration' && 'expression' in holder.moduleReference)
      return { from: holder.moduleReference.expression.value, path: [] };
    if (holder.type === 'ObjectProperty') {
      const declarator = this.parentOf(outer);
      const whole = declarator?.type === 'VariableDeclarator' ? declarator.init : undefined;
      return inside(whole, keyOf(holder.key, holder.computed));
    }
    const initial = this.initialOf(declaration);
    return initial && this.importOf(initial, depth + 1);
  }

  /** Each class, with the name that it has at run time. */
  classes(): { node: Extract<Node, { type: 'ClassDeclaration' | 'ClassExpression' }>; name: string }[] {
    return this.nodes.flatMap((node) => {
      if (node.type !== 'ClassDeclaration' && node.type !== 'ClassExpression') return [];
      const parent = this.parentOf(node);
      const target =
        parent?.type === 'VariableDeclarator'
          ? parent.id
          : parent?.type === 'AssignmentExpression'
            ? parent.left
            : undefined;
      const name = node.id?.name ?? (target?.type === 'Identifier' ? target.name : undefined);
      return name === undefined ? [] : [{ node, name }];
    });
  }

  private enter(value: unknown, parent: Node | undefined): void {
    if (Array.isArray(value)) for (const item of value) this.enter(item, parent);
    if (!isObject(value) || typeof value.type !== 'string') return;
    const node = value as unknown as Node;
    this.nodes.push(node);
    if (parent) this.parents.set(node, parent);
    for (const child of Object.values(value)) this.enter(child, node);
  }
}

/** An expression without what leaves its value alone: casts, `await`, and a compiler's `(0, f)`. */
export function bare(node: Node): Node {
  if (node.type === 'SequenceExpression') return bare(node.expressions.at(-1)!);
  if (node.type === 'AwaitExpression') return bare(node.argument);
  const isCast = /^TS(?:As|Satisfies|NonNull)Expression$|^TSTypeAssertion$/.test(node.type);
  return isCast && 'expression' in node ? bare(node.expression as Node) : node;
}

/** The name of a property or a member, unless it is computed at run time. */
export function keyOf(key: Node, computed = false): string | undefined {
  if (key.type === 'StringLiteral') return key.value;
  return key.type === 'Identifier' && !computed ? key.name : undefined;
}

/** The identifiers that a scope declares. */
function declaredIn(scope: Node): Node[] {
  const { params, param, body, init, left } = scope as Partial<
    Record<'params' | 'param' | 'body' | 'init' | 'left', Node | Node[] | null>
  >;
  const statements = [
    Array.isArray(body) ? body : [],
    scope.type.startsWith('For') ? (init ?? left ?? []) : [],
  ];
  return [params ?? [], param ?? [], ...statements].flat().flatMap(boundBy);
}

function boundBy(node: Node | null | undefined): Node[] {
  switch (node?.type) {
    case 'Identifier':
      return [node];
    case 'ImportDeclaration':
      return node.specifiers.map(({ local }) => local);
    case 'ExportNamedDeclaration':
    case 'ExportDefaultDeclaration':
      return node.declaration?.type.endsWith('Declaration') ? boundBy(node.declaration) : [];
    case 'VariableDeclaration':
      return node.declarations.flatMap(({ id }) => boundBy(id));
    case 'FunctionDeclaration':
    case 'ClassDeclaration':
    case 'TSImportEqualsDeclaration':
      return boundBy(node.id);
    case 'ObjectPattern':
      return node.properties.flatMap((each) => boundBy('value' in each ? each.value : each));
    case 'ArrayPattern':
      return node.elements.flatMap(boundBy);
    case 'AssignmentPattern':
      return boundBy(node.left);
    case 'RestElement':
      return boundBy(node.argument);
    case 'TSParameterProperty':
      return boundBy(node.parameter);
    default:
      return [];
  }
}
