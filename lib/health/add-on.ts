import { type AddOn, Autowired, Component, type Container, ResponseEntity } from '../api/core';
import { HealthIndicator, type HealthOptions } from './index';
import { Readiness } from './readiness';

@Component({
  name: 'springmountHealth',
  perContainer: true,
  inject: [Autowired(HealthIndicator, { all: true })],
})
class Health extends Readiness {}

export function addOn(given: unknown): AddOn {
  if (given === false) return {};
  const { path, timeout } = settle(given === true ? {} : given);

  async function ready(container: Container): Promise<ResponseEntity> {
    if (container.state !== 'running') return answer({ status: container.state });
    const checks = await container.get(Health).check(timeout);
    // Closing may have begun in the meantime.
    if (container.state !== 'running') return answer({ status: container.state });
    return answer({ status: Object.values(checks).includes('down') ? 'down' : 'up', checks });
  }
  // A mount that failed to start never recovers, so its process had better be restarted.
  const live = ({ state }: Container) => answer({ status: state === 'closed' ? state : 'up' });

  return { classes: [Health], probes: { [`${path}/live`]: live, [`${path}/ready`]: ready } };
}

function answer(body: { status: string; checks?: object }): ResponseEntity {
  return ResponseEntity.status(body.status === 'up' ? 200 : 503)
    .header('Cache-Control', 'no-store')
    .body(body);
}

function settle(given: unknown): { path: string; timeout: number } {
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw new TypeError('It must be true, false or { path, timeout }.');
  const { path = '/health', timeout = 800, ...rest } = given as HealthOptions;
  const [stray] = Object.keys(rest);
  if (stray) throw new TypeError(`It has no "${stray}". Its options are: path, timeout.`);
  if (typeof path !== 'string' || !/^(\/[\w.~-]+)*\/?$/.test(path))
    throw new TypeError("Its path must be a plain one, such as '/health'.");
  if (typeof timeout !== 'number' || !(timeout > 0 && timeout < 2 ** 31))
    throw new TypeError('Its timeout must be a number of milliseconds.');
  return { path: path.replace(/\/$/, ''), timeout };
}
