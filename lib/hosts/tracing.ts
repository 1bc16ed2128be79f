import type { IncomingMessage } from 'node:http';
import { unescape } from 'node:querystring';

// OpenTelemetry's API keeps its state under these well-known symbols, so there is nothing to import.
const API = Symbol.for('opentelemetry.js.api.1');
const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

interface Tracing {
  [API]?: { context?: { active(): { getValue(key: symbol): { route?: string } | undefined } } };
}

/** Where OpenTelemetry's HTTP instrumentation looks for the request's route. Undefined in an untraced app. */
export function tracedRequest(): { route?: string } | undefined {
  return (globalThis as Tracing)[API]?.context?.active().getValue(RPC_METADATA);
}

/** A prefix and a route's path, with one slash between them. */
export function joinRoute(prefix: string, path: string): string {
  const head = prefix.replace(/\/{2,}/g, '/').replace(/\/$/, '');
  return head && path === '/' ? head : head + path;
}

/** An Express prefix as it was written, such as `/t/:tenant`. With its values, each tenant would be a route. */
export function writtenPrefix(req: IncomingMessage, prefix: string, params: object = {}): string {
  const noted = (req as { __ot_middlewares?: string[] }).__ot_middlewares;
  if (noted) return noted.join('');

  // Without the instrumentation of Express, only the values tell which segments are variables.
  const segments = prefix.split('/');
  let end = segments.length;
  for (const [name, value] of Object.entries(params).reverse()) {
    const index = segments.findLastIndex((segment, at) => at < end && unescape(segment) === value);
    if (index > 0) segments[(end = index)] = `:${name}`;
  }
  return segments.join('/');
}
