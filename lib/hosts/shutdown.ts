import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { lazy } from '../core/lazy';
import type { Application } from '../mount/application';

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;
const SWEEP_MS = 20;
/** One Ctrl-C arrives twice under `npm start`: from the terminal, and from npm. */
const ECHO_MS = 1000;

/** What closes each running server. They share one listener, so that any other is known to be the app's. */
const closers = new Set<() => Promise<void>>();
let signalled = false;

/** Gives the function that shuts a listening server down, and has a signal call it too. */
export function closerOf(server: Server, application: Application, timeout: number): () => Promise<void> {
  const sockets = trackSockets(server);
  const close = lazy(async (): Promise<void> => {
    await shutDown(server, sockets, application, timeout);
    closers.delete(close);
    if (closers.size === 0) stopListening();
  });
  // First in line, since a listener that was added with `once` is gone after its call.
  if (closers.size === 0) for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  closers.add(close);
  return close;
}

function stopListening(): void {
  for (const signal of SIGNALS) process.off(signal, onSignal);
}

function onSignal(signal: NodeJS.Signals): void {
  if (signalled) return;
  signalled = true;
  // An app with a listener of its own decides for itself when to exit.
  const exits = process.listenerCount(signal) === 1;
  const impatience = setTimeout(stopListening, ECHO_MS);
  void Promise.all([...closers].map((close) => close())).then(() => {
    clearTimeout(impatience);
    signalled = false;
    // A turn later, so that warnings are printed.
    if (exits) setImmediate(() => process.exit());
  });
}

/** Keeps the open sockets, upgraded ones too, and corrects Node's idea of an idle one. */
function trackSockets(server: Server): Set<Socket> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));

  // `server.close` calls this too. Node takes a connection for idle while its response is still being sent,
  // and for busy when a browser has opened it ahead of need.
  const closeIdle = server.closeIdleConnections.bind(server);
  server.closeIdleConnections = () => {
    if ([...sockets].every((socket) => socket.writableLength === 0)) closeIdle();
    for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  };
  return sockets;
}

async function shutDown(
  server: Server,
  sockets: Set<Socket>,
  application: Application,
  timeout: number,
): Promise<void> {
  const { traffic } = application.dispatcher!;
  // The container says at once that it is closing, and destroys nothing before the requests have ended.
  let stop!: () => void;
  application.container.whenClosing(() => new Promise<void>((resolve) => (stop = resolve)));
  const closed = application.container.close();
  // A keep-alive connection becomes idle only when its request has ended.
  const sweep = setInterval(() => server.closeIdleConnections(), SWEEP_MS);
  const stopped = Promise.all([new Promise((resolve) => server.close(resolve)), traffic.close()]);
  let timer;
  await Promise.race([stopped, new Promise((resolve) => (timer = setTimeout(resolve, timeout)))]);
  clearTimeout(timer);
  clearInterval(sweep);
  for (const socket of sockets) socket.destroy();
  traffic.abandon();
  stop();
  await closed;
}
