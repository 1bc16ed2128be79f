import assert from 'node:assert/strict';
import { test } from './cases.mjs';
import { bun, fails, node, nodes, succeeds, tsx } from './processes.mjs';
import { built, edit, KINDS, project, tsc } from './workspace.mjs';

export const NO_FLAGS = { experimentalDecorators: undefined, emitDecoratorMetadata: undefined };

export async function isWell(command, folder) {
  assert.equal(await succeeds(command, folder), 'all is well\n');
}

for (const [type, kind] of Object.entries(KINDS)) {
  for (const version of [5, 6, 7]) {
    test(`standard decorators, tsc ${version}, ${kind}`, async () => {
      const folder = await built(project('standard', { type, options: NO_FLAGS }), version);
      for (const each of nodes) await isWell([each, 'dist/main.js'], folder);
    });
  }

  test(`standard decorators, tsx and Bun, ${kind}`, async () => {
    const folder = project('standard', { type, options: NO_FLAGS });
    for (const runner of [...nodes.map((each) => [each, tsx]), [bun]])
      await isWell([...runner, 'src/main.ts'], folder);
  });
}

test('code written for standard decorators also runs with the legacy flags', async () => {
  const folder = project('standard');
  edit(folder, 'src/beans.ts', (text) => text.replace('accessor ', ''));
  await isWell([node, 'dist/main.js'], await built(folder));
});

const WRONG = [
  ["PathVariable('id', Number)", 'id: string'],
  ["RequestParam('tag', [String])", 'tag: string'],
  ["RequestParam('n', { type: Number, required: false })", 'n: number'],
  ['RequestBody(z.object({ n: z.number() }))', 'body: { n: string }'],
  ['QueryParams(z.object({ n: z.string() }))', 'query: { m: string }'],
  ["RequestPart('files', { multiple: true })", 'file: File'],
  ['RawBody()', 'text: string'],
  ['Signal', 'signal: number'],
  ['defineParameter(async () => 1)', 'user: string'],
  ["PathVariable('id', Number)", 'id: number, more: string'],
  ["PathVariable('id', Number), RequestParam('name', String)", 'name: string, id: number'],
];

for (const [flags, options] of Object.entries({ standard: NO_FLAGS, legacy: {} })) {
  test(`@Args refuses a wrong signature, with ${flags} decorators`, async () => {
    const lines = [
      "import { Args, defineParameter, PathVariable, QueryParams, RawBody, RequestBody, RequestParam, RequestPart, Signal } from 'springmount';",
      "import { z } from 'zod';",
      "class Right { @Args(PathVariable('id', Number)) handle(id: number) {} }",
      ...WRONG.map(
        ([binders, signature], index) => `class Wrong${index} { @Args(${binders}) handle(${signature}) {} }`,
      ),
    ];
    const folder = project(undefined, { options, files: { 'src/wrong.ts': lines.join('\n') } });
    for (const version of [5, 7]) {
      const errors = (await fails(tsc(version), folder)).matchAll(/^src\/wrong\.ts\((\d+),.*?(TS\d+)/gm);
      const refused = [...errors].map(([, line, code]) => `${code} ${lines[line - 1]}`);
      assert.deepEqual(
        refused,
        lines.slice(3).map((line) => `TS1241 ${line}`),
      );
    }
  });
}

test('with no decorator flags, a type that is not named is a fault', async () => {
  const files = {
    'src/vague.ts': `
      import { Args, Autowired, Controller, GetMapping, RequestParam } from 'springmount';
      import { Clock } from './beans.js';
      @Controller() export class Vague {
        @Autowired() clock!: Clock;
        @GetMapping() @Args(RequestParam('n')) count(n: number) { return n; }
      }`,
  };
  const folder = await built(project('standard', { options: NO_FLAGS, files }));
  for (const command of [
    [node, 'dist/main.js'],
    [node, tsx, 'src/main.ts'],
  ]) {
    const output = await fails(command, folder);
    assert.match(output, /2 problems[^]*@Autowired\(Class\)[^]*RequestParam\('n', String\)/);
  }
});
