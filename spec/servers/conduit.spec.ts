import { Client } from 'pg';
import supertest from 'supertest';
import { conduit, guest, publish, refusal, register, servers, SLOW, theApi } from '../conduit/api';
import { startPostgres } from './postgres';

describe('on PostgreSQL, with two processes that start at once', () => {
  let postgres, admin;
  beforeAll(async () => {
    postgres = await startPostgres();
    servers.push(...(await Promise.all([1, 2].map(() => conduit.start({ DATABASE_URL: postgres.url })))));
    admin = new Client(postgres.url);
    await admin.connect();
  }, SLOW);
  afterAll(async () => {
    await Promise.all([admin?.end(), ...servers.map(({ stop }) => stop())]);
    await postgres.stop();
  }, SLOW);

  theApi();

  test('passwords are stored salted and hashed', async () => {
    const hashes = (await admin.query('select password_hash from users')).rows.map(
      (row) => row.password_hash,
    );
    expect(hashes[0]).toMatch(/^[0-9a-f]{32}:[0-9a-f]{64}$/);
    expect(new Set(hashes).size).toBe(hashes.length);
  });

  test('an article whose tags cannot be stored is not stored either, and the 500 tells nothing', async () => {
    const me = await register();
    await admin.query(`alter table tags add check (name <> 'broken')`);
    const article = { title: 'Half', description: 'd', body: 'b', tagList: ['broken'] };
    await me.post('/articles', { article }).expect(500, refusal('server', 'failed'));
    await guest.get(`/articles?author=${me.username}`).expect(200, { articles: [], articlesCount: 0 });
  });

  test('SIGTERM lets a request finish', async () => {
    const me = await register();
    const { slug } = await publish(me);
    await admin.query('begin');
    await admin.query('select from articles where slug = $1 for update', [slug]);
    const reply = me.post(`/articles/${slug}/favorite`).then();
    while ((await admin.query('select from pg_locks where not granted')).rowCount === 0);

    const exits = servers.map(({ stop }) => stop());
    const isUp = ({ url }) =>
      supertest(url)
        .get('/health')
        .then(
          () => true,
          () => false,
        );
    for (const server of servers) while (await isUp(server));
    await admin.query('commit');
    expect((await reply).body.article.favoritesCount).toBe(1);
    expect(await Promise.all(exits)).toEqual([0, 0]);
  });
});
