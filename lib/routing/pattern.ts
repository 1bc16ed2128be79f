import { unescape } from 'node:querystring';

export interface Variable {
  name: string;
  /** The regular expression that the raw text must match whole. */
  constraint?: string;
}

/** What stands between two slashes: text (percent-encoded) and variables, in order. */
export type Segment = (string | Variable)[];

export interface Pattern {
  segments: Segment[];
  /** The last segment may be left out. */
  optional: boolean;
  /** The variable that takes the rest of the path. */
  wildcard: string | undefined;
  trailingSlash: boolean;
  variables: string[];
}

/** Says why a path is not a pattern. */
export class PatternError extends Error {}

const NAME = /^[A-Za-z_$][\w$]*/;
/** Text, in which a backslash makes a character of the syntax literal, as in Express 5. */
const LITERAL = /^(?:[^/?{}:*()[\]#\\]|\\[:*()[\]{}+!.])+/;
/** Most paths are only words and whole variables, and need none of the general parser's work. */
const PLAIN = /^(?:\/(?:[\w-]+|:[A-Za-z]\w*))+$/;

/** Joins a prefix and a path with one slash between them. Only the path's own trailing slash is kept. */
export function joinPaths(prefix: string, path: string): string {
  const head = prefix.replace(/^\/+/, '').replace(/(?<!\/)\/+$/, '');
  const tail = path.replace(/^\/+/, '');
  if (tail.startsWith('{/')) return head ? `/${head}${tail}` : tail;
  return `/${head}${head && tail ? '/' : ''}${tail}`;
}

/** Parses a path that `joinPaths` gave, or throws a `PatternError`. */
export function parsePattern(path: string): Pattern {
  if (PLAIN.test(path)) {
    const segments = path
      .slice(1)
      .split('/')
      .map((text): Segment => [text[0] === ':' ? { name: text.slice(1) } : text]);
    const variables = path.match(/(?<=:)\w+/g) ?? [];
    if (variables.length < 2 || new Set(variables).size === variables.length)
      return { segments, optional: false, wildcard: undefined, trailingSlash: false, variables };
  }
  const segments: Segment[] = [];
  let wildcard: string | undefined;
  let optional = false;
  let rest = path;

  while (rest !== '' && rest !== '/') {
    if (optional || wildcard)
      throw new PatternError(`${optional ? 'an optional segment' : 'a wildcard'} must come last`);
    const star = /^\/(?:\*([A-Za-z_$][\w$]*)|\{\*([A-Za-z_$][\w$]*)\})(?=\/|$)/.exec(rest);
    if (star) {
      wildcard = star[1] ?? star[2];
      rest = rest.slice(star[0].length);
      continue;
    }
    const braced = rest.startsWith('{/');
    const [segment, after] = readSegment(rest.slice(braced ? 2 : 1));
    optional = braced || after.startsWith('?');
    if (braced && !after.startsWith('}'))
      throw new PatternError('"{/" must enclose one segment and end with "}"');
    if (optional && (segment.length > 1 || typeof segment[0] === 'string')) {
      throw new PatternError('only a whole variable can be optional');
    }
    rest = optional ? after.slice(1) : after;
    if (!/^(?:$|\/|\{\/)/.test(rest)) throw new PatternError(`"${rest[0]}" is not expected there`);
    segments.push(segment);
  }
  if (rest === '/' && (optional || wildcard)) throw new PatternError('nothing can follow its last variable');

  const variables = segments.flat().flatMap((part) => (typeof part === 'string' ? [] : [part.name]));
  if (wildcard) variables.push(wildcard);
  const repeated = variables.find((name, index) => variables.indexOf(name) < index);
  if (repeated) throw new PatternError(`the variable "${repeated}" appears twice`);
  if (variables.includes('__proto__')) throw new PatternError('a variable cannot be named "__proto__"');
  return { segments, optional, wildcard, trailingSlash: rest === '/' && segments.length > 0, variables };
}

function readSegment(text: string): [Segment, string] {
  const segment: Segment = [];
  let [rest, endsInEscape] = [text, false];
  while (!/^(?:$|[/?}]|\{\/)/.test(rest)) {
    const literal = LITERAL.exec(rest)?.[0];
    if (literal) {
      segment.push(encode(literal.replaceAll('\\', '')));
      endsInEscape = literal.at(-2) === '\\';
      rest = rest.slice(literal.length);
      continue;
    }
    if (typeof segment.at(-1) === 'object' && /^[:{]/.test(rest)) {
      throw new PatternError('two variables need some text between them');
    }
    const [variable, after] = readVariable(rest);
    segment.push(variable);
    rest = after;
  }
  if (segment.length === 0 && rest.startsWith('?'))
    throw new PatternError('"?" makes a variable optional, and here it follows none');
  if (segment.length === 0) throw new PatternError('it has an empty segment');
  if (segment.length === 1 && (segment[0] === '.' || segment[0] === '..')) {
    throw new PatternError('clients remove "." and ".." from a path');
  }
  const last = segment.at(-1);
  if (!endsInEscape && typeof segment.at(-2) === 'object' && (last === '+' || last === '!')) {
    throw new PatternError(`a variable takes no "${last}"`);
  }
  return [segment, rest];
}

function readVariable(text: string): [Variable, string] {
  if (/^\{?\*/.test(text))
    throw new PatternError('a wildcard is a whole segment with a name, such as "*path"');
  const braced = text.startsWith('{');
  if (!braced && !text.startsWith(':')) throw new PatternError(`"${text[0]}" is not expected there`);
  const name = NAME.exec(text.slice(1))?.[0];
  if (!name) throw new PatternError(`"${text[0]}" must be followed by a variable's name`);

  const rest = text.slice(1 + name.length);
  if (braced && rest.startsWith('}')) return [{ name }, rest.slice(1)];
  if (!rest.startsWith(braced ? ':' : '(')) {
    const written = braced && /^\{([^/{}:]+)[:}]/.exec(text)?.[1];
    if (written)
      throw new PatternError(
        `a variable's name is made of ASCII letters, digits, "_" and "$", and "${written}" is not`,
      );
    if (braced) throw new PatternError(`"{${name}" is not closed`);
    return [{ name }, rest];
  }
  const end = closing(rest, braced ? '{}' : '()');
  const constraint = rest.slice(1, end);
  if (end < 2 || !isRegExp(constraint))
    throw new PatternError(`the constraint of "${name}" is not a regular expression`);
  return [{ name, constraint }, rest.slice(end + 1)];
}

/** Where the bracket that the first character opens is closed, or -1. */
function closing(text: string, [open, close]: string): number {
  let inClass = false;
  for (let index = 1, depth = 1; index < text.length; index++) {
    const char = text[index];
    if (char === '\\') index++;
    else if (inClass || char === '[') inClass = char !== ']';
    else if (char === open) depth++;
    else if (char === close && --depth === 0) return index;
  }
  return -1;
}

/** The test of a variable's raw text. A constraint that speaks of letters outside ASCII gets the decoded text. */
export function constraintTest(source: string): (raw: string) => boolean {
  const unicode = /\\[pPu]\{/.test(source);
  const expression = new RegExp(`^(?:${new RegExp(source, unicode ? 'u' : '').source})$`, unicode ? 'u' : '');
  if (!unicode && !/[^\0-\x7f]|\\u[\da-f]{4}/i.test(source)) return (raw) => expression.test(raw);
  return (raw) => expression.test(unescape(raw));
}

function isRegExp(source: string): boolean {
  try {
    return Boolean(constraintTest(source));
  } catch {
    return false;
  }
}

/** The text as a client sends it: what cannot stand in a URL is percent-encoded. */
function encode(literal: string): string {
  try {
    return literal.replace(/[^!-~]+|["<>`{}]/g, encodeURIComponent);
  } catch {
    throw new PatternError('it is not well-formed text');
  }
}
