// SQL that would begin or end a transaction behind the manager's back. Only the two ends of a text are read: what lies
// between may be a user's string, and each dialect has its own idea of where one of those stops.
import { type Isolation, isolationNamed } from './options';

export interface Boundaries {
  /** The SQL, with a statement that does nothing in place of each. */
  rest: string;
  isolation: Isolation | undefined;
  rollsBack: boolean;
}

const COMMENTS = String.raw`(?:\s|--\s[^\r\n]*[\r\n]|/\*[^*/]*\*/)*`;
const MODES = String.raw`(?:\s+(?:work|transaction|deferred|immediate|exclusive|isolation|read|deferrable|with)\b[a-z ,]{0,100})?`;
const BEGIN = new RegExp(String.raw`^${COMMENTS}((?:begin|start\s+transaction)${MODES})(?=\s*(?:;|$))`, 'i');
const ONLY_AN_END = new RegExp(
  String.raw`^${COMMENTS}(commit|end|rollback|abort)(?:\s+(?:work|transaction))?[\s;]*$`,
  'i',
);
const LAST_END = /;\s*(commit|end|rollback)(?:\s+(?:work|transaction))?[\s;]*$/i;
const TAIL = 80;

/** `nothing` is the database's statement that does nothing. */
export function boundariesIn(sql: string, nothing = ''): Boundaries | undefined {
  const undoes = (verb = '') => /^(?:rollback|abort)$/i.test(verb);
  const alone = ONLY_AN_END.exec(sql);
  if (alone) return { rest: nothing, isolation: undefined, rollsBack: undoes(alone[1]) };

  const begin = BEGIN.exec(sql);
  const end = lastEndOf(sql, begin?.[0].length);
  if (!begin && !end) return undefined;
  const between = sql.slice(begin?.[0].length, end ? -end[0].length : undefined);
  // A script's results are told apart by their places.
  const script = `${begin ? 'SELECT 1' : ''}${between}${end ? '; SELECT 1' : ''}`;
  return {
    rest: !end && /^[\s;]*$/.test(between) ? nothing : script,
    isolation: isolationNamed(/level +(serializable|\w+ \w+)/i.exec(begin?.[1] ?? '')?.[1]),
    rollsBack: undoes(end?.[1]),
  };
}

/** `start` is where the text goes on after its BEGIN, if it has one. */
function lastEndOf(sql: string, start: number | undefined): RegExpExecArray | undefined {
  const end = LAST_END.exec(sql.slice(-TAIL));
  if (!end) return undefined;
  // It may be that of a trigger's body.
  if (/end/i.test(end[1]!) && (start === undefined || /\bbegin\b/i.test(sql.slice(start)))) return undefined;
  const at = sql.length - end[0].length;
  // It may stand in a comment, which needs nothing to close it.
  return /--|#/.test(sql.slice(sql.lastIndexOf('\n', at) + 1, at)) ? undefined : end;
}
