import { inspect } from 'node:util';
import type { HealthIndicator } from './index';

type Checks = Record<string, 'up' | 'down'>;

/** Asks the indicators of one mount, and warns when one begins to fail. */
export class Readiness {
  private readonly indicators = new Map<string, HealthIndicator>();
  private readonly failing = new Set<string>();
  private round: Promise<Checks> | undefined;

  constructor(indicators: HealthIndicator[]) {
    for (const indicator of indicators) {
      const wanted = indicator.name ?? indicator.constructor.name;
      let name = wanted;
      for (let count = 2; this.indicators.has(name); count++) name = `${wanted} ${count}`;
      this.indicators.set(name, indicator);
    }
  }

  /** Probes that overlap share one round, since anybody may send them and each costs queries. */
  check(timeout: number): Promise<Checks> {
    return (this.round ??= Promise.all(
      [...this.indicators].map(async ([name, each]) => [name, await this.ask(name, each, timeout)] as const),
    ).then((verdicts) => {
      this.round = undefined;
      return Object.fromEntries(verdicts);
    }));
  }

  private async ask(name: string, indicator: HealthIndicator, timeout: number): Promise<'up' | 'down'> {
    const patience = new AbortController();
    let timer;
    const late = new Promise((_, reject) => {
      timer = setTimeout(() => {
        const error = new Error(`It took more than ${timeout} ms.`);
        reject(error);
        patience.abort(error);
      }, timeout);
    });
    try {
      if ((await Promise.race([indicator.check(patience.signal), late])) === false)
        throw new Error('It gave false.');
      this.failing.delete(name);
      return 'up';
    } catch (error) {
      if (!this.failing.has(name))
        process.emitWarning(`The health check ${name} failed`, {
          type: 'SpringmountWarning',
          detail: inspect(error),
        });
      this.failing.add(name);
      return 'down';
    } finally {
      clearTimeout(timer);
    }
  }
}
