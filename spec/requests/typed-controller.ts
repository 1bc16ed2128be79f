// types.spec.ts compiles this under `strict`, with each kind of decorator. It is never run.
import {
  Args,
  Controller,
  CookieValue,
  defineParameter,
  GetMapping,
  PathVariable,
  PostMapping,
  QueryParams,
  RawBody,
  Req,
  RequestAttribute,
  RequestBody,
  RequestHeader,
  RequestMapping,
  RequestParam,
  RequestPart,
  Signal,
} from 'springmount';
import * as v from 'valibot';
import { z } from 'zod';

const Note = z.object({ text: z.string() });
const Filter = v.object({ tag: v.array(v.string()) });
const CurrentUser = defineParameter(async (request) => ({ name: request.path }));

enum Colour {
  Red = 'red',
}

@Controller
@RequestMapping({ path: ['/a', '/b'], limits: { body: '2mb' } })
export class Accepted {
  @GetMapping('/:id')
  @Args(
    PathVariable('id', BigInt),
    RequestParam('on', [Date]),
    RequestHeader('x', Boolean),
    CookieValue('c', String),
  )
  scalars(_id: bigint, _on: Date[], _x: boolean, _c: string) {}

  @GetMapping
  @Args(
    RequestParam('sort', { type: String, oneOf: ['asc', 'desc'], default: 'asc' }),
    RequestParam('colours', { type: [String], oneOf: Object.values(Colour), separator: ',' }),
    RequestParam('limit', Number),
    RequestParam('page', { type: Number, required: false }),
  )
  options(_sort: 'asc' | 'desc', _colours: Colour[], _limit = 20, _page?: number) {}

  @PostMapping('/', { consumes: 'text/*' })
  @Args(
    RequestBody(Note),
    QueryParams(Filter),
    RequestParam('n', z.coerce.number()),
    RawBody,
    CurrentUser(),
    Signal(),
  )
  schemas(
    _note: { text: string },
    _filter: { tag: string[] },
    _n: number,
    _raw: Buffer,
    _user: { name: string },
    _signal: AbortSignal,
  ) {}

  @PostMapping()
  @Args(
    RequestPart('one'),
    RequestPart('many', { multiple: true }),
    RequestPart('maybe', { required: false }),
  )
  files(_one: File, _many: File[], _maybe?: File) {}

  @PostMapping()
  @Args(RequestBody(), QueryParams(), RequestAttribute('user'), Req(), RequestParam('declared'))
  unchecked(
    _body: { a: 1 },
    _query: Record<string, string>,
    _user: { id: 1 },
    _req: { url: string },
    _declared: number,
  ) {}
}

export class Refused {
  // @ts-expect-error a number is no string
  @Args(PathVariable('id', Number)) scalar(_id: string) {}
  // @ts-expect-error it may be absent
  @Args(RequestParam('n', { type: Number, required: false })) absent(_n: number) {}
  // @ts-expect-error the schema gives no count
  @Args(RequestBody(Note)) body(_note: { count: number }) {}
  // @ts-expect-error the body may be absent
  @Args(RequestBody(Note, { required: false })) optionalBody(_note: { text: string }) {}
  // @ts-expect-error the schema gives a list
  @Args(QueryParams(Filter)) query(_filter: { tag: string }) {}
  // @ts-expect-error one file is no list
  @Args(RequestPart('f')) file(_files: File[]) {}
  // @ts-expect-error the user is an object
  @Args(CurrentUser) own(_user: string) {}
  // @ts-expect-error the second parameter has no binder
  @Args(RawBody()) tooFew(_raw: Buffer, _other: string) {}
}
