import type { IncomingMessage } from 'node:http';
import { ownValue } from '../core/classes';
import { lazy } from '../core/lazy';
import type { ValueRule } from '../values/conversion';
import { outlineOf } from '../values/outline';
import { isSchema } from '../values/schemas';

const cookie = lazy(() => require('cookie') as typeof import('cookie'));

/** The items of a header's list. A comma in quotes, or after the day of a date, is part of its item. */
const ITEMS = /(?:"[^"]*"|\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun), \d\d |[^,])+/g;

export function cookieValue(header: string | undefined, name: string): string | undefined {
  // Quotes around a value are not a part of it. Escaped ones are.
  const cookies = cookie().parse(header ?? '', { decode: (text) => text });
  const raw = cookies[name]?.replace(/^"(.*)"$/, '$1');
  return raw?.includes('%') ? unescapeOrKeep(raw) : raw;
}

function unescapeOrKeep(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Gives a header as the rule takes it. In HTTP, several lines mean the same as one with commas. */
export function headerReader(name: string, rule: ValueRule): (req: IncomingMessage) => unknown {
  const outline = isSchema(rule.item) ? outlineOf(rule.item) : undefined;
  const isList = rule.list || (outline?.list && !outline.scalar && !outline.open);
  const isText = rule.item === String || outline?.open || (outline?.string && !outline.list);
  return (req) => {
    const value = ownValue(req.headers, name);
    if (typeof value !== 'string') return value;
    if (isList)
      return (rule.separator ? value.split(rule.separator) : (value.match(ITEMS) ?? [''])).map((item) =>
        item.trim(),
      );
    if (isText || !value.includes(', ')) return value;
    // Node joins repeated headers. Middleware may have replaced the value since, and then that one counts.
    // A request over HTTP/2 has no `headersDistinct`.
    const lines = req.headersDistinct?.[name];
    return lines && lines.length > 1 && lines.join(', ') === value ? lines : value;
  };
}
