import { isObject, isPlainObject } from '../core/classes';
import { orElse, then } from '../core/steps';
import { asUnnumbered, GIVEN_TWICE, isIndexed, itemsOf, type Named, splitName } from './nesting';
import { type Outline, outlineOf, UNKNOWN } from './outline';
import { scalarParser } from './scalars';
import { MISSING, ONLY_ONCE, Rejection, type Schema, validate } from './schemas';

type Issue = Rejection['issues'][number];

/** A form sends a hidden "no" before its box, so that an unticked box is heard of too. */
export function isTickedBox(values: readonly unknown[]): boolean {
  const flags = values.length === 2 ? values.map((value) => scalarParser(Boolean)(String(value))) : [];
  return flags[0] === false && flags[1] === true;
}

/** One pass over the texts of a query or a form, which gives them the shape that a schema takes. */
class Shaping {
  readonly issues: Issue[] = [];
  /** Where the schema does not tell its shape: the paths of single texts, of lists, and names with brackets. */
  readonly doubts = { texts: new Set<string>(), lists: new Set<string>(), names: [] as string[] };

  /** A second pass makes lists of the texts in `retried`, and nests where the first was in doubt. */
  constructor(
    private readonly depth: number,
    private readonly retried?: ReadonlySet<string>,
  ) {}

  shape(value: unknown, outline: Outline, path: string[]): unknown {
    if (value instanceof Rejection) return this.refuse(value, path);
    if (value === undefined || value === null) return value;
    const isNested = Array.isArray(value) || isPlainObject(value);
    if (isNested && path.length >= this.depth && (outline.list || outline.object || this.retried))
      return this.refuse(Rejection.of(`is over the "depth" limit of ${this.depth} levels`), path);
    if (Array.isArray(value)) return this.list(value, outline, path);
    return isPlainObject(value) ? this.named(value, outline, path) : this.single(value, outline, path);
  }

  private single(value: unknown, outline: Outline, path: string[]): unknown {
    if (outline.open) {
      this.doubts.texts.add(path.join('.'));
      return this.retried?.has(path.join('.')) ? [value] : value;
    }
    if (outline.list && !outline.scalar) return this.list([value], outline, path);
    if (typeof value !== 'string') return value;
    if (!outline.string && value.trim() === '') return undefined;
    const converted = outline.convert(value);
    return converted instanceof Rejection ? this.refuse(converted, path) : converted;
  }

  private list(values: unknown[], outline: Outline, path: string[]): unknown {
    if (outline.open) this.doubts.lists.add(path.join('.'));
    if (outline.list || outline.open) {
      const items = values.map((each, index) =>
        this.shape(each, outline.item(index), [...path, String(index)]),
      );
      const present = items.filter((item) => item !== undefined);
      return present.length === 0 && items.length > 0 ? undefined : present;
    }
    if (values.length < 2 || (outline.boolean && isTickedBox(values)))
      return this.shape(values.at(-1), outline, path);
    return this.refuse(ONLY_ONCE, path);
  }

  private named(values: Named, outline: Outline, path: string[]): unknown {
    const guesses = outline.open && !outline.list && !outline.object;
    if (outline.list && !outline.object && outline.item(0).object && !isIndexed(values))
      return this.shape(itemsOf(asUnnumbered(values)), outline, path);
    const mayBeList = outline.list || (guesses && this.retried && Object.keys(values).length > 0);
    if ((mayBeList && isIndexed(values)) || (outline.list && !outline.object))
      return this.shape(itemsOf(values), outline, path);
    if (!outline.object && !guesses) return this.refuse(Rejection.of('must be a plain value'), path);

    const memberOf = (name: string) => outline.member(name) ?? (guesses ? UNKNOWN : undefined);
    const shaped: Named = {};
    for (const [name, value] of this.grouped(values, outline, memberOf, path)) {
      const member = memberOf(name);
      const isKnown = member && (member.open || member.scalar || member.list || member.object);
      const result = isKnown ? this.shape(value, member, [...path, name]) : value;
      if (result !== undefined && name !== '__proto__') shaped[name] = result;
    }
    // Zod 3 would make the text "undefined" of it.
    for (const name of outline.names) {
      const { coerces, string } = outline.member(name)!;
      if (coerces && string && !Object.hasOwn(shaped, name)) this.refuse(MISSING, [...path, name]);
    }
    return shaped;
  }

