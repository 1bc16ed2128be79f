import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const COMMON = '--ignoreConfig --noEmit --strict --skipLibCheck --target es2022 --module node16 --types node';

test.each([
  ['legacy', '--experimentalDecorators typed-controller.ts typed-parameters.ts'],
  ['standard', 'typed-controller.ts'],
])(
  'with %s decorators, handlers need no cast and @Args is checked',
  async (_, rest) => {
    const args = [require.resolve('typescript/bin/tsc'), ...`${COMMON} ${rest}`.split(' ')];
    const { stdout, code = 0 } = await promisify(execFile)(process.execPath, args, { cwd: __dirname }).catch(
      (error) => error,
    );
    expect([stdout, code]).toEqual(['', 0]);
  },
  120_000,
);
