import { type Problem, throwIfAny } from '../core/faults';
import { lazy } from '../core/lazy';
import type { Route } from '../mapping/routes';
import type { OpenApiDocument } from '../openapi/document';
import { hasOperations, type OpenApiOptions } from '../openapi/operation';
import type { AddOn } from './add-ons';
import type { MountOptions } from './options';

const checks = lazy(() => require('../openapi/checks') as typeof import('../openapi/checks'));
const documents = lazy(() => require('../openapi/document') as typeof import('../openapi/document'));
const pages = lazy(() => require('../openapi/pages') as typeof import('../openapi/pages'));

/** The document of the mapped routes. `more` goes over the mount's `openapi` option. */
export type Describe = (more?: OpenApiOptions) => OpenApiDocument;

/** OpenAPI as an add-on. Each of its parts is loaded only when an app needs it. */
export function openApiAddOn(
  options: MountOptions,
  servedFrom: string | undefined,
  problems: Problem[],
): AddOn & { describe: Describe } {
  const given = checked(options, problems);
  let routes: Route[];
  const describe: Describe = (more) => {
    const merged = { ...given, ...more };
    throwIfAny(checks().optionProblems(merged));
    return documents().buildDocument(routes, merged, options.errors);
  };
  return {
    describe,
    pages: given && servedFrom ? [pages().pagesBean(given, describe, servedFrom, problems)] : [],
    mapped(mapped) {
      for (const route of (routes = mapped))
        if (hasOperations(route.handler.type)) problems.push(...checks().operationProblems(route, given));
    },
  };
}

/** The `openapi` option, unless it is off or wrong. */
function checked({ openapi = false }: MountOptions, problems: Problem[]): OpenApiOptions | undefined {
  if (typeof openapi === 'boolean') return openapi ? {} : undefined;
  const found = checks().optionProblems(openapi);
  problems.push(...found);
  return found.length > 0 ? undefined : openapi;
}
