import { isObject } from '../core/classes';
import { isPromise } from '../core/steps';
import type { Exchange } from '../exchange/exchange';
import { ResponseEntity } from '../http/response-entity';
import { canBePresent, choicesOf, marksOf, type ObjectShape } from '../types/contracts/shapes';
import type { Shape } from '../types/model';
import { exactnessTest } from './exactness';
import { isPlainJson, jsonValue, settleInstance } from './json';

/** What is sent of an object: the filter of each member, and that of the others if there is an index signature. */
interface Plan {
  members: Map<string, Filter | undefined>;
  rest: { keys: RegExp | undefined; filter: Filter }[];
  /** The members in the order of the last object. Most objects at one place have the same. */
  order: string[];
  filters: (Filter | undefined)[];
}

/** Leaves out of a value what its type lacks. Nothing is copied unless something in it has to go. */
class Filter {
  private readonly takesAny: boolean;
  private readonly takesBigInt: boolean;
  private readonly objects: { shape: ObjectShape; marks: ReturnType<typeof marksOf> }[];
  private readonly lists: (Shape & { is: 'list' })[];
  private readonly plans = new Map<string, Plan>();
  private readonly items: Filter[] = [];
  private readonly fixed: number;
  private only: Plan | undefined;

  constructor(
    shapes: Shape[],
    private readonly filterOf: (shapes: Shape[]) => Filter,
  ) {
    this.takesAny = shapes.some(({ is }) => is === 'any' || is === 'bytes' || is === 'file');
    this.takesBigInt = shapes.some(({ is }) => is === 'bigint');
    this.objects = shapes.flatMap((shape) => (shape.is === 'object' ? { shape, marks: marksOf(shape) } : []));
    this.lists = shapes.filter((shape) => shape.is === 'list');
    this.fixed = Math.max(0, ...this.lists.map(({ first = [] }) => first.length));
  }

  apply(given: unknown, exchange: Exchange): unknown {
    if (typeof given !== 'object' || given === null)
      return typeof given === 'bigint' && this.takesBigInt && !('toJSON' in BigInt.prototype)
        ? String(given)
        : given;
    if (this.takesAny) return jsonValue(exchange, given);
    const isPlain = Array.isArray(given) || Object.getPrototypeOf(given) === Object.prototype;
    if (!isPlain && given instanceof Date) return given;
    if (!isPlain && this.lists.length > 0 && Symbol.iterator in given && 'next' in given)
      return this.list([...(given as Iterable<unknown>)], exchange);
    const value =
      isPlain && typeof (given as { toJSON?: unknown }).toJSON !== 'function'
        ? given
        : written(given, exchange);
    if (!isObject(value)) return value;
    return Array.isArray(value) ? this.list(value, exchange) : this.object(value, exchange);
  }

  /** Whether the value has, at its top or in its first item, all that one of the shapes requires. */
  fits(given: unknown, exchange: Exchange): boolean {
    const value = isObject(given) && !Array.isArray(given) ? written(given, exchange) : given;
    if (Array.isArray(value))
      return this.lists.length > 0 && (!isObject(value[0]) || this.item(0).fits(value[0], exchange));
    return isObject(value) && this.objects.some(({ shape }) => isWhole(shape, value));
  }

  private item(index: number): Filter {
    if (this.lists.length === 0) return this;
    const at = Math.min(index, this.fixed);
    return (this.items[at] ??= this.filterOf(
      this.lists.flatMap(({ first, item }) => first?.[at] ?? item ?? []),
    ));
  }

  private list(list: unknown[], exchange: Exchange): unknown[] {
    let copy: unknown[] | undefined;
    for (let index = 0; index < list.length; index++) {
      const given = list[index];
      if (typeof given !== 'object' && typeof given !== 'bigint') continue;
      const item = this.item(index).apply(given, exchange);
      if (item !== given) (copy ??= [...list])[index] = item;
    }
    return copy ?? list;
  }

  private object(value: Record<string, unknown>, exchange: Exchange): unknown {
    const plan = this.objects.length > 1 ? this.planFor(value) : (this.only ??= this.plan(this.objects));
    const { order, filters } = plan;
    let copy: Record<string, unknown> | undefined;
    let index = 0;
    for (const name in value) {
      if (order[index] !== name) {
        order[index] = name;
        filters[index] = plan.members.has(name)
          ? plan.members.get(name)
          : plan.rest.find(({ keys }) => keys?.test(name) ?? true)?.filter;
      }
      const filter = filters[index++];
      const member = value[name];
      if (!filter) {
        copy ??= before(value, name);
      } else if (copy || typeof member === 'object' || typeof member === 'bigint') {
        const kept = filter.apply(member, exchange);
        if (kept !== member) copy ??= before(value, name);
        if (copy && name !== '__proto__') copy[name] = kept;
      }
    }
    // The names of a large record are not worth keeping.
    if (order.length > 256) order.length = filters.length = 0;
    return copy ?? value;
  }

