import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { type Definition, valueDefinition } from '../container/definitions';
import type { Problem } from '../core/faults';
import { lazy } from '../core/lazy';
import type { Exchange } from '../exchange/exchange';
import { ResponseEntity } from '../http/response-entity';
import { GetMapping, RequestMapping } from '../mapping/controllers';
import { defineParameter } from '../mapping/parameters';
import { libraryFolder } from '../scanner/paths';
import type { OpenApiDocument } from './document';
import type { OpenApiOptions } from './operation';

const ASSETS = ['swagger-ui.css', 'swagger-ui-bundle.js', 'favicon-32x32.png'];

// A file of its own, since a content security policy forbids an inline script. The validator is an outside service.
const START = `window.ui = SwaggerUIBundle({
  url: new URL('openapi.json', document.currentScript.src).href,
  dom_id: '#api',
  deepLinking: true,
  validatorUrl: null,
});
`;

const Current = defineParameter((request) => request);

/** The bean of a controller that serves the page, its assets and the document, so that they are ordinary routes. */
export function pagesBean(
  { path = '/docs', title = 'API' }: OpenApiOptions,
  build: () => OpenApiDocument,
  caller: string,
  problems: Problem[],
): Definition {
  const root = swaggerFolder(caller, problems);
  const document = lazy(build);

  @RequestMapping(path)
  class OpenApiPages {
    @GetMapping()
    page(@Current request: Exchange) {
      return ResponseEntity.ok(html(title, folderOf(request))).type('html');
    }

    @GetMapping('openapi.json')
    document(@Current { prefix }: Exchange) {
      // In a server's URL, braces would mark a variable.
      const url = prefix.replace(/[{}\\]/g, encodeURIComponent).replace(/^\/*/, '/');
      const { openapi, info, servers = [{ url }], ...rest } = document();
      return ResponseEntity.ok(JSON.stringify({ openapi, info, servers, ...rest })).type('json');
    }

    @GetMapping('start.js')
    start() {
      return ResponseEntity.ok(START).type('js');
    }

    @GetMapping(ASSETS)
    asset(@Current { route }: Exchange) {
      return ResponseEntity.file(route.slice(route.lastIndexOf('/') + 1), { root });
    }
  }
  return valueDefinition(OpenApiPages, 'built-in', () => new OpenApiPages());
}

/** A linked copy of this library does not see the app's packages, so the app is asked first. */
function swaggerFolder(caller: string, problems: Problem[]): string {
  for (const from of [caller, join(libraryFolder(), 'package.json')]) {
    try {
      return dirname(createRequire(from).resolve('swagger-ui-dist/package.json'));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
    }
  }
  problems.push({
    code: 'MISSING_PACKAGE',
    summary: 'The page of the `openapi` option needs swagger-ui-dist, which is not installed.',
    fix: 'Run `npm install swagger-ui-dist`. For the document alone, drop the option and call `openapi()` on the mount.',
  });
  return '';
}

/** The page's own path as a folder, relative to its address. That holds under any prefix, and behind a proxy. */
function folderOf({ ctx, req }: Exchange): string {
  const { originalUrl } = (ctx ?? req) as { originalUrl: string };
  const last = originalUrl.split('?', 1)[0]!.split('/').at(-1);
  return last ? `./${last}/` : './';
}

function escape(text: string): string {
  return text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

function html(title: string, folder: string): string {
  const base = escape(folder);
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>${escape(title)}</title>
    <link rel="icon" href="${base}favicon-32x32.png" />
    <link rel="stylesheet" href="${base}swagger-ui.css" />
  </head>
  <body>
    <div id="api"></div>
    <script src="${base}swagger-ui-bundle.js"></script>
    <script src="${base}start.js"></script>
  </body>
</html>
`;
}
