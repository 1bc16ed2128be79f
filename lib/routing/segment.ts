import type { Segment } from './pattern';

/** Matches one partial or constrained segment, such as `:name.:ext` or `:id(\d+)`. */
export interface SegmentMatcher {
  /** The same for two segments that differ only in the names of their variables. */
  shape: string;
  /** More text, then more constraints, make a segment more specific. */
  weight: number;
  /** The raw values. `folded` is the text to find literals in, `raw` the one to cut values from. */
  match(folded: string, raw: string): string[] | undefined;
}

/**
 * The segment is cut at its literals, and constraints are tested on the pieces. One regular expression for
 * the whole segment would backtrack, and a hostile path could then take quadratic time or worse.
 */
export function segmentMatcher(segment: Segment, fold: (text: string) => string): SegmentMatcher {
  const parts = segment.map((part) => (typeof part === 'string' ? fold(part) : part));
  const texts = parts.filter((part) => typeof part === 'string');
  const constraints = parts
    .filter((part) => typeof part !== 'string')
    .map(({ constraint }) => (constraint === undefined ? undefined : new RegExp(`^(?:${constraint})$`)));
  const prefix = typeof parts[0] === 'string' ? parts[0] : '';
  const suffix = typeof parts.at(-1) === 'string' ? texts.at(-1)! : '';
  const separators = texts.slice(prefix ? 1 : 0, suffix ? -1 : undefined);
  const allowed = (values: string[] | undefined) =>
    values?.every((value, index) => value !== '' && (constraints[index]?.test(value) ?? true))
      ? values
      : undefined;

  return {
    shape: JSON.stringify(parts.map((part) => (typeof part === 'string' ? part : [part.constraint]))),
    weight: texts.join('').length + constraints.filter(Boolean).length / (constraints.length + 1),
    match(folded, raw) {
      const end = raw.length - suffix.length;
      if (end <= prefix.length || !folded.startsWith(prefix) || !folded.endsWith(suffix)) return undefined;
      const [inner, value] = [folded.slice(prefix.length, end), raw.slice(prefix.length, end)];
      // As in Express, the first variable is the greedy one: "a.tar.gz" is "a.tar" and "gz".
      return (
        allowed(cutFromRight(inner, value, separators)) ?? allowed(cutFromLeft(inner, value, separators))
      );
    },
  };
}

function cutFromRight(folded: string, raw: string, separators: string[]): string[] | undefined {
  const values: string[] = [];
  let end = raw.length;
  for (const separator of separators.toReversed()) {
    const at = folded.lastIndexOf(separator, end - separator.length - 1);
    if (at < 1) return undefined;
    values.unshift(raw.slice(at + separator.length, end));
    end = at;
  }
  return [raw.slice(0, end), ...values];
}

function cutFromLeft(folded: string, raw: string, separators: string[]): string[] | undefined {
  const values: string[] = [];
  let start = 0;
  for (const separator of separators) {
    const at = folded.indexOf(separator, start + 1);
    if (at < 0) return undefined;
    values.push(raw.slice(start, at));
    start = at + separator.length;
  }
  return [...values, raw.slice(start)];
}
