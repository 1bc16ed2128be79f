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
  const bodies = gaps.flatMap((gap) =>
    [...gap.matchAll(COMMENT)].flatMap((found) => found[1] ?? []).slice(-1),
  );
  const trailing = TRAILING.exec(text.slice(node.end, node.end + 500))?.[1];
  return parse(
    [...bodies, trailing ?? ''].map((body) => body.replace(/^[ \t]*\*(?!\*) ?/gm, '').trim()).join('\n'),
  );
}

function parse(comment: string): DocComment {
  // An example of code may hold decorators.
  const masked = comment.replace(/```[^]*?```|`[^`\n]*`|\{@[^}]*\}/g, (code) => '_'.repeat(code.length));
  const starts = [...masked.matchAll(/(?<=^|\s)@(?=[a-zA-Z]\w*(?:\s|$))/g)].map(({ index }) => index);
  const doc: DocComment = {
    text: comment.slice(0, starts[0]).replace(/\r/g, '').trim() || undefined,
    tags: {},
    parameters: {},
  };
  for (const [index, start] of starts.entries()) {
    const [, name, value] = /^@(\w+)\s*([^]*)/.exec(comment.slice(start, starts[index + 1]).trim())!;
    const [, parameter, said] =
      (name === 'param' && /^(?:\{.*?\}\s*)?([\w$]+)\s+(?:- )?([^]*)/.exec(value!)) || [];
    if (parameter) doc.parameters[parameter] = said!.replace(/\s+/g, ' ');
    else if (name !== 'param') doc.tags[name!] = value!.split(/\r?\n/, 1)[0]!.trim();
  }
  return doc;
}
