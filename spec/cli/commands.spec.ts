import { join } from 'node:path';
import { runCommand } from '../../lib/cli/command';

const springmount = (line) => runCommand(line.split(' ').filter(Boolean), join(__dirname, 'shop'));

async function printed(line) {
  const { code, output, errors } = await springmount(line);
  expect({ code, errors }).toEqual({ code: 0, errors: '' });
  return `\n${output}`;
}

test('routes is an aligned table, sorted by path', async () => {
  expect(await printed('routes ./src')).toBe(`
METHOD  PATH         HANDLER
POST    /orders      OrderController.place
GET     /orders/:id  OrderController.show
`);
});

test('beans constructs none, needs no setting, and shows what only `provide` can supply', async () => {
  expect(await printed('beans')).toBe(`
NAME             TYPE             SCOPE      ORIGIN    NEEDS
pool             Pool             singleton  provided
settings         Settings         singleton  class
clock            Clock            singleton  factory   settings
orders           Orders           singleton  class     pool, clock
orderController  OrderController  singleton  class     orders, requestContext
guard            Guard            singleton  provided
`);
});

test('beans --mermaid draws the graph, and a name stays text', async () => {
  expect(await printed('beans --mermaid --profile dev')).toBe(`
flowchart LR
  b0["say #34;hi#34;"]
  b1["pool (provided)"]
  b2["settings"]
  b3["clock"]
  b4["orders"]
  b5["orderController"]
  b6["guard (provided)"]
  b7["requestContext (request)"]
  b3 --> b2
  b4 --> b1
  b4 --> b3
  b5 --> b4
  b5 --> b7
`);
});

test('--json gives the same rows', async () => {
  expect(JSON.parse(await printed('routes --json'))).toEqual([
    { method: 'POST', path: '/orders', controller: 'OrderController', handler: 'place' },
    { method: 'GET', path: '/orders/:id', controller: 'OrderController', handler: 'show' },
  ]);
  expect(JSON.parse(await printed('beans --json'))).toContainEqual({
    name: 'orders',
    type: 'Orders',
    scope: 'singleton',
    origin: 'class',
    dependencies: ['pool', 'clock'],
  });
});

test("openapi takes the package's name, and says what it cannot know", async () => {
  const { code, output, errors } = await springmount('openapi --prefix /api');
  expect(code).toBe(0);
  expect(JSON.parse(output)).toMatchObject({
    info: { title: 'shop', version: '2.0.0' },
    servers: [{ url: '/api' }],
  });
  expect(errors).toMatch(/leaves out `security`.*--options/);
});

test("--options takes the mount's own", async () => {
  const { info, paths } = JSON.parse(await printed('openapi --options options.ts'));
  expect(info).toEqual({ title: 'The shop', version: '2.0.0' });
  expect(paths['/orders'].post.security).toEqual([{ token: [] }]);
  expect(await printed('beans --options options.ts')).toContain('Greeter');
});

test('a fault gives the start-up report and exit code 1, unless its file is excluded', async () => {
  expect(await springmount('routes src broken')).toEqual({
    code: 1,
    output: '',
    errors: expect.stringMatching(
      /^StartupError: 1 problem\n\n1\) DUPLICATE_ROUTE {2}GET \/a is mapped twice/,
    ),
  });
  expect(await printed('routes src broken --exclude broken.*')).toContain('/orders');
});

test.each([
  ['routes ./nowhere', 'SOURCE_NOT_FOUND'],
  ['routes --exclude shop.ts', 'NO_CONTROLLERS'],
  ['routes --options nothing.json', 'nothing.json could not be read'],
  ['routes --options package.json', 'has no option "private"'],
])('%s is a fault', async (line, text) => {
  expect(await springmount(line)).toEqual({ code: 1, output: '', errors: expect.stringContaining(text) });
});

test('beans needs no controller', async () => {
  expect(JSON.parse(await printed('beans --json --exclude shop.ts'))).toEqual([]);
});

test.each([
  ['', 'Usage: springmount'],
  ['rutes', 'There is no command "rutes". Did you mean "routes"?'],
  ['routes --jsn', "Unknown option '--jsn'"],
  ['routes --mermaid', '--mermaid goes with `beans`'],
  ['beans --prefix /api', '--prefix goes with `openapi`'],
])('"%s" is a misuse, with exit code 2', async (line, text) => {
  expect(await springmount(line)).toEqual({ code: 2, output: '', errors: expect.stringContaining(text) });
});

test('--help and --version', async () => {
  expect(await printed('routes --help')).toContain('Usage: springmount <command>');
  expect(await printed('--version')).toBe(`\n${require('../../package.json').version}\n`);
});
