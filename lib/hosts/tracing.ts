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

export function joinRoute(prefix: string, path: string): string {
  return `${prefix}${path}`.replace(/\/{2,}/g, '/').replace(path === '/' ? /(?<=.)\/$/ : /$^/, '');
}
