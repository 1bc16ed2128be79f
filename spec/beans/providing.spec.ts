import {
  Autowired,
  Bean,
  Configuration,
  createContainer,
  PostConstruct,
  PreDestroy,
  RequestContext,
  Service,
  Value,
} from 'springmount';
import { summaries } from './support';

let log;
beforeEach(() => (log = []));

abstract class Mailer {}

@Service({ order: 1, primary: true })
class SmtpMailer extends Mailer {
  @PostConstruct connect() {
    log.push('smtp connects');
  }
  @PreDestroy disconnect() {
    log.push('smtp disconnects');
  }
}

@Service({ order: 2 })
class LogMailer extends Mailer {}

@Service()
class Signup {
  constructor(readonly mailer: Mailer) {}
}

const fake = { fake: true };

describe('`provide`', () => {
  test('hands over values by class, name and symbol, also from a Map', async () => {
    class Pool {}
    const [pool, KEY] = [new Pool(), Symbol('key')];
    const provide = new Map<string | symbol | typeof Pool, unknown>([
      [Pool, pool],
      ['size', 0],
      [KEY, false],
    ]);
    const container = await createContainer([], { provide });
    expect([Pool, 'pool', 'size', KEY].map((token) => container.get(token))).toEqual([pool, pool, 0, false]);
  });

  test.each([SmtpMailer, 'smtpMailer'])(
    'replaces %p, whose stand-in keeps its name, ancestors, order and primary',
    async (token) => {
      const container = await createContainer([LogMailer, SmtpMailer, Signup], { provide: [[token, fake]] });
      expect([container.get(Signup).mailer, container.get(SmtpMailer), container.get('smtpMailer')]).toEqual([
        fake,
        fake,
        fake,
      ]);
      expect(container.getAll(Mailer)).toEqual([fake, expect.any(LogMailer)]);
      expect(log).toEqual([]);
    },
  );

  test('for an abstract class leaves its subclasses out', async () => {
    const container = await createContainer([SmtpMailer, Signup], { provide: [[Mailer, fake]] });
    expect([container.get(Signup).mailer, ...container.getAll(Mailer)]).toEqual([fake, fake]);
    expect([container.has(SmtpMailer), log]).toEqual([false, []]);
  });

  test('for an abstract class keeps a subclass that is asked for otherwise', async () => {
    @Service()
    class Health {
      @Autowired() smtp: SmtpMailer;
    }
    const container = await createContainer([SmtpMailer, Signup, Health], { provide: [[Mailer, fake]] });
    expect(container.get(Health).smtp).toBeInstanceOf(SmtpMailer);
    expect(container.get(Signup).mailer).toBe(fake);
  });

  test('replaces a factory, whose settings are then not needed', async () => {
    @Configuration()
    class Config {
      @Bean mailer(@Value('smtp.url') _url: string): Mailer {
        throw new Error('built');
      }
    }
    expect((await createContainer([Config], { provide: [[Mailer, fake]] })).get('mailer')).toBe(fake);
  });

  test('replaces the request, so that a service can be tested without HTTP', async () => {
    @Service()
    class Audit {
      @Autowired() request: RequestContext;
    }
    expect((await createContainer([Audit], { provide: [[RequestContext, fake]] })).get(Audit).request).toBe(
      fake,
    );
  });

  test('leaves a value for its owner to start and close, even when a factory hands it on', async () => {
    @Configuration()
    class Config {
      @Bean alias(holder: Signup) {
        return holder.mailer;
      }
    }
    await (await createContainer([Config], { provide: [[Mailer, new SmtpMailer()]] })).close();
    expect(log).toEqual([]);
  });

  test('refuses an entry without a token or a value', async () => {
    expect(
      await summaries([], {
        provide: [
          [undefined, 1],
          [Mailer, undefined],
        ],
      }),
    ).toEqual([
      'INVALID_OPTION Entry 1 of `provide` has no token.',
      'INVALID_OPTION Entry 2 of `provide` has no value.',
    ]);
  });
});

describe('`parent`', () => {
  test('shares its beans, which only it closes', async () => {
    const parent = await createContainer([SmtpMailer]);
    const child = await createContainer([SmtpMailer, Signup], { parent });
    const grandchild = await createContainer([], { parent: child });
    expect(child.get(Signup).mailer).toBe(parent.get(Mailer));
    expect(grandchild.get(Mailer)).toBe(parent.get(Mailer));
    expect([parent.has(Signup), child.beans.map(({ name }) => name)]).toEqual([false, ['signup']]);
    await child.close();
    expect(log).toEqual(['smtp connects']);
    await parent.close();
    expect(log).toEqual(['smtp connects', 'smtp disconnects']);
  });

  test('does not share a bean that is `perContainer` with a child that has its class too', async () => {
    @Service({ perContainer: true })
    class Registry {}
    const parent = await createContainer([Registry]);
    expect((await createContainer([Registry], { parent })).get(Registry)).not.toBe(parent.get(Registry));
    expect((await createContainer([], { parent })).get(Registry)).toBe(parent.get(Registry));
  });

  test("gives way to the child's own beans, and `all` has both", async () => {
    const child = await createContainer([LogMailer], { parent: await createContainer([SmtpMailer]) });
    expect(child.get(Mailer)).toBeInstanceOf(LogMailer);
    expect(child.getAll(Mailer)).toEqual([expect.any(SmtpMailer), expect.any(LogMailer)]);
  });

  test('keeps its bean when the child replaces it', async () => {
    const parent = await createContainer([SmtpMailer]);
    const child = await createContainer([Signup], { parent, provide: [[SmtpMailer, fake]] });
    expect([child.get(Signup).mailer, ...child.getAll(Mailer)]).toEqual([fake, fake]);
    expect(parent.get(Mailer)).toBeInstanceOf(SmtpMailer);
  });

  test('passes its stand-ins on to a child that scans the real class', async () => {
    const parent = await createContainer([SmtpMailer], { provide: [[Mailer, fake]] });
    expect((await createContainer([SmtpMailer, Signup], { parent })).get(Signup).mailer).toBe(fake);
    expect(log).toEqual([]);
  });

  test('passes its config and profiles on, unless the child has its own', async () => {
    @Service({ profile: 'dev' })
    class Tools {
      @Value('name') name: string;
    }
    const parent = await createContainer([], { config: { name: 'parent' }, profiles: 'dev' });
    expect((await createContainer([Tools], { parent })).get(Tools).name).toBe('parent');
    expect((await createContainer([Tools], { parent, config: { name: 'own' } })).get(Tools).name).toBe('own');
    expect((await createContainer([Tools], { parent, profiles: [] })).has(Tools)).toBe(false);
  });

  test("builds prototypes that end with the child's bean, after it", async () => {
    @Service({ scope: 'prototype' })
    class Connection extends SmtpMailer {}
    @Service()
    class Sender extends Signup {
      @PreDestroy flush() {
        log.push('flush');
      }
    }
    await (await createContainer([Sender], { parent: await createContainer([Connection]) })).close();
    expect(log).toEqual(['smtp connects', 'flush', 'smtp disconnects']);
  });

  test('must still be open', async () => {
    const parent = await createContainer([]);
    await parent.close();
    await expect(createContainer([], { parent })).rejects.toThrow('The container is closed.');
  });
});