  /** The values by member, with the parts of each member that takes a list or an object gathered under it. */
  private grouped(
    values: Named,
    outline: Outline,
    memberOf: (name: string) => Outline | undefined,
    path: string[],
  ) {
    const members = new Map<string, unknown>();
    const groups = new Map<string, Named>();
    const listed = new Map<string, unknown>();
    for (const [name, value] of Object.entries(values)) {
      const dotted = splitName(name, '.');
      const steps = dotted && outline.declares(dotted[0]) ? dotted : splitName(name, '[');
      const member = steps && !outline.declares(name) ? memberOf(steps[0]) : undefined;
      // A host's parser may leave the brackets on the name of a list.
      if (member && name === `${steps![0]}[]` && (member.list || outline.declares(steps![0]))) {
        listed.set(steps![0], value);
        continue;
      }
      if (steps && member && (member.list || member.object || (member.open && this.retried))) {
        if (!groups.has(steps[0])) groups.set(steps[0], Object.create(null) as Named);
        groups.get(steps[0])![steps[1]] = value;
        continue;
      }
      members.set(name, value);
      if (member?.open) this.doubts.names.push(name);
      else if (steps && member && path.length > 0 && outline.declares(steps[0]))
        this.refuse(Rejection.of('must be a plain value'), [...path, steps[0]]);
    }
    for (const [name, items] of listed) members.set(name, [members.get(name) ?? [], items].flat());
    for (const [name, parts] of groups) members.set(name, members.has(name) ? GIVEN_TWICE : parts);
    return members;
  }

  private refuse({ issues }: Rejection, path: string[]): undefined {
    const at = path.join('.');
    if (!this.issues.some((issue) => issue.path === at))
      this.issues.push(...issues.map(({ message }) => ({ path: at, message })));
    return undefined;
  }
}

/** The texts in the schema's shape, as middleware should see them. What does not fit is left for `validateTexts`. */
export function inShapeOf(schema: Schema, texts: unknown, depth: number): unknown {
  const shaping = new Shaping(depth);
  const shaped = shaping.shape(texts, outlineOf(schema), []);
  return shaping.issues.length > 0 ? texts : shaped;
}

/**
 * Validates what came as text. Where the schema does not tell its shape, it gets the texts as they were sent. If it
 * refuses or drops those, it is offered lists and nested names, so that no guess of ours can stand unchecked.
 */
export function validateTexts(schema: Schema, texts: unknown, depth: number): unknown {
  const first = new Shaping(depth);
  const { doubts } = first;
  return then(attempt(schema, texts, first), (verdict) => {
    const refused = verdict instanceof Rejection ? verdict.issues.map(({ path }) => path) : undefined;
    const retried = new Set(refused?.filter((path) => doubts.texts.has(path)));
    const isLost = (name: string) => refused !== undefined || (isObject(verdict) && !(name in verdict));
    if (retried.size === 0 && !doubts.names.some(isLost)) return verdict;

    const second = orElse(
      () => attempt(schema, texts, new Shaping(depth, retried)),
      () => verdict,
    );
    return then(second, (other) =>
      other instanceof Rejection && other.issues.some(({ path }) => retried.has(path)) ? verdict : other,
    );
  });
}

function attempt(schema: Schema, texts: unknown, shaping: Shaping): unknown {
  const shaped = shaping.shape(texts, outlineOf(schema), []);
  const { issues, doubts } = shaping;
  if (shaped === undefined) return issues.length > 0 ? new Rejection(issues) : undefined;
  const verdict = orElse(
    () => validate(schema, shaped),
    (error) => {
      // A function that was written for one text trips over a list.
      const repeated = [...doubts.lists].map((path) => ({ ...ONLY_ONCE.issues[0]!, path }));
      if (repeated.length > 0 && ownName(error) === 'TypeError') return new Rejection(repeated);
      throw error;
    },
  );
  if (issues.length === 0) return verdict;
  const told = new Set(issues.map(({ path }) => path));
  return then(verdict, (value) => {
    const more = value instanceof Rejection ? value.issues.filter(({ path }) => !told.has(path)) : [];
    return new Rejection([...issues, ...more]);
  });
}

const ownName = (error: unknown) => (error as Partial<Error> | undefined)?.name;
