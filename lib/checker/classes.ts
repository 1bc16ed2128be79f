import type * as TS from 'typescript';
import { readText } from '../scanner/paths';
import type { StoredClass, StoredMember, StoredValue } from '../types/stored-form';
import { CONSTRAINTS } from '../types/tags';
import { docCommentOf } from './comments';
import type { Compiler } from './compiler';
import { Identities } from './identities';
import { classRefOf, emittedFor, exportNameOf } from './runtime';
import { Shapes } from './shapes';
import { literalOf } from './spelling';
import { writtenAs, writtenOn } from './written';

/** Methods with only these return no reply, and what they do return may be a huge type. */
const NO_HANDLER =
  /^@(?:\w+\.)?(?:Bean|Transactional|Cache\w+|Scheduled|EventListener|Before|After|Around|PostConstruct|PreDestroy)\b/;

const MAPPING = /^@(?:\w+\.)?\w+Mapping\b/;

/** Reads what the decorated classes of a program declare. */
export class Classes {
  readonly shapes: Shapes;
  private readonly identities: Identities;

  constructor(private readonly compiler: Compiler) {
    this.shapes = new Shapes(compiler);
    this.identities = new Identities(compiler);
  }

  /** At any depth, since a test declares its classes inside functions. */
  in(file: string): StoredClass[] {
    const { SyntaxKind } = this.compiler.ts;
    const found: StoredClass[] = [];
    const visit = (node: TS.Node): void => {
      if (node.kind === SyntaxKind.ClassDeclaration || node.kind === SyntaxKind.ClassExpression) {
        const declaration = node as TS.ClassDeclaration;
        if ([node, ...declaration.members].some((each) => this.decoratorsOn(each).length > 0))
          found.push(this.read(declaration, file));
      }
      node.forEachChild(visit);
    };
    if (/@[\w$]/.test(readText(file))) visit(this.compiler.sourceFile(file)!);
    return found;
  }

  /** With those on its parameters. */
  private decoratorsOn(node: TS.Node): string[] {
    const { modifiers = [], parameters = [] } = node as {
      modifiers?: readonly TS.Node[];
      parameters?: readonly TS.Node[];
    };
    const own = [...modifiers].filter(({ kind }) => kind === this.compiler.ts.SyntaxKind.Decorator);
    return [
      ...own.map((each) => each.getText()),
      ...[...parameters].flatMap((each) => this.decoratorsOn(each)),
    ];
  }

  private read(node: TS.ClassDeclaration, file: string): StoredClass {
    const { checker, ts } = this.compiler;
    const symbol = this.compiler.symbolOf(checker.getTypeAtLocation(node))!;
    const instance = checker.getDeclaredTypeOfSymbol(symbol);
    const isOwn = (declaration: TS.Node | undefined) => declaration?.parent === node;
    const decorators = this.decoratedAlong(
      instance,
      this.decoratorsOn(node).some((text) => /^@[\w.]*Controller/.test(text)),
    );

    const members = checker.getPropertiesOfType(instance).flatMap((member) => {
      if (!decorators.has(member.name)) return [];
      const declarations = this.compiler.declarationsOf(member);
      const declaration =
        declarations.find((each) => (each as TS.MethodDeclaration).body) ?? declarations[0]!;
      const type = checker.getTypeOfSymbol(member);
      const read =
        member.flags & ts.SymbolFlags.Method
          ? this.method(
              type,
              declaration as TS.MethodDeclaration,
              decorators.get(member.name)!,
              this.promisedBy(instance, member),
            )
          : { value: this.value(type, declaration, member) };
      return [[member.name, { ...read, inherited: !isOwn(declaration) || undefined }] as const];
    });
    const signature = checker.getSignaturesOfType(checker.getTypeOfSymbol(symbol), 1).at(-1);
    const inherited = ![...node.members].some(({ kind }) => kind === ts.SyntaxKind.Constructor) || undefined;
    return {
      name: node.name?.text ?? 'default',
      exportedAs: exportNameOf(this.compiler, symbol, file),
      offers: this.identities.offeredBy(instance),
      members: Object.fromEntries([
        ['constructor', { parameters: signature ? this.parameters(signature, {}) : [], inherited }],
        ...members,
      ]),
    };
  }

