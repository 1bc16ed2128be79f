import { symlinkSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Controller, scan, Service } from 'springmount';
import { codes, compiled, controller, NEVER_RUN, project, source } from './projects';

const SHOP = {
  'src/users/user.controller.ts': controller('Users'),
  'src/users/index.ts': `export * from './user.controller';`,
  'src/orders/order.controller.ts': controller('Orders'),
  'src/orders/legacy/cart.ts': controller('Cart'),
};

describe('a source', () => {
  const { at, names } = project(SHOP);

  test.each([
    ['a folder', './src', ['Cart', 'Orders', 'Users']],
    ['a folder, with backslashes', '.\\src\\orders\\', ['Cart', 'Orders']],
    ['an absolute path', at('src/users'), ['Users']],
    ['a file', './src/orders/order.controller.ts', ['Orders']],
    ['a file without its extension', './src/orders/order.controller', ['Orders']],
    ['a file by the name of its output', './src/orders/order.controller.js', ['Orders']],
    ['an index file, which has no decorator', './src/users/index.ts', ['Users']],
    ['a glob', './src/**/*.controller.ts', ['Orders', 'Users']],
    ['a glob for either extension', './src/*/*.{js,ts}', ['Orders', 'Users']],
    ['a file URL', pathToFileURL(at('src/users')), ['Users']],
    ['a file URL as text', pathToFileURL(at('src/users')).href, ['Users']],
    ['a nested array, in which a class comes once', ['./src/users', ['./src']], ['Users', 'Cart', 'Orders']],
  ])('may be %s', async (_, from, expected) => {
    expect(await names(from)).toEqual(expected);
  });

  @Controller()
  class Home {}
  @Service()
  class Mailer {}

  test('may be a class or a module, whose other exports are passed over', async () => {
    const module = { Mailer, Plain: class {}, answer: 42, default: { Home } };
    expect(await scan(Home)).toEqual([Home]);
    expect(await scan(module)).toEqual([Mailer, Home]);
  });

  test('may be what import.meta.glob gives, eager or not', async () => {
    expect(await scan({ './b.ts': { Home }, './a.ts': async () => ({ Mailer }) })).toEqual([Mailer, Home]);
    await expect(scan({ './a.ts': () => Promise.reject(new Error('no')) })).rejects.toThrow(
      'LOAD_FAILED  ./a.ts could not be loaded: no',
    );
  });

  test.each([
    [class Plain {}, 'Plain was given as a source, but has no component annotation.'],
    [undefined, 'A source is undefined.'],
    [42, 'A source is a number.'],
    [Promise.resolve({}), 'A source is a promise.'],
  ])('may not be %p', async (from, message) => {
    await expect(scan([from as never])).rejects.toThrow(`NOT_A_COMPONENT  ${message}`);
  });
});

test('a relative path is looked for beside the caller, then in its package root, then in the working directory', async () => {
  const { at, names } = project({
    'src/a/x.ts': controller('Beside'),
    'a/x.ts': controller('RootA'),
    'b/x.ts': controller('Root'),
    'cwd/b/x.ts': controller('WorkingB'),
    'cwd/c/x.ts': controller('Working'),
  });
  process.chdir(at('cwd'));
  expect(await names(['./a', './b', './c'])).toEqual(['Beside', 'Root', 'Working']);
});

test('spaces, brackets and parentheses in a path are harmless', async () => {
  const files = { 'src/(admin)/[id]/a.ts': controller('A'), 'src/(admin)/i/b.ts': controller('B') };
  const { names } = project(files, { name: 'my app (v2) [x]' });
  expect(await names('./src/(admin)/[id]')).toEqual(['A']);
  expect(await names('./src/(admin)/**/*.ts')).toEqual(['A', 'B']);
  expect(await names('./src', { exclude: '(admin)/[id]' })).toEqual(['B']);
});

test("a scanned class is the one that the user's own import gives", async () => {
  const { at, call } = project(SHOP);
  expect(await call('scan', './src/users')).toEqual([require(at('src/users')).Users]);
});

describe('only files that apply a decorator are run', () => {
  test.each([
    ['a script', 'migrate.ts', ''],
    ['a JSDoc tag', 'a.ts', '/** @Controller() */ // @Service'],
    ['a string', 'a.ts', `const texts = ['@Controller()', "a@b.c", \`\n@Service()\nclass A {}\`];`],
    ['a class that is commented out', 'a.ts', '/* old */ /*\n@Service()\nclass A {}\n*/'],
    ['a regular expression', 'a.ts', 'const mail = /@\\w+/;'],
    ["a helper's name in a comment", 'a.js', '// __decorate'],
    ['JSX text', 'a.js', 'const link = <a>@ann, or ann@example.com</a>;'],
  ])('not %s', async (_, name, text) => {
    expect(await project({ [`src/${name}`]: `${text}\n${NEVER_RUN}` }).names()).toEqual([]);
  });

  test.each(['__decorate', '__decorate$1', '__decorateClass', '__esDecorate', '_ts_decorate'])(
    'and one that calls %s does',
    async (helper) => {
      expect(await project({ 'src/a.js': compiled('A', helper) }).names()).toEqual(['A']);
    },
  );

  test('and so does a TSX file with a generic arrow function', async () => {
    const { at, names } = project({ 'src/a.tsx': `const same = <T,>(it: T) => it;\n${controller('A')}` });
    const load = jest.fn();
    await names('./src', { load });
    expect(load.mock.calls).toEqual([[pathToFileURL(at('src/a.tsx')).href]]);
  });

  test('and a file in UTF-16', async () => {
    const load = jest.fn();
    await project({ 'src/a.ts': Buffer.from(`\uFEFF${controller('A')}`, 'utf16le') }).names('./src', {
      load,
    });
    expect(load).toHaveBeenCalledTimes(1);
  });
});

