// The built package, in a process of its own.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';

const root = join(__dirname, '../..');
// Below the root, so that "springmount" is this package.
mkdirSync(join(root, '.data'), { recursive: true });
const folder = mkdtempSync(join(root, '.data/add-ons-'));
afterAll(() => rmSync(folder, { recursive: true }));

const node = (...args) =>
  execFileSync(process.execPath, args, { cwd: folder, encoding: 'utf8', timeout: 25_000 });

test.each(['springmount', 'springmount/koa'])('%s loads no file of an add-on', (entry) => {
  const loaded = node(
    '-p',
    `require('${join(root, 'dist', entry.split('/')[1] ?? '')}'), Object.keys(require.cache).join('\\n')`,
  );
  const ours = loaded.split('\n').filter((file) => file.startsWith(join(root, 'dist')));
  expect(ours.map((file) => basename(file))).toEqual([`${entry.split('/')[1] ?? 'index'}.js`, 'core.js']);
  expect(loaded).not.toMatch(/node_modules\/(croner|lru-cache|bullmq|keyv|ajv|typescript)\//);
});

test('the command line shows who may call a route, and starts no schedule', () => {
  writeFileSync(
    join(folder, 'reports.ts'),
    `import { Authorized, Controller, GetMapping, Scheduled } from 'springmount';
     @Controller()
     export class Reports {
       @GetMapping('/reports') @Authorized('admin') list() {}
       @Scheduled({ every: 1 }) send() { console.log('sent'); }
     }`,
  );
  const lines = node(join(root, 'dist/cli.js'), 'routes', './reports.ts').trim().split('\n');
  expect(lines.map((line) => line.split(/ {2,}/))).toEqual([
    ['METHOD', 'PATH', 'HANDLER', 'ACCESS'],
    ['GET', '/reports', 'Reports.list', 'role admin'],
  ]);
});
