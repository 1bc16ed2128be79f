import 'reflect-metadata';
import { decoratedFile } from './call-sites';
import { type Class, isObject, type Member, type Method, ownMethod } from './classes';
import { type ClassNotes, COMPONENT, NOTES, type Notes, own, type Place, type Usage } from './notes';

// Each of these fits the call of a legacy decorator and that of a standard one.
export type ClassAnnotation = (target: Class, context?: { kind: 'class' }) => void;
export interface MethodAnnotation {
  (target: object, member: Member, descriptor: PropertyDescriptor): void;
  (method: unknown, context: { kind: 'method' }): void;
}
export interface FieldAnnotation {
  (target: object, member: Member): void;
  (value: unknown, context: { kind: 'field' | 'accessor' }): void;
}
export type ParameterAnnotation = (target: object, member: Member | undefined, index: number) => void;

/** An annotation that works with and without `()`. */
export type Bare<Decorator, Args extends unknown[] = []> = Decorator & ((...args: Args) => Decorator);

interface StandardContext {
  kind: string;
  name?: Member;
  static?: boolean;
  private?: boolean;
  metadata?: object;
}

const ANNOTATION = Symbol.for('springmount.annotation');
const USAGE = Symbol.for('springmount.usage');

// By file and name: to tell that a component was not exported, and to find the class that a type in that file
// names. No scan takes a class from here.
const declared = new Map<string, Map<string, Class>>();
// In a bundle one file declares them all, namesakes too.
const named = new Map<string, Class[]>();

function isStandard(context: unknown): context is StandardContext {
  return isObject(context) && typeof context.kind === 'string' && 'addInitializer' in context;
}

interface AnnotationSpec<Args extends unknown[]> {
  name: string;
  on: readonly Place[];
  /** Turns the annotation's arguments into facts, by kind. */
  read: (...args: Args) => Record<string, unknown>;
  /** Turns them into what `annotation()` and advice get. By default that is the first. */
  attributes?: ((...args: unknown[]) => unknown) | undefined;
  /** Set where a lone class is an argument, and so cannot mean "used without parentheses". */
  takesClass?: boolean;
}

/** Makes an annotation that records its use on the class. `Type` is the signature that users see. */
export function annotation<Type, Args extends unknown[] = never[]>(spec: AnnotationSpec<Args>): Type {
  const decoratorFor = (args: unknown[]) => {
    const facts = spec.read(...(args as Args));
    const attributes = spec.attributes ? spec.attributes(...args) : (args[0] ?? {});
    const usage = { annotation: self, name: spec.name, attributes, facts };
    // Not a tail call, for which Bun would drop the frame that the class's file is found by.
    const decorator = (...call: unknown[]): void => void record(usage, spec.on, call, decorator);
    decorator[USAGE] = usage;
    return decorator;
  };
  const self = (...args: unknown[]): unknown => {
    // An arrow function has no prototype, and so is an argument.
    const isType = typeof args[0] === 'function' && 'prototype' in args[0];
    const onClass = args.length === 1 && isType && spec.on.includes('class');
    const onMember =
      args.length === 3 &&
      (isType || isObject(args[0])) &&
      (typeof args[2] === 'number' || ['string', 'symbol'].includes(typeof args[1]));
    const bare = !spec.takesClass && (onClass || onMember || isStandard(args[1]));
    return bare ? void record(decoratorFor([])[USAGE], spec.on, args, self) : decoratorFor(args);
  };
  return Object.defineProperties(self, { name: { value: spec.name }, [ANNOTATION]: { value: true } }) as Type;
}

function record(usage: Usage, allowed: readonly Place[], call: unknown[], decorator: Method): void {
  const { holder, member, index, found, original, className } = isStandard(call[1])
    ? standardTarget(call[0], call[1])
    : legacyTarget(call[0] as object, call[1] as Member | undefined, call[2]);

  let notes = own(holder, NOTES) as ClassNotes | undefined;
  if (!notes) {
    const file = decoratedFile(decorator);
    notes = {
      file,
      standard: isStandard(call[1]),
      usages: [],
      parameters: [],
      members: new Map(),
      membersByKind: {},
      misplaced: [],
    };
    Object.defineProperty(holder, NOTES, { value: notes });
  }
  if (!allowed.includes(found as Place)) {
    notes.misplaced.push({ name: usage.name, member, found, allowed });
    return;
  }

  let target: Notes | undefined = member === undefined ? notes : notes.members.get(member);
  if (!target) notes.members.set(member!, (target = { usages: [], parameters: [], original }));
  if (member !== undefined && index === undefined) {
    for (const kind in usage.facts) {
      if (!target.usages.some(({ facts }) => kind in facts)) (notes.membersByKind[kind] ??= []).push(member);
    }
  }
  // Decorators are applied from the bottom up.
  if (index === undefined) target.usages = [usage].concat(target.usages);
  else target.parameters[index] = [usage].concat(target.parameters[index] ?? []);

  if (found === 'class' && COMPONENT in usage.facts && notes.file) {
    notes.componentName = className;
    named.set(className, [...componentsNamed(className), call[0] as Class]);
    const components = declared.get(notes.file) ?? new Map<string, Class>();
    declared.set(notes.file, components.set(className, call[0] as Class));
  }
}

function legacyTarget(target: object, member: Member | undefined, third: unknown) {
  const holder = (typeof target === 'function' ? target : target.constructor) as Class;
  const index = typeof third === 'number' ? third : undefined;
  // The prototype holds the method as written until the last of its decorators has run.
  const original = member === undefined ? undefined : ownMethod(holder, member);
  let found = member === undefined ? 'class' : original ? 'method' : 'field';
  if (index !== undefined) found = 'parameter';
  if (member !== undefined && holder === target) found = 'static member';
  return { holder, member, index, found, original, className: holder.name };
}

function standardTarget(value: unknown, context: StandardContext) {
  if (!context.metadata)
    throw new TypeError('Standard decorators need metadata: use TypeScript 5.2 or later.');
  let found = context.kind === 'accessor' ? 'field' : context.kind;
  if (context.static || context.private) found = context.static ? 'static member' : '#private member';
  return {
    holder: context.metadata,
    member: found === 'class' ? undefined : context.name,
    index: undefined,
    found,
    original: found === 'method' ? (value as Method) : undefined,
    className: String(context.name),
  };
}

export function isAnnotation(value: unknown): boolean {
  return typeof value === 'function' && ANNOTATION in value;
}

/** The usage behind a decorator that is passed as a value, as in `@Args(PathVariable('id', Number))`. */
export function usageOf(decorator: unknown): Usage | undefined {
  return own(isAnnotation(decorator) ? (decorator as () => unknown)() : decorator, USAGE) as
    Usage | undefined;
}

export function componentsDeclaredIn(file: string): string[] {
  return [...(declared.get(file)?.keys() ?? [])];
}

export function componentsNamed(name: string): Class[] {
  return named.get(name) ?? [];
}

export function componentDeclaredIn(file: string, name: string): Class | undefined {
  return declared.get(file)?.get(name);
}
