import type { Class as ClassNode, Identifier, Node, Program, StringLiteral } from '@babel/types';
import { traverse } from '../scanner/syntax';

/** A name that comes from another module. `name` is `*` for the whole module. */
export interface Imported {
  from: string;
  name: string;
  typeOnly: boolean;
}

/** A class, interface, alias, enum or namespace, and the block in which its name holds. */
interface Declaration {
  node: Node;
  block: Node;
}

/** The names of one TypeScript file, as far as its text tells. */
export interface SourceModule {
  file: string;
  program: Program;
  /** At any depth, since a test declares its classes inside functions. */
  declarations: Map<string, Declaration[]>;
  imports: Map<string, Imported>;
  /** Each exported name leads to a local one (`from` is empty) or to another module's. */
  exports: Map<string, Imported>;
  /** The modules of `export * from`. */
  stars: Omit<Imported, 'name'>[];
}

export const DECLARATION =
  /^(?:Class(?:Declaration|Expression)|TS(?:Interface|TypeAlias|Enum|Module)Declaration)$/;
const BLOCK = /^(?:BlockStatement|TSModuleBlock|StaticBlock|SwitchStatement)$/;

export function isClassNode(node: Node): node is ClassNode {
  return node.type === 'ClassDeclaration' || node.type === 'ClassExpression';
}

/** The declarations that a name means where `place` is written: those of the innermost block around it. */
export function declarationsAt(module: SourceModule, name: string, place: Node): Declaration[] {
  const visible = (module.declarations.get(name) ?? []).filter(
    ({ block }) => block.start! <= place.start! && place.end! <= block.end!,
  );
  const innermost = Math.max(...visible.map(({ block }) => block.start!));
  return visible.filter(({ block }) => block.start === innermost);
}

export function readModule(file: string, program: Program): SourceModule {
  const module: SourceModule = {
    file,
    program,
    declarations: new Map(),
    imports: new Map(),
    exports: new Map(),
    stars: [],
  };
  const nameOf = (node: Node) => ('id' in node && node.id?.type === 'Identifier' ? node.id.name : 'default');
  const text = (node: Identifier | StringLiteral) => (node.type === 'Identifier' ? node.name : node.value);

  const declareAll = (block: Node) =>
    traverse(Object.values(block), (node) => {
      if (DECLARATION.test(node.type)) {
        const others = module.declarations.get(nameOf(node)) ?? [];
        module.declarations.set(nameOf(node), [...others, { node, block }]);
      }
      if (BLOCK.test(node.type)) declareAll(node);
      return !BLOCK.test(node.type);
    });
  declareAll(program);

  for (const node of program.body) {
    const from = ('source' in node && node.source?.value) || '';
    if (node.type === 'ImportDeclaration') {
      for (const each of node.specifiers) {
        const named = each.type === 'ImportSpecifier';
        const name = named ? text(each.imported) : each.type === 'ImportDefaultSpecifier' ? 'default' : '*';
        const typeOnly = node.importKind === 'type' || (named && each.importKind === 'type');
        module.imports.set(each.local.name, { from, name, typeOnly });
      }
    } else if (
      node.type === 'TSImportEqualsDeclaration' &&
      node.moduleReference.type === 'TSExternalModuleReference'
    ) {
      const typeOnly = node.importKind === 'type';
      module.imports.set(node.id.name, { from: node.moduleReference.expression.value, name: '*', typeOnly });
    } else if (node.type === 'ExportAllDeclaration') {
      module.stars.push({ from, typeOnly: node.exportKind === 'type' });
    } else if (node.type === 'ExportDefaultDeclaration') {
      const { declaration } = node;
      const name = declaration.type === 'Identifier' ? declaration.name : nameOf(declaration);
      module.exports.set('default', { from, name, typeOnly: false });
    } else if (node.type === 'ExportNamedDeclaration') {
      const { declaration } = node;
      const declared =
        declaration?.type === 'VariableDeclaration'
          ? declaration.declarations
          : declaration
            ? [declaration]
            : [];
      for (const name of declared.map(nameOf))
        if (name !== 'default') module.exports.set(name, { from, name, typeOnly: false });
      for (const each of node.specifiers) {
        const named = each.type === 'ExportSpecifier';
        const typeOnly = node.exportKind === 'type' || (named && each.exportKind === 'type');
        module.exports.set(text(each.exported), { from, name: named ? each.local.name : '*', typeOnly });
      }
    }
  }
  return module;
}