  /** The decorators of each member, in the class or above it. A package's declarations show none, so a controller takes them all. */
  private decoratedAlong(
    type: TS.Type,
    isController: boolean,
    found = new Map<string, string[]>(),
  ): Map<string, string[]> {
    const { checker, ts } = this.compiler;
    const symbol = this.compiler.symbolOf(type);
    const file = symbol && this.compiler.fileOf(symbol);
    if (type.flags & ts.TypeFlags.Intersection)
      for (const part of this.compiler.partsOf(type)) this.decoratedAlong(part, isController, found);
    const isDeclared = file?.endsWith('.d.ts');
    if (!symbol || !(symbol.flags & ts.SymbolFlags.Class) || (isDeclared && !isController)) return found;
    for (const member of this.compiler
      .declarationsOf(symbol)
      .flatMap((each) => [...((each as TS.ClassDeclaration).members ?? [])])) {
      const name = this.nameOf(member);
      const decorators =
        isDeclared && member.kind === ts.SyntaxKind.MethodDeclaration ? ['@'] : this.decoratorsOn(member);
      if (name !== undefined && decorators.length > 0)
        found.set(name, [...(found.get(name) ?? []), ...decorators]);
    }
    for (const base of checker.getBaseTypes(checker.getDeclaredTypeOfSymbol(symbol) as TS.InterfaceType) ??
      [])
      this.decoratedAlong(base, isController, found);
    return found;
  }

  private nameOf({ name }: TS.ClassElement): string | undefined {
    if (name?.kind !== this.compiler.ts.SyntaxKind.ComputedPropertyName)
      return (name as TS.Identifier | undefined)?.text;
    const value = literalOf(this.compiler, name.expression);
    return typeof value === 'string' ? value : undefined;
  }

  /** The return types that are written for a method whose body has none: on its overloads, or on the handler that it overrides. */
  private promisedBy(owner: TS.Type, member: TS.Symbol, isAbove = false): TS.Type[] {
    const { checker, ts } = this.compiler;
    const declarations = this.compiler.declarationsOf(member) as TS.MethodDeclaration[];
    if (!isAbove && declarations.some(({ body, type }) => body && type)) return [];
    if (declarations.some(({ type }) => type)) {
      const results = checker
        .getSignaturesOfType(checker.getTypeOfSymbol(member), 0)
        .map((signature) => this.resultOf(signature));
      return results.some(
        ({ flags }) => flags & (ts.TypeFlags.Void | ts.TypeFlags.Any | ts.TypeFlags.Unknown),
      )
        ? []
        : results;
    }
    const symbol = this.compiler.symbolOf(owner);
    if (
      !symbol ||
      !(symbol.flags & ts.SymbolFlags.Class) ||
      declarations.some((each) => this.decoratorsOn(each).some((text) => MAPPING.test(text)))
    )
      return [];
    return (checker.getBaseTypes(checker.getDeclaredTypeOfSymbol(symbol) as TS.InterfaceType) ?? []).flatMap(
      (base) => {
        const overridden = checker.getPropertyOfType(base, member.name);
        return overridden ? this.promisedBy(base, overridden, true) : [];
      },
    );
  }

  /** What a call gives, once it is awaited. */
  private resultOf(signature: TS.Signature): TS.Type {
    const { checker } = this.compiler;
    const returned = checker.getReturnTypeOfSignature(signature);
    return checker.getAwaitedType(returned) ?? returned;
  }

