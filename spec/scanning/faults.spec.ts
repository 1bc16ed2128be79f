import { symlinkSync } from 'node:fs';
import { CALLER, codes, controller, project, source } from './projects';

test('a missing source lists the places that were tried', async () => {
  const { at, failure } = project({});
  expect((await failure('./controllers')).message).toBe(`1 problem

1) SOURCE_NOT_FOUND  The source './controllers' names no folder or file. These were tried:
   at   ${at('src/controllers')}
   at   ${at('controllers')}
   fix  Give a path from the folder "src", or from its package's root.`);
});

test.each(['./src/**/*.controler.ts', './src/a.ts/more'])('%p is a missing source', async (from) => {
  expect(codes(await project({ 'src/a.ts': controller('A') }).failure(from))).toEqual(['SOURCE_NOT_FOUND']);
});

test('a scan that finds no controller is a fault', async () => {
  const error = await project({ 'src/a.ts': source('@spring.Service() export class A {}') }).failure();
  expect(codes(error)).toEqual(['NO_CONTROLLERS']);
  expect(error.message).toMatch(/No controller was found in "\.\/src"[^]*createContainer/);
});

test('a file that throws is named, and its error is kept', async () => {
  const error = await project({
    'src/a.ts': `${controller('A')} throw new RangeError('no port');`,
  }).failure();
  expect(error.message).toBe(`1 problem

1) LOAD_FAILED  src/a.ts could not be loaded: no port
   fix  Correct the file (this error's cause has the stack), or leave it out with \`exclude\`.`);
  expect(error.cause).toBeInstanceOf(RangeError);
});

test.each([
  ['misses a module', `require('left-out');`, /LOAD_FAILED .*'left-out'.*\s+fix +Install that module/],
  ['throws what is no error', `throw 'no port';`, /LOAD_FAILED +src\/a\.ts could not be loaded: no port/],
  [
    'throws an error with a numeric code',
    `throw Object.assign(new Error('refused'), { code: 14 });`,
    /LOAD_FAILED .*refused/,
  ],
])('a file that %s is a fault', async (_, text, message) => {
  expect((await project({ 'src/a.ts': controller('A') + text }).failure()).message).toMatch(message);
});

test('TypeScript that nothing compiles is told what to run it with', async () => {
  const load = () => Promise.reject(new SyntaxError('Invalid or unexpected token'));
  const error = await project({ 'src/a.ts': controller('A') }).failure('./src', { load });
  expect(error.message).toContain('compile the app, or start it with tsx or ts-node');
});

test('a class that is used before its file has run is told as a circular import', async () => {
  const error = await project({
    'src/a.ts': `import './b';\n${controller('A')}`,
    'src/b.ts': source(`import { A } from './a'; @spring.Service() export class B extends A {}`),
  }).failure();
  expect(codes(error)).toContain('CIRCULAR_IMPORT');
});

describe('a component that is not exported', () => {
  const hidden = source('@spring.Service() class Hidden {}');

  test('is a fault', async () => {
    const error = await project({ 'src/a.ts': controller('A'), 'src/hidden.ts': hidden }).failure();
    expect(error.message).toBe(`1 problem

1) NOT_EXPORTED  Hidden is a component, but its file does not export it.
   at   src/hidden.ts
   fix  Write \`export class Hidden\`.
        If another decorator replaces the class, put ours above that one.`);
  });

  test('is a fault behind a link', async () => {
    const { at, failure } = project({ 'shared/hidden.ts': hidden });
    symlinkSync(at('shared'), at('src/shared'), 'junction');
    expect(codes(await failure())).toEqual(['NOT_EXPORTED']);
  });

  test("is a fault when a decorator of the user's own, from another file, annotated it", async () => {
    const { failure } = project({
      'src/page.ts': source('export const Page = () => (type) => spring.Controller()(type);'),
      'src/home.ts': `import { Page } from './page';\n@Page() class Home {}`,
    });
    expect((await failure()).message).toMatch(/NOT_EXPORTED +Home .*\s+at +src\/home\.ts/);
  });

  test('is none if it is exported by another name, or as the default', async () => {
    const { names } = project({
      'src/a.ts': `${hidden} export { Hidden as Shown };`,
      'src/b.ts': source('@spring.Service() export default class Main {}'),
      'src/c.ts': source('@spring.Service() class Whole {} export = Whole;'),
    });
    expect(await names()).toEqual(['Hidden', 'Main', 'Whole']);
  });
});

