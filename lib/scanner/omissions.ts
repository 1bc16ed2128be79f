import { componentsDeclaredIn } from '../core/annotations';
import { showPath } from '../core/call-sites';
import type { Class } from '../core/classes';
import type { Problem } from '../core/faults';
import { notesOf } from '../core/notes';
import type { ScannedFile } from './locating';

const BUILT_IN = [
  'Component',
  'Service',
  'Repository',
  'Configuration',
  'Controller',
  'RestController',
  'ControllerAdvice',
  'Aspect',
  'Bean',
];

/** Finds the components that a scan covers but could not take, so that none is left out in silence. */
export function omissions(files: ScannedFile[], found: Iterable<Class>, caller: string): Problem[] {
  const taken = new Set<string>();
  const annotations = new Set(BUILT_IN);
  for (const type of found) {
    const notes = notesOf(type);
    taken.add(`${notes?.file} ${notes?.componentName}`);
    for (const { name } of notes?.usages ?? []) annotations.add(name);
  }

  return files.flatMap(({ file, source, text, expected }): Problem[] => {
    const at = showPath(source);
    if (file === undefined) {
      // A file with only somebody else's decorators may be outside the build on purpose.
      const used = [...text.matchAll(/@(?:\w+\.)?(\w+)/g)].some(([, name]) => annotations.has(name!));
      if (!used && !text.includes('springmount')) return [];
      const summary = `${at} has no output in ${showPath(expected!)}.`;
      return [
        {
          code: 'NOT_BUILT',
          summary,
          fix: 'Build again. A bundle passes its classes or modules as the source, not a path.',
        },
      ];
    }
    return componentsDeclaredIn(file)
      .filter((name) => !taken.has(`${file} ${name}`))
      .map((name) =>
        file === caller
          ? {
              code: 'DECLARED_IN_CALLER',
              summary: `${name} is declared in the calling file, which a scan never runs.`,
              at,
              fix: `Move it to a file of its own, or declare it before the call and pass it too: ['./src', ${name}].`,
            }
          : {
              code: 'NOT_EXPORTED',
              summary: `${name} is a component, but its file does not export it.`,
              at,
              fix: [
                `Write \`export class ${name}\`.`,
                'If another decorator replaces the class, put ours above that one.',
              ],
            },
      );
  });
}
