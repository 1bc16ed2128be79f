import { STATUS_CODES } from 'node:http';
import { HttpError } from '../http/http-error';
import type { Route } from '../mapping/routes';
import { isSchema } from '../values/schemas';
import { type Components, mapValues } from './components';
import type { Endpoint } from './endpoints';
import type { DescribedResponse, Json } from './operation';

const JSON_TYPE = 'application/json';
const REFUSABLE = ['query', 'path', 'header', 'cookie', 'whole-query', 'body', 'part'];

const ANYTHING = { '*/*': { schema: {} } };

/** What an emitted return type tells of the reply. A promise or an interface tells nothing. */
const RETURNED = new Map<unknown, Json>([
  [String, { 'text/plain': { schema: { type: 'string' } } }],
  [Number, { [JSON_TYPE]: { schema: { type: 'number' } } }],
  [Boolean, { [JSON_TYPE]: { schema: { type: 'boolean' } } }],
  [Array, { [JSON_TYPE]: { schema: { type: 'array', items: {} } } }],
]);

function returned({ declaration }: Route, embed: (schema: object) => Json): Json {
  const { runtime, contract } = declaration?.value ?? {};
  const { json, text, bytes, any } = contract?.replies() ?? {};
  if (!json && !text && !bytes) return RETURNED.get(runtime) ?? ANYTHING;
  return {
    ...(json && { [JSON_TYPE]: { schema: embed(json) } }),
    ...(text && RETURNED.get(String)),
    ...(bytes && { 'application/octet-stream': { schema: { type: 'string', format: 'binary' } } }),
    ...(any && ANYTHING),
  };
}

/** The `responses` of an operation. `problems` says whether the mount answers an `HttpError` itself. */
export function describeResponses(
  { route, options, id }: Endpoint,
  components: Components,
  problems: boolean,
): Json {
  const answersProblems = problems && !route.errorHandlers.flat().some(({ type }) => type === HttpError);
  const declared = { ...options.responses };
  const { contract, doc } = route.declaration?.value ?? {};
  // A handler that takes the response answers by itself, whatever it returns.
  const { empty, ...kinds } = (route.takesResponse ? undefined : contract?.replies()) ?? { empty: false };
  const isEmpty = empty && !Object.values(kinds).some(Boolean);
  if (route.status) declared[route.status] ??= {};
  else if (!Object.keys(declared).some((status) => /^[23]/.test(status))) {
    if (!isEmpty) declared[200] = {};
    if (empty) declared[204] = {};
  }
  if (answersProblems && route.bindings.some(({ from }) => REFUSABLE.includes(from))) declared[400] ??= {};
  if (route.access && route.access !== 'public' && !declared['4XX']) {
    declared[401] ??= {};
    declared[403] ??= {};
  }

  const contentOf = (status: string, { schema, type }: DescribedResponse): Json | undefined => {
    if (schema)
      return { [type ?? JSON_TYPE]: { schema: components.embed(schema, 'output', `${id}_${status}`) } };
    if (type) return { [type]: { schema: type.startsWith('text/') ? { type: 'string' } : {} } };
    if (/^(?:[13]|20[45])/.test(status)) return undefined;
    if (status.startsWith('2'))
      return isEmpty
        ? undefined
        : returned(route, (json) => components.embed(json, 'output', `${id}_${status}`));
    return answersProblems ? { 'application/problem+json': { schema: components.problem() } } : undefined;
  };

  return mapValues(declared, (given, status) => {
    const response: DescribedResponse =
      typeof given === 'string' ? { description: given } : isSchema(given) ? { schema: given } : given;
    return {
      description:
        response.description ??
        (status.startsWith('2') ? doc : undefined) ??
        STATUS_CODES[status] ??
        'Any other status',
      headers: response.headers,
      content: contentOf(status, response),
    };
  });
}
