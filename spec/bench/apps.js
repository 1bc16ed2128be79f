// Compiles a contender's application to files, and starts it.
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { dirname, join } = require('node:path');
const ts = require('typescript');
const contenders = require('./contenders');
const { common } = require('./contenders/parts');

const OUTPUT = join(__dirname, 'dist');
const compilerOptions = {
  target: 'es2022',
  module: 'commonjs',
  esModuleInterop: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  strictNullChecks: true,
  skipLibCheck: true,
  outDir: 'dist',
};

/** Puts the built library where an installed one would be, so that it uses the same Express as its rivals. */
function installLibrary() {
  const installed = join(__dirname, 'node_modules/springmount');
  for (const folder of [installed, OUTPUT]) fs.rmSync(folder, { recursive: true, force: true });
  for (const name of ['package.json', 'dist']) {
    fs.cpSync(join(__dirname, '../..', name), join(installed, name), { recursive: true });
  }
}

const tool = (folder, [script, ...args]) =>
  execFileSync(process.execPath, [join(__dirname, 'node_modules', script), ...args], { cwd: folder });

const built = new Map();

/**
 * Writes the app, a controller and a service for every five routes, and gives the arguments that start it. It is
 * compiled and loses its sources, as when it is deployed, unless it is to run `fromSource`.
 */
function build({ contender: name, work, routes, bare, types, stacked, fromSource }) {
  const key = JSON.stringify([name, work, routes, bare, types, stacked, fromSource]);
  if (built.has(key)) return built.get(key);

  const contender = contenders[name];
  const folder = join(OUTPUT, key.replace(/\W+/g, '-').slice(1, -1));
  const numbers = Array.from({ length: routes / 5 }, (_, index) => index + 1);
  const app = { work, numbers, bare, types, stacked };
  const write = (path, text) => {
    fs.mkdirSync(dirname(join(folder, path)), { recursive: true });
    fs.writeFileSync(join(folder, path), text);
  };
  write('package.json', '{}');
  write('tsconfig.json', JSON.stringify({ compilerOptions }));
  write('app.ts', contender.entry(app));
  for (const [file, text] of Object.entries(common)) write(`${file}.ts`, text);
  for (const [file, text] of Object.entries(contender.files ?? {})) write(file, text);
  for (const n of numbers) {
    write(`src/${n}.service.ts`, contender.service(n));
    write(`src/${n}.controller.ts`, contender.controller(n, app));
  }
  // For a cache of types that no other app shares.
  if (fromSource) write('node_modules/.keep', '');
  if (contender.generate) tool(folder, contender.generate);

  if (!fromSource) {
    const sources = fs.readdirSync(folder, { recursive: true }).filter((path) => path.endsWith('.ts'));
    for (const path of sources) {
      const { outputText } = ts.transpileModule(fs.readFileSync(join(folder, path), 'utf8'), {
        compilerOptions,
      });
      write(join('dist', path.replace(/ts$/, 'js')), outputText);
    }
    if (types && name.startsWith('springmount')) tool(folder, ['springmount/dist/cli.js', 'build']);
    for (const path of [...sources, 'src', 'tsconfig.json'])
      fs.rmSync(join(folder, path), { recursive: true });
  }
  built.set(key, { folder, args: fromSource ? ['--import', 'tsx', 'app.ts'] : ['dist/app.js'] });
  return built.get(key);
}

/** Starts an app on the given cores, and waits until it listens. */
async function start(node, { folder, args }, cores) {
  const child = spawn('taskset', ['-c', cores, node, ...args], {
    cwd: folder,
    env: { ...process.env, NODE_ENV: 'production' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const kill = () => child.kill();
  process.once('exit', kill);
  const exited = once(child, 'exit');
  const [port] = await Promise.race([
    once(child.stdout, 'data'),
    exited.then(() => Promise.reject(new Error(`${folder} did not start.`))),
  ]);
  return {
    pid: child.pid,
    url: `http://127.0.0.1:${Number(port)}`,
    peakMiB: () => /VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024,
    stop() {
      process.off('exit', kill);
      kill();
      return exited;
    },
  };
}

module.exports = { OUTPUT, build, installLibrary, start };
