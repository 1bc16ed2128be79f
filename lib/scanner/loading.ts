import { showPath } from '../core/call-sites';
import { type Problem, showError } from '../core/faults';
import { logger } from '../core/log';
import { isPromise, type Steps } from '../core/steps';
import { Deadlock, guardAgainstDeadlock } from './deadlock';
import { FOR_A_BUNDLE, kindOf, readText, TYPESCRIPT } from './paths';
import type { Runner } from './runner';

type VitestWorker = { config?: { setupFiles?: string[] } };

const log = logger('scanner');

/** A module's exports. If it cannot be loaded, a problem is added and the result is undefined. */
export function* loadFile(file: string, runner: Runner, problems: Problem[]): Steps<unknown> {
  if (runner.lacksVitestSetup && !file.includes('node_modules')) {
    problems.push({
      code: 'NO_LOADER',
      summary:
        'Vitest runs the scanned files itself, and needs one line of set-up to do that for springmount.',
      fix: /springmount.*vitest|dist.vitest\.mjs/.test(
        String((Reflect.get(globalThis, '__vitest_worker__') as VitestWorker).config?.setupFiles),
      )
        ? "Put 'springmount/vitest' first in `setupFiles`: an earlier one has started the app before it ran."
        : "Add setupFiles: ['springmount/vitest'] to `test` in the Vitest configuration.",
    });
    return undefined;
  }
  try {
    const loading = runner.load(file);
    const exported = isPromise(loading) ? yield guardAgainstDeadlock(loading, file, runner.caller) : loading;
    log(() => `loaded ${file}`);
    return exported;
  } catch (cause) {
    problems.push(cause instanceof Deadlock ? cause.problem : loadFailure(showPath(file), cause));
    return undefined;
  }
}

export function loadFailure(file: string, cause: unknown): Problem {
  const reason = showError(cause);
  const summary = `${file} could not be loaded: ${reason}`;
  const [, early] = /'([\w$]+)' before initialization/.exec(reason) ?? [];
  const thrower = /(?:file:\/\/)?((?:[A-Z]:)?[\\/][^\n():]+):\d+/.exec(
    (cause as Partial<Error> | undefined)?.stack ?? '',
  )?.[1];
  if (
    early &&
    thrower &&
    kindOf(thrower) &&
    new RegExp(`\\b(?:class|let|const) ${early.replaceAll('$', '\\$')}\\b`).test(readText(thrower))
  ) {
    const fix = `${early} is used above its declaration in ${showPath(thrower)}, perhaps only as the type of a parameter or a field. Move it up.`;
    return { code: 'LOAD_FAILED', summary, fix, cause };
  }
  if (/before initialization|^Class extends value undefined|uninitialized variable/.test(reason)) {
    const fix = [
      'Two files import each other, directly or through an index file, and one uses a class too early.',
      'For a dependency, write @Autowired(() => Class), and declare its type as InstanceType<typeof Class>.',
    ];
    return { code: 'CIRCULAR_IMPORT', summary, fix, cause };
  }
  const { name, code } = (cause ?? {}) as Partial<NodeJS.ErrnoException>;
  let fix = "Correct the file (this error's cause has the stack), or leave it out with `exclude`.";
  // A file that is bundled by itself holds its own copy of the calling file, and so starts the app again.
  if (name === 'StartupError' && !TYPESCRIPT.test(file)) fix = `It starts an app of its own. ${FOR_A_BUNDLE}`;
  if (String(code).endsWith('MODULE_NOT_FOUND')) fix = 'Install that module, or correct the import.';
  if (TYPESCRIPT.test(file) && (name === 'SyntaxError' || code === 'ERR_UNKNOWN_FILE_EXTENSION')) {
    fix =
      'Correct its syntax. Node alone cannot run decorators: compile the app, or start it with tsx or ts-node.';
  }
  if (/decorators only work when experimental/i.test((cause as Partial<Error> | undefined)?.message ?? '')) {
    fix =
      'Set "experimentalDecorators" and "emitDecoratorMetadata" in a tsconfig.json that covers this file.';
  }
  return { code: 'LOAD_FAILED', summary, fix, cause };
}
