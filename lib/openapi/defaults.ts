import type { Site } from '../core/faults';
import { tokenizer } from '../core/tokenizer';
import { defaultText, writtenMethod } from '../types/signatures';

/** The default in a parameter's signature, as in `limit = 20`, if it is a literal. Nothing is run to find it. */
export function signatureDefault({ type, member, index }: Site): unknown {
  const method = writtenMethod(type, member!)!;
  const text = index! < method.length ? undefined : defaultText(method, index!);
  let [json, depth] = ['', 0];
  for (const { type, value } of tokenizer()(text ?? '')) {
    if (depth === 0 && (value === ',' || value === ')')) break;
    if (value === '[' || value === ']') depth += value === '[' ? 1 : -1;
    if (type === 'NumericLiteral') json += Number(value.replaceAll('_', ''));
    else if (type === 'StringLiteral' || type === 'NoSubstitutionTemplate')
      json += `"${value.slice(1, -1).replace(/\\.|"/g, (escape) => ESCAPES[escape] ?? escape)}"`;
    else if (!/Space|Comment|Terminator/.test(type)) json += value;
  }
  try {
    // A minifier writes `!0` for true.
    return (
      JSON.parse(json.replace(/^!([01])$/, (_, digit) => String(digit === '0')).replace(/,\]$/, ']')) ??
      undefined
    );
  } catch {
    return undefined;
  }
}

const ESCAPES: Record<string, string> = { '"': '\\"', "\\'": "'", '\\`': '`' };
