// Runs every case, or those whose name holds one of the arguments: `npm test -- vitest`.
import assert from 'node:assert/strict';
import { availableParallelism } from 'node:os';
import { cases } from './cases.mjs';
import { bun, nodes, succeeds } from './processes.mjs';
import { closeWorkspace, openWorkspace } from './workspace.mjs';
import './installation.mjs';
import './runners.mjs';
import './layouts.mjs';
import './packages.mjs';
import './standard-decorators.mjs';
import './wiring.mjs';
import './bundles.mjs';
import './plugin.mjs';
import './plugin-packages.mjs';
import './watching.mjs';
import './libraries.mjs';
import './design-types.mjs';

const wanted = process.argv.slice(2).map((word) => word.toLowerCase());
const waiting = cases.filter(
  ({ name }) => !wanted.length || wanted.some((word) => name.toLowerCase().includes(word)),
);
let [passed, failed] = [0, 0];

async function takeTurns() {
  while (waiting.length > 0) {
    const { name, work } = waiting.shift();
    const began = Date.now();
    try {
      await work();
      passed++;
      console.log(`ok    ${name} (${Math.round((Date.now() - began) / 1000)} s)`);
    } catch (error) {
      failed++;
      console.log(`FAIL  ${name}\n${error.stack.replace(/^/gm, '      ')}`);
    }
  }
}

try {
  const versions = await Promise.all(
    [...nodes, bun].map(async (each) => (await succeeds([each, '--version'])).trim()),
  );
  assert.match(versions[1], /^v24\./);
  console.log(`Node ${versions[0]} and ${versions[1]}, Bun ${versions[2]}`);
  await openWorkspace();
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), 4) }, takeTurns));
} finally {
  closeWorkspace(failed > 0);
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 || passed === 0 ? 1 : 0;
