import { parseArgs, inspect as show } from 'node:util';
import { didYouMean, StartupError } from '../core/faults';
import { buildTypes } from './build';
import { beanGraph, beansOf, beanTable, json, routesOf, routeTable } from './formats';
import { inspect, type Inspection } from './inspection';

/** What a command prints, and its exit code. */
export interface Outcome {
  code: number;
  output: string;
  errors: string;
}

const HELP = `Usage: springmount <command> [source...] [options]

Shows an application without starting it. The source is what the app mounts, ./src by default.

Commands:
  routes             Every route, with its handler
  beans              Every bean, with those that it needs
  openapi            The OpenAPI 3.1 document, as JSON
  build              Stores the declared types with the compiled code, for the \`types\` option

Options:
  --json             JSON in place of a table
  --mermaid          beans: the graph, as a Mermaid flowchart
  --types            As the option of that name
  --project <file>   build: the tsconfig.json that was compiled
  --out <folder>     build: the compiler's output, if that file does not name it
  --prefix <url>     openapi: where the app mounts the source, such as /api
  --profile <name>   An active profile; may be repeated
  --exclude <glob>   Files to leave out; may be repeated
  --options <file>   The mount's options: a JSON file, or a module's default export
  -h, --help         This text
  -v, --version      The version of springmount
`;

const FLAGS = {
  json: { type: 'boolean' },
  mermaid: { type: 'boolean' },
  types: { type: 'boolean' },
  project: { type: 'string', short: 'p' },
  out: { type: 'string' },
  prefix: { type: 'string' },
  profile: { type: 'string', multiple: true },
  exclude: { type: 'string', multiple: true },
  options: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

type Flags = ReturnType<typeof parse>['values'];

const COMMANDS = new Map<string, (inspection: Inspection, flags: Flags) => string>([
  ['routes', ({ blueprint }, flags) => (flags.json ? json : routeTable)(routesOf(blueprint))],
  [
    'beans',
    ({ blueprint: { plan } }, flags) =>
      flags.mermaid ? beanGraph(plan) : (flags.json ? json : beanTable)(beansOf(plan)),
  ],
  [
    'openapi',
    ({ blueprint, info }, { prefix }) =>
      json(blueprint.describe({ ...info, ...(prefix !== undefined && { servers: [{ url: prefix }] }) })),
  ],
]);

function parse(args: string[]) {
  return parseArgs({ args, options: FLAGS, allowPositionals: true });
}

/** Runs a command line in a folder. It neither prints nor exits. */
export async function runCommand(args: string[], cwd: string): Promise<Outcome> {
  let parsed;
  try {
    parsed = parse(args);
  } catch (error) {
    return misuse((error as Error).message.split('. To specify', 1)[0]!);
  }
  const { values: flags, positionals } = parsed;
  const [name, ...sources] = positionals;
  if (flags.help) return { code: 0, output: HELP, errors: '' };
  if (flags.version) {
    const { version } = require('../../package.json') as { version: string };
    return { code: 0, output: `${version}\n`, errors: '' };
  }
  if (name === undefined) return { code: 2, output: '', errors: HELP };

  const command = COMMANDS.get(name);
  if (!command && name !== 'build')
    return misuse(
      [`There is no command "${name}".`, ...didYouMean(name, [...COMMANDS.keys(), 'build'])].join(' '),
    );
  if (flags.mermaid && (name !== 'beans' || flags.json))
    return misuse('--mermaid goes with `beans`, and without --json.');
  if (flags.prefix !== undefined && name !== 'openapi') return misuse('--prefix goes with `openapi`.');
  if ((flags.project ?? flags.out) !== undefined && command)
    return misuse('--project and --out go with `build`.');

  try {
    if (!command) return { code: 0, output: await buildTypes({ ...flags, cwd, sources }), errors: '' };
    const inspection = await inspect({
      ...flags,
      cwd,
      sources: sources.length > 0 ? sources : ['./src'],
      needsControllers: name !== 'beans',
    });
    return {
      code: 0,
      output: command(inspection, flags),
      errors: name === 'openapi' ? inspection.warning : '',
    };
  } catch (error) {
    return { code: 1, output: '', errors: `${showFailure(error)}\n` };
  }
}

function misuse(message: string): Outcome {
  return { code: 2, output: '', errors: `${message}\nRun \`springmount --help\` for the usage.\n` };
}

function showFailure(error: unknown): string {
  if (!(error instanceof StartupError)) return show(error);
  return error.cause === undefined ? String(error) : `${String(error)}\n\nCaused by ${show(error.cause)}`;
}
