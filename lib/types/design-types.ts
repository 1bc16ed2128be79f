import { type Class, isObject, type Member } from '../core/classes';

/** The declared types of a constructor, method or field, as `emitDecoratorMetadata` gives them. */
export interface DesignTypes {
  parameters?: unknown[] | undefined;
  /** A field's type, or a method's return type. */
  value?: unknown;
}

const readFromSource = new WeakMap<Class, Map<Member | undefined, DesignTypes>>();

/** The types that this very class declares for a member, or for its constructor. Undefined if nobody told. */
export function designTypes(type: Class, member?: Member): DesignTypes | undefined {
  const target = (member === undefined ? type : type.prototype) as object;
  const read = (key: string): unknown => Reflect.getOwnMetadata(`design:${key}`, target, member!);
  const parameters = read('paramtypes') as unknown[] | undefined;
  const told = readFromSource.get(type)?.get(member);
  // A class that the compiler could not name is in a cycle of imports, which tsc would not forgive.
  const better = (emitted: unknown, known: unknown) =>
    isUntold(emitted) && !isSpecific(known) ? (known ?? emitted) : emitted;
  if (parameters && !told) return { parameters, value: read('returntype') };
  if (parameters) {
    return {
      parameters: parameters.map((each, index) => better(each, told?.parameters?.[index])),
      value: better(read('returntype') ?? told?.value, told?.value),
    };
  }
  if (Reflect.hasOwnMetadata('design:type', target, member!))
    return { value: better(read('type'), told?.value) };
  return told;
}

/** For an imported alias, a compiler that sees one file at a time emits `Object`, and for an enum the enum itself. */
export function isUntold(emitted: unknown): boolean {
  return emitted === Object || isObject(emitted);
}

export function hasSourceTypes(type: Class): boolean {
  return readFromSource.has(type);
}

/** Keeps the types that were read from a class's source text, where its compiler emitted none. */
export function setSourceTypes(type: Class, types: Map<Member | undefined, DesignTypes>): void {
  readFromSource.set(type, types);
}

export function addSourceTypes(type: Class, member: Member | undefined, types: DesignTypes): void {
  const known = readFromSource.get(type) ?? new Map<Member | undefined, DesignTypes>();
  if (!known.has(member)) readFromSource.set(type, known.set(member, types));
}

const VAGUE = new Set([
  'Object',
  'Function',
  'Array',
  'Promise',
  'String',
  'Number',
  'Boolean',
  'BigInt',
  'Symbol',
]);

/** Whether a design type names a class of its own. Compilers emit a built-in for everything else. */
export function isSpecific(type: unknown): type is Class {
  return typeof type === 'function' && !(VAGUE.has(type.name) && Reflect.get(globalThis, type.name) === type);
}

/** Reads a dotted name from a module, whichever way its default export was wrapped on the way. */
export function valueAt(exported: unknown, path: string[]): unknown {
  const at = (holder: unknown, name: string): unknown =>
    isObject(holder) || typeof holder === 'function' ? Reflect.get(holder, name) : undefined;
  const found = path.reduce<unknown>(
    (holder, name) => at(holder, name) ?? (name === 'default' ? holder : at(at(holder, 'default'), name)),
    exported,
  );
  return typeof found === 'function' ? found : at(found, 'default');
}

/** A compiler names an anonymous default export after its file, and may number the second class of one name. */
export function byWrittenName<Found>({ name }: Class, find: (name: string) => Found[]): Found[] {
  const spellings = [
    name,
    name.replace(/_?\d+$/, ''),
    name.replace(/^_/, ''),
    name.replace(/^(?:.*default.*|_class\d*|)$/, 'default'),
  ];
  return spellings.reduce((found: Found[], spelling) => (found.length > 0 ? found : find(spelling)), []);
}
