import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'glob';

const root = join(__dirname, '../..');
const manifest = require('../../package.json');

test('the packed file holds the build, the README, the changelog and the licence, and nothing else', () => {
  const output = execFileSync('npm', ['pack', '--dry-run', '--json', '--ignore-scripts'], {
    cwd: root,
    encoding: 'utf8',
  });
  const files = JSON.parse(output.slice(output.indexOf('[')))[0].files.map(({ path }) => path);
  expect(files.filter((path) => !/^dist\/.*\.(?:m?js|js\.map|d\.m?ts)$/.test(path)).sort()).toEqual([
    'CHANGELOG.md',
    'LICENSE',
    'README.md',
    'package.json',
  ]);
  expect(files).toEqual(
    expect.arrayContaining(['dist/index.js', 'dist/koa.js', 'dist/cli.js', 'dist/vitest.mjs']),
  );
});

test('every runtime dependency is used', () => {
  const code = globSync('lib/**/*.ts', { cwd: root, absolute: true })
    .map((file) => readFileSync(file, 'utf8'))
    .join('\n');
  expect(Object.keys(manifest.dependencies).filter((name) => !code.includes(`'${name}'`))).toEqual([]);
});

test.each(['springmount', 'springmount/koa'])('an ES module can import each name of %s', (entry) => {
  const program = `import('${entry}').then((all) => console.log(Object.keys(require('${entry}')).filter((name) => !(name in all))))`;
  expect(execFileSync(process.execPath, ['-e', program], { cwd: root, encoding: 'utf8' }).trim()).toBe('[]');
});
