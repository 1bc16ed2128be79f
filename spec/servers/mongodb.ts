import { setTimeout as sleep } from 'node:timers/promises';
import { mongo, version } from 'mongoose';
import { mongoOptions } from '../transactions/databases';
import { startServer } from './harness';

/** Transactions need a replica set, which one node can be. */
export async function startMongodb() {
  const { port, stop } = await startServer({
    program: 'mongod',
    args: (port, folder) => [
      ...`--port ${port} --bind_ip 127.0.0.1 --nounixsocket --replSet one`.split(' '),
      ...['--dbpath', folder, '--setParameter', 'enableTestCommands=1'],
      ...['--setParameter', 'shutdownTimeoutMillisForSignaledShutdown=0'],
    ],
    ready: /Waiting for connections/,
  });
  const url = `mongodb://127.0.0.1:${port}/app?directConnection=true`;
  const client = new mongo.MongoClient(url, mongoOptions(version));
  try {
    const admin = client.db('admin');
    await admin.command({
      replSetInitiate: { _id: 'one', members: [{ _id: 0, host: `127.0.0.1:${port}` }] },
    });
    while (!(await admin.command({ hello: 1 })).isWritablePrimary) await sleep(50);
  } catch (error) {
    await stop();
    throw error;
  } finally {
    await client.close();
  }
  return { url, stop };
}
