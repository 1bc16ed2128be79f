// Other releases of the libraries, which `npm --prefix spec/servers ci` installs under aliases.
import { LIBRARIES, POOL_SIZE } from '../transactions/libraries';

export const loader = (suffix) => (name) => require(name.replace(/^[^/]+/, `$&-${suffix}`));

const release = (name, suffix) => [
  `${name}, ${suffix}`,
  (database) => LIBRARIES[name](database, loader(suffix)),
];

/**
 * Its generator finds the packages by their real names. On PostgreSQL, Prisma 6 itself never gives back a connection
 * whose COMMIT or ROLLBACK failed. So the pool has one to spare, and its end is not awaited.
 */
function oldestPrisma(database) {
  const library = LIBRARIES.prisma(database, require, { root: __dirname, max: POOL_SIZE + 1 });
  return database.kind === 'postgresql' ? { ...library, close: () => void library.close() } : library;
}

/** The oldest release of each that the manual names, and Drizzle's next. */
export const OTHER_RELEASES = [
  ...['knex', 'drizzle', 'typeorm', 'sequelize', 'kysely'].map((name) => release(name, 'oldest')),
  release('drizzle', 'next'),
  ['prisma, oldest', oldestPrisma],
];

export const OLDEST_MONGOOSE = release('mongoose', 'oldest');
