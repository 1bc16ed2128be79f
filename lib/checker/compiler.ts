// TypeScript 5 and 6 are a library, and 7 is a program with a client. Their checkers have the same methods; what
// differs is how one gets from a type to its parts, and that is all here.
import { createRequire } from 'node:module';
import { join, normalize } from 'node:path';
import type * as TS from 'typescript';
import { readText } from '../scanner/paths';
import { isAmbient, type Question } from '../types/stored-form';

export interface Compiler {
  ts: Pick<typeof TS, 'SyntaxKind' | 'TypeFlags' | 'SymbolFlags' | 'ElementFlags'>;
  checker: TS.TypeChecker;
  /** Every file of the program, but for the compiler's own. */
  files: string[];
  sourceFile(file: string): TS.SourceFile | undefined;
  /** The project's own setting. The checker always runs with it on, or it would forget `| null`. */
  strictNullChecks: boolean;
  symbolOf(type: TS.Type): TS.Symbol | undefined;
  aliasOf(type: TS.Type): { symbol: TS.Symbol; args: readonly TS.Type[] } | undefined;
  /** The members of a union or an intersection, or the holes of a template. */
  partsOf(type: TS.Type): readonly TS.Type[];
  /** The generic type that this is an instance of, with its parameters and this one's arguments. */
  referenceOf(
    type: TS.Type,
  ): { target: TS.Type; parameters: readonly TS.Type[]; args: readonly TS.Type[] } | undefined;
  declarationsOf(symbol: TS.Symbol): TS.Declaration[];
  /** The file that declares it, without fetching that file. */
  fileOf(symbol: TS.Symbol): string | undefined;
  close(): void;
}

const FORCED = { strictNullChecks: true, noEmit: true, skipLibCheck: true };
const DEFAULTS = { target: 'es2022', module: 'preserve', moduleResolution: 'bundler', esModuleInterop: true };
const REFERENCE = 4;

interface Config {
  options: { strict?: boolean; strictNullChecks?: boolean; noResolve?: boolean };
  fileNames: readonly string[];
  projectReferences?: readonly { path: string }[] | undefined;
}

/** The settings for the files, and the roots of their program. Nothing that they do not lead to is read. */
function settle(
  question: Question,
  parse: (file: string | undefined) => Config,
): { options: Config['options']; roots: string[] } {
  const nearest = parse(question.tsconfig);
  const covers = ({ fileNames }: Config) =>
    fileNames.some((file) => question.whole || question.files.includes(normalize(file)));
  // A solution only lists other projects.
  const referenced = () =>
    (nearest.projectReferences ?? []).map(({ path }) =>
      parse(path.endsWith('.json') ? path : join(path, 'tsconfig.json')),
    );
  const { options, fileNames } = covers(nearest) ? nearest : (referenced().find(covers) ?? nearest);
  const more = fileNames.filter((file) => question.whole || isAmbient(file, readText(file)));
  return { options, roots: [...new Set([...question.files, ...more.map((file) => normalize(file))])] };
}

function openLibrary(ts: typeof TS, question: Question): Compiler {
  const { options, roots } = settle(question, (file) => {
    if (!file)
      return ts.parseJsonConfigFileContent({ compilerOptions: DEFAULTS, files: [] }, ts.sys, process.cwd());
    const onUnRecoverableConfigFileDiagnostic = ({ messageText }: TS.Diagnostic) => {
      throw new Error(ts.flattenDiagnosticMessageText(messageText, ' '));
    };
    return ts.getParsedCommandLineOfConfigFile(file, {}, { ...ts.sys, onUnRecoverableConfigFileDiagnostic })!;
  });
  const host = ts.createCompilerHost({ ...options, ...FORCED }, true);
  // Doc comments are read from the text, so the compiler need not parse them.
  host.jsDocParsingMode = ts.JSDocParsingMode?.ParseForTypeInfo;
  const program = ts.createProgram(roots, { ...options, ...FORCED }, host);
  const checker = program.getTypeChecker();
  return {
    ts,
    checker,
    files: program
      .getSourceFiles()
      .flatMap((file) => (program.isSourceFileDefaultLibrary(file) ? [] : normalize(file.fileName))),
    sourceFile: (file) => program.getSourceFile(file),
    strictNullChecks: options.strictNullChecks ?? options.strict ?? parseInt(ts.version) > 5,
    symbolOf: (type) => type.getSymbol(),
    aliasOf: ({ aliasSymbol: symbol, aliasTypeArguments: args = [] }) => symbol && { symbol, args },
    partsOf: (type) => (type as TS.UnionType).types,
    referenceOf(type) {
      if (!((type as TS.ObjectType).objectFlags & REFERENCE) || !(type.flags & ts.TypeFlags.Object))
        return undefined;
      const { target } = type as TS.TypeReference;
      return {
        target,
        parameters: target.typeParameters ?? [],
        args: checker.getTypeArguments(type as TS.TypeReference),
      };
    },
    declarationsOf: (symbol) => symbol.declarations ?? [],
    fileOf: (symbol) => symbol.declarations?.[0]?.getSourceFile().fileName,
    close() {},
  };
}

