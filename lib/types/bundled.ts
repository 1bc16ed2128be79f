import { type Class, lineage } from '../core/classes';
import { notesAt, notesOf } from '../core/notes';
import { type Steps, wait } from '../core/steps';
import type { Bundle } from '../scanner/bundles';
import { addSourceTypes, byWrittenName, designTypes, isSpecific, valueAt } from './design-types';
import { hasConstructor } from './signatures';
import type { ClassRef, ProjectTypes, StoredClass, StoredValue } from './stored-form';

/** Types that were read together, and the way from one of their references to its module. */
export interface Origin {
  types: ProjectTypes;
  load(ref: ClassRef): Steps<unknown>;
}

export interface Found {
  origin: Origin;
  stored: StoredClass;
}

type Candidate = Found & { key: string };

const bundled = new WeakMap<Class, Found>();

/** What the bundler's plugin has brought along for a class. */
export function bundledTypesOf(type: Class): Found | undefined {
  return bundled.get(type);
}

/** Whether a compiler would have named the class of this value, and so have imported it. */
export function isEmittedClass(value: StoredValue): boolean {
  return value.emitted === 'Object' && !value.nullable && value.class !== undefined && !value.class.typeOnly;
}

/** The values of a class whose own class is needed at run time. With `typed`, lists and `import type` count too. */
export function referringValues({ members }: StoredClass, typed: boolean): StoredValue[] {
  const isInjected = (value: StoredValue) => value.offers !== undefined || value.name !== undefined;
  return Object.values(members)
    .flatMap(({ parameters = [], value }) => [...parameters, ...(value && isInjected(value) ? [value] : [])])
    .filter((value) => (typed ? value.class : isEmittedClass(value)));
}

/** Ties the classes, and all that they lead to, to the types that the bundle has for them. */
export function* adoptBundle(
  bundle: Bundle<ProjectTypes>,
  classes: Class[],
  related: (type: Class) => Class[],
  typed: boolean,
): Steps {
  const byName = candidatesIn(bundle);
  const known = new Set(classes.flatMap(lineage));
  for (const type of known) {
    const found = yield* identify(type, byName, bundle);
    const resolved = new Map<StoredValue, unknown>();
    if (found) {
      bundled.set(type, found);
      notesOf(type)!.source = found.key;
      for (const value of referringValues(found.stored, typed)) {
        const { path, name } = value.class!;
        const namesakes = path ? [] : [...known].filter((each) => each.name === name);
        if (path) resolved.set(value, valueAt(yield* found.origin.load(value.class!), path));
        else if (namesakes.length === 1) resolved.set(value, namesakes[0]);
      }
      emitDesignTypes(type, found.stored, resolved);
    }
    const emitted = [undefined, ...(notesOf(type)?.members.keys() ?? [])].flatMap(
      (member) => Object.values(designTypes(type, member) ?? {}).flat() as unknown[],
    );
    for (const other of [...resolved.values(), ...emitted, ...related(type)].filter(isSpecific))
      for (const ancestor of lineage(other)) known.add(ancestor);
  }
}

function candidatesIn(bundle: Bundle<ProjectTypes>): Map<string, Candidate[]> {
  const byName = new Map<string, Candidate[]>();
  for (const types of bundle.types) {
    const origin: Origin = { types, load: ({ file, from }) => moduleAt(bundle, file ?? from) };
    for (const [key, classes] of Object.entries(types.files)) {
      for (const stored of classes)
        byName.set(stored.name, [...(byName.get(stored.name) ?? []), { origin, stored, key }]);
    }
  }
  return byName;
}

function* moduleAt({ modules }: Bundle, key = ''): Steps<unknown> {
  try {
    return Object.hasOwn(modules, key) ? yield* wait(modules[key]!()) : undefined;
  } catch {
    return undefined; // the scan reports its own files, and a package may be one that production lacks
  }
}

/** By its name, and then by identity. Only a class that no module gives is taken on its name and its members alone. */
function* identify(
  type: Class,
  byName: Map<string, Candidate[]>,
  bundle: Bundle,
): Steps<Candidate | undefined> {
  const notes = notesOf(type);
  if (!notes) return undefined;
  const members = [...notes.members.keys()].filter((member) => typeof member === 'string');
  const unseen: Candidate[] = [];
  const named = (each: Class) => byWrittenName(each, (name) => byName.get(name) ?? []);
  const own = named(type);
  // A decorator may have put a subclass in place of the class that was written.
  for (const candidate of [...own, ...lineage(type).slice(1).flatMap(named)]) {
    const { stored, key } = candidate;
    if (stored.exportedAs !== undefined && Object.hasOwn(bundle.modules, key)) {
      if (valueAt(yield* moduleAt(bundle, key), [stored.exportedAs]) === type) return candidate;
    } else if (
      (own.length === 0 || own.includes(candidate)) &&
      members.every((member) => Object.hasOwn(stored.members, member))
    ) {
      unseen.push(candidate);
    }
  }
  return unseen.length === 1 ? unseen[0] : undefined;
}

/** Gives a class, and those that it inherits from, the design types that tsc would have emitted. */
export function emitDesignTypes(
  type: Class,
  { name: written, members }: StoredClass,
  classes: ReadonlyMap<StoredValue, unknown>,
): void {
  const emitted = (value: StoredValue | undefined): unknown =>
    value && isEmittedClass(value)
      ? (classes.get(value) ?? Object)
      : value?.emitted && Reflect.get(globalThis, value.emitted);
  const [original = type] = lineage(type).filter(
    (each) => byWrittenName(each, (name) => (name === written ? [name] : [])).length > 0,
  );
  for (const [name, { parameters, value, inherited }] of Object.entries(members)) {
    const member = name === 'constructor' ? undefined : name;
    const declares = (each: Class) =>
      member === undefined ? hasConstructor(each) : notesAt(each, member) !== undefined;
    const owner = inherited ? lineage(original).slice(1).find(declares) : original;
    if (owner && notesOf(owner === original ? type : owner)?.standard === false)
      addSourceTypes(owner, member, { parameters: parameters?.map(emitted), value: emitted(value) });
  }
}
