import { showPath } from './call-sites';
import type { Class, Member } from './classes';
import { lazy } from './lazy';
import { notesOf } from './notes';

/** Every way in which start-up can fail. docs/faults.md explains each, and a test keeps the two in step. */
export const FAULT_CODES = [
  'INVALID_OPTION',
  'MISSING_PACKAGE',
  'SOURCE_NOT_FOUND',
  'NO_CONTROLLERS',
  'NOT_BUILT',
  'NO_LOADER',
  'LOAD_FAILED',
  'IMPORT_DEADLOCK',
  'NOT_EXPORTED',
  'DECLARED_IN_CALLER',
  'NOT_A_COMPONENT',
  'INVALID_ANNOTATION',
  'UNKNOWN_TYPE',
  'INVALID_TYPE',
  'NO_TYPES',
  'CIRCULAR_IMPORT',
  'MISSING_BEAN',
  'AMBIGUOUS_BEAN',
  'CIRCULAR_DEPENDENCY',
  'SCOPE_MISMATCH',
  'ASYNC_BEAN',
  'MISSING_VALUE',
  'INVALID_VALUE',
  'BEAN_FAILED',
  'INVALID_PATH',
  'DUPLICATE_ROUTE',
  'UNKNOWN_PATH_VARIABLE',
  'UNBOUND_PARAMETER',
  'INVALID_MIDDLEWARE',
] as const;

/** One thing that is wrong. The message says what, where, and how to fix it. */
export interface Fault {
  readonly code: (typeof FAULT_CODES)[number];
  readonly message: string;
}

/** A class, one of its members, or a parameter of that member or of the constructor. */
export interface Site {
  type: Class;
  member?: Member | undefined;
  index?: number | undefined;
}

/** A fault before it is put into words. */
export interface Problem {
  code: Fault['code'];
  summary: string;
  at?: Site | string | (Site | string)[] | undefined;
  via?: string | undefined;
  fix: string | string[];
  cause?: unknown;
}

/** Everything that stopped start-up, as one numbered report and as a list. */
export class StartupError extends Error {
  /** Each fault with its code, in the order of the report. */
  declare readonly faults: readonly Fault[];

  constructor(faults: readonly Fault[], options?: { cause?: unknown }) {
    const list = faults.map(({ code, message }, index) => `${index + 1}) ${code}  ${message}`);
    super([`${faults.length} problem${faults.length === 1 ? '' : 's'}`, ...list].join('\n\n'), options);
    // Not enumerable, or Node would print every fault a second time.
    Object.defineProperty(this, 'faults', { value: faults });
  }

  static {
    this.prototype.name = 'StartupError';
  }
}

const reported = new WeakMap<object, readonly Problem[]>();

/** The problems of what `report` gave, so that a stage can go on. Any other error is thrown again. */
export function problemsIn(error: unknown): readonly Problem[] {
  const problems = reported.get(error as object);
  if (!problems) throw error;
  return problems;
}

export function report(problems: readonly Problem[]): StartupError {
  const faults = new Map(problems.map((problem) => [explain(problem), problem.code]));
  const cause = problems.find((problem) => problem.cause !== undefined)?.cause;
  const error = new StartupError(
    [...faults].map(([message, code]) => ({ code, message })),
    cause === undefined ? undefined : { cause },
  );
  reported.set(error, problems);
  return error;
}

export function throwIfAny(problems: readonly Problem[]): void {
  if (problems.length > 0) throw report(problems);
}

export function explain({ summary, at = [], via, fix }: Problem): string {
  return [
    summary,
    ...[at].flat().map((site) => `   at   ${typeof site === 'string' ? site : showSite(site)}`),
    ...(via ? [`   via  ${via}`] : []),
    ...[fix].flat().map((line, index) => `   ${index === 0 ? 'fix' : '   '}  ${line}`),
  ].join('\n');
}

export function showMember({ type, member }: Site): string {
  return `${type.name || 'an anonymous class'}${member === undefined ? '' : `.${String(member)}`}`;
}

function showSite(site: Site): string {
  const { type, member, index } = site;
  const parameter =
    index === undefined ? '' : `, ${member === undefined ? 'constructor ' : ''}parameter ${index + 1}`;
  const file = notesOf(type)?.source ?? notesOf(type)?.file;
  return `${showMember(site)}${parameter}${file ? ` (${showPath(file)})` : ''}`;
}

/** The first line of what was thrown. */
export function showError(error: unknown): string {
  const { message, errors } = (error ?? {}) as Partial<AggregateError>;
  // Node reports a refused connection to a name with two addresses as an AggregateError with no message.
  if (!message && errors?.length) return showError(errors[0]);
  return String(message || error).split('\n', 1)[0]!;
}

const levenshtein = lazy(() => require('fastest-levenshtein') as typeof import('fastest-levenshtein'));

/** A line that offers the nearest of the known names, if one is near enough to be the intended one. */
export function didYouMean(name: string, known: Iterable<string>): string[] {
  let best: string | undefined;
  let least = Math.max(2, Math.floor(name.length / 4)) + 1;
  for (const candidate of known) {
    const distance = levenshtein().distance(name.toLowerCase(), candidate.toLowerCase());
    if (distance < least && candidate !== name) [best, least] = [candidate, distance];
  }
  return best === undefined ? [] : [`Did you mean "${best}"?`];
}

/** Problems for the keys of an options object that are not among the known ones. */
export function unknownKeys(options: object, known: readonly string[], owner: string, at?: Site): Problem[] {
  const problems: Problem[] = [];
  for (const key in options) {
    if (known.includes(key) || !Object.hasOwn(options, key)) continue;
    problems.push({
      code: at ? 'INVALID_ANNOTATION' : 'INVALID_OPTION',
      summary: `${owner} has no option "${key}".`,
      at,
      fix: [...didYouMean(key, known), `The options are: ${known.join(', ')}.`],
    });
  }
  return problems;
}
