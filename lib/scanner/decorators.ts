import { tokenizer } from '../core/signatures';

// What tsc, esbuild, SWC, Bun and Babel leave in place of a decorator.
const HELPER =
  /^(?:__decorate(?:Class|Element)?|__esDecorate|_ts_decorate|_decorate|__legacyDecorateClassTS|_apply_?[dD]ec\w*)$/;
const MAYBE = /@|_(?:es|legacy)?decorate|_apply_?dec/i;

/** Whether the code applies a decorator. An "@" in a comment, a string or a regular expression is none. */
export function appliesDecorator(code: string, file: string): boolean {
  if (!MAYBE.test(code)) return false;
  const tokens = file.endsWith('x') ? tokenizer()(code, { jsx: true }) : tokenizer()(code);
  for (const { type, value } of tokens) {
    if (type === 'Invalid' ? value === '@' : type === 'IdentifierName' && HELPER.test(value)) return true;
  }
  return false;
}