/** What is used of TypeScript 7's `typescript/sync`. */
type Client = Compiler['ts'] & {
  API: new (options: { cwd: string }) => {
    parseConfigFile(file: string): Config;
    parseJsonConfigFileContent(json: object, options: { configDirectory: string }): Config;
    createProgram(
      roots: string[],
      options: object,
    ): {
      getProject(): { checker: TS.TypeChecker };
      getSourceFileNames(): string[];
      getSourceFile(file: string): TS.SourceFile | undefined;
    };
    close(): void;
  };
};

interface RemoteType {
  getAliasSymbol(): TS.Symbol | undefined;
  getAliasTypeArguments(): TS.Type[];
  getTypes(): TS.Type[];
  getTarget(): TS.Type & RemoteType;
  getTypeParameters(): TS.Type[];
}

type Handle = { path: string; resolve(project: unknown): TS.Declaration | undefined };

function openClient(load: NodeJS.Require, question: Question): Compiler {
  const ts = { ...load('typescript/ast'), ...load('typescript/sync') } as Client;
  const api = new ts.API({ cwd: process.cwd() });
  const { options, roots } = settle(question, (file) =>
    file
      ? api.parseConfigFile(file)
      : api.parseJsonConfigFileContent(
          { compilerOptions: DEFAULTS, files: [] },
          { configDirectory: process.cwd() },
        ),
  );
  const program = api.createProgram(roots, { ...options, ...FORCED });
  const project = program.getProject();
  const { checker } = project;
  const remote = (type: TS.Type) => type as unknown as RemoteType;
  const handles = (symbol: TS.Symbol) => (symbol.declarations ?? []) as unknown as Handle[];
  const names = program.getSourceFileNames();
  // A handle has the path in lower case where the disk ignores case.
  const spelled = new Map(names.map((file) => [file.toLowerCase(), file]));
  return {
    ts,
    checker,
    files: names.filter((file) => !isStandardLibrary(file)).map((file) => normalize(file)),
    sourceFile: (file) => program.getSourceFile(file),
    strictNullChecks: options.strictNullChecks ?? options.strict ?? true,
    symbolOf: (type) => type.getSymbol(),
    aliasOf(type) {
      const symbol = remote(type).getAliasSymbol();
      return symbol && { symbol, args: remote(type).getAliasTypeArguments() };
    },
    partsOf: (type) => remote(type).getTypes(),
    referenceOf(type) {
      if (!((type as TS.ObjectType).objectFlags & REFERENCE) || !(type.flags & ts.TypeFlags.Object))
        return undefined;
      const target = remote(type).getTarget();
      return {
        target,
        parameters: target.getTypeParameters(),
        args: checker.getTypeArguments(type as TS.TypeReference),
      };
    },
    declarationsOf: (symbol) => handles(symbol).flatMap((handle) => handle.resolve(project) ?? []),
    fileOf: (symbol) => spelled.get(handles(symbol)[0]?.path.toLowerCase() ?? ''),
    close: () => api.close(),
  };
}

export function isStandardLibrary(file: string | undefined): boolean {
  return /[\\/]lib[\\/]lib\.[\w.]*d\.ts$/.test(file ?? '');
}

export function openCompiler(question: Question): Compiler {
  const load = createRequire(join(question.typescript, 'package.json'));
  const { version } = load('./package.json') as { version: string };
  return parseInt(version) < 7 ? openLibrary(load('./') as typeof TS, question) : openClient(load, question);
}
