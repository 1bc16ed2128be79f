// One replica of a small service, as replicas.spec.ts starts it. It uses the built package, with standard decorators.
import { setTimeout as delay } from 'node:timers/promises';
import { createKeyv } from '@keyv/redis';
import { Pool } from 'pg';
import {
  Args,
  bullmqScheduler,
  Cacheable,
  CacheEvict,
  Controller,
  GetMapping,
  PathVariable,
  pgDriver,
  PutMapping,
  run,
  Scheduled,
  Service,
  Transactional,
  TransactionManager,
} from '../../dist';

const { DATABASE_URL, REDIS_URL } = process.env;
if (!DATABASE_URL || !REDIS_URL) throw new Error('Set DATABASE_URL and REDIS_URL.');
const pool = new Pool({ connectionString: DATABASE_URL });
const transactions = new TransactionManager(pgDriver(pool));

/** Waits for as long as the test holds the lock. */
const passGate = (gate: number) => pool.query('select pg_advisory_xact_lock_shared($1)', [gate]);

@Service()
class Jobs {
  @Scheduled({ cron: '* * * * * *' }) byCron() {
    return this.record('cron', () => delay(50));
  }

  @Scheduled({ every: 300 }) byInterval() {
    return this.record('every', () => passGate(1));
  }

  private async record(job: string, work: () => Promise<unknown>) {
    const values = [job, process.pid, Date.now()];
    const { rows } = await pool.query(
      'insert into runs (job, pid, began) values ($1, $2, $3) returning id',
      values,
    );
    await work();
    await pool.query('update runs set ended = $2 where id = $1', [rows[0].id, Date.now()]);
  }
}

@Controller('/prices')
class Prices {
  @GetMapping('/:id')
  @Args(PathVariable('id', Number))
  @Cacheable({ ttl: '1h' })
  async find(id: number) {
    const { rows } = await pool.query('update prices set reads = reads + 1 where id = $1 returning *', [id]);
    await passGate(2);
    return { price: rows[0].price, reads: rows[0].reads };
  }

  @PutMapping('/:id/:price')
  @Args(PathVariable('id', Number), PathVariable('price', Number))
  @CacheEvict({ key: (id: number) => id })
  @Transactional()
  async change(id: number, price: number) {
    await transactions.client.query('update prices set price = $2 where id = $1', [id, price]);
  }
}

void run([Jobs, Prices], {
  port: 0,
  host: '127.0.0.1',
  health: true,
  transactions,
  cache: createKeyv(REDIS_URL),
  scheduler: bullmqScheduler({ connection: REDIS_URL, lockDuration: 5000 }),
}).then(({ url }) => process.send(url));
