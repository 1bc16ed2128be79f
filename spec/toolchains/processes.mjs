import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { findProgram } from '../support/programs.js';

const PATIENCE_MS = 600_000;

/** A file of one of the tools that this folder installs. */
export const tool = (path) => join(import.meta.dirname, 'node_modules', path);

function binary(name, packages) {
  const found = packages
    .flatMap((each) => [tool(`${each}/bin/${name}`), tool(`${each}/bin/${name}.exe`)])
    .find(existsSync);
  assert(found, `There is no ${name} for this platform among the optional dependencies.`);
  return found;
}

const { platform, arch } = process;
export const node = process.execPath;
export const nodes = [node, findProgram('node24')];
export const bun = binary('bun', [
  `@oven/bun-${platform}-${arch.replace('arm', 'aarch')}`,
  `@oven/bun-windows-${arch}`,
]);
export const tsx = tool('tsx/dist/cli.mjs');

function start([command, ...args], cwd, env, options) {
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, NO_COLOR: '1', ...env },
    timeout: PATIENCE_MS,
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  const run = { child, output: '', ended: once(child, 'close') };
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding('utf8').on('data', (text) => (run.output += text));
  return run;
}

async function finish(command, cwd, env, shouldSucceed) {
  const run = start(command, cwd, env);
  const [code] = await run.ended;
  assert.ok(
    (code === 0) === shouldSucceed,
    `${command.join(' ')} in ${cwd} ended with ${code}:\n${run.output}`,
  );
  return run.output;
}

/** The output of a command that must succeed. */
export const succeeds = (command, cwd, env) => finish(command, cwd, env, true);

/** The output of a command that must fail. */
export const fails = (command, cwd, env) => finish(command, cwd, env, false);

/** Keeps a watcher running during the work, which gets a function that waits until a check passes. */
export async function watching(command, cwd, work) {
  // Some watchers end when their input does, and some leave the app behind unless their whole group is ended.
  const run = start(command, cwd, undefined, { stdio: 'pipe', detached: true });
  const eventually = async (check) => {
    for (const deadline = Date.now() + PATIENCE_MS / 5; ; await setTimeout(500)) {
      try {
        return await check(run.output);
      } catch (error) {
        if (Date.now() > deadline || run.child.exitCode !== null)
          throw new Error(`${command.join(' ')} in ${cwd}: ${error.message}\n${run.output}`, {
            cause: error,
          });
      }
    }
  };
  try {
    await work(eventually);
  } finally {
    if (platform === 'win32' || run.child.exitCode !== null) run.child.kill();
    else process.kill(-run.child.pid);
    await run.ended;
  }
}

/** Starts a server that prints its port, and expects for each path a body, or a status. */
export async function answers(command, cwd, expected, env) {
  const run = start(command, cwd, env);
  try {
    const port = await new Promise((resolve, reject) => {
      run.child.stdout.on('data', () => {
        const [, found] = /listening on (\d+)\s/.exec(run.output) ?? [];
        if (found) resolve(found);
      });
      run.ended.then(() => reject(new Error('It ended before it listened.')), reject);
    });
    for (const [path, answer] of Object.entries(expected)) {
      const response = await fetch(`http://127.0.0.1:${port}${path}`);
      const body = await response.text();
      assert.ok(
        (typeof answer === 'number' ? response.status : body) === answer,
        `${path} gave ${response.status} ${body}, not ${answer}`,
      );
    }
  } catch (error) {
    throw new Error(`${command.join(' ')} in ${cwd}: ${error.message}\n${run.output}`, { cause: error });
  } finally {
    run.child.kill();
    await run.ended;
  }
  return run.output;
}
