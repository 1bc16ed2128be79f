import { isObject } from '../core/classes';
import { didYouMean, type Problem, type Site, unknownKeys } from '../core/faults';
import { nearestFacts } from '../core/notes';
import { brokenRules, FLAG, isText, type Rule, type Rules } from '../core/option-rules';
import type { Route } from '../mapping/routes';
import { isSchema } from '../values/schemas';
import {
  type DescribedParameter,
  type DescribedResponse,
  type OpenApiOptions,
  OPERATION,
  type OperationOptions,
  operationsOn,
  requirementsOf,
  type Security,
} from './operation';

const isRecord = (value: unknown): value is Record<string, unknown> =>
  isObject(value) && !Array.isArray(value) && !isSchema(value);
const listOf = (test: Rule[0]) => (value: unknown) => Array.isArray(value) && value.every(test);
const recordOf = (test: Rule[0]) => (value: unknown) => isRecord(value) && Object.values(value).every(test);

const TEXT: Rule = [isText, 'a string'];
const SECURITY: Rule = [
  listOf((way) => isText(way) || recordOf(listOf(isText))(way)),
  "a list of schemes, such as ['token'] or [{ oauth: ['read'] }]",
];

const OPTION_RULES: Rules<OpenApiOptions> = {
  title: TEXT,
  version: TEXT,
  description: TEXT,
  path: [
    (value) => isText(value) && /^(?:\/|(?:\/[\w~-][\w.~-]*)+\/?)$/.test(value),
    "a path with no variable, such as '/docs'",
  ],
  servers: [listOf((server) => isRecord(server) && isText(server.url)), "a list such as [{ url: '/api' }]"],
  securitySchemes: [
    recordOf((scheme) => isRecord(scheme) && isText(scheme.type)),
    "an object such as { token: { type: 'http', scheme: 'bearer' } }",
  ],
  security: SECURITY,
};

const OPERATION_RULES: Rules<OperationOptions> = {
  summary: TEXT,
  description: TEXT,
  tags: [listOf(isText), 'a list of strings'],
  operationId: TEXT,
  responses: [
    (value) =>
      recordOf((each) => isText(each) || isSchema(each) || isRecord(each))(value) &&
      Object.keys(value as object).every((status) => /^(?:[1-5](?:\d\d|XX)|default)$/.test(status)),
    "an object by status, such as { 200: schema, 404: 'Not found', '5XX': { description, schema } }",
  ],
  parameters: [
    recordOf((each) => isText(each) || isRecord(each)),
    "an object by name, such as { limit: 'The size of a page', id: { description, schema } }",
  ],
  body: [isRecord, 'an object such as { description, schema }'],
  security: SECURITY,
  deprecated: FLAG,
  hidden: FLAG,
};

const BODY_RULES = {
  description: TEXT,
  schema: [
    (value) => isSchema(value) || isRecord(value),
    'a Standard Schema, or JSON Schema as an object',
  ] as Rule,
};

const RESPONSE_RULES: Rules<DescribedResponse> = {
  ...BODY_RULES,
  type: [
    (value) => isText(value) && value.includes('/'),
    "a media type, such as 'text/csv'. JSON Schema goes in `schema`",
  ],
  headers: [recordOf(isRecord), "an object such as { Location: { schema: { type: 'string' } } }"],
};

const PARAMETER_RULES: Rules<DescribedParameter> = {
  ...BODY_RULES,
  in: [(value) => ['query', 'header', 'cookie'].includes(value as string), "'query', 'header' or 'cookie'"],
  required: FLAG,
  deprecated: FLAG,
  example: [() => true, ''],
};

function invalid(summary: string, fix: Problem['fix'], at: Site | undefined): Problem {
  return { code: at ? 'INVALID_ANNOTATION' : 'INVALID_OPTION', summary, at, fix };
}

function breaches(given: unknown, rules: Record<string, Rule>, owner: string, at?: Site): Problem[] {
  if (!isRecord(given)) {
    return [invalid(`${owner} takes an object.`, `The options are: ${Object.keys(rules).join(', ')}.`, at)];
  }
  return [
    ...unknownKeys(given, Object.keys(rules), owner, at),
    ...brokenRules(given, rules).map(([name, expected]) =>
      invalid(`${owner} has a bad "${name}".`, `It must be ${expected}.`, at),
    ),
  ];
}

function unknownSchemes(security: Security = [], options: OpenApiOptions, at?: Site): Problem[] {
  const known = Object.keys(options.securitySchemes ?? {});
  return requirementsOf(security)
    .flatMap((requirement) => Object.keys(requirement))
    .filter((name) => !known.includes(name))
    .map((name) =>
      invalid(
        `The security scheme "${name}" is not declared.`,
        [...didYouMean(name, known), 'Declare it in `securitySchemes` of the `openapi` option.'],
        at,
      ),
    );
}

export function optionProblems(options: OpenApiOptions): Problem[] {
  const problems = breaches(options, OPTION_RULES, '`openapi`');
  return problems.length > 0 ? problems : unknownSchemes(options.security, options);
}

/** Checks the `@Operation`s of a route. Without `options`, nothing tells which security schemes there are. */
export function operationProblems(route: Route, options: OpenApiOptions | undefined): Problem[] {
  const at = route.handler;
  const problems = operationsOn(at).flatMap((operation) => {
    const outer = breaches(operation, OPERATION_RULES, '@Operation', at);
    if (outer.length > 0) return outer;
    const { responses = {}, parameters = {}, body = {}, security } = operation;
    const nested = (entries: object, rules: Record<string, Rule>, kind: string) =>
      Object.entries(entries).flatMap(([name, each]) =>
        isRecord(each) ? breaches(each, rules, `The ${kind} "${name}" of @Operation`, at) : [],
      );
    return [
      ...nested(responses, RESPONSE_RULES, 'response'),
      ...nested(parameters, PARAMETER_RULES, 'parameter'),
      ...breaches(body, BODY_RULES, 'The body of @Operation', at),
      ...(options ? unknownSchemes(security, options, at) : []),
    ];
  });
  return problems.length > 0 ? problems : unboundParameters(route);
}

/** A class may describe a parameter that only some of its handlers have, so only the method's own are checked. */
function unboundParameters({ handler: at, bindings, pattern }: Route): Problem[] {
  const described = nearestFacts(at.type, at.member, OPERATION).flatMap(({ parameters = {} }) =>
    Object.entries(parameters),
  );
  if (described.length === 0 || bindings.some(({ from }) => from === 'whole-query')) return [];
  const known = [
    ...pattern.variables,
    ...bindings.flatMap((binding) => ('name' in binding ? binding.name : [])),
  ];
  return described
    .filter(([name, each]) => !known.includes(name) && (isText(each) || !each.in))
    .map(([name]) =>
      invalid(
        `@Operation describes the parameter "${name}", which the handler does not take.`,
        [
          ...didYouMean(name, known),
          "To add one that something else reads, say where it is: { in: 'header' }.",
        ],
        at,
      ),
    );
}
