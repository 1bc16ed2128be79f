import type { Pattern, Segment } from './pattern';
import { segmentMatcher, type SegmentMatcher } from './segment';

/** The method of a route that answers every method. */
export const ANY_METHOD = 'ALL';

export interface Match<T> {
  target: T;
  /** The variables' raw text, in the order of the pattern. An absent optional one is left out. */
  values: string[];
}

type ByMethod<T> = Map<string, T>;

class Node<T> {
  literals: Map<string, Node<T>> | undefined;
  partials: { matcher: SegmentMatcher; node: Node<T> }[] | undefined;
  variable: Node<T> | undefined;
  /** The routes that end here, those that end here with a slash, and those that take the rest of the path. */
  plain: ByMethod<T> | undefined;
  slashed: ByMethod<T> | undefined;
  rest: ByMethod<T> | undefined;
  /** `plain` and `slashed` together, for where a trailing slash does not matter. */
  either: ByMethod<T> | undefined;
}

interface Search<T> {
  raw: string;
  folded: string;
  strict: boolean;
  method: string;
  values: string[];
  /** Chooses among the routes of a path that matched. Undefined sends the search on. */
  choose: (routes: ByMethod<T> | undefined, method: string) => T | undefined;
}

function byMethod<T>(routes: ByMethod<T> | undefined, method: string): T | undefined {
  return (
    routes &&
    (routes.get(method) ?? (method === 'HEAD' ? routes.get('GET') : undefined) ?? routes.get(ANY_METHOD))
  );
}

// ASCII only: full case folding can change a text's length, and would equate letters that hosts keep apart.
const lowerCase = (text: string) => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

/** A tree of path segments. It matches the raw path, so that it never sees a path that the host's guards did not. */
export class RouteTable<T> {
  private readonly root = new Node<T>();
  private readonly fold: (text: string) => string;

  constructor(private readonly options: { caseSensitive: boolean; strict: boolean }) {
    this.fold = options.caseSensitive ? (text) => text : lowerCase;
  }

  /** Adds a route, or gives the one that already has its shape and method. */
  add(method: string, pattern: Pattern, target: T): T | undefined {
    const { segments, optional, wildcard, trailingSlash } = pattern;
    const slot = wildcard ? 'rest' : trailingSlash ? 'slashed' : 'plain';
    const walk = (steps: Segment[]) => steps.reduce((node, segment) => this.child(node, segment), this.root);
    return (
      (optional ? this.put(walk(segments.slice(0, -1)), slot, method, target) : undefined) ??
      this.put(walk(segments), slot, method, target)
    );
  }

  find(method: string, path: string, strict: boolean): Match<T> | undefined {
    const values: string[] = [];
    const target = this.search({
      raw: path,
      folded: this.fold(path),
      strict,
      method,
      values,
      choose: byMethod,
    });
    return target === undefined ? undefined : { target, values };
  }

  /** Every method that some route answers for the path. */
  methods(path: string, strict: boolean): string[] {
    const methods = new Set<string>();
    const choose = (routes: ByMethod<T> | undefined) =>
      void routes?.forEach((_, method) => methods.add(method));
    this.search({ raw: path, folded: this.fold(path), strict, method: '', values: [], choose });
    if (methods.has('GET')) methods.add('HEAD');
    return [...methods];
  }

  private search(search: Search<T>): T | undefined {
    return search.raw.startsWith('/')
      ? descend(this.root, search.raw.length === 1 ? 1 : 0, search)
      : undefined;
  }

  private put(node: Node<T>, slot: 'plain' | 'slashed' | 'rest', method: string, target: T): T | undefined {
    const loose = slot !== 'rest' && !this.options.strict;
    const rival = node[loose ? 'either' : slot]?.get(method);
    if (rival !== undefined) return rival;
    const routes = (node[slot] ??= new Map()).set(method, target);
    if (loose) node.either = node.plain && node.slashed ? new Map([...node.plain, ...node.slashed]) : routes;
    return undefined;
  }

  private child(node: Node<T>, segment: Segment): Node<T> {
    const only = segment.length === 1 ? segment[0] : undefined;
    if (typeof only === 'string') {
      const text = this.fold(only);
      if (!node.literals?.has(text)) (node.literals ??= new Map()).set(text, new Node());
      return node.literals.get(text)!;
    }
    if (only && only.constraint === undefined) return (node.variable ??= new Node());

    const matcher = segmentMatcher(segment, this.fold);
    const partials = (node.partials ??= []);
    let partial = partials.find((other) => other.matcher.shape === matcher.shape);
    if (!partial) {
      partials.push((partial = { matcher, node: new Node() }));
      // The shape breaks ties, so that the order of declaration never does.
      partials.sort(({ matcher: a }, { matcher: b }) => b.weight - a.weight || (a.shape < b.shape ? -1 : 1));
    }
    return partial.node;
  }
}

/** Matches what follows the slash at `slash`. Each node is visited at most once, so backtracking stays cheap. */
function descend<T>(node: Node<T>, slash: number, search: Search<T>): T | undefined {
  const { raw, folded, method, values, choose } = search;
  const start = slash + 1;
  if (start >= raw.length)
    return choose(!search.strict ? node.either : start === raw.length ? node.slashed : node.plain, method);

  const next = raw.indexOf('/', start);
  const end = next < 0 ? raw.length : next;
  const depth = values.length;
  let found: T | undefined;
  if (end > start) {
    const text = folded.slice(start, end);
    const literal = node.literals?.get(text);
    if (literal && (found = descend(literal, end, search)) !== undefined) return found;

    if (node.partials) {
      for (const partial of node.partials) {
        const captured = partial.matcher.match(text, raw.slice(start, end));
        if (!captured) continue;
        values.push(...captured);
        if ((found = descend(partial.node, end, search)) !== undefined) return found;
        values.length = depth;
      }
    }
    if (node.variable) {
      values.push(folded === raw ? text : raw.slice(start, end));
      if ((found = descend(node.variable, end, search)) !== undefined) return found;
      values.length = depth;
    }
  }
  if ((found = choose(node.rest, method)) !== undefined) values.push(raw.slice(start));
  return found;
}
