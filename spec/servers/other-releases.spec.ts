import { drizzleDriver, kyselyDriver, mongooseDriver, typeormDriver } from 'springmount';
import { conformance } from '../transactions/conformance';
import { mariadb, mongodb, postgresql } from './databases';
import { loader, OLDEST_MONGOOSE, OTHER_RELEASES } from './versions';

describe('PostgreSQL', () => conformance('postgresql', postgresql, OTHER_RELEASES));
describe('MariaDB', () => conformance('mysql', mariadb, OTHER_RELEASES));
describe('MongoDB', () => conformance('mongodb', mongodb, [OLDEST_MONGOOSE]));

describe('a release that is too old is refused by its version', () => {
  const load = loader('refused');

  test('Drizzle', () => {
    const db = load('drizzle-orm/node-postgres').drizzle(new (require('pg').Pool)());
    expect(() => drizzleDriver(db)).toThrow('needs drizzle-orm 0.34.0 or later, and this is 0.33.0.');
  });

  test('Kysely', () => {
    const { Kysely, PostgresDialect } = load('kysely');
    const db = new Kysely({ dialect: new PostgresDialect({}) });
    expect(() => kyselyDriver(db)).toThrow('needs kysely 0.28.0 or later, and this is 0.27.6.');
  });

  test('TypeORM', () => {
    const source = new (load('typeorm').Connection)({ type: 'postgres' });
    expect(() => typeormDriver(source)).toThrow('needs typeorm 0.3.10 or later, and this is 0.2.45.');
  });

  test('Mongoose', () => {
    expect(() => mongooseDriver(load('mongoose').connection)).toThrow(
      'needs mongoose 7.8.0 or later, and this is 6.13.0.',
    );
  });
});
