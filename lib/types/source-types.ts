import type { ClassMethod, Class as ClassNode, Node, TSEnumDeclaration } from '@babel/types';
import { type Class, lineage, type Member, methodsOf } from '../core/classes';
import type { Problem } from '../core/faults';
import { logger } from '../core/log';
import { notesOf } from '../core/notes';
import type { Steps } from '../core/steps';
import { kindOf, TYPESCRIPT } from '../scanner/paths';
import type { Runner } from '../scanner/runner';
import {
  byWrittenName,
  designTypes,
  type DesignTypes,
  hasSourceTypes,
  isUntold,
  setSourceTypes,
} from './design-types';
import { hasConstructor, isAsync } from './signatures';
import { isClassNode, type SourceModule } from './source-module';
import { SourceNames } from './source-names';

/** Where a type is written. Behind an alias, tsc sees through brands but no longer names a class. */
interface Scope {
  names: SourceNames;
  module: SourceModule;
  generics: string[];
  aliases: Node[];
}

const log = logger('scanner');

const FIXED: Partial<Record<Node['type'], unknown>> = {
  TSStringKeyword: String,
  TSTemplateLiteralType: String,
  StringLiteral: String,
  TemplateLiteral: String,
  TSNumberKeyword: Number,
  NumericLiteral: Number,
  TSBooleanKeyword: Boolean,
  BooleanLiteral: Boolean,
  TSBigIntKeyword: BigInt,
  BigIntLiteral: BigInt,
  TSSymbolKeyword: Symbol,
  TSArrayType: Array,
  TSTupleType: Array,
  TSFunctionType: Function,
  TSConstructorType: Function,
  TSTypePredicate: Boolean,
};
const PRIMITIVES: unknown[] = [String, Number, Boolean, BigInt];

/**
 * Reads design types from the TypeScript text where the compiler emitted none, as tsx does not, or could not tell one.
 * It gives what tsc would have. Whatever needs a type checker is `Object`, which is a fault where it matters.
 * `related` gives the classes that a class's annotations name, since those join without being scanned.
 */
export function* readSourceTypes(
  classes: Class[],
  related: (type: Class) => Class[],
  runner: Runner,
  problems: Problem[],
): Steps {
  const known = new Set(classes.flatMap(lineage));
  const names = new SourceNames(runner, known, problems);
  for (const type of known) {
    const notes = notesOf(type);
    if (!notes?.file || !TYPESCRIPT.test(notes.file)) continue;
    const members = [...(hasConstructor(type) ? [undefined] : []), ...notes.members.keys()];
    // An annotation on the class covers the methods that are declared to return a promise.
    const unknown = notes.usages.some(({ facts }) => 'own-annotation' in facts)
      ? methodsOf(type).filter((member) => !isAsync(type, member))
      : [];
    const lacking =
      !notes.standard &&
      !hasSourceTypes(type) &&
      [...members, ...unknown].some((member) => isLacking(designTypes(type, member)));
    if (lacking && kindOf(notes.file)) yield* readClass(type, notes.file, members, names);

    const declared = members.flatMap(
      (member) => Object.values(designTypes(type, member) ?? {}).flat() as unknown[],
    );
    for (const other of [...declared, ...related(type)]) {
      if (typeof other === 'function') for (const ancestor of lineage(other as Class)) known.add(ancestor);
    }
  }
  names.close();
}

function isLacking(told: DesignTypes | undefined): boolean {
  return !told || (told.parameters ?? [told.value]).some(isUntold);
}

function* readClass(type: Class, file: string, members: (Member | undefined)[], names: SourceNames): Steps {
  const module = names.module(file);
  const candidates = byWrittenName(type, (name) =>
    (module.declarations.get(name) ?? []).map(({ node }) => node).filter(isClassNode),
  );
  const fitting = candidates.filter((node) =>
    members.every((member) => member === undefined || memberNode(node, member)),
  );

  const readings: Map<Member | undefined, DesignTypes>[] = [];
  for (const node of fitting) {
    const types = new Map<Member | undefined, DesignTypes>();
    for (const member of members) {
      const read = yield* memberTypes(node, member, {
        names,
        module,
        generics: genericsOf(node),
        aliases: [],
      });
      if (read) types.set(member, read);
    }
    for (const method of node.body.body) {
      if (
        method.type !== 'ClassMethod' ||
        method.key.type !== 'Identifier' ||
        !method.decorators?.length ||
        types.has(method.key.name)
      )
        continue;
      const returned = method.returnType?.type === 'TSTypeAnnotation' && method.returnType.typeAnnotation;
      const name = returned && returned.type === 'TSTypeReference' && returned.typeName;
      if (method.async || (name && name.type === 'Identifier' && name.name === 'Promise'))
        types.set(method.key.name, { value: Promise });
    }
    readings.push(types);
  }
  // Several classes of one name in one file, as in a test, can be told only if they agree.
  const [first] = readings;
  const flat = (types: Map<unknown, DesignTypes>) =>
    [...types.values()].flatMap(({ parameters = [], value }) => [...parameters, value]);
  if (!first || readings.some((other) => flat(other).some((each, index) => each !== flat(first)[index])))
    return;
  setSourceTypes(type, first);
  log(() => `read the types of ${type.name} from ${file}`);
}

function memberNode({ body }: ClassNode, member: Member | undefined): Node | undefined {
  return body.body.find((node) => {
    if (node.type !== 'ClassMethod' && node.type !== 'ClassProperty' && node.type !== 'ClassAccessorProperty')
      return false;
    const name = node.key.type === 'Identifier' ? node.key.name : 'value' in node.key && node.key.value;
    return !node.static && !node.computed && name === (member ?? 'constructor');
  });
}

