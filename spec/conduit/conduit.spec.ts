import { conduit, publish, register, servers, SLOW, theApi } from './api';

describe('on PGlite', () => {
  beforeAll(async () => void (servers[0] = await conduit.start()), SLOW);
  afterAll(() => servers[0].stop(), SLOW);

  theApi();

  test(
    'SIGTERM ends it cleanly, and the data and the tokens outlive a restart',
    async () => {
      const me = await register();
      const article = await publish(me);
      expect(await servers[0].stop()).toBe(0);
      expect(servers[0].output()).toMatch(/^Conduit is at .*\n$/);
      servers[0] = await conduit.start();
      await me.get(`/articles/${article.slug}`).expect(200, { article });
    },
    SLOW,
  );

  test(
    'a second process is kept out of the data, but a crash does not lock it',
    async () => {
      await expect(conduit.start()).rejects.toThrow(/exited with 1:[^]*Process \d+ is using/);
      const me = await register();
      await servers[0].stop('SIGKILL');
      servers[0] = await conduit.start();
      await me.get('/user').expect(200);
    },
    SLOW,
  );
});
