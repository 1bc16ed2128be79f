import { Pool } from 'pg';
import { Bean, Configuration, pgDriver, PreDestroy, TransactionManager, Value } from 'springmount';
import { openPglite, pgliteDriver } from './pglite';
import type { Sql } from './database';

@Configuration()
export class DatabaseConfiguration {
  private disconnect?: () => Promise<void>;

  /** A PostgreSQL server if DATABASE_URL is set, else PGlite in DATA_DIR. */
  @Bean({ provides: TransactionManager })
  async transactions(
    @Value('database.url') url: string = '',
    @Value('data.dir') folder: string = '.data/conduit',
  ): Promise<TransactionManager<Sql>> {
    if (url) {
      const pool = new Pool({ connectionString: url, connectionTimeoutMillis: 10_000 });
      pool.on('error', (error) => console.error(`An idle connection was lost: ${error.message}`));
      this.disconnect = () => pool.end();
      return new TransactionManager<Sql>(pgDriver(pool));
    }
    const pglite = await openPglite(folder);
    this.disconnect = () => pglite.close();
    return new TransactionManager(pgliteDriver(pglite));
  }

  @PreDestroy()
  async close(): Promise<void> {
    await this.disconnect?.();
  }
}
