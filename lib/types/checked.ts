import { createRequire, isBuiltin } from 'node:module';
import { join, relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { componentDeclaredIn } from '../core/annotations';
import { type Class, lineage, type Member } from '../core/classes';
import { type Problem, problemsIn } from '../core/faults';
import { lazy } from '../core/lazy';
import { isComponent, notesOf } from '../core/notes';
import type { Steps } from '../core/steps';
import { loadFile } from '../scanner/loading';
import { isWithin, kindOf, libraryFolder, TYPESCRIPT } from '../scanner/paths';
import type { Runner } from '../scanner/runner';
import { bundledTypesOf, emitDesignTypes, type Found, type Origin } from './bundled';
import { ShapeTable } from './contracts/contract';
import { byWrittenName, designTypes, isSpecific, valueAt } from './design-types';
import { type Declaration, type DeclaredType, DESIGN_TYPES, type Types } from './model';
import { BUILD_AGAIN, readStored, storedFolderOf } from './stored';
import type { ClassRef, ProjectTypes, StoredClass, StoredValue, TypeId } from './stored-form';

/** What the checker has told of a mount's classes. */
export class CheckedTypes implements Types {
  private readonly found = new Map<Class, Found>();
  private readonly classes = new Map<StoredValue, Class>();
  /** By the file that a class was declared in, as it runs. */
  private readonly files = new Map<string, { origin: Origin; classes: StoredClass[] }>();
  private readonly tried = new Set<string>();
  private readonly tables = new Map<Origin, ShapeTable>();

  constructor(
    private readonly runner: Runner,
    private readonly problems: Problem[],
  ) {}

  /** Finds the types of the classes and of all that they lead to. Those that are `required` may not go without. */
  *read(classes: Class[], required: Class[], related: (type: Class) => Class[]): Steps {
    const known = new Set(classes.flatMap(lineage));
    const before = this.problems.length;
    this.open(required);
    for (const type of known) {
      const found = this.find(type);
      if (found) this.found.set(type, found);
      const reached = related(type);
      for (const member in found?.stored.members) {
        const { parameters = [], value } = found.stored.members[member]!;
        const told = designTypes(type, member === 'constructor' ? undefined : member);
        for (const [index, each] of [...parameters, value].entries()) {
          if (!each?.class || (each === value && !each.offers && each.name === undefined)) continue;
          const emitted = each === value ? told?.value : told?.parameters?.[index];
          const resolved = isSpecific(emitted)
            ? emitted
            : yield* this.resolve(each.class, found.origin, known);
          if (resolved) reached.push((this.classes.set(each, resolved), resolved));
        }
      }
      if (found) emitDesignTypes(type, found.stored, this.classes);
      for (const other of reached) for (const ancestor of lineage(other)) known.add(ancestor);
    }
    const lacking = required.filter((type) => !this.found.has(type));
    if (lacking.length > 0 && this.problems.length === before) this.problems.push(withoutTypes(lacking));
  }

  of(type: Class, member: Member | undefined, owner: Class): Declaration | undefined {
    const name = member === undefined ? 'constructor' : String(member);
    const found = [this.found.get(type), this.found.get(owner)].find(
      (each) => each && Object.hasOwn(each.stored.members, name),
    );
    if (!found) return DESIGN_TYPES.of(type, member, owner);
    const { parameters, value, doc, deprecated } = found.stored.members[name]!;
    if (!this.tables.has(found.origin))
      this.tables.set(found.origin, new ShapeTable(found.origin.types.shapes));
    const table = this.tables.get(found.origin)!;
    const declared = (stored: StoredValue): DeclaredType => {
      const { name, optional, rest, doc, id, offers, written, emitted, shape } = stored;
      const type = this.classes.get(stored);
      const runtime: unknown =
        type && emitted !== 'Array' && emitted !== 'Promise'
          ? type
          : emitted && Reflect.get(globalThis, emitted);
      const contract = shape === undefined ? undefined : table.contract(shape);
      return {
        runtime,
        class: type,
        name,
        optional,
        rest,
        default: stored.default,
        doc,
        id,
        offers,
        written,
        contract,
      };
    };
    return { parameters: parameters?.map(declared), value: value && declared(value), doc, deprecated };
  }

  offeredBy(type: Class): TypeId[] | undefined {
    return this.found.get(type)?.stored.offers;
  }

  /** Reads the projects that these classes lie in, with one question for each. */
  private open(classes: Class[]): void {
    const pending = new Map<string | undefined, string[]>();
    for (const type of classes) {
      const file = notesOf(type)?.file;
      if (!file || bundledTypesOf(type) || isOurs(file) || this.files.has(file) || this.tried.has(file))
        continue;
      this.tried.add(file);
      if (TYPESCRIPT.test(file) && kindOf(file)) {
        const tsconfig = asking().tsconfigAbove(file);
        pending.set(tsconfig, [...(pending.get(tsconfig) ?? []), file]);
        continue;
      }
      const folder = storedFolderOf(file);
      if (folder && !this.tried.has(folder))
        this.take(() => readStored((this.tried.add(folder), folder)), folder);
    }
    for (const [tsconfig, files] of pending) {
      if (files.some((file) => !this.files.has(file)))
        this.take(() => asking().checkedTypes(files, tsconfig).types, '');
    }
  }

  private take(read: () => ProjectTypes, folder: string): void {
    const { runner } = this;
    const whole = (path: string) => (folder ? join(folder, path) : path);
    try {
      const origin: Origin = {
        types: read(),
        *load({ file, from = '', by = '', name }) {
          const declared = file && componentDeclaredIn(whole(file), name);
          if (declared) return declared;
          try {
            const path = file
              ? whole(file)
              : isBuiltin(from)
                ? from
                : yield* runner.resolvePackage(from, whole(by));
            // The caller has not finished running.
            return path === runner.caller
              ? undefined
              : isBuiltin(path)
                ? (createRequire(runner.caller)(path) as unknown)
                : yield* loadFile(path, runner, []);
          } catch {
            return undefined; // a package of types alone, or one that production lacks
          }
        },
      };
      for (const [path, classes] of Object.entries(origin.types.files))
        if (!this.files.has(whole(path))) this.files.set(whole(path), { origin, classes });
    } catch (error) {
      this.problems.push(...problemsIn(error));
    }
  }

  private find(type: Class): Found | undefined {
    const notes = notesOf(type);
    const bundled = bundledTypesOf(type);
    if (bundled || !notes?.file) return bundled;
    this.open([type]);
    const { origin, classes = [] } = this.files.get(notes.file) ?? {};
    const members = [...notes.members.keys()].map(String);
    const fittingFor = (written: Class) =>
      byWrittenName(written, (name) => classes.filter((each) => each.name === name)).filter(
        (each) =>
          members.every((member) => Object.hasOwn(each.members, member) || member.startsWith('Symbol(')) &&
          (written.name !== '' || declaresItself(written, each)),
      );
    // A decorator may have put a subclass in place of the class that was written.
    const fitting =
      lineage(type)
        .map(fittingFor)
        .find(({ length }) => length > 0) ?? [];
    // Several classes of one name in one file, as in a test, can be told only if they agree.
    const [stored, ...others] = fitting;
    return stored && others.every((other) => isDeepStrictEqual(other, stored))
      ? { origin: origin!, stored }
      : undefined;
  }

  private *resolve(ref: ClassRef, origin: Origin, known: Set<Class>): Steps<Class | undefined> {
    const loaded = ref.path || ref.file ? yield* origin.load(ref) : undefined;
    const value = isComponent(loaded) ? loaded : ref.path && valueAt(loaded, ref.path);
    if (typeof value === 'function') return value as Class;
    const namesakes = [...known].filter(({ name }) => name === ref.name);
    return namesakes.length === 1 ? namesakes[0] : undefined;
  }
}

/** Whether the methods that were written in a class are this one's own. */
const declaresItself = (type: Class, { members }: StoredClass) =>
  Object.entries(members).every(
    ([name, { parameters, inherited }]) =>
      inherited || !parameters || Object.hasOwn(type.prototype as object, name),
  );

/** The classes of our own add-ons name all that they need. */
const isOurs = (file: string) =>
  isWithin(libraryFolder(), file) && /^(?:lib|dist)\b/.test(relative(libraryFolder(), file));

const asking = lazy(() => require('./asking') as typeof import('./asking'));

function withoutTypes(classes: Class[]): Problem {
  const isSource = classes.every((type) => TYPESCRIPT.test(notesOf(type)?.file ?? ''));
  const names = classes.slice(0, 3).map(({ name }) => name || 'an anonymous class');
  return {
    code: 'NO_TYPES',
    summary: `The \`types\` option is on, but the types of ${names.join(', ')}${classes.length > 3 ? ` and ${classes.length - 3} more` : ''} are not known.`,
    at: { type: classes[0]! },
    fix: isSource
      ? 'Write its annotations as decorators, on members whose names are fixed, and give it a name that no other class in its file has.'
      : [
          BUILD_AGAIN,
          "A bundle gets them from the plugin in 'springmount/esbuild', '/vite', '/rollup' or '/webpack'.",
        ],
  };
}
