import { Component, PostConstruct, Transactional, TransactionManager } from 'springmount';
import { MIGRATIONS } from './migrations';

/** What pg and PGlite have in common. */
export interface Sql {
  query(sql: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** Runs SQL in the caller's transaction, if it has one. The tables exist before any other bean can use it. */
@Component()
export class Database {
  constructor(private readonly transactions: TransactionManager<Sql>) {}

  async all<Row>(sql: string, ...values: unknown[]): Promise<Row[]> {
    const { rows } = await this.transactions.client.query(sql, values);
    return rows as Row[];
  }

  async first<Row>(sql: string, ...values: unknown[]): Promise<Row | undefined> {
    return (await this.all<Row>(sql, ...values))[0];
  }

  async run(sql: string, ...values: unknown[]): Promise<void> {
    await this.all(sql, ...values);
  }

  @PostConstruct()
  @Transactional()
  async migrate(): Promise<void> {
    // Processes that start together take turns.
    await this.run(`select pg_advisory_xact_lock(hashtext('conduit migrations'))`);
    await this.run('create table if not exists migrations (name text primary key)');
    for (const [name, statements] of Object.entries(MIGRATIONS)) {
      const isNew = await this.first(
        'insert into migrations values ($1) on conflict do nothing returning 1',
        name,
      );
      if (isNew) for (const statement of statements) await this.run(statement);
    }
  }
}
