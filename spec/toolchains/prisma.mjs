import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { node, succeeds } from './processes.mjs';
import { checkout, edit, newFolder } from './workspace.mjs';

const clients = new Map();

async function generate(type) {
  const folder = newFolder();
  cpSync(join(import.meta.dirname, 'fixtures/untidy/prisma'), join(folder, 'prisma'), { recursive: true });
  if (type === 'commonjs')
    edit(folder, 'prisma/schema.prisma', (text) => text.replace('"esm"', '"cjs"').replace('"js"', '""'));
  // Prisma would download its engine for migrations, which `generate` never runs.
  const env = { CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: node };
  await succeeds([node, join(checkout, 'node_modules/prisma/build/index.js'), 'generate'], folder, env);
  return join(folder, 'src/generated');
}

/** Puts the client that Prisma generates for the untidy fixture's schema into `src/generated`. */
export async function withPrisma(folder, type) {
  if (!clients.has(type)) clients.set(type, generate(type));
  cpSync(await clients.get(type), join(folder, 'src/generated'), { recursive: true });
  return folder;
}