function genericsOf(node: Node): string[] {
  const { typeParameters: declared } = node as { typeParameters?: Node | null };
  return declared?.type === 'TSTypeParameterDeclaration' ? declared.params.map(({ name }) => name) : [];
}

function* memberTypes(
  owner: ClassNode,
  member: Member | undefined,
  outer: Scope,
): Steps<DesignTypes | undefined> {
  const node = memberNode(owner, member);
  if (!node) return undefined;
  if (node.type !== 'ClassMethod') return { value: yield* emitted(node, outer) };
  if (member === undefined && !isDecorated(owner, node)) return undefined;

  const scope = { ...outer, generics: [...outer.generics, ...genericsOf(node)] };
  const parameters: unknown[] = [];
  for (const parameter of node.params) {
    if (parameter.type !== 'Identifier' || parameter.name !== 'this')
      parameters.push(yield* emitted(parameter, scope));
  }
  return {
    parameters,
    value: node.returnType ? yield* emitted(node.returnType, scope) : node.async ? Promise : undefined,
  };
}

/** tsc tells a constructor's types only if the class or one of the parameters has a decorator. */
function isDecorated(owner: ClassNode, constructor: ClassMethod): boolean {
  const parts = constructor.params.flatMap((node): Node[] =>
    node.type === 'AssignmentPattern' ? [node, node.left] : [node],
  );
  return [owner, ...parts].some((node) => 'decorators' in node && node.decorators?.length);
}

/** What tsc emits for a type, or for the type of the field or parameter. */
function* emitted(node: Node | null | undefined, scope: Scope): Steps<unknown> {
  if (!node || FIXED[node.type]) return node ? FIXED[node.type] : Object;
  switch (node.type) {
    case 'TSParameterProperty':
      return yield* emitted(node.parameter, scope);
    case 'AssignmentPattern':
      return yield* emitted(node.left, scope);
    case 'Identifier':
    case 'ObjectPattern':
    case 'ArrayPattern':
    case 'ClassProperty':
    case 'ClassAccessorProperty':
    case 'TSTypeAnnotation':
    case 'TSParenthesizedType':
      return yield* emitted(node.typeAnnotation, scope);
    case 'RestElement': {
      const list = node.typeAnnotation?.type === 'TSTypeAnnotation' && node.typeAnnotation.typeAnnotation;
      return list && list.type === 'TSArrayType' ? yield* emitted(list.elementType, scope) : Object;
    }
    case 'TSVoidKeyword':
    case 'TSUndefinedKeyword':
    case 'TSNullKeyword':
    case 'TSNeverKeyword':
      return undefined;
    case 'TSTypeOperator':
      return node.operator === 'readonly' ? yield* emitted(node.typeAnnotation, scope) : Object;
    case 'TSLiteralType':
      return yield* emitted(
        node.literal.type === 'UnaryExpression' ? node.literal.argument : node.literal,
        scope,
      );
    case 'TSUnionType':
    case 'TSIntersectionType':
      return yield* combined(node.types, node.type === 'TSIntersectionType', scope);
    case 'TSTypeReference':
      return yield* referenced(node.typeName, scope);
    default:
      return Object;
  }
}

function* combined(parts: Node[], intersection: boolean, scope: Scope): Steps<unknown> {
  // Unless the project says that it is not strict, `T | undefined` counts as `Object`, as in TypeScript 6.
  const { strict, strictNullChecks = strict } =
    scope.names.tsconfig(scope.module.file)?.config.compilerOptions ?? {};
  const ignored = strictNullChecks === false ? /^TS(?:Never|Null|Undefined)Keyword$/ : /^TSNeverKeyword$/;
  const types = new Set<unknown>();
  for (const part of parts) if (!ignored.test(part.type)) types.add(yield* emitted(part, scope));
  if (intersection && scope.aliases.length > 0) types.delete(Object);
  return types.size === 1 ? [...types][0] : Object;
}

function* referenced(name: Node, scope: Scope): Steps<unknown> {
  const dotted = (node: Node): string[] =>
    node.type === 'TSQualifiedName'
      ? [...dotted(node.left), node.right.name]
      : [node.type === 'Identifier' ? node.name : ''];
  const path = dotted(name);
  if (scope.generics.includes(path[0]!)) return Object;

  const aliased = scope.aliases.length > 0;
  const meaning = yield* scope.names.meaning(scope.module, path, name, aliased);
  if ('value' in meaning) return !aliased || meaning.value === Array ? meaning.value : Object;
  const { module, node } = meaning;
  if (node.type === 'TSEnumDeclaration') return enumType(node);
  if (node.type !== 'TSTypeAliasDeclaration' || scope.aliases.includes(node)) return Object;
  const type = yield* emitted(node.typeAnnotation, {
    ...scope,
    module,
    generics: genericsOf(node),
    aliases: [...scope.aliases, node],
  });
  return PRIMITIVES.includes(type) || type === Array ? type : Object;
}

function enumType({ members }: TSEnumDeclaration): unknown {
  const kinds = new Map<string, unknown>();
  const typeOf = (value: Node | null | undefined): unknown => {
    if (!value || value.type === 'UnaryExpression') return Number;
    if (value.type === 'BinaryExpression' && value.operator !== '+') return Number;
    return (value.type === 'Identifier' ? kinds.get(value.name) : FIXED[value.type]) ?? Object;
  };
  for (const { id, initializer } of members)
    kinds.set('name' in id ? id.name : id.value, typeOf(initializer));
  const [kind = Number, other] = new Set(kinds.values());
  return other ? Object : kind;
}
