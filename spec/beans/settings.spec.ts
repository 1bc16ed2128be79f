import { Bean, Configuration, createContainer, Service, Value } from 'springmount';
import { z } from 'zod';
import { failure, summaries } from './support';

const environment = (variables) => jest.replaceProperty(process, 'env', variables);

function holder(type, key = 'db.poolSize') {
  @Service('holder')
  class Holder {
    @Value(key, type) value;
  }
  return [Holder];
}

const read = async (type, config = {}) =>
  (await createContainer(holder(type), { config })).get<{ value }>('holder').value;

describe('@Value', () => {
  test('reads `config`, nested or dotted, then the environment, then its default', async () => {
    const type = { type: Number, default: 4 };
    environment({ DB_POOL_SIZE: '3' });
    expect(await read(type, { db: { poolSize: 0 } })).toBe(0);
    expect(await read(type, { 'db.poolSize': '2' })).toBe(2);
    expect(await read(type, { db: { poolSize: null } })).toBe(3);
    environment({ DB_POOL_SIZE: '' });
    expect(await read(type)).toBe(4);
  });

  test('converts to the declared type, and keeps what the code gives as a default', async () => {
    @Service()
    class Server {
      @Value('debug') debug: boolean;
      @Value('name', { required: false }) name: string = 'shop';
      constructor(
        @Value('port') readonly port: number,
        @Value('retries') readonly retries: number = 3,
      ) {}
    }
    environment({ DEBUG: 'off', PORT: ' 80 ' });
    expect({ ...(await createContainer([Server])).get(Server) }).toEqual({
      debug: false,
      name: 'shop',
      port: 80,
      retries: 3,
    });
  });

  test.each([
    [Boolean, false, false],
    [String, 5, '5'],
    [Date, new Date(0), new Date(0)],
    [[Number], ['1', 2], [1, 2]],
    [[Number], [], []],
    [{ type: [Number], separator: ',' }, '1,2', [1, 2]],
    [z.coerce.number(), '7', 7],
    [z.object({ max: z.number().default(9) }), {}, { max: 9 }],
    [[z.object({ id: z.number() })], [{ id: 1 }], [{ id: 1 }]],
    [[z.number()], [1, 2], [1, 2]],
    [undefined, { min: 1 }, { min: 1 }],
  ])('takes a typed value from `config` (%#)', async (type, given, expected) => {
    expect(await read(type, { 'db.poolSize': given })).toEqual(expected);
  });

  test.each([
    [Number, 'hunter2', 'must be a number'],
    [Number, { password: 'hunter2' }, 'is not a plain value'],
    [{ type: String, oneOf: ['a'] }, 'hunter2', 'must be one of: a'],
    [z.string().refine(() => false, 'hunter2 is wrong'), 'hunter2', 'does not fit its schema'],
    [[z.number()], [1, 'hunter2'], 'does not fit its schema'],
  ])('never prints a value that it refuses (%#)', async (type, given, reason) => {
    const { stack } = await failure(holder(type), { config: { 'db.poolSize': given } });
    expect(stack).toContain(`INVALID_VALUE  The setting "db.poolSize" ${reason}.`);
    expect(stack).not.toContain('hunter2');
  });

  test('needs a key, a type and a synchronous schema', async () => {
    const config = { 'db.poolSize': '1' };
    const later = z.string().refine(async () => true);
    expect(await summaries([holder(String, null), holder(undefined), holder(later)], { config })).toEqual([
      'INVALID_ANNOTATION @Value has no key.',
      expect.stringMatching(/^UNKNOWN_TYPE The type of "db.poolSize" is not known/),
      'INVALID_ANNOTATION The schema of "db.poolSize" is asynchronous.',
    ]);
  });
});

describe('profiles', () => {
  @Service({ profile: ['dev', 'test'] })
  class Fake {}
  @Service({ profile: '!dev' })
  class Real {}
  @Configuration({ profile: 'prod' })
  class Cloud {
    @Bean bucket() {
      return {};
    }
    @Bean({ profile: 'eu' }) consent() {
      return {};
    }
  }
  const names = async (options) =>
    (await createContainer([Fake, Real, Cloud], options)).beans.map(({ name }) => name);

  test.each([
    [[], ['real']],
    ['dev', ['fake']],
    [
      ['test', 'eu'],
      ['fake', 'real'],
    ],
    ['prod', ['real', 'cloud', 'bucket']],
  ])('%j gives %j', async (profiles, expected) => {
    environment({ SPRINGMOUNT_PROFILES: 'dev,prod' });
    expect(await names({ profiles })).toEqual(expected);
  });

  test('come from SPRINGMOUNT_PROFILES by default', async () => {
    environment({ SPRINGMOUNT_PROFILES: 'prod, eu,dev' });
    expect(await names({})).toEqual(['fake', 'cloud', 'bucket', 'consent']);
  });
});
