// The soak: mixed requests, many of them broken, on loopback against each host under a heap cap. Then one long
// stream to a slow client.   node spec/soak/run.js [--requests 200000] [--stream-mib 1024] [--minutes 15]
const assert = require('node:assert');
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { Agent } = require('node:http');
const { join } = require('node:path');
const { setTimeout: delay } = require('node:timers/promises');
const { parseArgs } = require('node:util');
const { begin, visitAt } = require('./visits');

const MIB = 2 ** 20;
const HOSTS = ['express5', 'express4', 'koa3', 'koa2'];
const HEAP_CAP_MIB = 64;
const CLIENTS = 16;
/** The first round is the warm-up. */
const ROUNDS = 5;
const MOST_HEAP_GROWTH = 1.5 * MIB;
const SLOW_CLIENT_BYTES_A_MS = (100 * MIB) / 1000;
/** The kernel's socket buffers count too, and Linux may let them grow past 32 MiB. */
const MOST_READ_AHEAD = 64 * MIB;
const MOST_RESIDENT_GROWTH = 96 * MIB;

const mib = (bytes) => Number((bytes / MIB).toFixed(2));

function readOptions(defaults) {
  const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]));
  return Object.entries({ ...defaults, ...parseArgs({ options }).values }).map(([name, value]) => {
    assert(/^[1-9]\d*$/.test(value), `--${name} takes a whole number above 0, not "${value}".`);
    return Number(value);
  });
}

/** Starts a server for the work. A crash or an unhandled rejection ends its process, and so fails the work. */
async function withServer(host, work) {
  const execArgv = [`--max-old-space-size=${HEAP_CAP_MIB}`, '--expose-gc', '--unhandled-rejections=strict'];
  const child = fork(join(__dirname, 'server.js'), [host], { execArgv });
  const crash = once(child, 'exit').then(([code, signal]) =>
    assert.fail(`${host} ended with ${signal ?? code}.`),
  );
  const reply = async () => (await once(child, 'message'))[0];
  const ask = (order) => (child.send(order), reply());
  const agent = new Agent({ keepAlive: true });

  async function run() {
    const { port } = await reply();
    const figures = await work({ host: '127.0.0.1', port, agent }, ask);
    const { complaints } = await ask('close');
    assert.deepEqual(complaints, []);
    return figures;
  }
  try {
    return await Promise.race([run(), crash]);
  } finally {
    agent.destroy();
    child.kill();
  }
}

/** The server's figures after a full collection, once it has seen the end of every request. */
async function atRest(ask) {
  for (const deadline = Date.now() + 10_000; ; await delay(50)) {
    const { beans, destroyed, streams } = await ask('report');
    if (beans === destroyed && streams === 0) return ask('collect');
    assert(
      Date.now() < deadline,
      `${beans - destroyed} request beans and ${streams} streams were left open.`,
    );
  }
}

async function soak(target, ask, requests) {
  const [started, samples] = [Date.now(), []];
  let sent = 0;
  for (let round = 1; round <= ROUNDS; round++) {
    const client = async () => {
      while (sent < (requests * round) / ROUNDS) {
        const { name, visit } = visitAt(sent++);
        await visit(target).catch((cause) => Promise.reject(new Error(`"${name}" went wrong.`, { cause })));
      }
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
    samples.push(await atRest(ask));
  }
  const heaps = samples.map(({ heapUsed, arrayBuffers }) => heapUsed + arrayBuffers);
  const growth = Math.max(...heaps) - heaps[0];
  const { beans, destroyed, runs } = samples.at(-1);
  assert(
    Object.values(runs).every((count) => count > 0),
    `An add-on never ran: ${JSON.stringify(runs)}.`,
  );
  assert(beans > sent * 0.75, `Only ${beans} of ${sent} requests had a bean.`);
  assert(growth < MOST_HEAP_GROWTH, `The heap is not flat: ${heaps.map(mib).join(', ')} MiB.`);
  return {
    requests: sent,
    seconds: Math.round((Date.now() - started) / 1000),
    beans,
    destroyed,
    'heap after each round, MiB': heaps.map(mib).join(' '),
    'growth, MiB': mib(growth),
  };
}

async function streamSlowly(target, ask, size) {
  const before = await ask('collect');
  const response = await begin(target, `/download?chunks=${size / 65536}`);
  const resident = [];
  let [received, ahead] = [0, 0];
  const sample = async () => {
    const { rss, produced } = await ask('report');
    resident.push(rss);
    ahead = Math.max(ahead, produced - received);
  };

  // A server that ignored back-pressure would have run far ahead by the end of this stall.
  await delay(2000);
  await sample();
  const started = Date.now();
  for await (const chunk of response) {
    if ((received += chunk.length) < resident.length * 4 * MIB) continue;
    await delay(Math.max(0, started + received / SLOW_CLIENT_BYTES_A_MS - Date.now()));
    await sample();
  }
  const peak = (samples) => mib(Math.max(...samples));
  assert.equal(received, size);
  assert(ahead < MOST_READ_AHEAD, `The source was read ${mib(ahead)} MiB ahead of the client.`);
  assert(Math.max(...resident) - before.rss < MOST_RESIDENT_GROWTH, `Memory rose to ${peak(resident)} MiB.`);
  await atRest(ask);
  const half = Math.ceil(resident.length / 2);
  return {
    'sent, MiB': mib(received),
    seconds: Math.round((Date.now() - started) / 1000),
    'most read ahead, MiB': mib(ahead),
    'resident before, MiB': mib(before.rss),
    'peak in first half': peak(resident.slice(0, half)),
    'peak in second half': peak(resident.slice(-half)),
  };
}

async function main() {
  const [requests, streamMib, minutes] = readOptions({ requests: 200_000, 'stream-mib': 1024, minutes: 15 });
  setTimeout(() => assert.fail(`The soak took more than ${minutes} minutes.`), minutes * 60_000).unref();
  console.log(`Node ${process.version}, heap cap ${HEAP_CAP_MIB} MiB, ${CLIENTS} clients`);

  for (const [work, amount] of [
    [soak, requests / HOSTS.length],
    [streamSlowly, streamMib * MIB],
  ]) {
    const figures = {};
    for (const host of HOSTS) {
      console.log(`${work.name}: ${host}`);
      figures[host] = await withServer(host, (target, ask) => work(target, ask, amount));
    }
    console.table(figures);
  }
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
