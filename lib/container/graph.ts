/** The nodes, each after all that it points to. It keeps its own stack, so that a chain may be of any length. */
export function dependencyOrder<T>(
  nodes: Iterable<T>,
  edges: (node: T) => T[],
  onCycle?: (cycle: T[]) => void,
): T[] {
  const done = new Set<T>();
  const open = new Map<T, number>();
  for (const root of nodes) {
    if (done.has(root)) continue;
    const stack = [{ node: root, rest: new Set(edges(root)).values() }];
    open.set(root, 0);
    for (let top; (top = stack.at(-1));) {
      const { done: finished, value: next } = top.rest.next();
      if (finished) {
        stack.pop();
        open.delete(top.node);
        done.add(top.node);
      } else if (open.has(next)) {
        onCycle?.([...stack.slice(open.get(next)).map(({ node }) => node), next]);
      } else if (!done.has(next)) {
        open.set(next, stack.length);
        stack.push({ node: next, rest: new Set(edges(next)).values() });
      }
    }
  }
  return [...done];
}

/** For each node, those that point to it. */
export function reversed<T>(nodes: Iterable<T>, edges: (node: T) => T[]): (node: T) => T[] {
  const sources = new Map<T, T[]>();
  for (const node of nodes)
    for (const target of edges(node)) {
      if (!sources.has(target)) sources.set(target, []);
      sources.get(target)!.push(node);
    }
  return (node) => sources.get(node) ?? [];
}

/** As `dependencyOrder`, but the nodes of a cycle stand together, after all that any of them points to (Kosaraju). */
export function groupedOrder<T>(nodes: Iterable<T>, edges: (node: T) => T[]): T[] {
  const order = dependencyOrder(nodes, edges);
  return dependencyOrder(order.toReversed(), reversed(order, edges)).reverse();
}
