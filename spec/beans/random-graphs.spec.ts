import fc from 'fast-check';
import { Autowired, createContainer, PostConstruct, PreDestroy, Service } from 'springmount';

const graphs = fc.integer({ min: 1, max: 9 }).chain((size) => {
  const link = fc.record({
    to: fc.nat(size - 1),
    how: fc.constantFrom('parameter', 'field', 'lazy', 'lazy'),
  });
  const bean = fc.record({ links: fc.array(link, { maxLength: 3 }), async: fc.boolean() });
  // Most random graphs have a cycle, so half of them keep only the links that run down a hidden ranking.
  const ranks = fc.option(fc.array(fc.nat(), { minLength: size, maxLength: size }), { freq: 2 });
  return fc.tuple(fc.array(bean, { minLength: size, maxLength: size }), ranks).map(([beans, rank]) =>
    beans.map(({ links, async }, from) => ({
      async,
      links: links.filter(({ to, how }) => !rank || how === 'lazy' || rank[to] < rank[from]),
    })),
  );
});

function classesOf(graph, started, closed) {
  return graph.map(({ links, async }, id) => {
    const note = (list) => (async ? Promise.resolve().then(() => list.push(id)) : list.push(id));
    class Node {
      @PostConstruct start() {
        return note(started);
      }
      @PreDestroy stop() {
        return note(closed);
      }
    }
    for (const [index, { to, how }] of links.entries())
      if (how !== 'parameter') Autowired(`${to}`, { lazy: how === 'lazy' })(Node.prototype, `field${index}`);
    const inject = links.filter(({ how }) => how === 'parameter').map(({ to }) => `${to}`);
    Service({ name: `${id}`, inject })(Object.defineProperty(Node, 'name', { value: `${id}` }));
    return Node;
  });
}

/** Whether a path of one link or more leads from one bean to another. */
function reaches(targets, from, to) {
  const seen = new Set(targets[from]);
  for (const id of seen) for (const next of targets[id as number]) seen.add(next);
  return seen.has(to);
}

test('a random graph starts in dependency order and closes in reverse, or reports a real cycle', async () => {
  const outcomes = { started: 0, cycles: 0 };
  const property = fc.asyncProperty(graphs, async (graph) => {
    const [started, closed] = [[], []];
    const all = graph.map(({ links }) => links.map(({ to }) => to));
    const hard = graph.map(({ links }) => links.filter(({ how }) => how !== 'lazy').map(({ to }) => to));
    const result = await createContainer(classesOf(graph, started, closed)).catch((error) => error);

    if (graph.some((_, id) => reaches(hard, id, id))) {
      outcomes.cycles++;
      expect(started).toEqual([]);
      for (const { code, message } of result.faults) {
        expect(code).toBe('CIRCULAR_DEPENDENCY');
        const cycle = /via {2}(.*)/.exec(message)[1].split(' -> ').map(Number);
        expect(cycle.at(-1)).toBe(cycle[0]);
        for (const [index, to] of cycle.slice(1).entries()) expect(hard[cycle[index]]).toContain(to);
      }
      return;
    }

    outcomes.started++;
    await result.close();
    expect([...started].sort()).toEqual(graph.map((_, id) => id));
    expect(closed).toEqual([...started].reverse());
    for (const [from, targets] of all.entries()) {
      // A lazy link is free to point forward only where it closes a cycle.
      for (const to of targets.filter((to) => hard[from].includes(to) || !reaches(all, to, from)))
        expect(started.indexOf(to)).toBeLessThan(started.indexOf(from));
    }
  });
  await fc.assert(property, { seed: 4, numRuns: 300 });
  expect(Math.min(outcomes.started, outcomes.cycles)).toBeGreaterThan(50);
});
