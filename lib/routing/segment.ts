import { constraintTest, type Segment } from './pattern';

/** Matches one partial or constrained segment, such as `:name.:ext` or `:id(\d+)`. */
export interface SegmentMatcher {
  /** The same for two segments that differ only in the names of their variables. */
  shape: string;
  /** More text, then more constraints, make a segment more specific. */
  weight: number;
  /** The raw values. `folded` is the text to find literals in, `raw` the one to cut values from. */
  match(folded: string, raw: string): string[] | undefined;
}

/** How many places are tried for the cuts of one segment. Without constraints the first try settles it. */
const MOST_TRIES = 200;

/**
 * The segment is cut at its literals, and constraints are tested on the pieces. One regular expression for
 * the whole segment would backtrack without bounds, and a hostile path could take quadratic time or worse.
 */
export function segmentMatcher(segment: Segment, fold: (text: string) => string): SegmentMatcher {
  const parts = segment.map((part) => (typeof part === 'string' ? fold(part) : part));
  const texts = parts.filter((part) => typeof part === 'string');
  const constraints = parts
    .filter((part) => typeof part !== 'string')
    .map(({ constraint }) => (constraint === undefined ? undefined : constraintTest(constraint)));
  const prefix = typeof parts[0] === 'string' ? parts[0] : '';
  const suffix = typeof parts.at(-1) === 'string' ? texts.at(-1)! : '';
  const separators = texts.slice(prefix ? 1 : 0, suffix ? -1 : undefined);
  const fits = (index: number, value: string) => constraints[index]?.(value) ?? true;

  /** From the right, since the first variable is the greedy one, as in Express: "a.tar" and "gz". */
  function cut(folded: string, raw: string): string[] | undefined {
    let tries = MOST_TRIES;
    const valuesUpTo = (index: number, end: number): string[] | undefined => {
      if (index === 0) return fits(0, raw.slice(0, end)) ? [raw.slice(0, end)] : undefined;
      const separator = separators[index - 1]!;
      let at = end - separator.length;
      while (tries-- > 0 && (at = folded.lastIndexOf(separator, at - 1)) > 0) {
        const value = raw.slice(at + separator.length, end);
        const before = fits(index, value) && valuesUpTo(index - 1, at);
        if (before) return [...before, value];
      }
      return undefined;
    };
    return valuesUpTo(separators.length, raw.length);
  }

  return {
    shape: JSON.stringify(parts.map((part) => (typeof part === 'string' ? part : [part.constraint]))),
    weight: texts.join('').length + constraints.filter(Boolean).length / (constraints.length + 1),
    match(folded, raw) {
      const end = raw.length - suffix.length;
      if (end <= prefix.length || !folded.startsWith(prefix) || !folded.endsWith(suffix)) return undefined;
      return cut(folded.slice(prefix.length, end), raw.slice(prefix.length, end));
    },
  };
}
