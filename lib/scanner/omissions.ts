import { realpathSync } from 'node:fs';
import { componentsDeclaredIn } from '../core/annotations';
import { showPath } from '../core/call-sites';
import type { Class } from '../core/classes';
import type { Problem } from '../core/faults';
import { lazy } from '../core/lazy';
import { notesOf } from '../core/notes';
import type { ScannedFile } from './locating';
import { BUNDLED_CLASSES, FOR_A_BUNDLE, readText, TYPESCRIPT } from './paths';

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

function decoratorsIn(text: string): string[] {
  return [...text.matchAll(/^[ \t]*(?:export )?@(?:\w+\.)?(\w+)/gm)].map(([, name]) => name!);
}

/** Finds the components that a scan covers but could not take, so that none is left out in silence. */
export function omissions(files: ScannedFile[], found: Iterable<Class>, caller: string): Problem[] {
  const taken = new Set<string>();
  for (const type of found) {
    const notes = notesOf(type);
    taken.add(`${notes?.file} ${notes?.componentName}`);
  }
  // Where no other file has an output either, the caller is most likely a bundle.
  const isPartlyBuilt = files.some(({ file }) => file !== undefined && file !== caller);
  // An annotation of the user's own is known by its use in the files that do hold components.
  const annotations = lazy(() => {
    const built = files.filter(({ file }) => file && componentsDeclaredIn(file).length > 0);
    return new Set([...BUILT_IN, ...built.flatMap(({ source }) => decoratorsIn(readText(source)))]);
  });

  return files.flatMap(({ file: listed, source, expected, named }): Problem[] => {
    if (listed === undefined) {
      const text = readText(source);
      // A file with only somebody else's decorators may be outside the build on purpose.
      const used = named || decoratorsIn(text).some((name) => annotations().has(name));
      if (!used && !text.includes('springmount')) return [];
      const summary = `${showPath(source)} has no output in ${showPath(expected!)}.`;
      return [
        {
          code: 'NOT_BUILT',
          summary,
          fix: `Build again. ${isPartlyBuilt ? BUNDLED_CLASSES + '.' : FOR_A_BUNDLE}`,
        },
      ];
    }
    // A class knows its file by the real path.
    const file = componentsDeclaredIn(listed).length > 0 ? listed : realpathSync(listed);
    return componentsDeclaredIn(file)
      .filter((name) => !taken.has(`${file} ${name}`))
      .map((name) => omission(name, source, file === caller));
  });
}

/** The fault for a component that a scan could not take from its file. */
export function omission(name: string, source: string, isCaller: boolean): Problem {
  return isCaller
    ? {
        code: 'DECLARED_IN_CALLER',
        summary: `${name} is declared in the calling file, which a scan never runs.`,
        at: showPath(source),
        fix: [
          `Move it to a file of its own, or declare it before the call and pass it too: ['./src', ${name}].`,
          ...(TYPESCRIPT.test(source) ? [] : [FOR_A_BUNDLE]),
        ],
      }
    : {
        code: 'NOT_EXPORTED',
        summary: `${name} is a component, but its file does not export it.`,
        at: showPath(source),
        fix: [
          `Write \`export class ${name}\`.`,
          'If another decorator replaces the class, put ours above that one.',
        ],
      };
}
