import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { createServer } from 'springmount';
import { createApp } from './app';

async function main(): Promise<void> {
  const { app, api } = createApp();
  const server = createServer(app);
  const stopping = Promise.race([once(process, 'SIGTERM'), once(process, 'SIGINT')]);
  try {
    await api.ready;
    await once(server.listen(Number(process.env.PORT || 3000), process.env.HOST), 'listening');
    const url = `http://localhost:${(server.address() as AddressInfo).port}/api`;
    console.log(`Conduit is at ${url} and its manual at ${url}/docs`);
    await stopping;
  } finally {
    server.close();
    await api.close(); // lets requests finish, then closes the database
    server.closeAllConnections();
  }
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