describe('a component in the calling file', () => {
  const files = { 'src/app.ts': controller('Home') + CALLER, 'src/a.ts': controller('A') };

  test('is a fault', async () => {
    expect((await project(files).failure()).message).toBe(`1 problem

1) DECLARED_IN_CALLER  Home is declared in the calling file, which a scan never runs.
   at   src/app.ts
   fix  Move it to a file of its own, or declare it before the call and pass it too: ['./src', Home].`);
  });

  test('is a fault when it is declared below the call', async () => {
    const app = `export const api = require('springmount').mountControllers('./src');\n${controller('Home')}`;
    const { at } = project({ ...files, 'src/app.ts': app });
    await expect(require(at('src/app.ts')).api.ready).rejects.toThrow('DECLARED_IN_CALLER  Home');
  });

  test('is none if it is passed too, or if the source does not cover that file', async () => {
    const { at, names } = project(files);
    expect(await names(['./src', require(at('src/app.ts')).Home])).toEqual(['A', 'Home']);
    expect(await names('./src/a.ts')).toEqual(['A']);
  });
});

test('a class with mappings but no @Controller is a fault, unless it is a base', async () => {
  const error = await project({
    'src/a.ts': source(`
      export class Forgotten { @spring.GetMapping() get() {} }
      export abstract class Unused { @spring.GetMapping() get() {} }
      export class Base { @spring.GetMapping() get() {} }
      @spring.Controller() export class A extends Base {}`),
  }).failure();
  expect(codes(error)).toEqual(['NOT_A_COMPONENT']);
  expect(error.message).toContain('Forgotten has mappings');
});

test('the faults of a scan come in one report, thrown from the call', () => {
  const { call } = project({
    'src/a.ts': `${controller('A')} throw new Error('no');`,
    'src/b.ts': source('@spring.Service() class B {}'),
  });
  expect(() => call('mountControllers', ['./src', './absent'])).toThrow(
    /^3 problems[^]*SOURCE_NOT_FOUND[^]*LOAD_FAILED[^]*NOT_EXPORTED/,
  );
});

test('a module that awaits start-up while a controller imports it is told the cycle', async () => {
  const { failure } = project({
    'src/app.ts': `${CALLER} // const api = mountControllers(…)`,
    'src/main.ts': `import { api } from './app.js';\nawait api.ready;`,
    'src/settings/index.ts': `export * from '../main.js';`,
    'src/a.ts': `import { port } from './settings';\n${controller('A')}`,
  });
  const error = await failure('./src', { load: () => new Promise(() => {}) });
  expect(codes(error)).toEqual(['IMPORT_DEADLOCK']);
  expect(error.message).toContain('via  src/main.ts -> src/a.ts -> src/settings/index.ts -> src/main.ts');
});

test('under Vitest, a missing setup line is told once', async () => {
  const { failure } = project({ 'src/a.ts': controller('A'), 'src/b.ts': controller('B') });
  Reflect.set(globalThis, '__vitest_worker__', {});
  const error = await failure().finally(() => Reflect.deleteProperty(globalThis, '__vitest_worker__'));
  expect(codes(error)).toEqual(['NO_LOADER']);
  expect(error.message).toContain("setupFiles: ['springmount/vitest']");
});

test('advice in a class without @Aspect is a fault, not a guard that never runs', async () => {
  const error = await project({
    'src/a.ts': source(`
      const Secured = spring.defineAnnotation('Secured');
      export class Forgotten { @spring.Before(Secured) check() {} }
      @spring.Controller() export class A { @Secured @spring.GetMapping() get() {} }`),
  }).failure();
  expect(codes(error)).toEqual(['NOT_A_COMPONENT']);
  expect(error.message).toContain('Forgotten has advice, but is not annotated with @Aspect().');
});
