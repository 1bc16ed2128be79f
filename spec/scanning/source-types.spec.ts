import { fileURLToPath } from 'node:url';
import { CALLER, codes, project, source } from './projects';

// A compiler's output records design types through this function. With it idle there are none, as under tsx.
const { metadata } = Reflect;
beforeEach(() => Reflect.set(Reflect, 'metadata', () => () => {}));
afterEach(() => Reflect.set(Reflect, 'metadata', metadata));

const TYPES = `
  export type Id = number;
  export type Brand = string & { brand: 'user' };
  export type Same<T> = T;
  export type Loop = Loop;
  export enum Size { S, M = -1, L = 1 << 3 }
  export enum Colour { Red = 'red', Crimson = Red }
  export enum Mixed { A = 1, B = 'b' }
  export interface Shape {}
  export namespace Space { export type Flag = boolean }`;

/** What the setting '1' becomes in a field of this type. */
async function converted(type, compilerOptions = {}) {
  const { call } = project({
    'tsconfig.json': { compilerOptions: { paths: { '@/*': ['./src/*'] }, ...compilerOptions } },
    'src/types/all.ts': TYPES,
    'src/types/index.ts': `export * from './all.js'; export * from './index.js'; export * as all from './all.js';`,
    'src/broken.ts': 'export type Broken = number; ) (',
    'src/a.ts': source(`
      import type { Id, Id as Key, Brand, Same, Loop, Size, Colour, Mixed, Shape, Space, all, Absent } from './types';
      import type * as types from '@/types';
      import type { Broken } from './broken';
      import type { Foreign } from 'not-installed';
      function elsewhere() { type Id = string; type Date = string; }
      export @spring.Service() class A<T> { @spring.Value('it') it: ${type}; }`),
  });
  return (
    await call('createContainer', './src', { config: { it: type === 'Date' ? '2024-05-06' : '1' } })
  ).get('a').it;
}

test.each([
  ['string', '1'],
  ['(number)', 1],
  ['boolean', true],
  ['bigint', 1n],
  ['Date', new Date('2024-05-06')],
  ['-1 | 1', 1],
  ["'1' | `x${string}`", '1'],
  ['Id', 1],
  ['Key', 1],
  ['types.Id', 1],
  ['all.Id', 1],
  ['Brand', '1'],
  ['Space.Flag', true],
  ['Size', 1],
  ['Colour', '1'],
  ['Mixed.B', '1'],
])('the type %s is read from the source', async (type, value) => {
  expect(await converted(type)).toEqual(value);
});

test.each([
  'number | undefined',
  'string | number',
  'readonly number[]',
  'keyof Shape',
  'T',
  'Same<number>',
  'Loop',
  'Mixed',
  'Shape',
  'Absent',
  'Broken',
  'Foreign',
])('the type %s is a fault, not a guess', async (type) => {
  await expect(converted(type)).rejects.toThrow(/^1 problem\s+1\) UNKNOWN_TYPE/);
});

test('`| undefined` changes nothing in a project that is not strict', async () => {
  expect(await converted('number | undefined', { strict: false })).toBe(1);
});

test('classes are followed through default imports, index files, other packages and Node itself', async () => {
  const { at, call } = project({
    'node_modules/driver/index.js': 'exports.Pool = class Pool {};',
    'src/store.ts': 'export abstract class Store {}',
    'src/memory.ts': source(
      `import { Store } from './store'; @spring.Service() export class Memory extends Store {}`,
    ),
    'unscanned/clock.ts': source(`
      import { Store } from '../src/store';
      @spring.Service() export default class { constructor(readonly store: Store) {} }`),
    'unscanned/index.ts': `export { default as Clock } from './clock';`,
    'src/shop.ts': source(`
      import { EventEmitter } from 'node:events';
      import driver = require('driver');
      import { Clock } from '../unscanned';
      export class Till {}
      @spring.Configuration() export class Shop {
        @spring.Autowired() events: EventEmitter;
        constructor(readonly clock: Clock, readonly pool: driver.Pool = undefined) {}
        @spring.Bean() till(this: Shop, clock: Clock): Till { return Object.assign(new Till(), { clock }); }
      }`),
  });
  const provide = [
    [require(at('node_modules/driver')).Pool, 'pool'],
    [require('node:events').EventEmitter, 'events'],
  ];
  const container = await call('createContainer', './src', { provide });
  const shop = container.get('shop');
  expect(shop).toMatchObject({ pool: 'pool', events: 'events' });
  expect(shop.clock.store).toBe(container.get('memory'));
  expect(container.get(require(at('src/shop')).Till).clock).toBe(shop.clock);
});

test('a class that was imported with `import type` is a fault, as under tsc, and its file is not run', async () => {
  const load = jest.fn((url) => require(fileURLToPath(url)));
  const { failure } = project({
    'other/mailer.ts': source('@spring.Service() export class Mailer {}'),
    'src/a.ts': source(`
      import type { Mailer } from '../other/mailer';
      @spring.Controller() export class A { constructor(mailer: Mailer) {} }`),
  });
  expect(codes(await failure('./src', { load }))).toEqual(['UNKNOWN_TYPE']);
  expect(load).toHaveBeenCalledTimes(1);
});

test('an app in one file needs to export nothing', async () => {
  const { at } = project({
    'src/app.ts': source(`
      class Pool {}
      @spring.Service() class Users { constructor(readonly pool: Pool) {} }
      @spring.Controller() class Home { @spring.Autowired() users: Users; }
      export const api = spring.mountControllers([Home], { provide: [[Pool, 'pool']] });`),
  });
  expect(require(at('src/app.ts')).api.container.get('home').users.pool).toBe('pool');
});

test('classes of one name in one file are told apart by their members, or not at all', async () => {
  const bean = (field, type) =>
    `() => { @spring.Service() class A { @spring.Value('it') ${field}: ${type}; } return A; }`;
  const { at, call } = project({
    'src/app.ts': source(
      `${CALLER} exports.makers = [${bean('a', 'number')}, ${bean('b', 'boolean')}, ${bean('b', 'string')}];`,
    ),
  });
  const [number, boolean] = require(at('src/app.ts')).makers;
  const start = (make) => call('createContainer', [make()], { config: { it: '1' } });
  expect((await start(number)).get('a').a).toBe(1);
  await expect(start(boolean)).rejects.toThrow('UNKNOWN_TYPE');
});