test.each(['./src', './src/**'])(
  'tests, declarations, dot files and dependencies are skipped in %s',
  async (from) => {
    const skipped = [
      'a.spec.ts',
      'a.test.js',
      'a.d.ts',
      'a.js.map',
      '.a.ts',
      '.cache/a.ts',
      '__tests__/a.ts',
      'x/__mocks__/a.ts',
      'node_modules/x/a.js',
    ];
    const files = Object.fromEntries(
      skipped.map((path) => [`src/${path}`, NEVER_RUN + controller('Skipped')]),
    );
    expect(await project({ ...files, 'src/test.controller.ts': controller('Kept') }).names(from)).toEqual([
      'Kept',
    ]);
  },
);

test("of a.ts and a.js, the one is loaded that the user's import gives", async () => {
  const { at, call } = project({ 'src/a.ts': controller('A'), 'src/a.js': compiled('A') });
  expect(await call('scan', './src')).toEqual([require(at('src/a')).A]);
});

test('of a.cjs and a.mjs, the one of the same kind as the caller is loaded', async () => {
  const { names } = project({ 'src/a.cjs': compiled('A'), 'src/a.mjs': NEVER_RUN + compiled('A') });
  expect(await names()).toEqual(['A']);
});

test('links are followed, but not in a circle', async () => {
  const { at, names } = project({
    'shared/a.ts': controller('A'),
    'outside.ts': NEVER_RUN + controller('Outside'),
  });
  symlinkSync(at('shared'), at('src/shared'), 'junction');
  symlinkSync(at('.'), at('shared/up'), 'junction');
  symlinkSync(at('gone'), at('src/broken'), 'junction');
  expect(await names()).toEqual(['A']);
});

describe('`exclude`', () => {
  const { at, names } = project(SHOP);

  test.each([
    'orders/legacy',
    'orders/legacy/cart',
    './src/orders/legacy/**',
    'src/orders/legacy/cart.ts',
    '**/cart.js',
    at('src/orders/legacy'),
    /^orders\/legacy\//g,
  ])('takes %p', async (exclusion) => {
    expect(await names('./src', { exclude: [exclusion] })).toEqual(['Orders', 'Users']);
  });

  test('does not take a name that only starts the same', async () => {
    expect(await names('./src', { exclude: 'order' })).toEqual(['Cart', 'Orders', 'Users']);
  });
});

test('`load` replaces the loader, and a mount waits for it', async () => {
  const { at, call } = project({ 'src/a.ts': NEVER_RUN + controller('A'), 'other.ts': controller('Other') });
  const load = async (url) => (fileURLToPath(url) === at('src/a.ts') ? require(at('other.ts')) : {});
  const api = call('mountControllers', './src', { load });
  await api.ready;
  expect(api.routes.map(({ path }) => path)).toEqual(['/Other']);
});

test('a controller may be imported first, and import the app that mounts it', async () => {
  const { at } = project({
    'src/app.ts': source(`export const api = spring.mountControllers('./src');`),
    'src/a.ts': `import './app';\n${controller('A')}`,
  });
  require(at('src/a.ts'));
  const { api } = require(at('src/app.ts'));
  await api.ready;
  expect(api.routes.map(({ path }) => path)).toEqual(['/A']);
});

describe("'package:name'", () => {
  const installed = (files) =>
    project(
      Object.fromEntries(Object.entries(files).map(([path, text]) => [`node_modules/billing/${path}`, text])),
    );

  test("covers the folder of the entry point, in the entry point's own build", async () => {
    const { names } = installed({
      'package.json': { main: 'dist/index.js' },
      'dist/index.js': '',
      'dist/web/invoices.js': compiled('Invoices'),
      'dist/web/invoices.ts': NEVER_RUN + controller('Invoices'),
      'dist/web/drafts.js': compiled('Drafts'),
      'dist/esm/invoices.js': `export {};${NEVER_RUN}${compiled('Invoices')}`,
      'examples/shop.js': NEVER_RUN + compiled('Shop'),
    });
    expect(await names('package:billing', { exclude: '**/drafts.js' })).toEqual(['Invoices']);
  });

  test('gives a class once where a bundle and its parts are both shipped, and keeps a namesake', async () => {
    const { at, call } = installed({
      'index.js': compiled('Invoices'),
      'parts/invoices.js': compiled('Invoices'),
      'v2/invoices.js': compiled('Invoices').replace('static built = true', 'refund() {}'),
    });
    const exported = (path) => require(at(`node_modules/billing/${path}`)).Invoices;
    expect(await call('scan', 'package:billing')).toEqual([exported('index.js'), exported('v2/invoices.js')]);
  });

  test('is a fault if the package is not there', async () => {
    const error = await project({}).failure('package:billing');
    expect(codes(error)).toEqual(['SOURCE_NOT_FOUND']);
    expect(error.message).toContain("The package 'billing' cannot be found");
  });
});

test('DEBUG tells what was loaded, and what was skipped and why', async () => {
  const { at, names } = project({ 'src/a.ts': controller('A'), 'src/a.spec.ts': '', 'src/old.ts': '' });
  const debug = require('debug');
  const log = jest.spyOn(debug, 'log').mockImplementation(() => {});
  debug.enable('springmount*');
  try {
    await names('./src', { exclude: 'old.ts' });
    expect(log.mock.calls.map(([, line]) => line)).toEqual([
      `skipped ${at('src/a.spec.ts')}: by its name`,
      `skipped ${at('src/old.ts')}: excluded`,
      `skipped ${at('src/app.ts')}: no decorator`,
      `loaded ${at('src/a.ts')}`,
    ]);
  } finally {
    debug.disable();
    log.mockRestore();
  }
});
