import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isObject, ownValue } from '../../core/classes';
import type { Shape } from '../model';
import { literalsOf, type ObjectShape } from './shapes';
import { type Choice, isRecord, NATIVES, nounFor, Verdicts } from './verdicts';

type Issue = { path: (string | number)[]; message: string };
type Build = (value: unknown) => unknown;

/** One more than a 400 lists. */
const MOST_ISSUES = 1001;

const asItIs: Build = (value) => value;

/** Checks a value against a shape, and gives what the shape has of it, with dates and big integers made. */
export class Validator {
  private readonly verdicts = new Verdicts();
  private readonly builders = new Map<Shape | Choice, Build>();
  private build: Build | undefined;
  /** For the value that is being checked: what each union made of each object. */
  private built: Map<Shape, Map<unknown, unknown>> | undefined;

  constructor(private readonly root: Shape) {}

  validate(value: unknown): StandardSchemaV1.Result<unknown> {
    try {
      if (this.verdicts.matching(this.root, value).length > 0)
        return { value: (this.build ??= this.builder(this.root))(value) };
      const issues: Issue[] = [];
      this.explain(this.root, value, [], issues);
      return { issues: issues.length > 0 ? issues : [{ message: 'does not fit its type' }] };
    } finally {
      this.verdicts.forget();
      this.built = undefined;
    }
  }

  private builder(shape: Shape): Build {
    const choices = this.verdicts.choicesOf(shape);
    if (
      choices.every(
        ({ shape: { is } }) => is !== 'object' && is !== 'list' && is !== 'date' && is !== 'bigint',
      )
    )
      return asItIs;
    if (choices.length === 1) return this.builderOf(choices[0]!);
    return (value) => {
      const candidates = this.verdicts.candidates(shape, value);
      if (candidates.length === 1) return this.builderOf(candidates[0]!)(value);
      const matching = this.verdicts.matching(shape, value);
      if (!isObject(value)) return this.builderOf(matching[0]!)(value);
      // The value is each of these, so it keeps what any of them has.
      const built = (this.built ??= new Map<Shape, Map<unknown, unknown>>());
      if (!built.has(shape)) built.set(shape, new Map());
      const known = built.get(shape)!;
      if (!known.has(value))
        known.set(value, matching.map((choice) => this.builderOf(choice)(value)).reduce(merged));
      return known.get(value);
    };
  }

  private builderOf(choice: Choice): Build {
    let build = this.builders.get(choice);
    if (build) return build;
    // A shape may hold itself.
    this.builders.set(choice, (value) => build!(value));
    const { shape } = choice;
    if (shape.is === 'object') build = this.objectBuilder(shape);
    else if (shape.is === 'list') {
      const [first, item] = [
        shape.first?.map((each) => this.builder(each)) ?? [],
        shape.item ? this.builder(shape.item) : asItIs,
      ];
      build =
        first.length === 0 && item === asItIs
          ? asItIs
          : (value) => (value as unknown[]).map((each, index) => (first[index] ?? item)(each));
    } else build = NATIVES[shape.is] ?? asItIs;
    this.builders.set(choice, build);
    return build;
  }

  private objectBuilder({ members, rest, keys }: ObjectShape): Build {
    const builders = new Map(members.map(({ name, shape }) => [name, this.builder(shape)]));
    const defaults = members.filter((member) => member.default !== undefined);
    const [other, pattern] = [
      rest && this.builder(rest),
      keys === undefined ? undefined : new RegExp(keys, 'u'),
    ];
    return (value) => {
      const given = value as Record<string, unknown>;
      const made: Record<string, unknown> = {};
      for (const name of Object.keys(given)) {
        const build = builders.get(name) ?? (pattern?.test(name) === false ? undefined : other);
        if (build && name !== '__proto__' && given[name] !== undefined) made[name] = build(given[name]);
      }
      for (const { name, default: initial } of defaults)
        if (!Object.hasOwn(made, name)) made[name] = builders.get(name)!(structuredClone(initial));
      return made;
    };
  }

  /** Finds every failure, where the verdict stopped at the first. */
  private explain(shape: Shape, value: unknown, path: Issue['path'], issues: Issue[]): void {
    if (issues.length >= MOST_ISSUES) return;
    const choices = this.verdicts.choicesOf(shape);
    const candidates = this.verdicts.candidates(shape, value);
    if (candidates.length > 1 && this.verdicts.matching(shape, value).length > 0) return;
    if (candidates.length === 0) return void issues.push(noChoice(choices, value, path));

    const shared = ({ shape }: Choice) =>
      shape.is === 'object'
        ? shape.members.filter(({ name }) => ownValue(value, name) !== undefined).length
        : 0;
    const choice = candidates.reduce((best, next) => (shared(next) > shared(best) ? next : best));
    const message = this.verdicts.complaintOf(choice, value);
    if (message) issues.push({ path, message });

    const inner = choice.shape;
    if (inner.is === 'list' && Array.isArray(value)) {
      value.forEach((each, index) => {
        const item = inner.first?.[index] ?? inner.item;
        if (item && issues.length < MOST_ISSUES) this.explain(item, each, [...path, index], issues);
      });
    } else if (inner.is === 'object' && isRecord(value)) {
      for (const { name, shape, optional } of inner.members) {
        const member = ownValue(value, name);
        if (member !== undefined) this.explain(shape, member, [...path, name], issues);
        else if (!optional) issues.push({ path: [...path, name], message: 'is required' });
      }
      const [declared, keys] = [
        new Set(inner.rest && inner.members.map(({ name }) => name)),
        new RegExp(inner.keys ?? '', 'u'),
      ];
      for (const name of inner.rest ? Object.keys(value) : [])
        if (!declared.has(name) && keys.test(name))
          this.explain(inner.rest!, value[name], [...path, name], issues);
    }
  }
}

/** The failure of a value that is of no kind that the union has, or has the mark of none. */
function noChoice(choices: Choice[], value: unknown, path: Issue['path']): Issue {
  const oneOf = (values: unknown[]) => `must be one of: ${[...new Set(values)].map(String).join(', ')}`;
  const marks = isRecord(value) ? choices.flatMap(({ marks }) => marks) : [];
  const allowed = (name: string) => marks.flatMap((mark) => (mark.name === name ? mark.values : []));
  const wrong = marks.find(({ name }) => !allowed(name).includes(ownValue(value, name))) ?? marks[0];
  if (wrong) return { path: [...path, wrong.name], message: oneOf(allowed(wrong.name)) };

  const shapes = choices.map(({ shape }) => shape);
  const literals = literalsOf({ is: 'union', of: shapes });
  if (literals || shapes.length === 0)
    return { path, message: literals ? oneOf(literals) : 'must not be given' };
  const nouns = shapes.flatMap((shape) =>
    shape.is === 'literal' ? JSON.stringify(shape.value) : shape.is === 'foreign' ? [] : nounFor(shape.is),
  );
  return { path, message: `must be ${[...new Set(nouns)].join(' or ')}` };
}

function merged(one: unknown, other: unknown): unknown {
  if (one === other) return one;
  if (Array.isArray(one) && Array.isArray(other)) return one.map((item, index) => merged(item, other[index]));
  if (!isRecord(one) || !isRecord(other)) return one;
  const both = { ...other, ...one };
  for (const name of Object.keys(one))
    if (Object.hasOwn(other, name)) both[name] = merged(one[name], other[name]);
  return both;
}
