import { conformance } from '../transactions/conformance';
import { postgresql } from './databases';

conformance('postgresql', postgresql, ['pg', 'knex', 'drizzle', 'prisma', 'typeorm', 'sequelize', 'kysely']);
