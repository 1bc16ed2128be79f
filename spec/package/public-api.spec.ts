import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

const SNAPSHOT = join(__dirname, 'public-api.txt');
const [express, koa] = ['index', 'koa'].map((name) => join(__dirname, `../../dist/${name}.d.ts`));

const program = ts.createProgram([express, koa], { strict: true, module: ts.ModuleKind.Node16, types: [] });
const checker = program.getTypeChecker();
const FLAGS = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

const isPublic = (declaration) =>
  !declaration.getSourceFile().fileName.includes('node_modules') &&
  !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier);

/** A line for each way to call the type, and for each of its members. */
function linesOf(name, type) {
  const signatures = [
    ...type.getCallSignatures().map((signature) => ['', signature]),
    ...type.getConstructSignatures().map((signature) => ['new ', signature]),
  ].filter(([, { declaration }]) => !declaration || isPublic(declaration));
  const members = type.getProperties().filter(({ declarations }) => declarations?.some(isPublic));
  return [
    ...signatures.map(
      ([word, signature]) => `${word}${name}${checker.signatureToString(signature, undefined, FLAGS)}`,
    ),
    ...members.map((member) => {
      const mark = member.flags & ts.SymbolFlags.Optional ? '?' : '';
      return `${name}.${member.name}${mark}: ${checker.typeToString(checker.getTypeOfSymbol(member), undefined, FLAGS)}`;
    }),
  ];
}

function apiOf(file) {
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    .flatMap((exported) => {
      const { name } = exported;
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const declared = symbol.flags & ts.SymbolFlags.Type && checker.getDeclaredTypeOfSymbol(symbol);
      const alias = symbol.flags & ts.SymbolFlags.TypeAlias;
      return [
        ...(symbol.flags & ts.SymbolFlags.Value
          ? [name, ...linesOf(name, checker.getTypeOfSymbol(symbol))]
          : []),
        ...(alias
          ? [
              `type ${name} = ${checker.typeToString(declared, undefined, FLAGS | ts.TypeFormatFlags.InTypeAlias)}`,
            ]
          : []),
        ...(declared && !alias ? [`type ${name}`, ...linesOf(`type ${name}`, declared)] : []),
      ];
    });
}

const [onExpress, onKoa] = [apiOf(express), apiOf(koa)];
const api = [
  ...new Set([
    ...onExpress.map((line) => (onKoa.includes(line) ? line : `(springmount) ${line}`)),
    ...onKoa.map((line) => (onExpress.includes(line) ? line : `(springmount/koa) ${line}`)),
  ]),
].sort();

// After a deliberate change: UPDATE_API=1 npm test -- public-api
if (process.env.UPDATE_API) writeFileSync(SNAPSHOT, `${api.join('\n')}\n`);
const recorded = readFileSync(SNAPSHOT, 'utf8').trim().split(/\r?\n/);

test('no name or signature has gone from the public API', () => {
  expect(recorded.filter((line) => !api.includes(line))).toEqual([]);
});

test('every name and signature of the public API is on record', () => {
  expect(api.filter((line) => !recorded.includes(line))).toEqual([]);
});
