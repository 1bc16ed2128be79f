// What Conduit must answer, whatever it stores its data in.
import jwt from 'jsonwebtoken';
import supertest from 'supertest';
import { buildConduit } from './conduit';

export const SLOW = 180_000;
const ISO = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);
const PASSWORD = 'a long password';

export let conduit;
beforeAll(async () => void (conduit = await buildConduit()), SLOW);
afterAll(() => conduit?.remove(), SLOW);

/** The running processes. Requests go to each in turn. */
export const servers = [];
let requests = 0;
let names = 0;

function client(token?) {
  const send = (method) => (path, body?) => {
    const request = supertest(servers[requests++ % servers.length].url)[method](`/api${path}`);
    return (token ? request.set('Authorization', `Token ${token}`) : request).send(body);
  };
  return { get: send('get'), post: send('post'), put: send('put'), delete: send('delete') };
}
export const guest = client();

function newcomer() {
  const username = `user${++names}`;
  return { username, email: `${username}@example.com`, password: PASSWORD };
}

export async function register() {
  const { user } = (await guest.post('/users', { user: newcomer() }).expect(201)).body;
  return { ...user, ...client(user.token) };
}

export async function publish(author, more = {}) {
  const article = { title: 'How to train', description: 'Ever wonder?', body: 'Believe.', ...more };
  return (await author.post('/articles', { article }).expect(201)).body.article;
}

const profileOf = ({ username }, following = false) => ({ username, bio: '', image: '', following });
export const refusal = (name, message) => ({ errors: { body: [`${name} ${message}`], [name]: [message] } });

