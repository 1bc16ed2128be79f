// Wiring that involves other libraries' classes and types, with the real packages.
import assert from 'node:assert/strict';
import { bundled } from './bundlers.mjs';
import { test } from './cases.mjs';
import { withPrisma } from './prisma.mjs';
import { fails, node, succeeds, tsx } from './processes.mjs';
import { isAsUnderTsc, reporting } from './wiring.mjs';
import { built, installed, project, withTools } from './workspace.mjs';

const START = "import { createContainer } from 'springmount';\nawait createContainer('./src');";

test('the untidy app in one file, with Prisma, TypeORM and pg inside', async () => {
  await isAsUnderTsc(
    'untidy',
    await bundled('esbuild', await reporting('untidy', 'module'), { format: 'esm' }),
  );
});

test('a subclass of PrismaClient is built with no arguments', async () => {
  const files = {
    'src/server.ts': START,
    'src/db.ts': `
      import { Service } from 'springmount';
      import { PrismaClient } from './generated/client.js';
      @Service() export class Db extends PrismaClient {}`,
  };
  const folder = await built(await withPrisma(project(undefined, { type: 'module', files }), 'module'));
  // Prisma 7 wants an adapter, and it is Prisma that says so.
  for (const command of [
    [node, 'dist/server.js'],
    [node, tsx, 'src/server.ts'],
  ])
    assert.match(await fails(command, folder), /1 problem\s+1\) BEAN_FAILED +Db [^]*PrismaClient/);
});

test("Prisma's generated types as a body", async () => {
  const files = {
    'src/invoices.ts': `
      import { Controller, PostMapping, RequestBody } from 'springmount';
      import type { Invoice, Prisma } from './generated/client.js';
      @Controller() export class Invoices {
        @PostMapping() add(@RequestBody() data: Prisma.InvoiceCreateInput): Omit<Invoice, 'id'> {
          const row = { id: 1, ...data, due: data.due ? new Date(data.due) : null };
          return row;
        }
      }`,
    'src/server.ts': `
      import { run } from 'springmount';
      const { url, close } = await run('./src', { types: true, port: 0, host: '127.0.0.1' });
      for (const body of [{ title: 'a', status: 'PAID', due: '2024-02-29', id: 9 }, { status: 'LOST' }]) {
        const headers = { 'content-type': 'application/json' };
        const response = await fetch(url, { method: 'POST', headers, body: JSON.stringify(body) });
        const { errors, ...reply } = (await response.json()) as { errors?: { name: string; message: string }[] };
        console.log(errors ? errors.map(({ name, message }) => name + ' ' + message).sort().join('; ') : JSON.stringify(reply));
      }
      await close();`,
  };
  for (const version of [5, 6, 7]) {
    const folder = withTools(
      await withPrisma(project(undefined, { type: 'module', files }), 'module'),
      `typescript${version}`,
    );
    const commands = [[node, tsx, 'src/server.ts']];
    if (version === 7) {
      await succeeds([node, installed('springmount/dist/cli.js'), 'build'], await built(folder));
      commands.push([node, 'dist/server.js']);
    }
    for (const command of commands) {
      const [reply, errors] = (await succeeds(command, folder)).split('\n');
      assert.deepEqual(JSON.parse(reply), { title: 'a', status: 'PAID', due: '2024-02-29T00:00:00.000Z' });
      assert.equal(errors, 'status must be one of: OPEN, PAID; title is required');
    }
  }
});

test("Mongoose's Connection, which an ES module cannot import by name, is not blamed on a cycle", async () => {
  const files = {
    'src/server.ts': START,
    'src/users.ts': `
      import mongoose, { Connection } from 'mongoose';
      import { Service } from 'springmount';
      @Service() export class Users { version = mongoose.version; constructor(readonly connection: Connection) {} }`,
  };
  const start = START.replace('await ', '');
  for (const [type, server] of [
    ['module', START],
    ['commonjs', start],
  ]) {
    const folder = await built(project(undefined, { type, files: { ...files, 'src/server.ts': server } }));
    const output = await fails([node, 'dist/server.js'], folder);
    assert.match(
      output,
      type === 'module'
        ? /LOAD_FAILED .*Named export 'Connection' not found/
        : /is undefined where it is used, though this file is in no cycle of imports/,
    );
    assert.doesNotMatch(output, /import each other/);
  }
});

test('a class that is declared further down its file is not blamed on a cycle', async () => {
  const files = {
    'src/server.ts': START,
    'src/beans.ts': `
      import { Service } from 'springmount';
      @Service() export class Users { constructor(readonly store: Store) {} }
      @Service() export class Store {}`,
  };
  const output = await fails(
    [node, 'dist/server.js'],
    await built(project(undefined, { type: 'module', files })),
  );
  assert.match(output, /fix +Store is used above its declaration in dist\/beans\.js/);
  assert.doesNotMatch(output, /import each other/);
});
