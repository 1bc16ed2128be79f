// SQL that would begin or end a transaction behind the manager's back.
import { type Isolation, isolationNamed } from './options';
import { unclearScript } from './refusals';

export interface Boundaries {
  /** The SQL, with a statement that does nothing in place of each. */
  rest: string;
  isolation: Isolation | undefined;
  rollsBack: boolean;
}

const MAY_HAVE_ONE = /^\s*(?:begin|start|commit|end|rollback|abort|--|\/\*)|;\s*\S/i;
const QUOTED_OR_COMMENT = /'[^']*'|"[^"]*"|`[^`]*`|(\$\w*\$)[^]*?\1|--.*|\/\*[^]*?\*\//g;
const BEGIN =
  /^(?:begin|start transaction)(?: (?:work|transaction|deferred|immediate|exclusive|isolation|read|not deferrable|deferrable|with)\b.*)?$/;
const END = /^(?:commit|end|rollback|abort)(?: (?:work|transaction))?(?: and (?:no )?chain)?$/;

/** `nothing` is the database's statement that does nothing. */
export function boundariesIn(sql: string, nothing = ''): Boundaries | undefined {
  if (!MAY_HAVE_ONE.test(sql)) return undefined;
  const bare = sql.replace(QUOTED_OR_COMMENT, (text) => ' '.repeat(text.length));
  const statements = [...bare.matchAll(/[^;\s][^;]*/g)].map(({ 0: text, index }) => ({
    words: text.trim().replace(/\s+/g, ' ').toLowerCase(),
    start: index,
    end: index + text.length,
  }));
  // The body of a trigger or a procedure has an END, and perhaps a COMMIT, of its own.
  const hasBody = statements.some(({ words }) => /^create .*\bbegin\b/.test(words));
  const found = statements.filter(
    ({ words }, at) =>
      (BEGIN.test(words) || END.test(words)) &&
      (!hasBody || at === 0 || (at === statements.length - 1 && words !== 'end')),
  );
  if (found.length === 0) return undefined;
  // Where a text ends then depends on the server's settings.
  if (sql.includes("\\'")) throw unclearScript();
  // A script's results are told apart by their places.
  const blank = statements.length === 1 ? nothing : 'SELECT 1';
  return {
    rest: found.reduceRight((text, { start, end }) => text.slice(0, start) + blank + text.slice(end), sql),
    isolation: isolationNamed(/level (serializable|\w+ \w+)/.exec(found[0]!.words)?.[1]),
    rollsBack: found.some(({ words }) => /^(?:rollback|abort)/.test(words)),
  };
}
