import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildConduit } from '../conduit/conduit';
import { validate } from './validated';

const ROOT = join(__dirname, '../..');
const manual = readFileSync(join(ROOT, 'docs/openapi.md'), 'utf8');
const folder = mkdtempSync(join(tmpdir(), 'springmount-client-'));
const node = (...args) => promisify(execFile)(process.execPath, args, { cwd: folder });

let conduit, url;
beforeAll(async () => {
  conduit = await buildConduit();
  ({ url } = await conduit.start());
}, 180_000);

afterAll(async () => {
  rmSync(folder, { recursive: true });
  await conduit?.remove();
});

test("the Conduit demo's document is valid", async () => {
  const document = await (await fetch(`${url}/api/docs/openapi.json`)).json();
  expect(document).toMatchObject({ servers: [{ url: '/api' }], paths: { '/articles/{slug}': { put: {} } } });
  expect(validate([document])).toEqual([{ valid: true }]);
});

test("the manual's typed client compiles, refuses wrong arguments, and calls the demo", async () => {
  const recipe = (pattern) => pattern.exec(manual)[1].replace('http://localhost:3000', url);
  const client = recipe(/```typescript\n([^]*?)```/);
  // The compiler fails on a directive that it has no use for.
  const mistakes = `${client}
    // @ts-expect-error
    conduit.GET('/profile/{username}', { params: { path: { username: 'ann' } } });
    // @ts-expect-error
    conduit.GET('/profiles/{username}', { params: { path: { username: 7 } } });
    // @ts-expect-error
    conduit.POST('/users/login', { body: { user: { email: 'ann@example.com' } } });
    // @ts-expect-error
    data.user.password;
  `;
  const compilerOptions = { strict: true, target: 'es2022', module: 'node16', skipLibCheck: true };
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ type: 'module' }));
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  writeFileSync(join(folder, 'client.ts'), client);
  writeFileSync(join(folder, 'mistakes.ts'), mistakes);

  await node(
    'node_modules/openapi-typescript/bin/cli.js',
    ...recipe(/npx openapi-typescript (.*)/).split(' '),
  );
  const compiled = await node('node_modules/typescript/bin/tsc').catch((failure) => failure);
  expect(compiled.stdout).toBe('');
  expect((await node('client.js')).stdout).toBe('ann\n');
}, 120_000);
