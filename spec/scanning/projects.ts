import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'springmount-')));
const cwd = process.cwd();
afterEach(() => process.chdir(cwd));
afterAll(() => rmSync(root, { recursive: true }));

/** The text of a TypeScript file in which `spring` is the library. */
export const source = (text) => `import * as spring from 'springmount';\n${text}\n`;

/** The text of a file with one controller. */
export const controller = (name) =>
  source(`@spring.Controller('/${name}') export class ${name} { @spring.GetMapping() get() {} }`);

/** What a compiler makes of `controller(name)`, in short. */
export const compiled = (name, helper = '__decorate') => `
  const spring = require('springmount');
  const ${helper} = (decorator, target) => decorator(target);
  exports.${name} = class ${name} { static built = true };
  ${helper}(spring.Controller('/${name}'), exports.${name});`;

export const NEVER_RUN = `throw new Error('This file must not run.');\n`;

/** A file that makes the calls of a test, since a path is looked for from the calling file. */
export const CALLER = `module.exports.call = (name, ...args) => require('springmount')[name](...args);\n`;

/** Writes a project into a new folder. What it gives calls the library from the file `caller` there. */
export function project(files, { caller = 'src/app.ts', name = 'app' } = {}) {
  const folder = join(mkdtempSync(join(root, 'project-')), name);
  const at = (path) => join(folder, path);
  for (const [path, content] of Object.entries({
    'package.json': { name: 'app' },
    [caller]: CALLER,
    ...files,
  })) {
    mkdirSync(dirname(at(path)), { recursive: true });
    writeFileSync(
      at(path),
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
    );
  }
  const call = (...args) => require(at(caller)).call(...args);
  return {
    at,
    call,
    /** The names of the classes that a scan finds, in order. */
    names: async (from: unknown = './src', options = {}) =>
      (await call('scan', from, options)).map((type) => type.name),
    /** The error of a mount, with paths as they are seen from the project's folder. */
    async failure(from: unknown = './src', options = {}) {
      process.chdir(folder);
      try {
        await call('mountControllers', from, options).ready;
      } catch (error) {
        return error;
      }
      throw new Error('The mount started without a fault.');
    },
  };
}

export const codes = (error) => error.faults.map(({ code }) => code);
