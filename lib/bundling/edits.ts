/** Text that takes the place of a span of code, or with an empty span is inserted. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

/** Every line stays where it was, so the source map of an earlier step still holds. */
export function edited(code: string, edits: Edit[]): string {
  let [result, position] = ['', 0];
  for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    result += code.slice(position, start) + text + code.slice(start, end).replace(/[^\n]/g, '');
    position = end;
  }
  return result + code.slice(position);
}
