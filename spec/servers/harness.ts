// Finds a server program, runs it on loopback with its data in a temporary folder, and stops it.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findProgram } from '../support/programs';

interface Recipe {
  program: string;
  /** PostgreSQL refuses to run as root. */
  unprivileged?: boolean;
  /** Fills the folder. `run` runs another program of the same server in it. */
  prepare?: (run: (program: string, args: string[]) => Promise<unknown>, folder: string) => unknown;
  args: (port: number, folder: string) => string[];
  /** What the server prints once it takes connections. */
  ready: RegExp;
  signal?: NodeJS.Signals;
}

function nobody() {
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

export async function startServer({ program, unprivileged, prepare, args, ready, signal }: Recipe) {
  const path = findProgram(program);
  const folder = mkdtempSync(join(tmpdir(), `springmount-${program}-`));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  const user = unprivileged && process.getuid?.() === 0 ? nobody() : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, env: { ...process.env, LC_ALL: 'C' } };

  try {
    await prepare?.((other, flags) => promisify(execFile)(findProgram(other), flags, options), folder);
    for (let attempt = 1; ; attempt++) {
      const port = await freePort();
      const server = spawn(path, args(port, folder), { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
      const closed = once(server, 'close');
      let [log, isUp] = ['', false];
      const up = new Promise((resolve) => {
        const read = (text) => isUp || ((isUp = ready.test((log += text))) && resolve(true));
        for (const stream of [server.stdout, server.stderr]) stream.on('data', read);
      });
      if (await Promise.race([up, closed.then(() => false)]))
        return { port, stop: () => (server.kill(signal), closed.then(remove)) };
      // Another process may have taken the port in between.
      if (attempt === 3) throw new Error(`${program} did not start:\n${log}`);
    }
  } catch (error) {
    remove();
    throw error;
  }
}
