import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { node, succeeds, tool } from './processes.mjs';

export const checkout = join(import.meta.dirname, '../..');
export const manifest = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));

// WORKSPACE names a folder to keep, which spares the next run the packing and installing.
const kept = process.env.WORKSPACE;
const root = kept ?? realpathSync(mkdtempSync(join(tmpdir(), 'springmount-')));
/** The folder whose node_modules the projects share. */
const shared = join(root, 'shared');

export const tarball = join(root, `${manifest.name}-${manifest.version}.tgz`);
export const installed = (path) => join(shared, 'node_modules', path);

export function npm(args, cwd) {
  // `npm test` hands this folder's settings down, and a user's project has none of them.
  const own = Object.keys(process.env).filter((name) =>
    /^npm_config_(?:(?:local_|global_)?prefix|bin_links)$/i.test(name),
  );
  const command = process.env.npm_execpath ? [node, process.env.npm_execpath] : ['npm'];
  return succeeds([...command, ...args], cwd, Object.fromEntries(own.map((name) => [name, undefined])));
}

/** Installs as a user does. A bare name gets the version that the library is developed with. */
export function install(folder, ...packages) {
  const versioned = packages.map((name) =>
    name in manifest.devDependencies ? `${name}@${manifest.devDependencies[name]}` : name,
  );
  return npm(['install', '--prefer-offline', '--no-audit', '--no-fund', ...versioned], folder);
}

export async function openWorkspace() {
  if (existsSync(installed('springmount'))) return;
  write(shared, { 'package.json': { private: true } });
  await npm(['pack', '--pack-destination', root], checkout);
  const data = ['@prisma/client', '@prisma/adapter-pg', 'pg', '@types/pg', 'typeorm', 'mongoose'];
  await install(shared, tarball, 'express', '@types/express', '@types/node', 'zod', 'tslib', ...data);
}

export function closeWorkspace(failed) {
  if (failed) console.log(`The projects are left in ${root}`);
  else if (!kept) rmSync(root, { recursive: true });
}

/** Writes files by their path in the folder. An object is written as JSON. */
export function write(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(
      join(folder, path),
      typeof content === 'string' ? content : JSON.stringify(content, null, 2),
    );
  }
  return folder;
}

export function edit(folder, path, change) {
  write(folder, { [path]: change(readFileSync(join(folder, path), 'utf8')) });
}

/** A new folder in which the library is installed. */
export const newFolder = () => mkdtempSync(join(shared, 'project-'));

/** A new folder with no node_modules above it. */
export const bareFolder = () => mkdtempSync(join(root, 'bare-'));

export const OPTIONS = {
  target: 'es2022',
  module: 'nodenext',
  types: ['node'],
  rootDir: 'src',
  outDir: 'dist',
  strict: true,
  esModuleInterop: true,
  skipLibCheck: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

export const KINDS = { commonjs: 'CommonJS', module: 'ES modules' };

/** A project from one of the fixtures, or from `files` alone. */
export function project(fixture, { type = 'commonjs', options, files = {}, folder = newFolder() } = {}) {
  if (fixture) cpSync(join(import.meta.dirname, 'fixtures', fixture), folder, { recursive: true });
  write(folder, {
    'package.json': { name: 'app', type },
    'tsconfig.json': { compilerOptions: { ...OPTIONS, ...options }, include: ['src'] },
    ...files,
  });
  // A CommonJS project writes its imports without an extension, and several of its runners insist on that.
  if (type === 'commonjs') {
    for (const path of readdirSync(folder, { recursive: true }).filter((each) => each.endsWith('.ts')))
      edit(folder, path, (text) => text.replace(/(from '\.[^']*?)(?:\/index)?\.js'/g, "$1'"));
  }
  return folder;
}

/** Gives a project some of this folder's tools as its own. `typescript7` becomes its `typescript`. */
export function withTools(folder, ...names) {
  for (const name of names) {
    const link = join(folder, 'node_modules', name.replace(/^typescript\d$/, 'typescript'));
    if (existsSync(link)) continue;
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(tool(name === 'typescript6' ? 'typescript' : name), link, 'junction');
  }
  return folder;
}

/** A controller that answers `/name` with its name. */
export function controller(name, exported = 'export') {
  return `
    import { Controller, GetMapping } from 'springmount';
    @Controller() ${exported} class ${name} { @GetMapping('/${name}') show() { return '${name}'; } }`;
}

/** An entry file that passes `args` to `run`, below whatever `head` declares. */
export function entry(args, head = '', options = '') {
  return `
    import { run } from 'springmount';
    ${head}
    run(${args}, { port: 0, host: '127.0.0.1', ${options} }).then(({ url }) => console.log('listening on ' + new URL(url).port));`;
}

/** What the fixture's server must answer. */
export function answersOf(fixture) {
  return JSON.parse(readFileSync(join(import.meta.dirname, 'fixtures', fixture, 'answers.json'), 'utf8'));
}

export function tsc(version = 7) {
  return [node, tool(`typescript${version === 6 ? '' : version}/bin/tsc`)];
}

/** Builds a project, by default with the quickest compiler. */
export async function built(folder, version) {
  await succeeds(tsc(version), folder);
  return folder;
}
