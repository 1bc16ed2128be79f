import type { ValidationError } from 'class-validator';
import { type Class, isObject, isPlainObject } from '../core/classes';
import { type Problem, showMember, type Site } from '../core/faults';
import { caution } from '../core/log';
import { loadPeer } from '../core/peers';
import type { ClassSupport } from '../mapping/bindings';
import type { OwnSchema } from '../values/schemas';
import { describeClass } from './describing';
import { isNoted, rulesOn, transformStorage } from './storage';

type Validator = typeof import('class-validator');
type Transformer = typeof import('class-transformer');

// Each `require` stands in a `try`, so that a bundler goes on without the package.
const PEERS = {
  'class-validator'() {
    try {
      return require('class-validator') as unknown;
    } catch {
      return undefined;
    }
  },
  'class-transformer'() {
    try {
      return require('class-transformer') as unknown;
    } catch {
      return undefined;
    }
  },
};

/** What `classValidator: true` does. */
export function classSupport(caller: string, problems: Problem[]): ClassSupport {
  const [validator, transformer] = Object.entries(PEERS).map(([name, own]) =>
    loadPeer(name, caller, own),
  ) as [Validator?, Transformer?];
  if (!validator || !transformer) {
    const summary = `The \`classValidator\` option needs ${validator ? 'class-transformer' : 'class-validator'}, which is not installed.`;
    problems.push({
      code: 'MISSING_PACKAGE',
      summary,
      fix: 'Run `npm install class-validator class-transformer`.',
    });
    return {};
  }
  const storage = transformStorage(caller);

  const checkOne = async (type: Class, input: unknown, path: string[]) => {
    if (!isObject(input) || Array.isArray(input)) return { issues: [{ path, message: 'must be an object' }] };
    const issues = Object.entries(input).flatMap(([key, member]) => constructorsIn(member, [...path, key]));
    if (issues.length > 0) return { issues };
    const value = transformer.plainToInstance(type as new () => object, input);
    return { value, issues: issuesOf(await validator.validate(value, { whitelist: true }), path) };
  };

  function schemaOf(given: unknown, at: Site, named: boolean): OwnSchema | undefined {
    const isList = Array.isArray(given);
    const type = (isList ? given[0] : given) as Class;
    if (rulesOn(type).length === 0) return void (named || tellOfHiddenClass(given, at));
    const validate = async (input: unknown) => {
      if (isList && !Array.isArray(input)) return { issues: [{ message: 'must be a list' }] };
      const results = await Promise.all(
        isList
          ? (input as unknown[]).map((item, index) => checkOne(type, item, [String(index)]))
          : [checkOne(type, input, [])],
      );
      const issues = results.flatMap((result) => result.issues);
      const values = results.map((result) => result.value);
      return issues.length > 0 ? { issues } : { value: isList ? values : values[0] };
    };
    const describe = (forText: boolean) => () => describeClass(type, isList, storage, forText);
    const jsonSchema = { input: describe(false), output: describe(false) };
    const standard = { version: 1, vendor: 'class-validator', validate, jsonSchema } as const;
    return { '~standard': standard, '~text': describe(true) };
  }

  const hasDecorators = ({ constructor: type }: object) =>
    [storage?._excludeMetadatas, storage?._exposeMetadatas, storage?._transformMetadatas].some((notes) =>
      isNoted(notes, type),
    );
  /** An id, a decimal or a document writes itself, and class-transformer would show its insides. */
  const writesItself = (value: object) => 'toJSON' in value && !hasDecorators(value);
  const restored = (plain: unknown, original: unknown): unknown => {
    if (!isObject(plain) || !isObject(original) || plain === original) return plain;
    if (writesItself(original) && Object.keys(plain).every((key) => key in original)) return original;
    for (const key of Object.keys(plain)) plain[key] = restored(plain[key], original[key]);
    return plain;
  };

  // A bundle may hold two builds of the package, and then the storage that we see is empty.
  class Probe {}
  transformer.Exclude()(Probe);
  const isStorageShared = isNoted(storage?._excludeMetadatas, Probe);
  /** class-transformer calls each function that it finds, so it gets only the instances that it has a say in. */
  const isTransformed = (value: object) =>
    !isStorageShared || hasDecorators(value) || isNoted(storage?._typeMetadatas, value.constructor);

  function present(instance: object): unknown {
    if (!writesItself(instance))
      return isTransformed(instance) ? restored(transformer!.instanceToPlain(instance), instance) : instance;
    // What it writes may hold instances in turn.
    const { toJSON } = instance as { toJSON: unknown };
    if (typeof toJSON !== 'function' || ArrayBuffer.isView(instance)) return instance;
    const written: unknown = toJSON.call(instance, '');
    if (!isObject(written)) return instance;
    if (!('toJSON' in written))
      return isPlainObject(written) || Array.isArray(written) ? written : present(written);
    // JSON calls no second `toJSON`, such as one that a spread has copied.
    const { toJSON: _copied, ...members } = hasDecorators(written)
      ? transformer!.instanceToPlain(written)
      : written;
    return Array.isArray(written) ? [...(written as unknown[])] : members;
  }

  return { schemaOf, present };
}

/** class-transformer would take a member of this name for the class of its object. */
function constructorsIn(value: unknown, path: string[]): { path: string[]; message: string }[] {
  if (!isPlainObject(value) && !Array.isArray(value)) return [];
  if (Object.hasOwn(value, 'constructor'))
    return [{ path, message: 'must not have a member named "constructor"' }];
  return Object.entries(value).flatMap(([key, member]) =>
    isObject(member) ? constructorsIn(member, [...path, key]) : [],
  );
}

function issuesOf(errors: ValidationError[], above: string[]): { path: string[]; message: string }[] {
  return errors.flatMap(({ property, constraints = {}, children = [] }) => {
    const path = property === undefined ? above : [...above, property];
    return [...Object.values(constraints).map((message) => ({ path, message })), ...issuesOf(children, path)];
  });
}

/** A list, a derived type, an `import type` and a compiler without metadata each hide the class, and with it its rules. */
function tellOfHiddenClass(declared: unknown, at: Site): void {
  if (![Array, Function, Object, undefined].includes(declared as never)) return;
  caution(
    `The compiler does not tell the class of parameter ${at.index! + 1} of ${showMember(at)}, so no rules of class-validator apply to it.`,
    'Name the class, as in @RequestBody(Dto) or @RequestBody([Dto]), or give a schema. Partial<Dto>, a union or an object that holds a Dto is not that class.',
  );
}
