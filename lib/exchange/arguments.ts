import { isObject, ownValue } from '../core/classes';
import { showMember } from '../core/faults';
import { lazy } from '../core/lazy';
import { then } from '../core/steps';
import { JSON_ONLY, MULTIPART } from '../http/body-formats';
import { bareName } from '../http/fields';
import { cookieValue, headerReader } from '../http/headers';
import { HttpError } from '../http/http-error';
import type { Binding } from '../mapping/bindings';
import type { NamedPlace } from '../mapping/parameters';
import type { Route } from '../mapping/routes';
import { converter, defaultOf, nests } from '../values/conversion';
import { takesAbsence } from '../values/outline';
import { MISSING, ONLY_ONCE, Rejection, type Schema, validate } from '../values/schemas';
import { validateTexts } from '../values/shaping';
import type { Exchange } from './exchange';

/** Gives one argument, or a `Rejection`, or a promise of either. */
type Bind = (exchange: Exchange) => unknown;
type Of<From> = Binding & { from: From };

/** A body of a million bad items would otherwise get an answer many times its size. */
const MOST_ERRORS = 1000;

/** Compiles the function that gives `run` a handler's arguments, or throws one 400 with every failure. */
export function argumentBinder(route: Route, run: (exchange: Exchange, args: unknown[]) => unknown): Bind {
  const { bindings, consumes } = route;
  const binders = bindings.map((binding) => binderFor(binding, route));
  const checked = (exchange: Exchange, args: unknown[]) => {
    for (const value of args) if (value instanceof Rejection) throw badRequest(bindings, args);
    return run(exchange, args);
  };

  return (exchange) => {
    if (consumes) exchange.body().expect(consumes);
    const args: unknown[] = [];
    let waits = false;
    try {
      for (const bind of binders) {
        const value = bind(exchange);
        waits ||= value instanceof Promise;
        args.push(value);
      }
    } catch (error) {
      void Promise.allSettled(args);
      throw error;
    }
    if (!waits) return checked(exchange, args);
    return args.length === 1
      ? (args[0] as Promise<unknown>).then((value) => checked(exchange, [value]))
      : Promise.all(args).then((values) => checked(exchange, values));
  };
}

function badRequest(bindings: Binding[], args: unknown[]): HttpError {
  const errors = bindings.flatMap((binding, index) => {
    const value = args[index];
    const place = binding.from === 'whole-query' ? 'query' : binding.from === 'part' ? 'body' : binding.from;
    return (value instanceof Rejection ? value.issues : []).map(({ path, message }) => ({
      in: place,
      name: ['name' in binding ? binding.name : '', path].filter(Boolean).join('.'),
      message,
    }));
  });
  const first = errors.slice(0, 3).map((error) => `${error.name || error.in}: ${error.message}`);
  const detail = [...first, ...(errors.length > 3 ? [`and ${errors.length - 3} more`] : [])].join('; ');
  return new HttpError(400, detail, { errors: errors.slice(0, MOST_ERRORS) });
}

function binderFor(binding: Binding, route: Route): Bind {
  switch (binding.from) {
    case 'query':
    case 'path':
    case 'header':
    case 'cookie':
      return namedBinder(binding, route.limits.depth);
    case 'whole-query': {
      const check = schemaCheck(binding.schema, route);
      return (exchange) => check(exchange.queryValues().whole(), true);
    }
    case 'body':
      return bodyBinder(binding, route);
    case 'raw-body':
      return (exchange) => exchange.body().bytes();
    case 'part':
      return partBinder(binding);
    case 'attribute':
      return (exchange) => {
        const value = exchange.attribute(binding.name);
        if (value !== undefined || !binding.required) return value === undefined ? defaultOf(binding) : value;
        throw new Error(
          `${showMember(binding.at)} needs the request attribute "${binding.name}", which no middleware has set. ` +
            'Set it before the handler runs, or write { required: false }.',
        );
      };
    case 'res':
      return (exchange) => exchange.res;
    case 'ctx':
      return (exchange) => exchange.ctx;
    case 'request':
      return binding.read;
  }
}

function namedBinder({ from, name, required, rule }: Of<NamedPlace>, depth: number): Bind {
  const convert = converter(rule, depth);
  const orDefault = (value: unknown) => (value !== undefined ? value : required ? MISSING : defaultOf(rule));
  const toValue = (given: unknown) => (given instanceof Rejection ? given : then(convert(given), orDefault));

  if (from === 'path') return ({ params }) => toValue(ownValue(params, name));
  if (from === 'cookie') {
    return ({ req }) => {
      // Where cookie-parser has run, middleware changes a cookie there.
      const left = ownValue((req as { cookies?: unknown }).cookies, name);
      return toValue(typeof left === 'string' ? left : cookieValue(req.headers.cookie, name));
    };
  }
  if (from === 'header') {
    const read = headerReader(name.toLowerCase(), rule);
    return ({ req }) => toValue(read(req));
  }
  const [key, inParts] = [bareName(name), nests(rule)];
  return (exchange) => {
    const given = exchange.queryValues().get(key, inParts);
    if (given !== undefined || !exchange.body().isForm) return toValue(given);
    return then(exchange.body().field(key, inParts), toValue);
  };
}

function bodyBinder(
  { schema, required }: { schema: Schema | undefined; required: boolean },
  route: Route,
): Bind {
  const check = schemaCheck(schema, route);
  const defaults = lazy(() => schema !== undefined && takesAbsence(schema));
  const absent = () => (required ? MISSING : defaults() ? check(undefined, false) : undefined);
  // A body that does not parse is one more failure of the request, beside those of its other values.
  const asRejection = (error: unknown) => {
    if (error instanceof HttpError && error.status === 400) return Rejection.of(error.message);
    throw error;
  };
  return (exchange) => {
    const body = exchange.body();
    if (!route.consumes) body.expect(JSON_ONLY);
    // A handler that needs a body would trip over `null`, unless a schema has a say in it.
    const finish = (value: unknown) =>
      value === undefined || (value === null && required && !schema) ? absent() : check(value, body.isForm);
    let value: unknown;
    try {
      value = body.value();
    } catch (error) {
      return asRejection(error);
    }
    return value instanceof Promise ? value.then(finish, asRejection) : finish(value);
  };
}

function partBinder(binding: Of<'part'>): Bind {
  const { name, required, multiple } = binding;
  return async (exchange) => {
    const body = exchange.body();
    if (required && !body.isForm) body.expect([MULTIPART]);
    const sent = body.isForm ? await body.files() : [];
    const files = sent
      .flatMap(({ field, file }) => {
        const index = field.startsWith(name) && /^(?:\[(\d*)\])?$/.exec(field.slice(name.length));
        return index ? { file, index: Number(index[1] ?? '') } : [];
      })
      .sort((a, b) => a.index - b.index)
      .map(({ file }) => file);
    if (files.includes(undefined))
      throw new Error(`Middleware has stored the upload "${name}" out of reach. Read it through @Req().`);
    if (files.length === 0) return required ? MISSING : (defaultOf(binding) ?? (multiple ? [] : undefined));
    return multiple ? files : files.length === 1 ? files[0] : ONLY_ONCE;
  };
}

/** Validates a whole query or body. A query or a form is text, which takes its shape from the schema. */
function schemaCheck(
  schema: Schema | undefined,
  { limits }: Route,
): (value: unknown, isText: boolean) => unknown {
  if (!schema) return (value) => value;
  return (value, isText) => {
    if (value instanceof Rejection) return value;
    return isText && isObject(value) ? validateTexts(schema, value, limits.depth) : validate(schema, value);
  };
}
