// What a type is called, and what text or value it stands for.
import type * as TS from 'typescript';
import { type Compiler, isStandardLibrary } from './compiler';

const escaped = (text: string) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** The name of its component in OpenAPI. A package's generic helper, such as `Pick`, gives none. */
export function nameOf(compiler: Compiler, type: TS.Type): string | undefined {
  const alias = compiler.aliasOf(type);
  const symbol = alias?.symbol ?? compiler.symbolOf(type);
  const reference = alias ? undefined : compiler.referenceOf(type);
  const args = alias?.args ?? reference?.args.slice(0, reference.parameters.length) ?? [];
  const file = symbol && compiler.fileOf(symbol);
  if (
    !symbol ||
    !file ||
    symbol.name.includes('__') ||
    isStandardLibrary(file) ||
    (alias && args.length > 0 && file.endsWith('.d.ts'))
  )
    return undefined;
  const names = args.map(
    (arg) =>
      nameOf(compiler, arg) ??
      (arg.flags & compiler.ts.TypeFlags.Union
        ? undefined
        : /^[\w[\]]{1,30}$/.exec(compiler.checker.typeToString(arg))?.[0].replaceAll('[]', 'List')),
  );
  return names.includes(undefined) ? undefined : [symbol.name, ...names].join('_');
}

/** The name of a type of the language or of Node. Empty for any other. */
export function globalName(compiler: Compiler, type: TS.Type): string {
  const symbol = compiler.symbolOf(type);
  const file = symbol && compiler.fileOf(symbol);
  return symbol && (isStandardLibrary(file) || /\/(?:@types\/node|undici-types|bun-types)\//.test(file ?? ''))
    ? symbol.name
    : '';
}

/** The regular expression of a template literal type. */
export function patternOf(compiler: Compiler, type: TS.Type): string {
  const { TypeFlags } = compiler.ts;
  const holes = compiler
    .partsOf(type)
    .map(({ flags }) =>
      flags & TypeFlags.Number
        ? '[+-]?(?:\\d+(?:\\.\\d*)?|\\.\\d+)(?:[eE][+-]?\\d+)?'
        : flags & TypeFlags.BigInt
          ? '-?\\d+'
          : '[\\s\\S]*',
    );
  const { texts } = type as TS.TemplateLiteralType;
  // As in the compiler, a hole ends where the next text first stands. That also keeps the test linear.
  const hole = (at: number) =>
    holes[at] === '[\\s\\S]*' && at < holes.length - 1
      ? texts[at + 1]
        ? `(?:(?!${escaped(texts[at + 1]!)})[\\s\\S])*`
        : '[\\s\\S]'
      : (holes[at] ?? '');
  return `^${texts.map((text, at) => escaped(text) + hole(at)).join('')}$`;
}

/** The value of a literal, or of a list of them. */
export function literalOf(compiler: Compiler, node: TS.Expression): unknown {
  const { checker, ts } = compiler;
  if (node.kind === ts.SyntaxKind.ArrayLiteralExpression) {
    const items = [...(node as TS.ArrayLiteralExpression).elements].map((item) => literalOf(compiler, item));
    return items.includes(undefined) ? undefined : items;
  }
  const type = checker.getTypeAtLocation(node);
  if (type.flags & ts.TypeFlags.BooleanLiteral) return checker.typeToString(type) === 'true';
  return type.flags & (ts.TypeFlags.StringLiteral | ts.TypeFlags.NumberLiteral)
    ? (type as TS.StringLiteralType).value
    : undefined;
}

/** The same for a field, which may also start as `null` or `{}`. */
export function initialValueOf(compiler: Compiler, node: TS.Expression): unknown {
  const text = node.getText();
  return text === 'null' ? null : text === '{}' ? {} : literalOf(compiler, node);
}
