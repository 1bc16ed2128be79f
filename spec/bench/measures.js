// Takes the samples. In each round every entrant runs once, and the order turns round from one to the next.
const assert = require('node:assert/strict');
const { execFile, spawnSync } = require('node:child_process');
const { createHmac } = require('node:crypto');
const { rmSync, writeFileSync } = require('node:fs');
const { availableParallelism } = require('node:os');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { OUTPUT, build, start } = require('./apps');

const ORDER = { name: 'widget', count: 3, tags: ['red', 'small'] };

const TOKEN = `Bearer ada.${createHmac('sha256', 'secret').update('ada').digest('hex')}`;
const ROWS = Array.from({ length: 100 }, (_, id) => ({
  id,
  name: `row ${id}`,
  price: id * 1.25,
  active: id % 2 === 0,
  tags: ['red', 'small'],
}));

/** The request that an entrant is measured with, and the answer that it must give. */
function requestOf({ work, routes, miss, stacked }) {
  const n = routes / 5;
  if (miss) return { path: '/host', answer: { host: true } };
  if (work === 'list') return { path: `/r${n}/items`, answer: ROWS };
  if (work === 'post') {
    return {
      path: `/r${n}/items`,
      method: 'POST',
      headers: { 'content-type': 'application/json', ...(stacked && { authorization: TOKEN }) },
      body: JSON.stringify(ORDER),
      answer: { id: n, name: 'widget', count: 3 },
    };
  }
  const get = { path: `/r${n}/items/42?limit=7`, answer: { id: 42, limit: 7, name: `item ${n}` } };
  return work === 'json'
    ? get
    : { ...get, headers: { 'x-user': 'ada' }, answer: { ...get.answer, user: 'ada' } };
}

async function check(url, entrant) {
  const { path, answer, ...init } = requestOf(entrant);
  const response = await fetch(url + path, init);
  assert.deepEqual(
    [response.status, await response.json()],
    [200, answer],
    `${entrant.label} gave a wrong answer`,
  );
}

async function load(url, entrant, seconds) {
  const { path, method = 'GET', headers = {}, body } = requestOf(entrant);
  const script = join(OUTPUT, 'request.lua');
  writeFileSync(script, `wrk.method = "${method}"\n${body ? `wrk.body = [==[${body}]==]` : ''}`);
  const flags = Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  const command = ['-c', '1', 'wrk', '-t1', '-c32', `-d${seconds}s`, '-s', script, ...flags, url + path];
  const { stdout } = await promisify(execFile)('taskset', command);
  assert.doesNotMatch(stdout, /Non-2xx|Socket errors/, `${entrant.label} failed under load:\n${stdout}`);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)[1]);
}

async function inRounds(entrants, rounds, sample) {
  const samples = new Map(entrants.map((entrant) => [entrant, []]));
  for (let round = 0; round < rounds; round++) {
    for (const entrant of round % 2 ? entrants.toReversed() : entrants)
      samples.get(entrant).push(await sample(entrant));
  }
  return samples;
}

/** Requests a second, with the server on one core and wrk on another. */
async function throughput(entrants, { node, rounds, seconds }) {
  const servers = new Map();
  try {
    for (const entrant of entrants) {
      const server = await start(node, build(entrant), '0');
      servers.set(entrant, server);
      await check(server.url, entrant);
      await load(server.url, entrant, 3); // warms it up
    }
    return await inRounds(entrants, rounds, async (entrant) => ({
      rate: await load(servers.get(entrant).url, entrant, seconds),
    }));
  } finally {
    for (const server of servers.values()) await server.stop();
  }
}

/** Milliseconds from the start of the process to its first answer, and its peak memory by then. */
async function startUp(entrants, { node, rounds }) {
  const sample = async (entrant) => {
    const entry = build(entrant);
    if (entrant.cold) rmSync(join(entry.folder, 'node_modules/.cache'), { recursive: true, force: true });
    const began = performance.now();
    const server = await start(node, entry, `0-${availableParallelism() - 1}`);
    try {
      await check(server.url, entrant);
      return { time: performance.now() - began, memory: server.peakMiB() };
    } finally {
      await server.stop();
    }
  };
  await inRounds(entrants, 1, sample); // fills the file cache
  return inRounds(entrants, rounds * 2 + 1, sample);
}

/** The same, and how long `tsc --noEmit` takes on the last entrant's files. */
async function coldStartUp(entrants, { node }) {
  const samples = await startUp(entrants, { node, rounds: 2 });
  const check = async () => {
    const began = performance.now();
    const tsc = join(__dirname, 'node_modules/typescript/bin/tsc');
    // The texts are loosely typed, so its verdict does not count.
    spawnSync(node, [tsc, '--noEmit'], { cwd: build(entrants.at(-1)).folder });
    return { time: performance.now() - began };
  };
  return new Map([...samples, ...(await inRounds([{ label: 'tsc --noEmit' }], 5, check))]);
}

module.exports = { check, coldStartUp, load, startUp, throughput };
