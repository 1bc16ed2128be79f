import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const MODELS = `
model Note {
  name String @id
  @@map("notes")
}
model Account {
  id      Int    @id
  balance Int
  cards   Card[]
  @@map("accounts")
}
model Card {
  id      Int     @id
  owner   Int
  account Account @relation(fields: [owner], references: [id])
  @@map("cards")
}`;

/** Generates a client into the `.data` folder beside the `node_modules` that has Prisma, once for each schema. */
export function prismaClient(provider, root = join(__dirname, '../..')) {
  const manifest = require.resolve('prisma/package.json', { paths: [root] });
  const { version } = require(manifest);
  const url = version.startsWith('6.') ? 'url = env("UNUSED")' : '';
  const schema = `
generator client {
  provider   = "prisma-client-js"
  engineType = "client"
  output     = "./client"
}
datasource db {
  provider = "${provider}"
  ${url}
}${MODELS}`;
  const folder = join(
    root,
    '.data',
    `prisma-${version}-${createHash('sha256').update(schema).digest('hex').slice(0, 8)}`,
  );
  if (!existsSync(folder)) {
    mkdirSync(dirname(folder), { recursive: true });
    const draft = mkdtempSync(`${folder}-`);
    writeFileSync(join(draft, 'schema.prisma'), schema);
    // Prisma would download its engine for migrations, which `generate` never runs.
    const env = { ...process.env, CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
    try {
      execFileSync(process.execPath, [join(dirname(manifest), 'build/index.js'), 'generate'], {
        cwd: draft,
        env,
        stdio: 'pipe',
      });
      // Jest would complain of two packages with one name, once Prisma has been updated.
      const generated = join(draft, 'client/package.json');
      writeFileSync(
        generated,
        JSON.stringify({ ...JSON.parse(readFileSync(generated, 'utf8')), name: undefined }),
      );
      // Another worker may have been quicker.
      if (!existsSync(folder)) renameSync(draft, folder);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }
  return require(join(folder, 'client'));
}
