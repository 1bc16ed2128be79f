import { TransactionManager } from 'springmount';

/** A manager on a driver of one's own, which writes down what it is sent. */
export function recording(more = {}) {
  const log = [];
  const execute = async (sql) => void log.push(sql);
  const manager = new TransactionManager({
    client: { query: (sql) => execute(`pool: ${sql}`) },
    connect: async (gate) => ({
      client: { query: (sql) => gate.send(() => execute(sql)) },
      execute,
      release: (broken) => log.push(broken ? 'closed' : 'released'),
      ...more,
    }),
  });
  return { log, manager };
}
