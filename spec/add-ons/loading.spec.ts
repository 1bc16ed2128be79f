// The built package, in a process of its own.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const root = join(__dirname, '../..');
// Below the root, so that "springmount" is this package.
mkdirSync(join(root, '.data'), { recursive: true });
const folder = mkdtempSync(join(root, '.data/add-ons-'));
afterAll(() => rmSync(folder, { recursive: true }));

const node = (...args) =>
  execFileSync(process.execPath, args, { cwd: folder, encoding: 'utf8', timeout: 25_000 });

test.each(['springmount', 'springmount/koa'])('%s loads only the index of each add-on', (entry) => {
  const loaded = node(
    '-p',
    `require('${join(root, 'dist', entry.split('/')[1] ?? '')}'), Object.keys(require.cache).join('\\n')`,
  );
  const addOns = ['authorization', 'caching', 'events', 'health', 'scheduling'];
  const ours = loaded.match(new RegExp(`(?<=/dist/)(${addOns.join('|')})/.*`, 'g'));
  expect(ours.sort()).toEqual(addOns.map((name) => `${name}/index.js`));
  expect(loaded).not.toMatch(/node_modules\/(croner|lru-cache|bullmq|keyv)\//);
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
