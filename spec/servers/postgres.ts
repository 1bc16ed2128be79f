import { randomUUID } from 'node:crypto';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startServer } from './harness';

export async function startPostgres() {
  const password = randomUUID();
  const { port, stop } = await startServer({
    program: 'postgres',
    unprivileged: true,
    prepare(run, folder) {
      writeFileSync(join(folder, 'password'), password);
      chmodSync(join(folder, 'password'), 0o644);
      return run('initdb', '-D data -U postgres -A password --pwfile=password -E UTF8 --no-sync'.split(' '));
    },
    args: (port) => ['-D', 'data', '-h', '127.0.0.1', '-p', String(port), '-k', '', '-F'],
    ready: /ready to accept connections/,
    signal: 'SIGINT',
  });
  return { url: `postgres://postgres:${password}@127.0.0.1:${port}/postgres`, stop };
}
