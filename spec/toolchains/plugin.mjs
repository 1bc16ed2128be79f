import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { BUNDLERS, bundled, configured, formatOf } from './bundlers.mjs';
import { test } from './cases.mjs';
import { answers, fails, node, nodes, succeeds, tsx } from './processes.mjs';
import { NO_FLAGS } from './standard-decorators.mjs';
import { isAsUnderTsc, reporting } from './wiring.mjs';
import {
  answersOf,
  built,
  controller,
  edit,
  entry,
  install,
  installed,
  KINDS,
  project,
  tsc,
  withTools,
  write,
} from './workspace.mjs';

const EXTERNAL = { external: true };

async function serves(files, expected, { type, bundler = 'esbuild' } = {}) {
  const folder = project(undefined, { type, files });
  const { command, cwd, log, file } = await bundled(bundler, folder, { ...EXTERNAL, format: formatOf(type) });
  await answers(command, cwd, expected);
  return { log, isPortable: !readFileSync(file, 'utf8').includes(folder) };
}

async function buildFault(files, { type, bundler = 'esbuild' } = {}) {
  const folder = project(undefined, { type, files });
  return fails(configured(bundler, folder, { ...EXTERNAL, format: formatOf(type) }).build, folder);
}

async function startUpFault(files) {
  const { command, cwd } = await bundled('esbuild', project(undefined, { files }), EXTERNAL);
  return fails(command, cwd);
}

const reportIn = (output) => /^StartupError: [^]*?(?=\n {4}at )/m.exec(output)[0];

for (const name of Object.keys(BUNDLERS)) {
  test(`the plugin for ${name}: namesakes, a default export, and a controller that imports the caller`, async () => {
    const { command, cwd } = await bundled(name, project('app'), { ...EXTERNAL, format: 'esm' });
    for (const each of nodes) await answers([each, command[1]], cwd, answersOf('app'));
  });

  test(`the plugin for ${name}: a source that is not known fails the build, with its place`, async () => {
    const files = { 'src/server.ts': entry('process.env.SOURCE!', 'interface Lost {\n}') };
    const output = await buildFault(files, { bundler: name });
    assert.match(
      output,
      /The source `process\.env\.SOURCE!` cannot be known at build time\.\s+at +src\/server\.ts:5:9/,
    );
  });

  test(`the plugin for ${name}: a top-level await of start-up, and a source from import.meta`, async () => {
    const server = entry("new URL('./api', import.meta.url)").replace(' run(', ' await run(');
    const files = { 'src/server.ts': server, 'src/api/a.ts': controller('A'), 'src/b.ts': controller('B') };
    assert.ok((await serves(files, { '/A': 'A', '/B': 404 }, { type: 'module', bundler: name })).isPortable);
  });

  test(`the plugin for ${name}: faults read as they do under tsx`, async () => {
    const files = {
      'src/server.ts': entry(
        "'./src'",
        "import { Service } from 'springmount';\n@Service() class InCaller {}",
      ),
      'src/hidden.ts': controller('Hidden', ''),
      'src/mailer.ts': 'export abstract class Mailer {}',
      'src/needy.ts': `
        import { Controller, GetMapping } from 'springmount';
        import { Mailer } from './mailer.js';
        @Controller() export class Needy { constructor(readonly mailer: Mailer) {} }
        export class Forgotten { @GetMapping('/forgotten') show() {} }`,
    };
    const folder = project(undefined, { type: 'module', files });
    const expected = reportIn(await fails([node, tsx, 'src/server.ts'], folder));
    assert.match(
      expected,
      /NOT_EXPORTED +Hidden[^]*DECLARED_IN_CALLER +InCaller[^]*Forgotten[^]*MISSING_BEAN.*Mailer/,
    );
    const { command, cwd } = await bundled(name, folder, { ...EXTERNAL, format: 'esm' });
    assert.equal(reportIn(await fails(command, cwd)), expected);
  });
}

test('the plugin takes globs, lists, constants, exclusions and other names for the call', async () => {
  const server = `
    import path from 'node:path';
    import * as spring from 'springmount';
    import { OPTIONS, SOURCES } from './settings.js';
    import { D } from './other/d.js';
    const { run: start } = spring;
    // This is another function of that name.
    export const other = (start: (source: string) => void, source: string) => start(source);
    start([...SOURCES, [path.join(__dirname, 'more')], D], { ...OPTIONS, port: 0, host: '127.0.0.1' })
      .then(({ url }) => console.log('listening on ' + new URL(url).port));`;
  const files = {
    'src/server.ts': server,
    'src/settings.ts': `
      const folder = 'api';
      export const SOURCES = [\`./\${folder}/**/*.controller.ts\`];
      export const OPTIONS = { exclude: ['legacy', /draft/] };`,
    'src/api/a.controller.ts': controller('A'),
    'src/api/b.ts': controller('B'),
    'src/api/legacy/old.controller.ts': controller('Old'),
    'src/more/c.ts': controller('C'),
    'src/more/draft.ts': controller('Draft'),
    'src/other/d.ts': controller('D'),
  };
  const expected = { '/A': 'A', '/B': 404, '/Old': 404, '/C': 'C', '/Draft': 404, '/D': 'D' };
  for (const bundler of ['esbuild', 'webpack'])
    assert.ok((await serves(files, expected, { bundler })).isPortable);
});

