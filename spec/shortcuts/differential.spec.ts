import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Another seed, as in SEED=7 npm test -- differential, tries other apps and requests. */
const SEED = process.env.SEED ?? '20';

async function compare(...args) {
  const { stdout } = await promisify(execFile)(process.execPath, [join(__dirname, 'compare.js'), ...args], {
    maxBuffer: 2 ** 26,
  });
  const report = JSON.parse(stdout);
  expect(report.differences.map(({ app, short }) => ({ app, ...short }))).toEqual(
    report.differences.map(({ app, long }) => ({ app, ...long })),
  );
  expect(report.long).toEqual({ entrance: 0, reply: 0 });
  return report;
}

describe.each(['express', 'express4'])('the short ways on %s', (host) => {
  test('cannot be told from the long ones, by a client or by middleware', async () => {
    const { short } = await compare(host, SEED);

    expect(short.entrance).toBeGreaterThan(20);
    expect(short.reply).toBeGreaterThan(20);
  }, 120_000);

  test("give OpenTelemetry's HTTP instrumentation the same spans", async () => {
    const { short, spans, requests } = await compare(host, SEED, 'http');

    expect(short.entrance).toBeGreaterThan(0);
    expect(spans).toBeGreaterThanOrEqual(requests);
  }, 120_000);

  test("leave each layer to OpenTelemetry's Express instrumentation", async () => {
    const { short, spans, requests } = await compare(host, SEED, 'layers');

    expect(short.entrance).toBe(0);
    expect(spans).toBeGreaterThan(requests);
  }, 120_000);
});