  private method(
    type: TS.Type,
    node: TS.MethodDeclaration,
    decorators: string[],
    promised: TS.Type[],
  ): StoredMember {
    const { checker, ts } = this.compiler;
    const signatures = checker.getSignaturesOfType(checker.getNonNullableType(type), 0);
    const signature = signatures.length === 1 ? signatures[0]! : checker.getSignatureFromDeclaration(node)!;
    const result = this.resultOf(signature);
    const doc = docCommentOf(node);
    const isHandler =
      !decorators.some((text) => /^@(?:\w+\.)?Bean\b/.test(text)) &&
      !decorators.every((text) => NO_HANDLER.test(text));
    const isAsync = [...(node.modifiers ?? [])].some(({ kind }) => kind === ts.SyntaxKind.AsyncKeyword);
    const present = checker.getNonNullableType(result);
    const isHandlerAlone = decorators.some((text) => MAPPING.test(text));
    const reply = () =>
      promised.length > 0
        ? this.shapes.ofReplies(promised)
        : this.shapes.of(result, 'output', writtenAs(this.compiler, node.type));
    const parameters = this.parameters(signature, doc.parameters);
    const stray = isHandlerAlone && Object.keys(doc.tags).find((tag) => Object.hasOwn(CONSTRAINTS, tag));
    if (stray && parameters[0]) {
      const meant = parameters.find(({ name }) => doc.tags[stray]!.startsWith(`${name} `));
      for (const each of meant ? [meant] : parameters)
        each.shape = this.shapes.add({
          is: 'unreadable',
          what: `may be meant by the tag @${stray} in its method's comment, where that has no effect`,
          fix: `Put the tag before its parameter: /** @${stray} … */ @RequestParam() ….`,
        });
    }
    return {
      parameters,
      doc: doc.text,
      deprecated: 'deprecated' in doc.tags || undefined,
      value: {
        emitted: node.type ? emittedFor(this.compiler, node.type) : isAsync ? 'Promise' : undefined,
        class: classRefOf(this.compiler, node.type, present),
        offers: isHandlerAlone ? undefined : this.identities.offeredBy(present),
        shape: isHandler ? reply() : undefined,
        written: node.type !== undefined || promised.length > 0 || undefined,
        doc: doc.tags.returns || undefined,
      },
    };
  }

  private parameters(signature: TS.Signature, docs: Record<string, string>): StoredValue[] {
    return signature.getParameters().map((symbol) => {
      const [declaration] = this.compiler.declarationsOf(symbol);
      const value = declaration
        ? this.value(this.compiler.checker.getTypeOfSymbol(symbol), declaration, symbol)
        : {};
      return {
        ...value,
        doc: value.doc ?? (Object.hasOwn(docs, symbol.name) ? docs[symbol.name] : undefined),
      };
    });
  }

  /** A parameter or a field. */
  private value(type: TS.Type, declaration: TS.Node, symbol: TS.Symbol): StoredValue {
    const { checker, ts } = this.compiler;
    const node = declaration as TS.ParameterDeclaration;
    const parts = type.flags & ts.TypeFlags.Union ? this.compiler.partsOf(type) : [type];
    const present = type.flags & ts.TypeFlags.Union ? checker.getNonNullableType(type) : type;
    const item = checker.isArrayType(present) ? this.compiler.referenceOf(present)!.args[0]! : present;
    const optional =
      node.initializer ??
      node.dotDotDotToken ??
      (symbol.flags & ts.SymbolFlags.Optional || parts.some(({ flags }) => flags & ts.TypeFlags.Undefined));
    const id = this.identities.of(present);
    return {
      name: node.name.kind === ts.SyntaxKind.Identifier ? symbol.name : undefined,
      optional: Boolean(optional) || undefined,
      rest: node.dotDotDotToken && true,
      default: node.initializer && literalOf(this.compiler, node.initializer),
      doc: docCommentOf(node).text,
      emitted: emittedFor(this.compiler, node.type),
      nullable: (this.compiler.strictNullChecks && node.type?.kind === ts.SyntaxKind.UnionType) || undefined,
      class: classRefOf(this.compiler, node.type, item),
      id: id?.home && id,
      shape: this.shapes.of(type, 'input', writtenOn(this.compiler, node)),
    };
  }
}
