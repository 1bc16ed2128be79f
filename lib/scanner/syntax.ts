import type { Node, Program } from '@babel/types';
import { isObject } from '../core/classes';
import { lazy } from '../core/lazy';
import { readText } from './paths';

const parser = lazy(() => require('@babel/parser') as typeof import('@babel/parser'));

/** A file that cannot be parsed declares nothing, so that what depends on it becomes a fault. */
export function parseModule(file: string, text: string): Program {
  // TypeScript takes both `@a().b() class` and `export @a class`, and each of these dialects takes one.
  for (const decorators of ['decorators-legacy', 'decorators'] as const) {
    const plugins = ['typescript', decorators, 'decoratorAutoAccessors'] as const;
    try {
      return parser().parse(text, {
        sourceType: 'module',
        errorRecovery: true,
        attachComment: false,
        plugins: file.endsWith('x') ? [...plugins, 'jsx'] : [...plugins],
      }).program;
    } catch (error) {
      if ((error as Error).name !== 'SyntaxError') throw error;
    }
  }
  return parser().parse('').program;
}

/** Visits a node and, where `visit` returns true, those inside it. */
export function traverse(node: unknown, visit: (node: Node) => boolean): void {
  if (Array.isArray(node)) for (const item of node) traverse(item, visit);
  else if (isObject(node) && typeof node.type === 'string' && visit(node as unknown as Node))
    for (const key in node) if (typeof node[key] === 'object') traverse(node[key], visit);
}

/** Whether the module awaits, outside any function, an expression whose text fits. */
export function awaitsAtTopLevel(file: string, fitting: RegExp): boolean {
  const text = readText(file);
  if (!/\bawait\b/.test(text) || !fitting.test(text)) return false;
  let found = false;
  traverse(parseModule(file, text), (node) => {
    if (node.type === 'AwaitExpression' && fitting.test(text.slice(node.start!, node.end!))) found = true;
    return !/Function|Method/.test(node.type);
  });
  return found;
}
