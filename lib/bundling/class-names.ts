import { edited } from './edits';
import { keyOf, Script } from './script';

/**
 * JavaScript in which each class keeps its name, whatever a bundler or a minifier calls its variable. Beans, operations
 * and faults are named after classes, a library's too. A getter has no side effect, so an unused class is still dropped.
 */
export function keepClassNames(file: string, code: string): string | undefined {
  if (!/\bclass\b[^;'"]*\{/.test(code)) return undefined;
  const edits = new Script(file, code).classes().flatMap(({ node: { body }, name }) => {
    const namesItself = body.body.some((each) => 'key' in each && each.static && keyOf(each.key) === 'name');
    const start = body.start! + 1;
    return namesItself ? [] : [{ start, end: start, text: `static get name() { return "${name}"; }` }];
  });
  return edits.length > 0 ? edited(code, edits) : undefined;
}