test('the plugin types classes that are passed, declared in the caller, or only asked for', async () => {
  const head = `
    import { Autowired, Controller, GetMapping, RequestParam } from 'springmount';
    import { Adder } from './adder.js';
    @Controller() class Sums {
      @Autowired(() => Adder) adder: any;
      @GetMapping('/sum') sum(@RequestParam('n') n: number) { return this.adder.add(n); }
    }`;
  const files = {
    'src/server.ts': entry('[Sums]', head),
    'src/adder.ts': `
      import { Service } from 'springmount';
      import { Step } from './step.js';
      import type { Unused } from './unused.js';
      @Service() export class Adder {
        unused?: Unused;
        constructor(private step: Step) {}
        add(n: number) { return n + this.step.size; }
      }`,
    'src/step.ts': "import { Service } from 'springmount';\n@Service() export class Step { size = 2; }",
    'src/unused.ts': `${controller('Unused')}\nthrow new Error('A file ran that only lends a type.');`,
  };
  await serves(files, { '/sum?n=1': '3', '/sum?n=x': 400 });
});

test('the plugin runs a scanned file no sooner than a scan would', async () => {
  const files = {
    'src/server.ts': entry("'./src'", "process.env.GREETING = 'hello';"),
    'src/a.ts': controller('A').replace("'/A'", "'/' + process.env.GREETING"),
  };
  for (const bundler of Object.keys(BUNDLERS)) await serves(files, { '/hello': 'A' }, { bundler });

  // With a top-level await Rollup has no way to do that, and says so.
  files['src/server.ts'] = files['src/server.ts'].replace(' run(', ' await run(');
  const { log } = await serves(files, { '/undefined': 'A' }, { type: 'module', bundler: 'Rollup' });
  assert.match(log, /Rollup runs the scanned files before `process\.env\.GREETING/);
});

test('the plugin starts an app whose entry imports a controller that imports the caller', async () => {
  const files = {
    'src/server.ts': "import './a.js';",
    'src/app.ts': `${entry("'./src'")}\nexport const title = 'A';`,
    'src/a.ts': `import { title } from './app.js';${controller('A').replace("return 'A'", 'return title')}`,
  };
  for (const bundler of ['esbuild', 'webpack']) await serves(files, { '/A': 'A' }, { bundler });
});

test('the plugin fails the build for a missing folder, an unknown exclusion and a deadlock', async () => {
  const missing = await buildFault({ 'src/server.ts': entry("'./api'") });
  assert.match(missing, /SOURCE_NOT_FOUND +The source '\.\/api' names no folder[^]*src\/server\.ts:4:9/);
  assert.doesNotMatch(missing, /unless it is built with the plugin/);
  const excluding = { 'src/server.ts': entry("'./src'", '', 'exclude: [process.argv[2]]') };
  assert.match(
    await buildFault(excluding),
    /The exclusion `process\.argv\[2\]` cannot be known at build time/,
  );
  const assigned = entry('config.dir', "const config = { dir: './src' };\nconfig.dir = './api';");
  assert.match(await buildFault({ 'src/server.ts': assigned }), /The source `config\.dir` cannot be known/);
  const deadlocked = {
    'src/server.ts': entry("'./src'").replace(' run(', ' await run('),
    'src/a.ts': `import './server.js';${controller('A')}`,
  };
  assert.match(await buildFault(deadlocked, { type: 'module' }), /IMPORT_DEADLOCK/);
});

test('the plugin gives a class that a decorator has replaced its types', async () => {
  const replaced = `
    import { Controller, GetMapping, RequestParam, Service } from 'springmount';
    const Replace = <T extends new (...args: any[]) => object>(Base: T) => class extends Base {};
    @Service() export class Names { one = 'A'; }
    @Controller('/A') @Replace export class A {
      constructor(private names: Names) {}
      @GetMapping() get(@RequestParam('n') n: number) { return this.names.one + (n + 1); }
    }`;
  await serves({ 'src/server.ts': entry("'./src'"), 'src/a.ts': replaced }, { '/A?n=1': 'A2' });
});

test('what the plugin could not see is a fault at start-up', async () => {
  const files = { 'src/a.ts': controller('A'), 'src/b.ts': 'export class Plain {}' };
  const hidden = entry("'./src'", '', `...JSON.parse('{"exclude":"a.ts"}')`);
  assert.match(
    await startUpFault({ ...files, 'src/server.ts': hidden }),
    /NOT_BUILT +`exclude` is \[a\.ts\], which is not/,
  );
  const path = entry("['./src', sep]", "import { sep } from 'node:path';");
  assert.match(
    await startUpFault({ ...files, 'src/server.ts': path }),
    /NOT_BUILT +The source holds a path that/,
  );
  const changed = entry(
    'config.dir',
    "const config = { dir: './src' };\nReflect.set(config, 'dir', './api');",
  );
  assert.match(
    await startUpFault({ ...files, 'src/server.ts': changed }),
    /NOT_BUILT +The source is '\.\/api', which is not/,
  );
  const plain = entry("['./src', Plain]", "import { Plain } from './b.js';");
  assert.match(await startUpFault({ ...files, 'src/server.ts': plain }), /NOT_A_COMPONENT +Plain was given/);
});

test("the plugin in tsup's esbuildPlugins works, unless SWC comes first, and then says where it belongs", async () => {
  const folder = project('app');
  const { build } = configured('tsup', folder, EXTERNAL);
  edit(folder, 'tsup.config.mjs', (text) => text.replace('plugins:', 'esbuildPlugins:'));
  await succeeds(build, folder);
  await answers([node, 'dist/server.cjs'], folder, answersOf('app'));
  assert.match(
    await fails(build, withTools(folder, '@swc/core')),
    /list it in `plugins`, not in `esbuildPlugins`/,
  );
});

for (const [type, kind] of Object.entries(KINDS)) {
  test(`the plugin on the output of tsc, ${kind}`, async () => {
    const folder = await reporting('typed', type);
    await succeeds([...tsc(), '--outDir', 'build'], folder);
    await isAsUnderTsc(
      'typed',
      await bundled('esbuild', folder, { entry: 'build/server.js', format: formatOf(type) }),
    );
  });
}

test('the plugin with standard decorators', async () => {
  const folder = project('standard', { options: NO_FLAGS });
  const { command, cwd } = await bundled('esbuild', folder, { entry: 'src/main.ts' });
  assert.equal(await succeeds(command, cwd), 'all is well\n');
});

test('standard decorators with `types: true` need no `inject` and no types in @Args', async () => {
  const files = {
    'src/server.ts': entry("'./src'", '', 'types: true'),
    'src/sums.ts': `
      import { Args, Autowired, Controller, GetMapping, RequestParam, Service } from 'springmount';
      export interface Step { size: number }
      @Service() export class Two implements Step { size = 2; }
      @Controller() export class Sums {
        @Autowired() two!: Two;
        constructor(private step: Step) {}
        @GetMapping('/sum') @Args(RequestParam()) sum(n: number) { return n + this.step.size + this.two.size; }
      }`,
  };
  const expected = { '/sum?n=1': '5', '/sum?n=x': 400 };
  const folder = withTools(project(undefined, { files, options: NO_FLAGS }), 'typescript7');
  await answers([node, tsx, 'src/server.ts'], folder, expected);
  const { command, cwd } = await bundled('esbuild', folder);
  await answers(command, cwd, expected);
  await succeeds([node, installed('springmount/dist/cli.js'), 'build'], await built(folder));
  rmSync(join(folder, 'src'), { recursive: true });
  await answers([node, 'dist/server.js'], folder, expected);
});

test("the `openapi` option in a bundle takes the page's files from an installed swagger-ui-dist", async () => {
  const files = { 'src/server.ts': entry("'./src'", '', 'openapi: true'), 'src/a.ts': controller('A') };
  const { command, cwd } = await bundled('esbuild', project(undefined, { files }), { format: 'esm' });
  assert.match(await fails(command, cwd), /1 problem\s+1\) MISSING_PACKAGE .*needs swagger-ui-dist/);
  await install(write(cwd, { 'package.json': { private: true } }), 'swagger-ui-dist');
  await answers(command, cwd, { '/docs': 200, '/docs/openapi.json': 200, '/docs/swagger-ui.css': 200 });
});

test('the types of each plugin fit its bundler, and need no other', async () => {
  const uses = {
    esbuild: "const plugins: import('esbuild').Plugin[]",
    rollup: "const plugins: import('rollup').InputPluginOption",
    vite: "const plugins: import('vite').PluginOption[]",
    webpack: "const plugins: import('webpack').Configuration['plugins']",
  };
  const use = (name, declaration) =>
    `import { springmount } from 'springmount/${name}';\n${declaration} = [springmount()];`;
  const files = Object.fromEntries(
    Object.entries(uses).map(([name, each]) => [`src/${name}.ts`, use(name, each)]),
  );
  files['src/tsup.ts'] = use('esbuild', "const plugins: import('tsup').Options['plugins']");
  await built(withTools(project(undefined, { type: 'module', files }), 'tsup', ...Object.keys(uses)));
  const alone = Object.fromEntries(
    Object.keys(uses).map((name) => [`src/${name}.ts`, use(name, 'const plugins')]),
  );
  await built(project(undefined, { files: alone, options: { skipLibCheck: false } }));
});