export function theApi() {
  let ann, bob;
  beforeAll(async () => void ([ann, bob] = [await register(), await register()]), SLOW);

  test("the app's own route, its 404 and a preflight are answered", async () => {
    await supertest(servers[0].url).get('/health').expect(200, { status: 'up' });
    await guest.get('/nothing').expect(404, refusal('path', 'not found'));
    await supertest(servers[0].url)
      .options('/api/user')
      .expect(204)
      .expect('Access-Control-Allow-Origin', '*');
  });

  test('a user registers, logs in, and changes their details and password', async () => {
    const me = await register();
    const { username, email } = me;
    const details = { username, email, token: expect.any(String), bio: '', image: '' };
    const logIn = (password) =>
      guest.post('/users/login', { user: { email: email.toUpperCase(), password } });
    expect((await logIn(PASSWORD).expect(200)).body).toEqual({ user: details });

    await me.put('/user', { user: { bio: "It's me'); --", image: 'me.png' } }).expect(200);
    await me.put('/user', { user: { image: null, password: 'another password' } }).expect(200);
    expect((await me.get('/user').expect(200)).body).toEqual({ user: { ...details, bio: "It's me'); --" } });
    await logIn(PASSWORD).expect(401, refusal('credentials', 'invalid'));
    await logIn('another password').expect(200);
  });

  test('an unknown email is refused as a wrong password is', () =>
    guest.post('/users/login', { user: newcomer() }).expect(401, refusal('credentials', 'invalid')));

  test('an email or a username is given out once, also in a race', async () => {
    const taken = (name) => refusal(name, 'has already been taken');
    await guest
      .post('/users', { user: { ...newcomer(), email: ann.email.toUpperCase() } })
      .expect(422, taken('email'));
    await guest
      .post('/users', { user: { ...newcomer(), username: ann.username } })
      .expect(422, taken('username'));
    await bob.put('/user', { user: { email: ann.email } }).expect(422, taken('email'));

    const user = newcomer();
    const replies = await Promise.all([1, 2].map(() => guest.post('/users', { user })));
    expect(replies.map(({ status }) => status).sort()).toEqual([201, 422]);
  });

  test('a missing or bad field is a 422 that names it', async () => {
    const blank = "can't be blank";
    await guest.post('/users', { user: { email: 'ann@', password: PASSWORD } }).expect(422, {
      errors: { body: [`username ${blank}`, 'email is invalid'], username: [blank], email: ['is invalid'] },
    });
    await ann
      .post('/articles', { article: { title: ' ', description: 'd', body: 'b' } })
      .expect(422, refusal('title', blank));
    await ann.put('/user', { user: {} }).expect(422, refusal('user', 'has nothing to change'));
    await ann.put('/user', { user: { password: 'short' } }).expect(422, /password is too short/);
    await ann.put('/user', { user: { bio: 'a\0b' } }).expect(422, /bio must not contain a NUL/);
    await guest.get('/articles/a%00b').expect(422, /slug must not contain a NUL/);
    await guest.get('/articles?limit=0').expect(422, /"limit"/);
    await guest
      .post('/users', '{"user":')
      .type('json')
      .expect(422, /not valid JSON/);
  });

  test.each([
    'get /user',
    'put /user',
    'post /profiles/x/follow',
    'delete /profiles/x/follow',
    'get /articles/feed',
    'post /articles',
    'put /articles/x',
    'delete /articles/x',
    'post /articles/x/favorite',
    'delete /articles/x/favorite',
    'post /articles/x/comments',
    'delete /articles/x/comments/1',
  ])('%s needs a token', async (operation) => {
    const [method, path] = operation.split(' ');
    await guest[method](path).expect(401, refusal('token', 'is missing')).expect('WWW-Authenticate', 'Token');
  });

  test('a token that the app did not sign is refused, also where none is needed', async () => {
    const claims = jwt.decode(ann.token);
    for (const token of [
      'nonsense',
      jwt.sign(claims, 'another key'),
      jwt.sign(claims, '', { algorithm: 'none' }),
    ]) {
      await client(token).get('/user').expect(401, refusal('token', 'is invalid'));
      await client(token).get('/articles').expect(401);
    }
  });

  test('an article is written, read, changed and deleted', async () => {
    const article = await publish(ann, { tagList: ['training', 'Zoo', 'dragons', 'training'] });
    expect(article).toEqual({
      slug: expect.stringMatching(/^how-to-train-/),
      title: 'How to train',
      description: 'Ever wonder?',
      body: 'Believe.',
      tagList: ['dragons', 'training', 'Zoo'],
      createdAt: ISO,
      updatedAt: ISO,
      favorited: false,
      favoritesCount: 0,
      author: profileOf(ann),
    });
    const path = `/articles/${article.slug}`;
    await guest.get(path).expect(200, { article });
    await guest.get('/tags').expect(200, { tags: ['dragons', 'training', 'Zoo'] });

    const edited = await ann.put(path, { article: { body: 'With two hands.' } }).expect(200);
    expect(edited.body.article).toEqual({ ...article, body: 'With two hands.', updatedAt: ISO });
    expect(edited.body.article.updatedAt > article.updatedAt).toBe(true);

    const renamed = (await ann.put(path, { article: { title: 'Über alles', tagList: [] } })).body.article;
    expect(renamed).toMatchObject({ slug: expect.stringMatching(/^über-alles-/), tagList: [] });
    await guest.get(path).expect(404, refusal('article', 'not found'));
    await ann.delete(`/articles/${encodeURIComponent(renamed.slug)}`).expect(204);
    await guest.get(`/articles/${encodeURIComponent(renamed.slug)}`).expect(404);
  });

  test("another's article or comment cannot be changed", async () => {
    const article = await publish(ann);
    const path = `/articles/${article.slug}`;
    const { comment } = (await ann.post(`${path}/comments`, { comment: { body: 'Mine.' } })).body;
    await bob.put(path, { article: { body: 'No.' } }).expect(403, refusal('article', 'forbidden'));
    await bob.delete(path).expect(403);
    await bob.delete(`${path}/comments/${comment.id}`).expect(403, refusal('comment', 'forbidden'));
    await guest.get(path).expect(200, { article });
    await guest.get(`${path}/comments`).expect(200, { comments: [comment] });
  });

  test('comments are added and deleted, under their own article only', async () => {
    const [path, other] = [await publish(ann), await publish(ann)].map(
      ({ slug }) => `/articles/${slug}/comments`,
    );
    const { comment } = (await bob.post(path, { comment: { body: 'Thanks!' } }).expect(200)).body;
    expect(comment).toEqual({
      id: expect.any(Number),
      body: 'Thanks!',
      createdAt: ISO,
      updatedAt: ISO,
      author: profileOf(bob),
    });
    await bob.delete(`${other}/${comment.id}`).expect(404, refusal('comment', 'not found'));
    await bob.delete(`${path}/99999999999`).expect(404);
    await bob.delete(`${path}/${comment.id}`).expect(204);
    await guest.get(path).expect(200, { comments: [] });
    await guest.get('/articles/nothing/comments').expect(404);
    await bob.post('/articles/nothing/comments', { comment: { body: 'Hello?' } }).expect(404);
  });

  test('a favorite counts once, and is its own user’s', async () => {
    const path = `/articles/${(await publish(ann)).slug}`;
    const state = async (request) => {
      const { favorited, favoritesCount } = (await request.expect(200)).body.article;
      return [favorited, favoritesCount];
    };
    expect(await state(bob.post(`${path}/favorite`))).toEqual([true, 1]);
    expect(await state(bob.post(`${path}/favorite`))).toEqual([true, 1]);
    expect(await state(ann.get(path))).toEqual([false, 1]);
    expect(await state(bob.delete(`${path}/favorite`))).toEqual([false, 0]);
  });

  test('lists are filtered and paged, newest first, and the feed is of followed authors', async () => {
    const author = await register();
    const profile = `/profiles/${author.username}`;
    const one = await publish(author, { title: 'one', tagList: ['odd'] });
    await publish(author, { title: 'two' });
    await publish(author, { title: 'three', tagList: ['odd'] });
    await ann.post(`/articles/${one.slug}/favorite`);
    const list = async (query, reader = guest) => {
      const { articles, articlesCount } = (await reader.get(`/articles${query}`).expect(200)).body;
      for (const article of articles) expect(article).not.toHaveProperty('body');
      return [articlesCount, ...articles.map(({ title }) => title)];
    };
    expect(await list(`?author=${author.username}`)).toEqual([3, 'three', 'two', 'one']);
    expect(await list(`?author=${author.username}&limit=1&offset=1`)).toEqual([3, 'two']);
    expect(await list('?tag=odd&offset=9')).toEqual([2]);
    expect(await list(`?tag=odd&favorited=${ann.username}`)).toEqual([1, 'one']);
    expect(await list('/feed', bob)).toEqual([0]);

    await bob.post(`${profile}/follow`).expect(200, { profile: profileOf(author, true) });
    await guest.get(profile).expect(200, { profile: profileOf(author) });
    expect(await list('/feed?limit=2', bob)).toEqual([3, 'three', 'two']);
    await bob.delete(`${profile}/follow`).expect(200, { profile: profileOf(author) });
    expect(await list('/feed', bob)).toEqual([0]);
    await bob.post('/profiles/nobody/follow').expect(404, refusal('profile', 'not found'));
  });

  test("a refused request's rollback loses nobody else's writes, and no reader sees half an article", async () => {
    const { slug } = await publish(ann);
    const rounds = Array.from({ length: 20 }, async (_, round) => {
      const [, , , listed] = await Promise.all([
        bob.delete(`/articles/${slug}`).expect(403),
        publish(bob, { title: 'Rush', tagList: ['rush'] }),
        ann.post(`/articles/${slug}/comments`, { comment: { body: `Round ${round}` } }).expect(200),
        guest.get(`/articles?author=${bob.username}`).expect(200),
      ]);
      for (const { tagList } of listed.body.articles) expect(tagList).toEqual(['rush']);
    });
    await Promise.all(rounds);
    expect((await guest.get('/articles?tag=rush')).body.articlesCount).toBe(20);
    expect((await guest.get(`/articles/${slug}/comments`)).body.comments).toHaveLength(20);
  });
}
