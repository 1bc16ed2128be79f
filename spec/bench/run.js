// npm run bench -- [scenario…] [--node 24 | --node <path>] [--rounds 9] [--seconds 1]
const { execFileSync, spawnSync } = require('node:child_process');
const { availableParallelism, cpus } = require('node:os');
const { parseArgs } = require('node:util');
const { findProgram } = require('../support/programs');
const { installLibrary } = require('./apps');
const { scenarios } = require('./scenarios');

const UNITS = { rate: 'requests/s', time: 'ms', memory: 'MiB' };

const sorted = (values) => values.toSorted((a, b) => a - b);
const quantile = (values, q) => sorted(values)[Math.round((values.length - 1) * q)];
const median = (values) => quantile(values, 0.5);
/** Round by round, so that a slow spell of the machine falls on both sides. */
const ratio = (values, baseline) => median(values.map((value, round) => value / baseline[round]));

function printTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows) {
    console.log(row.map((cell, column) => cell[column ? 'padStart' : 'padEnd'](widths[column])).join('   '));
  }
}

function printScenario(name, figures) {
  for (const [figure, byLabel] of Object.entries(figures)) {
    const [baseline] = Object.values(byLabel);
    console.log();
    printTable([
      [name, UNITS[figure], 'middle half', 'ratio'],
      ...Object.entries(byLabel).map(([label, values]) => [
        label,
        median(values).toFixed(0),
        `${quantile(values, 0.25).toFixed(0)} to ${quantile(values, 0.75).toFixed(0)}`,
        ratio(values, baseline).toFixed(2),
      ]),
    ]);
  }
}

async function main() {
  const text = (value) => ({ type: 'string', default: value });
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { node: text(process.execPath), rounds: text('9'), seconds: text('1') },
  });
  const names = positionals.length > 0 ? positionals : Object.keys(scenarios);
  if (!names.every((name) => name in scenarios))
    throw new Error(`The scenarios are: ${Object.keys(scenarios).join(', ')}.`);
  if (spawnSync('wrk').error || spawnSync('taskset').error || availableParallelism() < 2) {
    throw new Error('The benchmark needs Linux with two cores, taskset and wrk.');
  }
  const node = values.node === '24' ? findProgram('node24') : values.node;
  const options = { node, rounds: Number(values.rounds), seconds: Number(values.seconds) };
  const version = execFileSync(node, ['-p', 'process.versions.node'], { encoding: 'utf8' }).trim();
  console.log(
    `Node ${version}, ${availableParallelism()} cores of ${cpus()[0].model}, medians of ${options.rounds} rounds`,
  );

  installLibrary();
  for (const name of names) {
    const [measure, entrants] = scenarios[name];
    const figures = {};
    for (const [{ label }, samples] of await measure(entrants, options)) {
      for (const figure of Object.keys(samples[0]))
        (figures[figure] ??= {})[label] = samples.map((sample) => sample[figure]);
    }
    printScenario(name, figures);
  }
}

process.setMaxListeners(0);
main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