  /** Of a union, the members that the value is: by its marks, then by having what they require. */
  private planFor(value: Record<string, unknown>): Plan {
    const marked = this.objects.filter(({ marks }) =>
      marks.every(({ name, values }) => values.includes(value[name])),
    );
    const whole = marked.filter(({ shape }) => isWhole(shape, value));
    const chosen = whole.length > 0 ? whole : marked.length > 0 ? marked : this.objects;
    const key = chosen.map((each) => this.objects.indexOf(each)).join();
    if (!this.plans.has(key)) this.plans.set(key, this.plan(chosen));
    return this.plans.get(key)!;
  }

  private plan(objects: { shape: ObjectShape }[]): Plan {
    const members = objects.flatMap(({ shape }) => shape.members);
    const present = members.filter(({ shape }) => canBePresent(shape));
    const filterFor = (wanted: string) =>
      this.filterOf(present.flatMap(({ name, shape }) => (name === wanted ? shape : [])));
    return {
      members: new Map([
        ...members.map(({ name }) => [name, undefined] as const),
        ...present.map(({ name }) => [name, filterFor(name)] as const),
      ]),
      rest: objects.flatMap(({ shape: { rest, keys } }) =>
        rest && rest.is !== 'never'
          ? { keys: keys === undefined ? undefined : new RegExp(keys, 'u'), filter: this.filterOf([rest]) }
          : [],
      ),
      order: [],
      filters: [],
    };
  }
}

/** Whether the value has what the shape requires, and no plain value that the shape's index signature rules out. */
function isWhole({ members, rest }: ObjectShape, value: Record<string, unknown>): boolean {
  if (!members.every(({ name, optional }) => optional || value[name] !== undefined)) return false;
  if (!rest) return true;
  const kinds = choicesOf(rest).map(({ shape }) => (shape.is === 'literal' ? typeof shape.value : shape.is));
  return Object.entries(value).every(
    ([name, each]) =>
      typeof each === 'object' ||
      each === undefined ||
      kinds.includes('any') ||
      kinds.includes(typeof each) ||
      members.some((member) => member.name === name),
  );
}

/** The members that come before this one. */
function before(value: Record<string, unknown>, end: string): Record<string, unknown> {
  const copy: Record<string, unknown> = {};
  for (const name in value) {
    if (name === end) break;
    if (name !== '__proto__') copy[name] = value[name];
  }
  return copy;
}

/** What JSON would write of an object, as a plain one. */
function written(given: object, exchange: Exchange): unknown {
  const instance = settleInstance(given, exchange, true) as { toJSON?: unknown };
  const value: unknown =
    typeof instance.toJSON === 'function' ? (instance.toJSON as (key: string) => unknown)('') : instance;
  if (!isObject(value) || Array.isArray(value)) return value;
  const { toJSON, ...members } = value;
  return members;
}

/** Compiles the function that filters a handler's result by its written return type. */
export function replyFilter(returned: Shape): (result: unknown, exchange: Exchange) => unknown {
  const ids = new Map<Shape, number>();
  const filters = new Map<string, Filter>();
  const filterOf = (given: Shape[]): Filter => {
    const shapes = [...new Set(given.flatMap((each) => choicesOf(each).map(({ shape }) => shape)))];
    const key = shapes.map((shape) => ids.get(shape) ?? ids.set(shape, ids.size).get(shape)).join();
    if (!filters.has(key)) filters.set(key, new Filter(shapes, filterOf));
    return filters.get(key)!;
  };

  const all = choicesOf(returned).map(({ shape }) => shape);
  const bodies = all.flatMap((shape) => (shape.is === 'entity' ? shape.item : []));
  const plain = all.filter((shape) => !/^(?:entity|bytes|file|undefined|null)$/.test(shape.is));
  const outside = plain.length > 0 ? plain : bodies;
  const [inEntity, alone] = [filterOf(bodies.length > 0 ? bodies : plain), filterOf(outside)];
  // In `User | ResponseEntity`, the entity may hold anything, but what is a user is still filtered as one.
  const told = [...bodies, ...plain].filter(({ is }) => is !== 'any');
  const known = told.length > 0 && bodies.some(({ is }) => is === 'any') ? filterOf(told) : undefined;
  const isExact = exactnessTest({ is: 'union', of: outside });
  return function filtered(result, exchange): unknown {
    if (isPromise(result)) return Promise.resolve(result).then((value) => filtered(value, exchange));
    if (!known && isPlainJson(result))
      return (exchange.settled = isExact(result) ? result : alone.apply(result, exchange));
    const filter = result instanceof ResponseEntity ? inEntity : alone;
    return ResponseEntity.mapBody(result, (body) =>
      isObject(body)
        ? (exchange.settled = (known?.fits(body, exchange) ? known : filter).apply(body, exchange))
        : body,
    );
  };
}
