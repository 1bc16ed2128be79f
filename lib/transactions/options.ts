import { type Class, isObject, lineage } from '../core/classes';
import { unknownKeys } from '../core/faults';
import { brokenRules, FLAG, isText, oneOrMany, type Rule, type Rules } from '../core/option-rules';

const PROPAGATIONS = [
  'REQUIRED',
  'REQUIRES_NEW',
  'NESTED',
  'SUPPORTS',
  'NOT_SUPPORTED',
  'MANDATORY',
  'NEVER',
] as const;

/** Weakest first. */
const ISOLATIONS = ['READ_UNCOMMITTED', 'READ_COMMITTED', 'REPEATABLE_READ', 'SERIALIZABLE'] as const;

export type Isolation = (typeof ISOLATIONS)[number];

type ErrorTypes = Class | string | readonly (Class | string)[];

/** The options of `TransactionManager.run`. */
export interface TransactionOptions {
  /** What to do with and without a current transaction. The default, `REQUIRED`, joins it or begins one. */
  propagation?: (typeof PROPAGATIONS)[number];
  /** By default the database's own. A call cannot join a transaction whose level is weaker. */
  isolation?: (typeof ISOLATIONS)[number];
  /** Makes the database refuse writes, in a transaction that this call begins. */
  readOnly?: boolean;
  /** Seconds that the call may take. Then the whole transaction rolls back. */
  timeout?: number;
  /** Classes or class names that roll back although `noRollbackFor` names an ancestor. */
  rollbackFor?: ErrorTypes;
  /** Classes or class names of errors that still commit. */
  noRollbackFor?: ErrorTypes;
}

/** The options of `@Transactional`. */
export interface TransactionalOptions extends TransactionOptions {
  /** The name of the `TransactionManager` bean, where there are several. */
  manager?: string;
}

const oneOf = (names: readonly unknown[]): Rule => [
  (value) => names.includes(value),
  `one of ${names.join(', ')}`,
];
const ERROR_TYPES: Rule = [
  oneOrMany((type) => isText(type) || (typeof type === 'function' && Boolean(type.prototype))),
  'a list of classes or class names',
];

export const RUN_RULES: Rules<TransactionOptions> = {
  propagation: oneOf(PROPAGATIONS),
  isolation: oneOf(ISOLATIONS),
  readOnly: FLAG,
  // A timer cannot be set for longer.
  timeout: [
    (value) => typeof value === 'number' && value > 0 && value <= 2_000_000,
    'a number of seconds above 0, and at most 2,000,000',
  ],
  rollbackFor: ERROR_TYPES,
  noRollbackFor: ERROR_TYPES,
};

export const ANNOTATION_RULES: Rules<TransactionalOptions> = {
  ...RUN_RULES,
  manager: [(value) => typeof value === 'string' && value !== '', 'the name of a bean'],
};

/** Says what is wrong with the options, if anything is. */
export function mistakeIn(options: unknown, rules: Record<string, Rule>, owner: string): string | undefined {
  if (!isObject(options)) return `${owner} takes an object, such as { propagation: 'REQUIRES_NEW' }.`;
  const mistakes = [
    ...unknownKeys(options, Object.keys(rules), owner).flatMap(({ summary, fix }) => [summary, fix].flat()),
    ...brokenRules(options, rules).map(([name, expected]) => `"${name}" must be ${expected}.`),
  ];
  return mistakes.join(' ') || undefined;
}

/** Whether a call that asks for `wanted` would get less in a transaction that began with `given`. */
export function isWeaker(given: TransactionOptions['isolation'], wanted: typeof given): boolean {
  return wanted !== undefined && ISOLATIONS.indexOf(given ?? 'READ_COMMITTED') < ISOLATIONS.indexOf(wanted);
}

/** The level that a library names in its own way, such as `ReadCommitted` or `read committed`. */
export function isolationNamed(name: unknown): Isolation | undefined {
  const letters = (text: string) => text.replace(/[ _]/g, '').toUpperCase();
  return typeof name === 'string' ? ISOLATIONS.find((level) => letters(level) === letters(name)) : undefined;
}

/** The level as SQL spells it. */
export const spelled = (isolation: Isolation | undefined) => isolation?.replace('_', ' ');

/** The rule that names the error's nearest class decides. Without one, or in a tie, it rolls back. */
export function rollsBack(error: unknown, { rollbackFor, noRollbackFor }: TransactionOptions): boolean {
  if (!noRollbackFor || !isObject(error)) return true;
  const names = (types: ErrorTypes = [], type: Class) =>
    [types].flat().some((named) => named === type || named === type.name);
  for (const type of lineage(error.constructor as Class)) {
    if (names(rollbackFor, type)) return true;
    if (names(noRollbackFor, type)) return false;
  }
  return true;
}
