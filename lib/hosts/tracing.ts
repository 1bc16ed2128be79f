import type { IncomingMessage } from 'node:http';
import { unescape } from 'node:querystring';

// OpenTelemetry's API keeps its state under these well-known symbols, so there is nothing to import.
const API = Symbol.for('opentelemetry.js.api.1');
const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

interface SentryScope {
  setTransactionName(name: string): void;
}

interface Tracing {
  [API]?: { context?: { active(): { getValue(key: symbol): { route?: string } | undefined } } };
  /** Sentry keeps its state here, under its version. */
  __SENTRY__?: { version?: string } & Record<
    string,
    { acs?: { getIsolationScope(): SentryScope }; defaultIsolationScope?: SentryScope } | undefined
  >;
}

export function isTraced(): boolean {
  return ((globalThis as Tracing)[API] ?? (globalThis as Tracing).__SENTRY__) !== undefined;
}

/** Tells the request's route to OpenTelemetry's HTTP instrumentation and to Sentry, as the host's router would. */
export function nameTrace(method: string, route: string): void {
  const { [API]: api, __SENTRY__: sentry } = globalThis as Tracing;
  const request = api?.context?.active().getValue(RPC_METADATA);
  if (request) request.route = route;
  const carrier = sentry?.[sentry.version ?? ''];
  const scope = carrier?.acs?.getIsolationScope();
  // The default scope is shared by all requests.
  if (scope !== carrier?.defaultIsolationScope) scope?.setTransactionName(`${method} ${route}`);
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
