import { type Class, lineage } from '../core/classes';
import { loadPeer } from '../core/peers';

// What class-validator and class-transformer have noted about the app's classes.

/** One decorator of class-validator. */
export interface ValidationRule {
  type: string;
  name?: string;
  propertyName: string;
  constraints?: unknown[];
  each?: boolean;
}

interface RuleStorage {
  validationMetadatas: Map<Class, unknown>;
  getTargetValidationMetadatas(
    type: unknown,
    schema: string,
    always: boolean,
    strictGroups: boolean,
  ): ValidationRule[];
}

type ByClass<Entry> = Map<Class, Map<string | undefined, Entry>>;

export interface TransformStorage {
  _typeMetadatas: ByClass<{ typeFunction?: () => unknown }>;
  _transformMetadatas: ByClass<unknown>;
  _exposeMetadatas: ByClass<{ options?: { name?: string } }>;
  _excludeMetadatas: ByClass<unknown>;
}

/** class-validator keeps this on the global object, so an app that has no rules loads nothing. */
const ruleStorage = () => Reflect.get(globalThis, 'classValidatorMetadataStorage') as RuleStorage | undefined;

export function classesWithRules(): Class[] {
  const noted = ruleStorage()?.validationMetadatas;
  return noted instanceof Map ? [...noted.keys()].filter((type) => typeof type === 'function') : [];
}

export function rulesOn(type: unknown): ValidationRule[] {
  return (
    (typeof type === 'function' && ruleStorage()?.getTargetValidationMetadatas(type, '', false, false)) || []
  );
}

export function transformStorage(caller: string): TransformStorage | undefined {
  const bundled = () => {
    try {
      return require('class-transformer/cjs/storage') as unknown;
    } catch {
      return undefined;
    }
  };
  const storage = loadPeer('class-transformer/cjs/storage', caller, bundled);
  return (storage as { defaultMetadataStorage: TransformStorage } | undefined)?.defaultMetadataStorage;
}

/** What the class or an ancestor has under a property. */
export function notedOn<Entry>(
  notes: ByClass<Entry> | undefined,
  type: Class,
  property: string,
): Entry | undefined {
  return lineage(type)
    .map((owner) => notes?.get(owner)?.get(property))
    .find(Boolean);
}

export function isNoted(notes: ByClass<unknown> | undefined, type: unknown): boolean {
  return typeof type === 'function' && lineage(type as Class).some((owner) => notes?.has(owner));
}
