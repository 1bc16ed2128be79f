import { parseExpression } from '@babel/parser';
import type { Site } from '../core/faults';
import { writtenMethod } from '../types/signatures';

type Node = import('@babel/types').Node;

function literal(node: Node | null): unknown {
  switch (node?.type) {
    case 'StringLiteral':
    case 'NumericLiteral':
    case 'BooleanLiteral':
      return node.value;
    case 'UnaryExpression':
      return node.operator === '-' && node.argument.type === 'NumericLiteral'
        ? -node.argument.value
        : undefined;
    case 'ArrayExpression': {
      const items = node.elements.map(literal);
      return items.includes(undefined) ? undefined : items;
    }
    default:
      return undefined;
  }
}

/** The default in a parameter's signature, as in `limit = 20`, if it is a literal. Nothing is run to find it. */
export function signatureDefault({ type, member, index }: Site): unknown {
  const method = writtenMethod(type, member!)!;
  if (index! < method.length) return undefined;
  try {
    // Out of its class, a method's private names and `super` are errors that the parser can pass over.
    const object = parseExpression(`({ ${String(method)} })`, { errorRecovery: true });
    const [written] = object.type === 'ObjectExpression' ? object.properties : [];
    const parameter = written?.type === 'ObjectMethod' ? written.params[index!] : undefined;
    return parameter?.type === 'AssignmentPattern' ? literal(parameter.right) : undefined;
  } catch {
    return undefined; // another decorator has put a plain function in the method's place
  }
}
