import { randomUUID } from 'node:crypto';
import { type AnnotatedMethod, type Container, type Fault, StartupError } from '../api/core';
import type { CacheableOptions, CacheEvictOptions } from './index';
import { ttlOf } from './options';
import { digest } from './shelf';
import { warn } from './warnings';

export type Reader = AnnotatedMethod<CacheableOptions>;
export type Evicter = AnnotatedMethod<CacheEvictOptions>;

/** A `@Cacheable` method of one bean. */
export interface CachedMethod {
  reader: Reader;
  cache: string;
  /** The same on every replica that runs the same code, and for no other method. */
  id: string;
  ttl: number;
}

type Place = Pick<Reader, 'type' | 'method'>;

export const show = ({ type, method }: Place) => `${type.name}.${String(method)}`;
const cacheOf = ({ attributes, name }: Reader) => attributes.name ?? name;

export function describe(readers: Reader[], isShared: boolean): CachedMethod[] {
  // Two children of one parent may each have a bean of a class, with different settings.
  const container = isShared ? '' : randomUUID();
  // The source tells two classes of one name apart, and keeps a new version from the results of an old one.
  const ids = readers.map(({ name, type, method }) => {
    const sources = [];
    for (let each: unknown = type; typeof each === 'function'; each = Object.getPrototypeOf(each))
      sources.push(Function.prototype.toString.call(each));
    return digest(JSON.stringify([container, name, String(method), sources]));
  });
  return readers.map((reader, index) => ({
    reader,
    cache: cacheOf(reader),
    id: `${ids[index]}${ids.slice(0, index).filter((id) => id === ids[index]).length}`,
    ttl: ttlOf(reader.attributes.ttl),
  }));
}

/** The caches that a use of `@CacheEvict` means. */
export function cachesOf(
  { attributes, type, name }: Pick<Evicter, 'attributes' | 'type' | 'name'>,
  readers: Reader[],
): string[] {
  if (attributes.name) return [attributes.name].flat();
  return [...new Set(readers.filter((reader) => reader.type === type && reader.name === name).map(cacheOf))];
}

/** Throws for what cannot work. */
export function check(readers: Reader[], evicters: Evicter[]): void {
  const faults: Fault[] = [
    ...readers
      .filter(({ scope, attributes }) => scope === 'request' && !attributes.key)
      .map((reader) => ({
        code: 'SCOPE_MISMATCH' as const,
        message: `${show(reader)} is cached for all requests, but its bean lives for one.\n   fix  Give @Cacheable a \`key\` with all that the result depends on, or move the method to a singleton.`,
      })),
    ...evicters
      .filter((evicter) => cachesOf(evicter, readers).length === 0)
      .map((evicter) => ({
        code: 'INVALID_ANNOTATION' as const,
        message: `@CacheEvict on ${show(evicter)} evicts nothing, since its class has no @Cacheable method.\n   fix  Give both annotations the same \`name\`.`,
      })),
  ];
  if (faults.length > 0) throw new StartupError(faults);
}

/** Warns of what is most likely a mistake, but may be meant. */
export function review(container: Container, readers: Reader[], evicters: Evicter[]): void {
  const { beans } = container;
  const isOwn = (found: Reader | Evicter) => beans.some(({ type }) => type === found.type);
  const known = [...new Set(readers.map(cacheOf))];
  for (const evicter of evicters.filter(isOwn)) {
    for (const cache of cachesOf(evicter, readers).filter((name) => !known.includes(name)))
      warn(
        `${show(evicter)} evicts "${cache}", which no @Cacheable in its container fills`,
        `The caches here are: ${known.join(', ') || 'none'}.`,
      );
  }
}
