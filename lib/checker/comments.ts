import type * as TS from 'typescript';
import type { Tags } from '../types/stored-form';

export interface DocComment {
  text: string | undefined;
  tags: Tags;
  /** What `@param` says of each name. */
  parameters: Record<string, string>;
}

const COMMENT = /\/\*\*(?!\/)([^]*?)\*\/|\/\*[^]*?\*\/|\/\/.*/g;
/** A doc comment that ends the line of what stands before it. */
const TRAILING = /^[ \t]*[,;]?[ \t]*\/\*\*((?:(?!\*\/).)*)\*\/[ \t]*(?=\r?\n)/;

/** Prettier's mark at the top of a file. */
const PRAGMA = /^[\s*]*@format[\s*]*$/;
const BEFORE_DELIMITER = /^[ \t]*\/\*\*((?:(?!\*\/).)*)\*\/\s*[,;)}]/;

/** The text is read, since TypeScript ignores a comment that shares its line with the code before it. */
export function docCommentOf(node: TS.Node): DocComment {
  const { text } = node.getSourceFile();
  const { modifiers = [], name } = node as { modifiers?: readonly TS.Node[]; name?: TS.Node };
  // One may also stand between the decorators, or after them.
  const gaps = [node, ...[...modifiers].slice(1), ...(modifiers.length > 0 && name ? [name] : [])].map(
    (each) => {
      const gap = text.slice(each.pos, each.getStart());
      return each === node && each.pos > 0 && !'({'.includes(text[each.pos - 1]!)
        ? gap.replace(TRAILING, '')
        : gap;
    },
  );
  const { type, body } = node as { type?: TS.Node; body?: TS.Node };
  // Or on either side of the type. Before a leading bar, it is that of a union's first member.
  if (type && !body && !'|&'.includes(text[type.getStart()]!))
    gaps.push(text.slice(type.pos, type.getStart()));
  const after = (end: number) => text.slice(end, end + 500);
  const trailing =
    TRAILING.exec(after(node.end)) ?? (type && !body ? BEFORE_DELIMITER.exec(after(type.end)) : null);
  const docs = [...gaps.flatMap(lastComments), trailing?.[1] ?? ''].map((comment) =>
    parse(comment.replace(/^[ \t]*\*(?!\*) ?/gm, '').trim()),
  );
  return {
    text: docs.flatMap((doc) => doc.text ?? []).join('\n') || undefined,
    tags: Object.assign({}, ...docs.map((doc) => doc.tags)) as Tags,
    parameters: Object.assign({}, ...docs.map((doc) => doc.parameters)) as DocComment['parameters'],
  };
}

/** The last doc comment in a gap, and those that stand right above it. */
function lastComments(gap: string): string[] {
  const found = [...gap.matchAll(COMMENT)].filter((each) => each[1] !== undefined && !PRAGMA.test(each[1]));
  const isApart = (next: RegExpExecArray, at: number) =>
    at === 0 ||
    !/^[ \t]*(?:\r?\n[ \t]*)?$/.test(gap.slice(found[at - 1]!.index + found[at - 1]![0].length, next.index));
  return found.slice(found.findLastIndex(isApart)).map((each) => each[1]!);
}

function parse(comment: string): DocComment {
  // An example of code may hold decorators.
  const masked = comment.replace(/```[^]*?```|`[^`\n]*`|\{@[^}]*\}/g, (code) => '_'.repeat(code.length));
  const starts = [...masked.matchAll(/(?<=^|\s)@(?=(?:TJS-)?[a-zA-Z]\w*(?:\s|$))/g)].map(
    ({ index }) => index,
  );
  const doc: DocComment = {
    text: comment.slice(0, starts[0]).replace(/\r/g, '').trim() || undefined,
    tags: {},
    parameters: {},
  };
  for (const [index, start] of starts.entries()) {
    const [, name, value] = /^@(?:TJS-)?(\w+)\s*([^]*)/.exec(comment.slice(start, starts[index + 1]).trim())!;
    const [, parameter, said] =
      (name === 'param' && /^(?:\{.*?\}\s*)?([\w$]+)\s+(?:- )?([^]*)/.exec(value!)) || [];
    if (parameter) doc.parameters[parameter] = said!.replace(/\s+/g, ' ');
    else if (name !== 'param') doc.tags[name!] = value!.split(/\r?\n/, 1)[0]!.trim();
  }
  return doc;
}
