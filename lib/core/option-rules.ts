/** A test of an option's value, and what the value must be, for the message. */
export type Rule = [test: (value: unknown) => boolean, expected: string];

export type Rules<Options> = Record<keyof Options, Rule>;

export const isText = (value: unknown) => typeof value === 'string';

/** A test of a value that may be given alone or as a list. */
export const oneOrMany = (test: Rule[0]) => (value: unknown) => [value].flat().every(test);

export const FLAG: Rule = [(value) => typeof value === 'boolean', 'true or false'];

/** The options that are set and fail their test, each with what it must be. */
export function brokenRules(given: Record<string, unknown>, rules: Record<string, Rule>): [string, string][] {
  return Object.entries(rules)
    .filter(([name, [test]]) => given[name] !== undefined && !test(given[name]))
    .map(([name, [, expected]]) => [name, expected]);
}
