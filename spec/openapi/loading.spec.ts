import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { compiled, project, ROOT } from '../cli/project';

const controller = compiled(`
  import { Controller, GetMapping } from 'springmount';
  @Controller() export class Hello { @GetMapping() hello() {} }
`);

// A linked copy of the library, which sees its dependencies and none of its optional peers.
const library = project({}, { packages: Object.keys(require('../../package.json').dependencies) });
for (const name of ['dist', 'package.json'])
  cpSync(join(ROOT, name), join(library, name), { recursive: true });

/** Starts an app, and gives the files that it loaded for OpenAPI, or its report. */
function start(options, packages) {
  const app = `
    require('springmount').mountControllers('./src', ${JSON.stringify(options)});
    console.log(Object.keys(require.cache).flatMap((file) => /dist.openapi.(\\w+)/.exec(file)?.[1] ?? []).join());
  `;
  const cwd = project({ 'src/hello.js': controller, 'app.js': app }, { library, packages });
  const { stdout, stderr } = spawnSync(process.execPath, ['app.js'], { cwd, encoding: 'utf8' });
  return stderr || stdout.trim().split(',').filter(Boolean).sort();
}

test('an app without the option loads only the annotation', () => {
  expect(start({}, ['express'])).toEqual([]);
});

test("the page takes the app's swagger-ui-dist, and the document waits for its first use", () => {
  expect(start({ openapi: true }, ['express', 'swagger-ui-dist'])).toEqual(['pages']);
});

test('the page without swagger-ui-dist is a fault', () => {
  expect(start({ openapi: true }, ['express'])).toMatch(/MISSING_PACKAGE[^]*npm install swagger-ui-dist/);
});
