import { Passport } from 'passport';
import { Strategy as BearerStrategy } from 'passport-http-bearer';
import {
  Authenticator,
  Authorized,
  Controller,
  createContainer,
  GetMapping,
  PostMapping,
  Public,
  RequestAttribute,
  RequestContext,
  RequestPart,
  Service,
  Use,
} from 'springmount';
import { middleware, onExpress, serve, startupError } from '../support/hosts';

/** Takes the caller from a header, as JSON. */
const login = middleware((req) => void (req.user = JSON.parse(req.headers['x-user'] ?? 'null')));

async function serveWithLogin(source, options = {}) {
  const served = await serve(source, options, { before: (app) => app.use(login) });
  const statuses = async (path, ...users) => {
    const answers = users.map((user) => served.http.get(path).set('x-user', JSON.stringify(user)));
    return (await Promise.all(answers)).map(({ status }) => status);
  };
  return { ...served, statuses };
}

@Controller()
class Desk {
  @GetMapping('/plain') plain() {}
  @GetMapping('/open') @Public open() {}
  @GetMapping('/me') @Authorized me(@RequestAttribute('user') user) {
    return user;
  }
  @GetMapping('/edit') @Authorized('admin', 'editor') edit() {}
}

test('no caller is a 401, none of the roles a 403, and one of them is enough', async () => {
  const { statuses, http } = await serveWithLogin([Desk]);
  expect(await statuses('/me', null, false, {})).toEqual([401, 401, 200]);
  expect(await statuses('/edit', null, {}, { roles: ['reader'] })).toEqual([401, 403, 403]);
  expect(await statuses('/edit', { roles: ['x', 'editor'] }, { role: 'admin' })).toEqual([204, 204]);
  expect(await statuses('/plain', null)).toEqual([204]);
  await http.get('/me').expect('Content-Type', /problem\+json/);
});

test('a role is compared whole', async () => {
  const { statuses } = await serveWithLogin([Desk]);
  const users = [{ roles: 'subadmin' }, { role: 'Admin' }, { roles: { admin: false } }, 'admin'];
  expect(await statuses('/edit', ...users, { roles: 'admin' })).toEqual([403, 403, 403, 403, 204]);
});

test('roles may come as a list, and as the numbers of an enum', async () => {
  enum Role {
    Owner,
    Guest,
  }
  @Controller()
  class Safe {
    @GetMapping('/') @Authorized([Role.Owner]) open() {}
  }
  const { statuses } = await serveWithLogin([Safe]);
  expect(await statuses('/', { role: Role.Owner }, { role: Role.Guest }, {})).toEqual([204, 403, 403]);
});

describe('demands add up, and @Public lifts those that stand farther off', () => {
  @Authorized('staff')
  abstract class Base {
    @GetMapping('/list') list() {}
    @GetMapping('/remove') @Authorized('admin') remove() {}
    @GetMapping('/status') @Public() status() {}
  }
  const [staff, admin, both] = [['staff'], ['admin'], ['staff', 'admin']].map((roles) => ({ roles }));

  test('through inheritance and overriding', async () => {
    @Controller()
    class Orders extends Base {
      override remove() {}
    }
    const { statuses, api } = await serveWithLogin([Orders]);
    expect(await statuses('/list', null, admin, staff)).toEqual([401, 403, 204]);
    expect(await statuses('/remove', staff, admin, both)).toEqual([403, 403, 204]);
    expect(await statuses('/status', null)).toEqual([204]);
    expect(api.routes.map(({ access }) => access)).toEqual([
      'role staff',
      'role staff, and role admin',
      'public',
    ]);
  });

  test("a public class keeps its methods' demands", async () => {
    @Controller()
    @Public()
    class Shop extends Base {
      @Authorized() override status() {}
    }
    const { statuses } = await serveWithLogin([Shop]);
    expect(await statuses('/list', null)).toEqual([204]);
    expect(await statuses('/remove', staff, admin)).toEqual([403, 204]);
    expect(await statuses('/status', null, {})).toEqual([401, 204]);
  });
});

test('`authorized: true` closes every route that is not public, and OpenAPI says so', async () => {
  const { statuses, api, http } = await serveWithLogin([Desk], { authorized: true });
  expect(await statuses('/plain', null, {})).toEqual([401, 204]);
  expect(await statuses('/open', null)).toEqual([204]);
  expect(await statuses('/edit', {})).toEqual([403]);
  await http.head('/plain').expect(401);
  await http.get('/missing').expect(404, 'host 404');

  const { paths } = api.openapi();
  expect(paths['/edit'].get).toMatchObject({
    'x-access': 'role admin or editor',
    responses: { 401: {}, 403: {} },
  });
  expect(paths['/open'].get).not.toHaveProperty('responses.401');
});

