import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

const ROOT = join(__dirname, '../..');
const manual = readFileSync(join(ROOT, 'docs/cli.md'), 'utf8');

test.each(['routes demo/conduit/src', 'beans demo/conduit/src --mermaid'])(
  'the manual shows what `springmount %s` prints',
  async (line) => {
    const args = ['dist/cli.js', ...line.split(' ')];
    const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: ROOT });
    const shown = manual.slice(manual.indexOf(`\`springmount ${line}\``)).match(/```\w+\n([^]*?)```/)[1];
    expect(shown).toBe(stdout);
  },
);
