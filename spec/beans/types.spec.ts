import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

test('beans, annotations, advice and servers compile under `strict` with no cast', () => {
  const flags =
    '--ignoreConfig --noEmit --strict --skipLibCheck --experimentalDecorators --module node16 --target es2022';
  const args = [
    require.resolve('typescript/bin/tsc'),
    ...flags.split(' '),
    join(__dirname, 'typed-usage.ts'),
  ];
  const { stdout, status } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect([stdout, status]).toEqual(['', 0]);
}, 120_000);
