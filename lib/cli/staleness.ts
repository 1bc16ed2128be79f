import { statSync } from 'node:fs';
import type { ClassMethod, Node } from '@babel/types';
import { readText } from '../scanner/paths';
import { parseModule, traverse } from '../scanner/syntax';
import type { StoredClass } from '../types/stored-form';

/**
 * Whether a source was edited after it was compiled, so that its types would go to the wrong parameters. The times
 * alone do not tell, since a checkout or a copy changes them too.
 */
export function hasOtherParameters(source: string, output: string, classes: StoredClass[]): boolean {
  if (classes.length === 0 || statSync(source).mtimeMs <= statSync(output).mtimeMs) return false;
  const methods: ClassMethod[] = [];
  traverse(parseModule(output, readText(output)), (node) => {
    if (node.type === 'ClassMethod') methods.push(node);
    return true;
  });
  return classes.some(({ members }) =>
    Object.entries(members).some(([name, { parameters, inherited }]) => {
      const compiled = methods.filter(({ key }) => key.type === 'Identifier' && key.name === name);
      const agrees = ({ params }: ClassMethod) =>
        params.every((each, at) => !nameOf(each) || nameOf(each) === nameOf(parameters![at]?.name));
      return parameters && !inherited && compiled.length > 0 && !compiled.some(agrees);
    }),
  );
}

/** A compiler may number a parameter that it has moved, or name one that is destructured. */
function nameOf(parameter: Node | string | undefined): string | undefined {
  if (typeof parameter !== 'object') return parameter?.replace(/_?\d+$/, '');
  if (parameter.type === 'AssignmentPattern') return nameOf(parameter.left);
  return parameter.type === 'Identifier' && !/^(?:_[a-z]|_?ref\d*|param\d*)$/.test(parameter.name)
    ? nameOf(parameter.name)
    : undefined;
}
