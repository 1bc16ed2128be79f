import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';

const PATHS = ['/', '/getNumber?name=aaa&num=123', '/v1/getNumber?name=aaa&num=123', '/hello/Ada?loud=yes'];

export function listen(app: { listen(port: number): Server }): void {
  const server = app.listen(Number(process.env.PORT || 6699)).on('listening', () => {
    const { port } = server.address() as AddressInfo;
    console.log(['Try:', ...PATHS.map((path) => `  http://localhost:${port}${path}`)].join('\n'));
  });
}
