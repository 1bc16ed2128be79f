// The programs that some tests need, and where each comes from.
const { existsSync, readdirSync } = require('node:fs');
const { homedir } = require('node:os');
const { delimiter, join } = require('node:path');

const apt = (name) => `sudo apt-get install ${name}`;
const conda = (name, folder) => `micromamba create -y -p ${folder} -c conda-forge ${name}`;
/** Where `.ci/run` puts what Debian lacks. */
const kept = (name) => join(homedir(), '.cache/springmount', name);

/** Debian keeps each version of PostgreSQL in a folder of its own, off the PATH. */
function postgresFolders() {
  const root = '/usr/lib/postgresql';
  const versions = existsSync(root) ? readdirSync(root).sort((a, b) => b - a) : [];
  return versions.map((version) => join(root, version, 'bin'));
}

const POSTGRES = { variable: 'POSTGRES_BIN', folders: postgresFolders(), install: apt('postgresql') };
const MARIADB = { variable: 'MARIADB_BIN', folders: ['/usr/sbin'], install: apt('mariadb-server') };
const fromConda = (variable, name, folder) => ({
  variable,
  folders: [join(kept(folder), 'bin')],
  install: conda(name, kept(folder)),
});

const PROGRAMS = {
  postgres: POSTGRES,
  initdb: POSTGRES,
  mariadbd: MARIADB,
  'mariadb-install-db': MARIADB,
  'redis-server': { variable: 'REDIS_BIN', folders: [], install: apt('redis-server') },
  mongod: fromConda('MONGODB_BIN', 'mongodb', 'mongodb'),
  // The `node` on the PATH is the one that runs the tests.
  node24: { ...fromConda('NODE24_BIN', 'nodejs=24', 'node24'), file: 'node', offPath: true },
};

/** The path of a program: in the folder that its variable names, else on the PATH, else where it is installed. */
function findProgram(name) {
  const { variable, folders, install, file = name, offPath } = PROGRAMS[name];
  const path = offPath ? [] : (process.env.PATH ?? '').split(delimiter);
  const places = process.env[variable] ? [process.env[variable]] : [...path, ...folders];
  const found = places.map((folder) => join(folder, file)).find(existsSync);
  if (found) return found;
  throw new Error(
    `${name} was not found. Run \`${install}\`, or set ${variable} to the folder that holds it.`,
  );
}

module.exports = { findProgram };
