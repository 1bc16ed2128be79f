import { conformance } from '../transactions/conformance';
import { mariadb } from './databases';

conformance('mysql', mariadb, ['knex', 'drizzle', 'prisma', 'typeorm', 'sequelize', 'kysely']);
