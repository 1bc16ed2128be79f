import 'reflect-metadata';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { IsBoolean, IsEmail, IsIn, IsInt, IsOptional, IsString, Min, ValidateNested } from 'class-validator';
import {
  Controller,
  GetMapping,
  PostMapping,
  QueryParams,
  RequestBody,
  RequestParam,
  ResponseEntity,
} from 'springmount';
import { warnings } from '../beans/support';
import { only } from '../support/clients';
import { serve, startupError } from '../support/hosts';

class Address {
  @IsString() city: string;
}

class NewUser {
  @IsEmail() email: string;
  @IsOptional() @ValidateNested() @Type(() => Address) address?: Address;
}

class Search {
  @IsInt() @Min(1) limit: number = 20;
  @IsOptional() @IsBoolean() open?: boolean;
  @IsOptional() @IsInt({ each: true }) ids?: number[];
  @IsOptional() @IsIn([true, false]) @Transform(({ value }) => value === 'ja') own?: boolean;
}

class Id {
  bytes = [7];
  toJSON() {
    return 'id-7';
  }
}

class User {
  id = new Id();
  @Exclude() password = 'secret';
}

@Controller()
class UserController {
  @PostMapping('/one') one(@RequestBody() user: NewUser, @RequestParam('n') _n: number = 0) {
    return { user, instance: user instanceof NewUser };
  }
  @PostMapping('/many') many(@RequestBody([NewUser]) users: NewUser[]) {
    return users;
  }
  @GetMapping('/search') search(@QueryParams() search: Search) {
    return { ...search };
  }
  @GetMapping('/users') async users() {
    return ResponseEntity.ok({ users: [new User()] });
  }
  @GetMapping('/events') events() {
    return ResponseEntity.events([new User()]);
  }
}

const start = () => serve([UserController], { classValidator: true });

test('a body arrives as a validated instance without unknown properties, and its failures join the one 400', async () => {
  const { http } = await start();
  const user = { email: 'ada@example.com', address: { city: 'London' } };
  await http
    .post('/one')
    .send({ ...user, admin: true })
    .expect(200, { user, instance: true });
  const { body } = await http
    .post('/one?n=x')
    .send({ email: 5, address: { city: 1 } })
    .expect(400);
  expect(body.errors.map(({ name }) => name)).toEqual(['email', 'address.city', 'n']);
  await http.post('/one').send([user]).expect(400);
  await http
    .post('/many')
    .send([{ ...user, admin: true }])
    .expect(200, [user]);
  expect((await http.post('/many').send([user, {}])).body.errors[0].name).toBe('1.email');
});

test('a query is converted from text, unless the class transforms it itself', async () => {
  const { http } = await start();
  await http
    .get('/search?open=false&ids=3&own=ja&x=1')
    .expect(200, { limit: 20, open: false, ids: [3], own: true });
  expect((await http.get('/search?limit=0&open=perhaps')).body.errors.map(({ name }) => name)).toEqual([
    'open',
    'limit',
  ]);
});

test('so is a field whose type is inferred, or that is sent under another name', async () => {
  class Paging {
    @IsOptional() page = 1;
    @IsOptional() archived = true;
    @Expose({ name: 'page_size' }) @IsInt() size: number;
  }
  @Controller()
  class Pages {
    @GetMapping() list(@QueryParams() paging: Paging) {
      return [paging.page, paging.archived, paging.size];
    }
  }
  const { http } = await serve([Pages], { classValidator: true });
  await http.get('/?page=2&archived=false&page_size=3').expect(200, [2, false, 3]);
});

test('a type that is only derived from a class causes a warning', async () => {
  const seen = warnings();
  @Controller()
  class Patches {
    @PostMapping() patch(@RequestBody() _user: Partial<NewUser>) {}
  }
  await serve([Patches], { classValidator: true });
  expect(seen).toEqual([expect.stringMatching(/Patches.patch, so no rules of class-validator apply/)]);
});

test('@Exclude holds in lists, entities and events, and toJSON still applies', async () => {
  const { http } = await start();
  await http.get('/users').expect(200, { users: [{ id: 'id-7' }] });
  await http.get('/events').expect(200, 'data: {"id":"id-7"}\n\n');
});

test('@Exclude holds in what a toJSON gives', async () => {
  class Page {
    #rows = [new User()];
    toJSON() {
      return { items: this.#rows };
    }
  }
  const priced = {
    cents: 1250,
    toJSON() {
      return { ...this, cents: this.cents / 100 };
    },
  };
  const itself = {
    user: new User(),
    toJSON() {
      return this;
    },
  };
  const result = [new Page(), { toJSON: () => new User() }, priced, itself];
  const { http } = await serve(
    only(() => result),
    { classValidator: true },
  );
  await http
    .get('/')
    .expect(200, [{ items: [{ id: 'id-7' }] }, { id: 'id-7' }, { cents: 12.5 }, { user: { id: 'id-7' } }]);
});

test('an instance without decorators has none of its functions called', async () => {
  const cancel = jest.fn();
  class Job {
    owner = new User();
    cancel = cancel;
  }
  const { http } = await serve(
    only(() => new Job()),
    { classValidator: true },
  );
  await http.get('/').expect(200, { owner: { id: 'id-7' } });
  expect(cancel).not.toHaveBeenCalled();
});

test('a nested member named "constructor" is refused', async () => {
  const { http } = await start();
  const sent = { email: 'ada@example.com', cars: [{ constructor: 'Ferrari' }] };
  expect((await http.post('/one').send(sent).expect(400)).body.errors[0].name).toBe('cars.0');
});

test('OpenAPI describes the common rules', async () => {
  const { components, paths } = (await start()).api.openapi();
  expect(components.schemas.NewUser).toEqual({
    type: 'object',
    required: ['email'],
    properties: {
      email: { type: 'string', format: 'email' },
      address: { $ref: '#/components/schemas/Address' },
    },
  });
  expect(paths['/search'].get.parameters[0]).toMatchObject({
    name: 'limit',
    schema: { type: 'integer', minimum: 1 },
  });
});

describe('without the option', () => {
  @Controller()
  class Plain {
    @PostMapping() one(@RequestBody() user: NewUser) {
      return user;
    }
    @GetMapping() async user() {
      return new User();
    }
  }

  test('one warning at start-up names the fix, and another comes when an instance is first sent whole', async () => {
    const seen = warnings();
    const { http } = await serve([Plain]);
    expect(seen).toEqual([
      expect.stringMatching(/NewUser in Plain.one are not applied.*classValidator: true/),
    ]);
    await http.get('/');
    await http.get('/');
    expect(seen.slice(1)).toEqual([expect.stringContaining('A User was sent whole')]);
  });

  test('`false` silences both', async () => {
    const seen = warnings();
    await (await serve([Plain], { classValidator: false })).http.get('/').expect(200);
    expect(seen).toEqual([]);
  });

  test('a class in the annotation is a fault', async () => {
    warnings();
    expect((await startupError([UserController])).message).toContain('needs `classValidator: true`');
  });
});

test('a list, whose class the compiler does not tell, causes a warning', async () => {
  @Controller()
  class Lists {
    @PostMapping() many(@RequestBody() _users: NewUser[]) {}
  }
  const seen = warnings();
  await serve([Lists], { classValidator: true });
  expect(seen).toEqual([expect.stringContaining('@RequestBody([Dto])')]);
});
