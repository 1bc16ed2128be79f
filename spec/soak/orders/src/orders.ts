// The part of the soak's server that uses `types` and the add-ons.
import type { Kysely } from 'kysely';
import * as s from 'springmount';

interface Order {
  /** @minLength 1 */ item: string;
  parts?: Order[];
}

export class Placed {}

/** What has run, for the soak's report. */
export const runs = { events: 0, ticks: 0, loads: 0 };

@s.Service()
export class Orders extends s.HealthIndicator {
  constructor(
    @s.Autowired('transactionalClient') private readonly db: Kysely<{ orders: { item: string } }>,
    private readonly events: s.EventPublisher,
  ) {
    super();
  }

  @s.Cacheable({ ttl: 50 })
  async find(id: number) {
    return { item: `item ${id}`, secret: ++runs.loads };
  }

  @s.Transactional()
  @s.CacheEvict()
  async place({ item }: Order): Promise<void> {
    await this.db.insertInto('orders').values({ item }).execute();
    await this.events.publish(new Placed());
    if (item === 'sold out') throw new s.HttpError(409);
  }

  @s.EventListener(Placed, { afterCommit: true })
  placed(): void {
    runs.events++;
  }

  @s.Scheduled({ every: 20 })
  async sweep(): Promise<void> {
    runs.ticks++;
    await this.db.deleteFrom('orders').execute();
  }

  check(): void {}
}

@s.Service()
export class Callers extends s.Authenticator {
  authenticate({ headers }: s.HandlerRequest) {
    return headers.role ? { role: String(headers.role) } : undefined;
  }
}

@s.Controller('/orders')
export class OrderController {
  constructor(private readonly orders: Orders) {}

  @s.GetMapping('/:id')
  show(@s.PathVariable() id: number): Promise<Order> {
    return this.orders.find(id);
  }

  @s.PostMapping()
  @s.Authorized('clerk')
  place(@s.RequestBody() order: Order): Promise<void> {
    return this.orders.place(order);
  }
}
