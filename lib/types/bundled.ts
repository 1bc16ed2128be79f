import { type Class, lineage } from '../core/classes';
import type { Problem } from '../core/faults';
import { notesAt, notesOf } from '../core/notes';
import type { Steps } from '../core/steps';
import { type Bundle, loadBundled } from '../scanner/bundles';
import { addSourceTypes, valueAt } from './design-types';
import { hasConstructor } from './signatures';
import { type ClassRef, FORMAT, type ProjectTypes, type StoredClass, type StoredValue } from './stored-form';

/** Types that were read together, and the way from one of their references to its module. */
export interface Origin {
  types: ProjectTypes;
  load(ref: ClassRef): Steps<unknown>;
}

export interface Found {
  origin: Origin;
  stored: StoredClass;
}

const bundled = new WeakMap<Class, Found>();

/** What the bundler's plugin has brought along for a class. */
export function bundledTypesOf(type: Class): Found | undefined {
  return bundled.get(type);
}

/** Ties the classes of a bundle to their types. */
export function* adoptBundle(bundle: Bundle<ProjectTypes>, problems: Problem[]): Steps {
  if (bundle.types.format !== FORMAT) {
    const summary = 'This bundle was built with the plugin of another version of springmount.';
    return void problems.push({ code: 'NO_TYPES', summary, fix: 'Build it again.' });
  }
  const origin: Origin = {
    types: bundle.types,
    load: ({ file, from }) => loadBundled(bundle, file ?? from!, []),
  };
  const keys = new Set([
    ...bundle.scanned,
    ...Object.keys(bundle.types.files).filter((key) => key in bundle.modules),
  ]);
  for (const key of keys) {
    const exported = yield* loadBundled(bundle, key, []);
    for (const stored of bundle.types.files[key] ?? []) {
      const type = stored.exportedAs !== undefined && valueAt(exported, [stored.exportedAs]);
      if (typeof type !== 'function') continue;
      bundled.set(type as Class, { origin, stored });
      const classes = new Map<StoredValue, unknown>();
      for (const value of Object.values(stored.members).flatMap(({ parameters = [], value }) => [
        ...parameters,
        ...(value ? [value] : []),
      ])) {
        if (!value.class?.path || value.class.typeOnly) continue;
        classes.set(value, valueAt(yield* origin.load(value.class), value.class.path));
      }
      emitDesignTypes(type as Class, stored, classes);
    }
  }
}

/** Gives a class, and those that it inherits from, the design types that tsc would have emitted. */
export function emitDesignTypes(
  type: Class,
  { members }: StoredClass,
  classes: ReadonlyMap<StoredValue, unknown>,
): void {
  const emitted = (value: StoredValue | undefined): unknown => {
    if (value?.class && value.emitted === 'Object' && !value.nullable)
      return value.class.typeOnly ? Object : (classes.get(value) ?? Object);
    return value?.emitted && Reflect.get(globalThis, value.emitted);
  };
  for (const [name, { parameters, value, inherited }] of Object.entries(members)) {
    const member = name === 'constructor' ? undefined : name;
    const declares = (each: Class) =>
      member === undefined ? hasConstructor(each) : notesAt(each, member) !== undefined;
    const owner = inherited ? lineage(type).slice(1).find(declares) : type;
    if (owner && notesOf(owner)?.standard === false)
      addSourceTypes(owner, member, { parameters: parameters?.map(emitted), value: emitted(value) });
  }
}
