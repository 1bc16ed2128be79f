import {
  Bean,
  bullmqScheduler,
  Configuration,
  PostConstruct,
  PreDestroy,
  Scheduled,
  Service,
  TaskScheduler,
} from 'springmount';
import { failure, gate, summaries, warnings } from '../beans/support';
import { start } from './support';

beforeEach(() => jest.useFakeTimers({ now: new Date('2030-01-01T00:00:00Z') }));
afterEach(() => jest.useRealTimers());
const pass = jest.advanceTimersByTimeAsync;
const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

/** A bean with one scheduled method, and the times of its runs. */
function scheduled(options, work: () => unknown = () => {}, beanOptions = {}) {
  const times = [];
  @Service(beanOptions)
  class Job {
    @Scheduled(options) run() {
      times.push(new Date().toISOString().slice(5, 19));
      return work();
    }
  }
  return { Job, times };
}

test.each([
  [2000, 5000, ['01-01T00:00:02', '01-01T00:00:04']],
  ['1.5m', 3 * MINUTE, ['01-01T00:01:30', '01-01T00:03:00']],
])('every %j runs after each interval', async (every, span, expected) => {
  const { Job, times } = scheduled({ every });
  await start([Job]);
  await pass(span);
  expect(times).toEqual(expected);
});

test('an interval may be longer than a timer can wait', async () => {
  const { Job, times } = scheduled({ every: '30d' });
  await start([Job]);
  jest.advanceTimersByTime(31 * DAY);
  expect(times).toEqual(['01-31T00:00:00']);
});

test.each([
  [{ cron: '0 3 * * *', zone: 'Asia/Tokyo' }, DAY, ['01-01T18:00:00']],
  [{ cron: '0/20 * * * * ?' }, MINUTE, ['01-01T00:00:20', '01-01T00:00:40', '01-01T00:01:00']],
  [{ cron: ['0 2 * * *', '0 1,2 * * *'], zone: 'UTC' }, 3 * HOUR, ['01-01T01:00:00', '01-01T02:00:00']],
])('%j runs at its times', async (options, span, expected) => {
  const { Job, times } = scheduled(options);
  await start([Job]);
  await pass(span);
  expect(times).toEqual(expected);
});

test.each([
  ['ends', '10-27', ['10-27T00:30:00']],
  ['begins', '03-31', ['03-31T01:30:00']],
])('when summer time %s, a daily task runs once and a frequent one keeps its pace', async (_, day, once) => {
  jest.setSystemTime(new Date(`2030-${day}T00:00:00Z`));
  const daily = scheduled({ cron: '30 2 * * *', zone: 'Europe/Paris' });
  const frequent = scheduled({ cron: '*/30 * * * *', zone: 'Europe/Paris' });
  await start([daily.Job, frequent.Job]);
  await pass(3 * HOUR);
  expect(daily.times).toEqual(once);
  expect(frequent.times.map((time) => time.slice(6, 11)).join(' ')).toBe(
    '00:30 01:00 01:30 02:00 02:30 03:00',
  );
});

test('a run never overlaps itself, and the ticks that it covers are skipped', async () => {
  const { Job, times } = scheduled({ every: '1s' }, () => new Promise((done) => setTimeout(done, 2500)));
  await start([Job]);
  await pass(9700);
  expect(times.map((time) => time.slice(-2))).toEqual(['01', '04', '07']);
});

test('a failure is a warning, and the schedule goes on', async () => {
  const seen = warnings();
  const work = jest.fn().mockRejectedValueOnce(new Error('first'));
  work.mockImplementationOnce(() => {
    throw new Error('second');
  });
  await start([scheduled({ every: 10 }, work).Job]);
  await pass(30);
  expect(work).toHaveBeenCalledTimes(3);
  expect(seen).toEqual([
    'The scheduled method Job.run failed: Error: first',
    'The scheduled method Job.run failed: Error: second',
  ]);
});

test('nothing runs before start-up has ended, and closing waits for a run before it destroys a bean', async () => {
  const [started, finished, log] = [gate(), gate(), []];
  @Service()
  class Database {
    @PostConstruct open() {
      return started.opened;
    }
    @PreDestroy close() {
      log.push('destroyed');
    }
  }
  const { Job, times } = scheduled({ every: 10 }, () => finished.opened.then(() => log.push('ran')));
  const starting = start([Job, Database]);
  await pass(100);
  expect(times).toEqual([]);
  started.open();
  const container = await starting;
  await pass(10);

  const closed = container.close();
  await pass(100);
  finished.open();
  await closed;
  expect([log, times.length, jest.getTimerCount()]).toEqual([['ran', 'destroyed'], 1, 0]);
});