test('a role that is named "public" opens nothing', async () => {
  @Controller()
  class Odd {
    @GetMapping('/') @Authorized('public') read() {}
  }
  const { statuses, api } = await serveWithLogin([Odd]);
  expect([await statuses('/', null), api.routes[0].access]).toEqual([[401], 'role public']);
});

test("it looks after the route's own middleware, and answers before an upload has arrived", async () => {
  @Controller()
  @Authorized('admin')
  class Uploads {
    @PostMapping('/') @Use(login) upload(@RequestPart('file') _file: File) {}
  }
  const { raw, http } = await serve([Uploads]);
  const headers = ['Content-Type: multipart/form-data; boundary=b', 'Content-Length: 1000'];
  expect((await raw('/', { method: 'POST', headers })).status).toBe(401);
  expect((await raw('/', { method: 'POST', headers: [...headers, 'x-user: {}'] })).status).toBe(403);
  await http.post('/').set('x-user', '{"role":"admin"}').attach('file', Buffer.from('a'), 'a').expect(204);
});

onExpress('with passport', () => {
  test('the caller is the user that a strategy found', async () => {
    const passport = new Passport().use(new BearerStrategy((role, done) => done(null, { role })));
    const { http } = await serve([Desk], { use: passport.authenticate('bearer', { session: false }) });
    await http.get('/edit').auth('editor', { type: 'bearer' }).expect(204);
    await http.get('/edit').auth('reader', { type: 'bearer' }).expect(403);
  });
});

describe('an Authenticator', () => {
  @Service()
  class Keys extends Authenticator {
    override challenge = 'Bearer';
    async authenticate({ headers }) {
      if (headers['x-key'] === 'broken') throw new Error('The database is down.');
      return headers['x-key'] && { roles: new Set([headers['x-key']]), id: 7 };
    }
  }

  test("replaces the middleware's user, and hands its caller on", async () => {
    const { http, statuses, errors } = await serveWithLogin([Desk, Keys]);
    expect(await statuses('/edit', { role: 'admin' })).toEqual([401]);
    await http.get('/edit').expect('WWW-Authenticate', 'Bearer');
    await http.get('/edit').set('x-key', 'admin').expect(204);
    expect((await http.get('/me').set('x-key', 'any')).body.id).toBe(7);
    await http.get('/open').set('x-key', 'broken').expect(204);
    await http.get('/edit').set('x-key', 'broken').expect(500);
    expect(errors).toHaveLength(1);
  });

  test("of a child wins over its parent's", async () => {
    @Controller()
    class Other {
      @GetMapping('/') @Authorized() read() {}
    }
    const parent = await createContainer([Other], {
      provide: [[Authenticator, { authenticate: () => ({}) }]],
    });
    const [inheriting, own] = [
      await serve([Desk], { parent }),
      await serve([Desk], { parent, provide: [[Authenticator, new Keys()]] }),
    ];
    await inheriting.http.get('/me').expect(200);
    await own.http.get('/me').expect(401);
  });

  test('may live for one request', async () => {
    @Service({ scope: 'request' })
    class Session extends Authenticator {
      constructor(private readonly request: RequestContext) {
        super();
      }
      authenticate() {
        return { role: this.request.query.role };
      }
    }
    const { http } = await serve([Desk, Session]);
    await http.get('/edit?role=admin').expect(204);
    await http.get('/edit?role=guest').expect(403);
  });

  test('has no rival', async () => {
    @Service()
    class Tokens extends Keys {}
    expect((await startupError([Desk, Keys, Tokens])).faults).toMatchObject([{ code: 'AMBIGUOUS_BEAN' }]);
  });
});

test('misuse is reported at start-up', async () => {
  @Controller()
  class Wrong {
    @GetMapping('/a') @Authorized(undefined) missing() {}
    @GetMapping('/b') @Authorized([]) empty() {}
    @GetMapping('/c') @Authorized() @Public() both() {}
    @GetMapping('/d') @Public(false as never) closed() {}
    @Authorized() unmapped() {}
  }
  const { faults } = await startupError([Wrong], { authorized: 'yes' });
  expect(faults.map(({ message }) => message.split('\n')[0]).sort()).toEqual([
    '@Authorized on Wrong.empty has a bad attribute.',
    '@Authorized on Wrong.missing has a bad attribute.',
    '@Authorized on Wrong.unmapped would have no effect, since no request is mapped to it.',
    '@Public on Wrong.closed has a bad attribute.',
    'The option "authorized" is not valid.',
    'Wrong.both is annotated wrongly.',
  ]);
});
