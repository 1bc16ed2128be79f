import { conformance } from './conformance';
import { sqlite } from './databases';

conformance('sqlite', sqlite, ['knex', 'knex on sqlite3', 'prisma', 'typeorm', 'sequelize', 'kysely']);
