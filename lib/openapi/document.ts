import type { Route } from '../mapping/routes';
import { Components } from './components';
import { type Endpoint, endpointsOf } from './endpoints';
import { type Json, type OpenApiOptions, requirementsOf, type Security } from './operation';
import { describeRequest } from './requests';
import { describeResponses } from './responses';

/** An OpenAPI 3.1 document, as plain JSON. */
export type OpenApiDocument = {
  openapi: string;
  info: { title: string; version: string; description?: string };
  servers?: { url: string; description?: string }[];
  security?: Record<string, string[]>[];
  /** Operations by path, then by lower-case method. */
  paths: Record<string, Record<string, Json>>;
  components: { schemas: Record<string, Json>; securitySchemes?: Record<string, Json> };
};

/** Describes routes. `errors` is the mount's option of that name. */
export function buildDocument(
  routes: Route[],
  options: OpenApiOptions,
  errors: string | undefined,
): OpenApiDocument {
  const { title = 'API', version = '0.0.0', description, servers, securitySchemes = {}, security } = options;
  const components = new Components();
  const endpoints = endpointsOf(routes);
  // Responses come first, so that a schema used both ways keeps its plain name for what clients receive.
  const responses = endpoints.map((endpoint) => describeResponses(endpoint, components, errors !== 'host'));

  const paths: OpenApiDocument['paths'] = {};
  for (const [index, endpoint] of endpoints.entries()) {
    const { summary, description, tags = defaultTags(endpoint), deprecated, security } = endpoint.options;
    (paths[endpoint.path] ??= {})[endpoint.method] = {
      operationId: endpoint.id,
      tags,
      summary,
      description,
      deprecated,
      security: declaredOnly(security ?? impliedSecurity(endpoint, options), securitySchemes),
      'x-access': endpoint.route.access,
      ...describeRequest(endpoint, components),
      responses: responses[index],
    };
  }
  return asJson({
    openapi: '3.1.0',
    info: { title, version, description },
    servers,
    security: declaredOnly(security, securitySchemes),
    paths,
    components: { schemas: Object.fromEntries(components.schemas), securitySchemes: options.securitySchemes },
  });
}

function defaultTags({ route }: Endpoint): string[] {
  return [route.handler.type.name.replace(/(?<=.)Controller$/, '')];
}

/** A guarded route takes the document's `security`, else any of its schemes. */
function impliedSecurity({ route: { access } }: Endpoint, options: OpenApiOptions): Security | undefined {
  if (access === 'public') return [];
  const schemes = Object.keys(options.securitySchemes ?? {});
  return access && !options.security && schemes.length > 0 ? schemes : undefined;
}

/** A document that names a scheme must declare it, and without the `openapi` option it cannot. */
function declaredOnly(security: Security | undefined, schemes: object): object[] | undefined {
  const requirements = security && requirementsOf(security);
  const names = requirements?.flatMap((requirement) => Object.keys(requirement));
  return names?.every((name) => Object.hasOwn(schemes, name)) ? requirements : undefined;
}

/** Drops what is undefined, writes dates and big integers as JSON does, and shares nothing with the routes. */
function asJson(document: object): OpenApiDocument {
  const plain = (_key: string, value: unknown) => {
    if (typeof value !== 'bigint') return value;
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  };
  return JSON.parse(JSON.stringify(document, plain)) as OpenApiDocument;
}
