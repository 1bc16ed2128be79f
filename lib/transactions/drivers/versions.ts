import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Class, isObject, lineage } from '../../core/classes';

/** The oldest release of each library that the drivers are tested on. */
const OLDEST = {
  '@prisma/client': '6.16.1',
  'drizzle-orm': '0.34.0',
  knex: '2.0.0',
  kysely: '0.28.0',
  mongoose: '7.8.0',
  sequelize: '6.28.0',
  typeorm: '0.3.10',
};

type Library = keyof typeof OLDEST;

/** Says what is wrong if the version is too old. With none known, `looksOld` decides. */
export function tooOld(library: Library, version: unknown, looksOld = false): string | undefined {
  const oldest = OLDEST[library];
  const known = typeof version === 'string';
  if (known ? version.localeCompare(oldest, 'en', { numeric: true }) >= 0 : !looksOld) return undefined;
  return `The driver needs ${library} ${oldest} or later, and this is ${known ? version : 'an older one'}.`;
}

export function requireVersion(library: Library, version: unknown, looksOld = false): void {
  const complaint = tooOld(library, version, looksOld);
  if (complaint) throw new TypeError(complaint);
}

/** The version of the copy that made the object. It is unknown in a bundle, and for an ES module. */
export function versionBehind(library: Library, made: object): string | undefined {
  const types = lineage(made.constructor as Class);
  const exportsIt = (exported: unknown) =>
    types.some((type) => exported === type || (isObject(exported) && exported[type.name] === type));
  const loaded = require.cache ?? {};
  const file = Object.keys(loaded).find((path) => path.includes(library) && exportsIt(loaded[path]?.exports));
  for (let folder = file; folder && folder !== dirname(folder);) {
    folder = dirname(folder);
    const { name, version } = manifestIn(folder);
    if (name === library) return version;
  }
  return undefined;
}

function manifestIn(folder: string): { name?: string; version?: string } {
  try {
    return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as object;
  } catch {
    return {};
  }
}
