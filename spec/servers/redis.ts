import { randomUUID } from 'node:crypto';
import { startServer } from './harness';

/** Pass an earlier server's `address` to start in its place, without its data. */
export async function startRedis(address?: { port: number; password: string }) {
  const password = address?.password ?? randomUUID();
  const server = await startServer({
    program: 'redis-server',
    args: (free) => [
      '--bind',
      '127.0.0.1',
      '--port',
      String(address?.port ?? free),
      '--requirepass',
      password,
      '--save',
      '',
    ],
    ready: /Ready to accept connections/,
  });
  const port = address?.port ?? server.port;
  return { url: `redis://:${password}@127.0.0.1:${port}`, address: { port, password }, stop: server.stop };
}
