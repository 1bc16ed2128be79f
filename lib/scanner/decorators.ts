import { tokenizer } from '../core/tokenizer';
import { TYPESCRIPT } from './paths';

// What tsc, esbuild, SWC, Bun and Babel leave in place of a decorator.
const HELPER =
  /^(?:__decorate(?:Class|Element)?|__esDecorate|_ts_decorate|_decorate|__legacyDecorateClassTS|_apply_?[dD]ec\w*)[$\d]*$/;
const MAYBE = /@|_(?:es|legacy)?decorate|_apply_?dec/i;
const OPENS_LINE = { typescript: /^[ \t]*@[\w$]/m, javascript: /^var __decorate = /m };
const DECORATED_CLASS = /^\s*@[\w$][^]*\bclass\s/m;

/** Whether the code applies a decorator. An "@" in a comment, a string, a regular expression or JSX is none. */
export function appliesDecorator(code: string, file: string): boolean {
  if (!MAYBE.test(code)) return false;
  if (!file.endsWith('x') && plainlyDecorates(code, file)) return true;
  const tokens = /\.[cm]?ts$/.test(file) ? tokenizer()(code) : tokenizer()(code, { jsx: true });
  for (const { type, value } of tokens) {
    if (type === 'IdentifierName' ? HELPER.test(value) : type.endsWith('Invalid') && value === '@')
      return true;
    // The tokenizer takes `<T,>(…) =>` for a tag, and the code after it for text.
    if (type === 'JSXText' && DECORATED_CLASS.test(value)) return true;
  }
  return false;
}

/** Spares most files the tokenizer: what opens a line is code, unless a comment or a string spans that line. */
function plainlyDecorates(code: string, file: string): boolean {
  const start = code.search(TYPESCRIPT.test(file) ? OPENS_LINE.typescript : OPENS_LINE.javascript);
  const before = code.slice(0, start);
  const comment = before.lastIndexOf('/*');
  return start >= 0 && !/`|\\$/m.test(before) && (comment < 0 || before.includes('*/', comment + 2));
}
