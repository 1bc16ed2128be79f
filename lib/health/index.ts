/** What the `health` option takes, beside `true`. */
export interface HealthOptions {
  /** Where `/live` and `/ready` are, below the mount. `'/health'` by default. */
  path?: string | undefined;
  /** How many milliseconds an indicator gets. 800 by default, since Kubernetes waits for a second. */
  timeout?: number | undefined;
}

/**
 * Something that the service cannot work without. `/health/ready` asks every bean of this class.
 *
 * @example
 * \@Component()
 * class DatabaseHealth extends HealthIndicator {
 *   constructor(private readonly pool: Pool) {
 *     super();
 *   }
 *
 *   check() {
 *     return this.pool.query('select 1');
 *   }
 * }
 */
export abstract class HealthIndicator {
  /** Its name in the answer. By default that of its class. */
  declare readonly name?: string;

  /** Fails by throwing, rejecting or giving `false`. The signal fires when its time is up. */
  abstract check(signal: AbortSignal): unknown;
}
