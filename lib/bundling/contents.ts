import { isAbsolute } from 'node:path';
import type { Problem } from '../core/faults';
import { BUNDLE_FORMAT, type Bundle, type BundledFile } from '../scanner/bundles';
import { deadlockOf } from '../scanner/deadlock';
import { importChain } from '../scanner/imports';
import { readText, TYPESCRIPT } from '../scanner/paths';
import { inLoadingOrder } from '../scanner/scan';
import { awaitsAtTopLevel } from '../scanner/syntax';
import { referringValues } from '../types/bundled';
import { type ProjectTypes, type StoredClass, withPaths } from '../types/stored-form';
import type { Call } from './calls';
import { declarationsOf } from './declarations';
import type { Imports, Loading } from './imports';
import { Script } from './script';
import { type BuildRunner, filesOf, type HeldFile } from './sources';

/** The module that is being rewritten. */
export interface Caller {
  script: Script;
  runner: BuildRunner;
  imports: Imports;
}

/** The code of the `Bundle` for one call, in which `source` names its first argument. */
export async function bundleFor(
  call: Call,
  caller: Caller,
  problems: Problem[],
): Promise<{ code: string; loading: Loading }> {
  const { runner, imports } = caller;
  const paths = await filesOf(call, runner, problems);
  const files = paths.flatMap((each) => each ?? []);
  const projects = await declarationsOf(files, runner, problems);
  const others = files.map(({ file }) => file).filter((file) => file !== runner.caller);
  const loading = loadingOf(others, runner);
  if (loading === 'import')
    problems.push(...others.flatMap((file) => deadlockOf(file, runner.caller) ?? []).slice(0, 1));

  const modules = new Map([[imports.keyOf(runner.caller), ownClasses(caller.script)]]);
  const add = (file: string) => {
    if (file !== runner.caller) modules.set(imports.keyOf(file), imports.ofFile(file, loading));
  };
  // Where they are imported statically, this is the order in which they run.
  for (const { file } of inLoadingOrder(files)) add(file);
  const stored = projects.flatMap(({ files }) => Object.entries(files));
  const counts = new Map<string, number>();
  for (const { name } of stored.flatMap(([, classes]) => classes))
    counts.set(name, (counts.get(name) ?? 0) + 1);
  for (const [file, classes] of stored) {
    // Namesakes are told apart by their modules.
    if (classes.some(({ name, exportedAs }) => exportedAs && counts.get(name)! > 1)) add(file);
    if (file === runner.caller)
      for (const each of classes) each.exportedAs = caller.script.declarationOf(each.name) && each.name;
    for (const ref of classes
      .flatMap((each) => referringValues(each, call.typed))
      .map((value) => value.class!)) {
      if (ref.file === runner.caller) ref.path = [ref.name];
      else if (ref.file && ref.path) add(ref.file);
      const reached = ref.from === undefined ? undefined : await imports.ofPackage(ref);
      if (reached) modules.set((ref.from = reached[0]), reached[1]);
    }
  }

  const classesIn = new Map(stored);
  const data: Pick<Bundle<ProjectTypes>, 'place' | 'paths' | 'literals' | 'exclude' | 'types'> = {
    place: imports.keyOf(runner.caller),
    paths: paths.map((held) => held && held.map((each) => describe(each, classesIn.get(each.file), caller))),
    literals: call.paths.map(({ value, isLiteral }) => (isLiteral ? String(value) : null)),
    exclude: call.exclude.map((each) => (typeof each === 'string' && isAbsolute(each) ? null : String(each))),
    types: projects.map((types) =>
      withPaths(call.typed ? types : { ...types, shapes: [] }, (file) => imports.keyOf(file)),
    ),
  };
  // Without the option only design types are read, and the doc comments need not be shipped.
  const json = JSON.stringify(data, (key, value: unknown) =>
    !call.typed && key === 'doc' && typeof value === 'string' ? undefined : value,
  );
  const loaders = [...modules].map(([key, expression]) => `    ${JSON.stringify(key)}: () => ${expression},`);
  const code = [
    '{',
    `  [Symbol.for("springmount.bundle")]: ${BUNDLE_FORMAT},`,
    '  source,',
    '  modules: {',
    ...loaders,
    '  },',
    `  ...JSON.parse(${JSON.stringify(json)}),`,
    '}',
  ];
  return { code: code.join('\n'), loading };
}

/** As without a bundler, if it can be had: CommonJS runs during the call, and ES modules after it. */
function loadingOf(files: string[], runner: BuildRunner): Loading {
  const { caller, bundler, importKind } = runner;
  const seen = new Map<string, boolean>();
  const awaits = (file: string) => seen.get(file) ?? seen.set(file, awaitsAtTopLevel(file, /^/)).get(file)!;
  const leadToAwait = (starts: string[]) => starts.some((file) => importChain(file, awaits));
  if (bundler.entries && importKind === 'import' && leadToAwait([caller, ...bundler.entries]))
    return 'static';
  return (bundler.canRequire || importKind === 'require') && !runner.isEsModule(caller) && !leadToAwait(files)
    ? 'require'
    : 'import';
}

/** The caller cannot import itself, but the code stands in it. A class that is declared further down is not there yet. */
function ownClasses(script: Script): string {
  const names = new Set(script.classes().map(({ name }) => name));
  const getters = [...names]
    .filter((name) => script.declarationOf(name))
    .map((name) => `get ${name}() { try { return ${name}; } catch { return undefined; } }`);
  return `({ ${getters.join(', ')} })`;
}

function describe(
  { file, source, foreign }: HeldFile,
  stored: StoredClass[] = [],
  { runner, imports }: Caller,
): BundledFile {
  const classes = new Script(source, readText(source)).classes();
  const concrete = TYPESCRIPT.test(source)
    ? classes.filter(({ node }) => !('abstract' in node && node.abstract))
    : [];
  return {
    key: imports.keyOf(file),
    classes: classes.map(({ name }) => name),
    concrete: concrete.map(({ name }) => name),
    exports: stored.flatMap(({ exportedAs }) =>
      exportedAs === undefined || exportedAs === 'export=' ? [] : exportedAs,
    ),
    foreign: foreign || undefined,
    isCaller: file === runner.caller || undefined,
  };
}
