import { tokenizer } from '../core/signatures';

// What tsc, esbuild, SWC, Bun and Babel leave in place of a decorator.
const HELPER =
  /^(?:__decorate(?:Class|Element)?|__esDecorate|_ts_decorate|_decorate|__legacyDecorateClassTS|_apply_?[dD]ec\w*)[$\d]*$/;
const MAYBE = /@|_(?:es|legacy)?decorate|_apply_?dec/i;
const DECORATED_CLASS = /^\s*@[\w$][^]*\bclass\s/m;

/** Whether the code applies a decorator. An "@" in a comment, a string, a regular expression or JSX is none. */
export function appliesDecorator(code: string, file: string): boolean {
  if (!MAYBE.test(code)) return false;
  const tokens = /\.[cm]?ts$/.test(file) ? tokenizer()(code) : tokenizer()(code, { jsx: true });
  for (const { type, value } of tokens) {
    if (type === 'IdentifierName' ? HELPER.test(value) : type.endsWith('Invalid') && value === '@')
      return true;
    // The tokenizer takes `<T,>(…) =>` for a tag, and the code after it for text.
    if (type === 'JSXText' && DECORATED_CLASS.test(value)) return true;
  }
  return false;
}
