import { once } from 'node:events';
import type { Server, ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import type { Request, Response } from 'express';
import type { Container } from '../container/container';
import { callerOf } from '../core/call-sites';
import { isObject } from '../core/classes';
import type { Problem } from '../core/faults';
import { isText, type Rules } from '../core/option-rules';
import type { Replacer } from '../http/body-formats';
import {
  boomOutput,
  clearBodyHeaders,
  HttpError,
  PROBLEM_TYPE,
  problemDocument,
  statusOf,
} from '../http/http-error';
import { Application } from '../mount/application';
import { checkOptions, MOUNT_RULES, type MountOptions } from '../mount/options';
import type { Source } from '../scanner/scan';
import { loadExpress, routerFor } from './express';
import { createServer } from './server';
import { closerOf } from './shutdown';

/** @ts-ignore -- a Koa app has no Express types */
type Express = import('express').Express;

/** The options of `run`. */
export interface RunOptions extends MountOptions {
  /** By default `PORT` in the environment, else 3000. 0 takes a free one. */
  port?: number | string | undefined;
  /** The address to listen on. By default all of them. */
  host?: string | undefined;
  /** How many milliseconds requests get to finish when the server closes. 10,000 by default. */
  shutdownTimeout?: number | undefined;
}

/** A server that `run` has started. */
export interface RunningServer {
  readonly app: Express;
  readonly server: Server;
  readonly url: string;
  readonly container: Container;
  /** Stops listening, ends event streams, lets requests finish, then destroys the beans. */
  readonly close: () => Promise<void>;
}

const isPort = (value: unknown) => /^\d+$/.test(String(value)) && Number(value) <= 65535;

const RUN_RULES: Rules<RunOptions> = {
  ...MOUNT_RULES,
  port: [isPort, 'a number from 0 to 65535, here or in PORT'],
  host: [isText, 'a name or an address'],
  shutdownTimeout: [
    (value) => typeof value === 'number' && value >= 0 && value < 2 ** 31,
    'a number of milliseconds',
  ],
};

/**
 * Serves the controllers of a source on an Express app of its own, and shuts down cleanly on SIGTERM or SIGINT.
 *
 * @example
 * const { url } = await run('./src', { port: 3000 });
 */
export async function run(source: Source, options: RunOptions = {}): Promise<RunningServer> {
  const problems: Problem[] = [];
  const caller = callerOf(run);
  const express = loadExpress(caller);
  const given = isObject(options)
    ? { ...options, port: options.port ?? (process.env.PORT || 3000) }
    : options;
  const { port, host, shutdownTimeout = 10_000, ...rest } = checkOptions(given, RUN_RULES, 'run', problems);
  const application = new Application(
    { source, options: { methodNotAllowed: true, ...rest }, caller, purpose: 'Express' },
    problems,
  );
  // Probes are answered during start-up too. Other requests wait for it.
  if (application.probes) application.ready.catch(() => {});
  else await application.ready;

  const app = express().disable('x-powered-by').use(routerFor(application, express));
  // In place of Express's final handler, not as a layer, so that routes can still be added to the app.
  const inner = app as unknown as {
    handle: (req: Request, res: Response, done?: (error?: unknown) => void) => void;
  };
  const handle = inner.handle.bind(app);
  inner.handle = (req, res, done) => handle(req, res, done ?? ((error) => answerLast(req, res, error)));

  const server = createServer(app);
  try {
    await once(server.listen(Number(port), host), 'listening');
    await application.ready;
  } catch (error) {
    server.close().closeAllConnections();
    await application.container.close();
    throw error;
  }

  const close = closerOf(server, application, shutdownTimeout);
  return { app, server, url: urlOf(server), container: application.container, close };
}

function urlOf(server: Server): string {
  const { address, port } = server.address() as AddressInfo;
  const host = address === '::' || address === '0.0.0.0' ? 'localhost' : address;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** Only an error that says it is meant for the client may choose the status or be quoted. */
function problemFor(error: unknown): HttpError {
  if (!error) return new HttpError(404);
  if (error instanceof HttpError) return error;
  const [status, { expose, message }] = [statusOf(error), error as Partial<HttpError>];
  return (expose || boomOutput(error)) && status < 500 ? new HttpError(status, message) : new HttpError(500);
}

function answerLast(req: Request, res: ServerResponse, error: unknown): void {
  const problem = problemFor(error);
  if (problem.status >= 500)
    console.error('%s %s failed:', req.method, JSON.stringify(req.originalUrl.split('?')[0]), error);
  if (res.headersSent) return void (res.writableEnded || res.destroy());
  clearBodyHeaders(res, /^content-(?!security)/);
  let document;
  try {
    document = problemDocument(problem, (value) =>
      JSON.stringify(value, req.app.get('json replacer') as Replacer),
    );
  } catch (unwritable) {
    // Nobody is left to catch it, so an extension that JSON cannot hold would end the process.
    return answerLast(req, res, unwritable);
  }
  if (problem.status < 500)
    for (const [name, value] of Object.entries(boomOutput(error)?.headers ?? {})) res.setHeader(name, value);
  res.statusCode = problem.status;
  res.setHeader('Content-Type', PROBLEM_TYPE).end(document);
}
