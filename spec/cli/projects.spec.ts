import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { compiled, project, ROOT } from './project';

const BIN = join(ROOT, require('../../package.json').bin.springmount);

// It logs as it loads and leaves a timer running, as a file that makes a pool would.
const controller = (paths) => `
  import { Controller, GetMapping, RequestParam } from 'springmount';
  console.log('connected');
  setInterval(() => {}, 1000);

  @Controller()
  export class Hello {
    @GetMapping(${JSON.stringify(paths)})
    hello(@RequestParam('n') n: number) {}
  }
`;

function springmount(cwd, ...args) {
  return spawnSync(process.execPath, [BIN, ...args], {
    cwd,
    encoding: 'utf8',
    maxBuffer: Infinity,
    timeout: 120_000,
  });
}

const source = controller('/hello');

test.each([
  ['tsx, in CommonJS', { 'src/hello.ts': source }, { packages: ['tsx'] }],
  ['tsx, in ES modules', { 'src/hello.ts': source }, { packages: ['tsx'], manifest: { type: 'module' } }],
  ['the build', { 'src/hello.ts': source, 'build/hello.js': compiled(source) }, {}],
  ['a build deployed alone', { 'build/hello.js': compiled(source) }, { manifest: { main: 'build/app.js' } }],
])('./src is read through %s, and only the answer goes to the output', (_way, files, setup) => {
  const { status, stdout, stderr } = springmount(project(files, setup), 'openapi', './src');
  expect({ status, stderr }).toEqual({ status: 0, stderr: 'connected\n' });
  expect(JSON.parse(stdout).paths['/hello'].get.parameters).toMatchObject([{ schema: { type: 'number' } }]);
});

test('sources outside src go through the runner too, though `main` is in a build', () => {
  const setup = { packages: ['tsx'], manifest: { main: 'build/app.js' } };
  const files = { 'app/hello.ts': source, 'build/app.js': '' };
  const { status, stdout } = springmount(project(files, setup), 'routes', './app');
  expect([status, stdout]).toEqual([0, expect.stringContaining('/hello')]);
});

test('with neither a runner nor a build, it says what to do', () => {
  const { status, stdout, stderr } = springmount(project({ 'src/hello.ts': source }), 'routes');
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toMatch(/NOT_BUILT {2}src\/hello\.ts has no output[^]*Build the project, or install.*tsx/);
});

describe('a large document', () => {
  const paths = Array.from({ length: 1000 }, (_, index) => `/${index}`);
  const large = () => project({ 'src/hello.js': compiled(controller(paths)) });

  test('goes through a pipe whole', () => {
    expect(Object.keys(JSON.parse(springmount(large(), 'openapi').stdout).paths)).toEqual(paths);
  });

  test('is no failure if the reader leaves early', async () => {
    const child = spawn(process.execPath, [BIN, 'openapi'], { cwd: large() });
    child.stdout.once('data', () => child.stdout.destroy());
    const [errors, [code]] = await Promise.all([child.stderr.toArray(), once(child, 'close')]);
    expect({ code, errors: errors.join('') }).toEqual({ code: 0, errors: 'connected\n' });
  });
});
