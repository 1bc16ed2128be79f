// Compiles a contender's application to files, and starts it.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { join } = require('node:path');
const ts = require('typescript');
const { contenders, schema } = require('./contenders');

const OUTPUT = join(__dirname, 'dist');
const compilerOptions = {
  target: 'es2022',
  module: 'commonjs',
  esModuleInterop: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

/** Puts the built library where an installed one would be, so that it uses the same Express as its rivals. */
function installLibrary() {
  const installed = join(__dirname, 'node_modules/springmount');
  for (const folder of [installed, OUTPUT]) fs.rmSync(folder, { recursive: true, force: true });
  for (const name of ['package.json', 'dist']) {
    fs.cpSync(join(__dirname, '../..', name), join(installed, name), { recursive: true });
  }
}

/** Writes the app's files, a controller and a service for every five routes, and gives its entry file. */
function build({ contender, work, routes }) {
  const folder = join(OUTPUT, `${contender.replace(/\W+/g, '-')}-${work}-${routes}`);
  const entry = join(folder, 'app.js');
  if (fs.existsSync(entry)) return entry;

  const app = { work, numbers: Array.from({ length: routes / 5 }, (_, index) => index + 1) };
  const write = (name, text) =>
    fs.writeFileSync(join(folder, name), ts.transpileModule(text, { compilerOptions }).outputText);
  fs.mkdirSync(join(folder, 'src'), { recursive: true });
  fs.writeFileSync(join(folder, 'package.json'), '{}');
  for (const n of app.numbers) {
    write(`src/${n}.service.js`, contenders[contender].service(n));
    write(`src/${n}.controller.js`, contenders[contender].controller(n, app));
  }
  write('schema.js', schema);
  write('app.js', contenders[contender].entry(app));
  return entry;
}

/** Starts an app on the given cores, and waits until it listens. */
async function start(node, entry, cores) {
  const child = spawn('taskset', ['-c', cores, node, entry], {
    env: { ...process.env, NODE_ENV: 'production' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const kill = () => child.kill();
  process.once('exit', kill);
  const exited = once(child, 'exit');
  const [port] = await Promise.race([
    once(child.stdout, 'data'),
    exited.then(() => Promise.reject(new Error(`${entry} did not start.`))),
  ]);
  return {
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
