import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startServer } from './harness';

export async function startMariadb() {
  const password = randomUUID();
  const settings = (folder) => ['--no-defaults', `--datadir=${folder}/data`, '--innodb-log-file-size=8M'];
  const { port, stop } = await startServer({
    program: 'mariadbd',
    unprivileged: true,
    prepare(run, folder) {
      const grant = `grant all on *.* to app@'127.0.0.1' identified by '${password}';`;
      writeFileSync(join(folder, 'init.sql'), `create database if not exists app;\n${grant}\n`);
      return run('mariadb-install-db', [...settings(folder), '--skip-test-db']);
    },
    args: (port, folder) => [
      ...settings(folder),
      `--port=${port}`,
      '--bind-address=127.0.0.1',
      `--socket=${folder}/socket`,
      `--init-file=${folder}/init.sql`,
      '--skip-name-resolve',
      '--innodb-flush-log-at-trx-commit=0',
    ],
    ready: /ready for connections/,
  });
  return { url: `mysql://app:${password}@127.0.0.1:${port}/app`, stop };
}
