import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const DEMO = join(__dirname, '../../demo/conduit');

/**
 * Compiles the demo against dist/, into a folder of its own, since specs run side by side. `start(env)` runs it
 * on a free loopback port: on PGlite in a temporary folder, unless `env` has a DATABASE_URL. `remove()` stops
 * what still runs, and deletes the build and the data.
 */
export async function buildConduit() {
  mkdirSync(join(DEMO, '.data'), { recursive: true });
  const build = mkdtempSync(join(DEMO, '.data/build-'));
  const data = mkdtempSync(join(tmpdir(), 'springmount-conduit-'));
  const stoppers = [];

  async function start(env = {}) {
    const child = spawn(process.execPath, [join(build, 'server.js')], {
      env: {
        ...process.env,
        HOST: '127.0.0.1',
        PORT: '0',
        DATA_DIR: data,
        DATABASE_URL: '',
        JWT_SECRET: '',
        ...env,
      },
    });
    const closed = once(child, 'close');
    /** Gives the exit code. */
    const stop = (signal: NodeJS.Signals = 'SIGTERM') => (child.kill(signal), closed.then(([code]) => code));
    stoppers.push(stop);

    let output = '';
    const port = await new Promise((resolve, reject) => {
      child.stderr.on('data', (text) => (output += text));
      child.stdout.on('data', (text) => {
        const found = /localhost:(\d+)\//.exec((output += text));
        if (found) resolve(found[1]);
      });
      closed.then(([code]) => reject(new Error(`Conduit exited with ${code}:\n${output}`)), reject);
    });
    return { url: `http://127.0.0.1:${port}`, stop, output: () => output };
  }

  async function remove() {
    await Promise.all(stoppers.map((stop) => stop()));
    for (const folder of [build, data]) rmSync(folder, { recursive: true, force: true });
  }

  try {
    await promisify(execFile)(process.execPath, [
      require.resolve('typescript/bin/tsc'),
      '-p',
      DEMO,
      '--outDir',
      build,
    ]);
    await promisify(execFile)(process.execPath, [
      join(DEMO, '../../dist/cli.js'),
      'build',
      '-p',
      DEMO,
      '--out',
      build,
    ]);
  } catch (error) {
    await remove();
    throw new Error(`The demo does not compile:\n${error.stdout}${error.stderr}`, { cause: error });
  }
  return { start, remove };
}
