// What the contenders' texts have in common. An app is `{ work, numbers, bare, types, stacked }`, and `work` is what
// the last route of each controller does: `json`, `post`, `list`, `guarded` or `scoped`.
const FILLERS = ['a', 'b', 'c', 'd'];
const LISTEN = `listen(0, '127.0.0.1', function (this: any) { console.log(this.address().port); })`;

const isGuarded = ({ work }) => work === 'guarded' || work === 'scoped';
const lines = (items, write) => items.map(write).join('\n');
const when = (condition, text) => (condition ? text : '');

/** The files that every controller may import. */
const common = {
  schema: `
    import { z } from 'zod';
    export const order = z.object({ name: z.string().min(1), count: z.number().int(), tags: z.array(z.string()) });`,
  model: `
    export interface Order { /** @minLength 1 */ name: string; /** @integer */ count: number; tags: string[] }
    export interface Added { id: number; name: string; count: number }
    export interface Row { id: number; name: string; price: number; active: boolean; tags: string[] }
    export const rows: Row[] = Array.from({ length: 100 }, (_, id) =>
      ({ id, name: 'row ' + id, price: id * 1.25, active: id % 2 === 0, tags: ['red', 'small'] }));`,
  token: `
    import { createHmac, timingSafeEqual } from 'node:crypto';
    export function isSigned(header = ''): boolean {
      const [name, signature = ''] = header.slice('Bearer '.length).split('.');
      const [given, right] = [Buffer.from(signature, 'hex'), createHmac('sha256', 'secret').update(name).digest()];
      return given.length === right.length && timingSafeEqual(given, right);
    }`,
};

const service = (header) => (n) => `${header}
  export class Service${n} {
    find(id: number, limit: number) { return { id, limit, name: 'item ${n}' }; }
    add(order: any) { return { id: ${n}, name: order.name, count: order.count }; }
  }`;

const imports = (n, { work, types }) => `
  import { Service${n} } from './${n}.service';
  ${when(work === 'post' && !types, `import { order } from '../schema';`)}
  ${when(work === 'list', `import { rows } from '../model';`)}
  import type { Added, Order, Row } from '../model';`;

/** Makes `app`, with the middleware that stands in front of the routes. */
const expressApp = (app) => `
  import express from 'express';
  const app = express();
  ${when(app.bare, `app.set('etag', false).disable('x-powered-by');`)}
  ${when(
    app.stacked,
    `const { isSigned } = require('./token');
    app.use(require('helmet')(), require('cors')()${when(!app.ownParser, ', express.json()')});
    app.use((req: any, res: any, next: any) => (isSigned(req.headers.authorization) ? next() : res.sendStatus(401)));`,
  )}`;

const HOST_ROUTE = `app.get('/host', (req: any, res: any) => { res.json({ host: true }); });`;

module.exports = {
  FILLERS,
  HOST_ROUTE,
  LISTEN,
  common,
  expressApp,
  imports,
  isGuarded,
  lines,
  service,
  when,
};