test('`scheduler: false` runs nothing, in a child either, and nor does a stand-in', async () => {
  const [first, second, replaced] = [1, 2, 3].map(() => scheduled({ every: 10 }));
  await start([second.Job], { parent: await start([first.Job], { scheduler: false }) });
  const run = jest.fn();
  await start([replaced.Job, scheduled({ every: '1h' }, run, { name: 'other' }).Job], {
    provide: [[replaced.Job, { run }]],
  });
  await pass(100);
  expect([first.times, second.times, replaced.times, run.mock.calls]).toEqual([[], [], [], []]);
});

test('a parent and its child each run their own, also where they inherit one schedule', async () => {
  const log = [];
  abstract class Sweeper {
    @Scheduled({ every: 10 }) sweep() {
      log.push(this.constructor.name);
    }
  }
  @Service()
  class Core extends Sweeper {}
  @Service({ lazy: true })
  class Web extends Sweeper {}
  const child = await start([Core, Web], { parent: await start([Core]) });
  await pass(10);
  await child.close();
  await pass(10);
  expect(log).toEqual(['Core', 'Web', 'Core']);
});

test('a scheduler may be a bean', async () => {
  const tasks = [];
  @Configuration()
  class Setup {
    @Bean() scheduler(): TaskScheduler {
      return { start: async (given) => (tasks.push(...given), async () => {}) };
    }
  }
  const { Job, times } = scheduled({ every: '5m' });
  await start([Job, Setup]);
  expect(tasks).toMatchObject([{ name: 'job.run', every: 300_000 }]);
  await tasks[0].run();
  expect(times).toHaveLength(1);
});

describe('at start-up', () => {
  test.each([
    [undefined, 'Give either'],
    ['0 3 * * *', 'Give either'],
    [{ cron: '* * * * *', every: 5 }, 'Give either'],
    [{ cron: '61 * * * *' }, 'is no cron pattern'],
    [{ cron: '0 0 30 2 *' }, 'never comes'],
    [{ cron: '* * * * *', zone: 'Mars/Base' }, 'is no time zone'],
    [{ every: 5, zone: 'UTC' }, '`zone` goes with `cron`'],
    [{ every: '5' }, '`every` must be'],
    [{ every: 0 }, '`every` must be'],
    [{ fixedRate: 5 }, 'no option "fixedRate"'],
  ])('%j is a fault', async (options, fix) => {
    expect((await failure([scheduled(options).Job])).faults).toEqual([
      { code: 'INVALID_ANNOTATION', message: expect.stringContaining(fix) },
    ]);
  });

  test('so is a generator', async () => {
    @Service()
    class Feed {
      @Scheduled({ every: 5 }) async *read() {}
    }
    expect((await failure([Feed])).message).toContain('does not run a generator');
  });

  test('so are a parameter, a bean of request scope and a wrong option', async () => {
    @Service()
    class Mailer {
      @Scheduled({ every: 5 }) send(_to) {}
    }
    expect((await failure([Mailer])).message).toContain('gets no arguments');
    expect(await summaries([scheduled({ every: 5 }, undefined, { scope: 'request' }).Job])).toEqual([
      'SCOPE_MISMATCH Job.run is scheduled, but its bean lives for one request.',
    ]);
    expect(await summaries([], { scheduler: 'bullmq' })).toContain(
      'INVALID_OPTION The option "scheduler" is not valid.',
    );
  });

  test('BullMQ refuses two schedules of one name, and a connection that is not set', async () => {
    const jobs = [1, 2].map(() => scheduled({ every: 5 }).Job);
    const connection = { path: `${__dirname}/no-such.sock` };
    expect(await summaries(jobs, { scheduler: bullmqScheduler({ connection }) })).toEqual([
      'INVALID_ANNOTATION Two schedules are named "job.run", and Redis could not tell them apart.',
    ]);
    // The names still clash, so that nothing connects even if this check breaks.
    for (const unset of [undefined, '', { url: undefined }])
      expect(await summaries(jobs, { scheduler: bullmqScheduler({ connection: unset }) })).toEqual([
        'INVALID_OPTION An option of bullmqScheduler is not valid.',
      ]);
  });
});

test('a factory must tell its class, or the annotation would not be found', async () => {
  class Hidden {
    @Scheduled({ every: 10 }) work() {}
  }
  @Configuration()
  class Untold {
    @Bean() hidden(): object {
      return new Hidden();
    }
  }
  @Configuration()
  class Told {
    @Bean({ provides: Hidden }) hidden(): object {
      return new Hidden();
    }
  }
  expect((await failure([Untold, scheduled({ every: 5 }).Job])).message).toContain(
    '@Bean({ provides: Hidden })',
  );
  const container = await start([Told]);
  const work = jest.spyOn(container.get(Hidden), 'work');
  await pass(10);
  expect(work).toHaveBeenCalledTimes(1);
});
