// The watch commands of the manual's table. Each must notice a new controller, and a change to an interface alone.
import assert from 'node:assert/strict';
import { BUNDLERS, configured, nodemon } from './bundlers.mjs';
import { test } from './cases.mjs';
import { answers, bun, node, tool, tsx, watching } from './processes.mjs';
import { controller, entry, project, withTools, write } from './workspace.mjs';

const model = (fields) => ({ 'src/model.ts': `export interface User { ${fields} }` });

const FILES = {
  ...model('id: number'),
  'src/server.ts': entry("'./src'", '', 'types: true'),
  'src/api/users.ts': `
    import { Controller, GetMapping } from 'springmount';
    import type { User } from '../model.js';
    const row = { id: 1, name: 'ada' };
    @Controller() export class Users { @GetMapping('/user') show(): User { return row; } }`,
};

/** `serves` gets what is expected and the watcher's output, and throws while the app answers otherwise. */
async function followsChanges(command, folder, serves) {
  await watching(command, folder, async (eventually) => {
    const after = (files, expected) => (
      write(folder, files),
      eventually((output) => serves(expected, output))
    );
    await after({}, { '/user': '{"id":1}', '/Added': 404 });
    await after({ 'src/api/added.ts': controller('Added') }, { '/Added': 'Added' });
    await after(model('id: number; name: string'), { '/user': '{"id":1,"name":"ada"}' });
  });
}

for (const name of Object.keys(BUNDLERS)) {
  test(`watching with ${name}`, async () => {
    const folder = project(undefined, { files: FILES });
    const { watch, output } = configured(name, folder, { external: true });
    await followsChanges(watch, folder, (expected) => answers([node, `dist/${output}`], folder, expected));
  });
}

const RUNNERS = {
  tsx: [tsx, 'watch', '--include', 'src', 'src/server.ts'],
  'ts-node': nodemon(node, tool('ts-node/dist/bin.js'), '--transpile-only', 'src/server.ts'),
  '@swc-node/register': nodemon(node, '-r', tool('@swc-node/register'), 'src/server.ts'),
  Bun: nodemon(bun, 'src/server.ts'),
};

for (const [name, command] of Object.entries(RUNNERS)) {
  test(`watching with ${name}`, async () => {
    const folder = withTools(
      project(undefined, { files: FILES }),
      name === 'ts-node' ? 'typescript6' : 'typescript7',
    );
    await followsChanges([node, ...command], folder, async (expected, output) => {
      const [, port] = [...output.matchAll(/listening on (\d+)\s/g)].at(-1);
      for (const [path, answer] of Object.entries(expected)) {
        const response = await fetch(`http://127.0.0.1:${port}${path}`);
        assert.equal(typeof answer === 'number' ? response.status : await response.text(), answer);
      }
    });
  });
}
