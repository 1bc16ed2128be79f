// npm run bench:transactions -- [library…] [--rounds 15] [--seconds 0.5] [--callers 4]
// A transaction of two updates under @Transactional, beside the same in the library's own transaction().
// Each side has a process of its own, since before Node 24 tracking context slows every promise in a process.
// `tracked` is the library's own transaction() inside an AsyncLocalStorage, and so shows that cost alone.
require('tsx/cjs');
const { AsyncLocalStorage } = require('node:async_hooks');
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { cpus } = require('node:os');
const { parseArgs } = require('node:util');

const NAMES = ['pg', 'knex', 'drizzle', 'prisma', 'typeorm', 'sequelize', 'kysely', 'mongoose'];
const SIDES = ['own', 'tracked', 'managed'];

const quantile = (values, q) => values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * q)];

/** The function that one side calls for each transfer. */
async function transferOf(side, library) {
  // Each caller has two accounts to itself, so that no time goes to waiting for locks.
  const move = async (client, caller) => {
    await library.add(client, 2 * caller, -1);
    await library.add(client, 2 * caller + 1, 1);
  };
  const own = (caller) => library.own(library.driver.client, (tx) => move(tx, caller));
  if (side === 'own') return own;
  const storage = new AsyncLocalStorage();
  if (side === 'tracked') return (caller) => storage.run({}, own, caller);

  const { createContainer, Service, Transactional } = require('../..');
  class Bank {
    async transfer(caller) {
      await move(ambient, caller);
    }
  }
  Transactional()(Bank.prototype, 'transfer', Object.getOwnPropertyDescriptor(Bank.prototype, 'transfer'));
  Service()(Bank);
  const container = await createContainer([Bank], { transactions: library.driver });
  const [ambient, bank] = [container.get('transactionalClient'), container.get(Bank)];
  return (caller) => bank.transfer(caller);
}

async function work({ side, name, database }) {
  const library = await require('../transactions/libraries').LIBRARIES[name](database);
  const transfer = await transferOf(side, library);
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ seconds, callers }) => {
    const start = performance.now();
    let count = 0;
    const loop = async (_, caller) => {
      for (; performance.now() < start + seconds * 1000; count++) await transfer(caller);
    };
    await Promise.all(Array.from({ length: callers }, loop));
    process.send({ count, rate: (count * 1000) / (performance.now() - start) });
  });
  process.send({});
}

async function compare(name, database, { rounds, seconds, callers }) {
  const { kind, url } = database;
  await database.reset();
  const ask = async (child, message) => {
    child.send(message);
    return (await once(child, 'message', { signal: AbortSignal.timeout(120_000) }))[0];
  };
  const children = SIDES.map(() => fork(__filename));
  try {
    let transfers = 0;
    const measure = async (index, length) => {
      const { count, rate } = await ask(children[index], { seconds: length, callers });
      transfers += count;
      return rate;
    };
    for (const [index, side] of SIDES.entries()) {
      await ask(children[index], { side, name, database: { kind, url } });
      await measure(index, 3);
    }
    const rates = SIDES.map(() => []);
    for (let round = 0; round < rounds; round++)
      for (const index of SIDES.map((_, turn) => (round + turn) % SIDES.length))
        rates[index].push(await measure(index, seconds));

    const moved = (await database.balances()).reduce((sum, balance) => sum + Math.abs(balance - 1000), 0);
    if (moved !== 2 * transfers)
      throw new Error(`${name} counted ${transfers} transfers, but moved ${moved / 2}.`);
    const ratio = (side, base, q = 0.5) =>
      quantile(
        rates[side].map((rate, round) => rate / rates[base][round]),
        q,
      ).toFixed(2);
    return {
      'own/s': Math.round(quantile(rates[0], 0.5)),
      'managed / own': ratio(2, 0),
      'middle half': `${ratio(2, 0, 0.25)} to ${ratio(2, 0, 0.75)}`,
      'tracked / own': ratio(1, 0),
      'managed / tracked': ratio(2, 1),
    };
  } finally {
    for (const child of children) child.kill();
  }
}

async function main() {
  const option = (value) => ({ type: 'string', default: value });
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { rounds: option('15'), seconds: option('0.5'), callers: option('4') },
  });
  const settings = Object.fromEntries(Object.entries(values).map(([key, value]) => [key, Number(value)]));
  const { mongodb, postgresql } = require('../servers/databases');
  const results = {};
  for (const name of positionals.length > 0 ? positionals : NAMES) {
    const database = await (name === 'mongoose' ? mongodb() : postgresql());
    results[name] = await compare(name, database, settings).finally(database.stop);
  }
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
  console.table(results);
}

if (process.send) process.once('message', work);
else void main();
