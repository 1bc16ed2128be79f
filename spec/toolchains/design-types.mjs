import assert from 'node:assert/strict';
import { test } from './cases.mjs';
import { node, succeeds, tsx } from './processes.mjs';
import { built, installed, project } from './workspace.mjs';

const FILES = {
  'src/model/plain.ts': `
    export class Plain {}
    export abstract class Contract {}
    export class Generic<T> { item?: T }
    export interface Shape { sides: number }
    export interface Merged { extra: string }
    export class Merged {}
    export enum Size { S, M = 5, L = 1 << 3 }
    export enum Colour { Red = 'red', Blue = 'blue' }
    export enum Mixed { A = 1, B = 'b' }
    export enum Empty {}
    export const enum Inlined { One = 1 }
    export type Id = number;
    export type Name = string;
    export type Sort = 'asc' | 'desc';
    export type Branded = string & { readonly brand: 'user' };
    export type Maybe = number | undefined;
    export type Ids = number[];
    export type Callback = () => void;
    export type Renamed = Plain;
    export const Both = { a: 'a' } as const;
    export type Both = string;
    export namespace Space { export class Inner {} export type Count = number; export enum Level { Low } }
    class Hidden {}
    export { Hidden as Shown };`,
  'src/model/main.ts': 'export default class Main {}',
  'src/model/later.ts': 'class Later {}\nexport default Later;',
  'src/model/made.ts': 'export const Made = class {};\nexport type Made = InstanceType<typeof Made>;',
  'src/model/index.ts': `
    export * from './plain.js';
    export * as nested from './plain.js';
    export { default as Main } from './main.js';
    export type { Plain as OnlyType } from './plain.js';`,
  'node_modules/driver/package.json': { name: 'driver', main: 'index.js' },
  'node_modules/driver/index.js':
    'exports.Pool = class Pool {};\nexports.Mode = { Fast: 0 };\nexports.Options = function Options() {};',
  'node_modules/driver/index.d.ts': `
    export declare class Pool {}
    export declare enum Mode { Fast }
    export interface Settings { size: number }
    export type Port = number;`,
};

const HEAD = `
  import { EventEmitter } from 'node:events';
  import * as http from 'node:http';
  import { Pool, Pool as Connections, Mode, Port, Settings } from 'driver';
  import * as driver from 'driver';
  import { Request } from 'express';
  import { Autowired, Container, RequestContext, Service } from 'springmount';
  import { z } from 'zod';
  import Default from './model/main.js';
  import Later from './model/later.js';
  import { Made } from './model/made.js';
  import { Plain, Plain as Alias, Contract, Generic, Shape, Merged, Size, Colour, Mixed, Empty, Inlined } from './model/plain.js';
  import { Id, Name, Sort, Branded, Maybe, Ids, Callback, Renamed, Both, Space, Shown } from './model/plain.js';
  import { Plain as Indexed, Main, nested, OnlyType, Id as IndexedId } from './model/index.js';
  import * as model from './model/index.js';
  import type { Contract as TypeOnly, Size as TypeOnlySize, Id as TypeOnlyId } from './model/plain.js';
  import type { Pool as TypeOnlyPool } from 'driver';

  export class Local {}
  class Unexported {}
  type Twice = Id;
  type Same<T> = T;
  type Word = Sort | 'none';
  type Moment = Date;
  interface List extends Array<string> {}
  enum Near { A = 'a', B = A }
  const schema = z.number();
  const LIMIT = 5;
  function elsewhere() { type Name = number; class Plain {} class Local {} type Twice = string; type Date = string; }
`;

/** The reader must give what tsc emits for each of these. */
const AGREED = `
  string; number; boolean; bigint; symbol; any; unknown; object; void; undefined; null; never
  String; Number; Boolean; Object; Date; Buffer; URL; RegExp; Function; Error; Map<string, number>; Promise<number>
  'a'; 1; -1; true; 1n; \`id-\${number}\`; (number); { a: number }; () => void; new () => Plain
  number[]; readonly string[]; [number, string]; Array<number>; ReadonlyArray<number>; Record<string, number>; Partial<Plain>
  'a' | 'b'; 1 | 2; true | false; string | number; number | undefined; string | null; number | never; Plain | undefined; Plain | Plain
  Plain | Contract; Size | number; Colour | 'green'; Id | 1; number | any; number[] | string[]; (number | null) | 1
  string & { brand: 1 }; Plain & Shape; number & 1
  Plain; Alias; Contract; Generic<string>; Shape; Merged; Default; Later; Shown; Local; Indexed; Main; Made
  model.Plain; model.Id; nested.Contract; model.nested.Size; Space.Inner; Space.Count; Space.Level
  OnlyType; TypeOnly; TypeOnlySize; TypeOnlyId; Renamed; Moment
  Size; Colour; Mixed; Empty; Inlined; Size.S; Colour.Red; Mixed.B; Near
  Id; IndexedId; Name; Sort; Word; Branded; Maybe; Ids; Twice; Both; T; keyof Shape; typeof LIMIT; Shape['sides']
  Pool; Connections; driver.Pool; Settings; Request; EventEmitter; http.Server; Container; RequestContext
`;

/** These take a type checker. The reader says `Object`, which is a fault wherever the type matters. */
const UNTOLD = `
  Unexported; Same<number>; z.infer<typeof schema>; Uppercase<'a'>; NonNullable<Maybe>; Mode; Port; TypeOnlyPool; Callback; List
`;

const listed = (text) => text.trim().split(/\s*[;\n]\s*/);

const SIGNATURES = [
  '(a?: number, b?: Plain)',
  '(a = 5, b: number = 5, c = new Plain())',
  '(this: Plain, a: number)',
  '({ sides }: Shape, [first]: number[], { length }: string = "")',
  '(a: string, ...rest: number[])',
  '<V, U extends number>(a: V, b: U)',
  '(a: unknown): a is string',
];

function subject(types) {
  const members = [
    ...types.flatMap((type) => [
      `@Autowired() ${JSON.stringify(`field ${type}`)}!: ${type};`,
      `@Mark() ${JSON.stringify(`method ${type}`)}(value: ${type}): ${type} { throw 0; }`,
    ]),
    ...SIGNATURES.map((signature) => `@Mark() ${JSON.stringify(signature)}${signature} { throw 0; }`),
  ];
  return `${HEAD}
    const Mark = require('springmount').defineAnnotation('Mark');
    export @Service() class Subject<T> {
      constructor(private a: Plain, readonly b: Id = 1, c?: Contract) {}
      @Mark() async untyped() {}
      @Autowired() inferred = 5;
      @Autowired() optional?: Plain;
      overloaded(a: string): string;
      overloaded(a: number): number;
      @Mark() overloaded(a: string | number) { return a; }
      ${members.join('\n')}
    }`;
}

// Start-up fails, since few of these types are beans, but by then the types have been read.
const PRINT = `
  import { createContainer } from 'springmount';
  import { Subject } from './subject.js';
  const { designTypes, notesOf } = require(${JSON.stringify(installed('springmount/dist/core.js'))});

  createContainer([Subject]).catch(() => {
    const told = [undefined, ...notesOf(Subject).members.keys()].map((member) => {
      const { parameters = [], value } = designTypes(Subject, member);
      return [member ?? 'constructor', [...parameters, value].map((type) => type?.name ?? 'undefined').join()];
    });
    console.log(JSON.stringify(Object.fromEntries(told)));
  });`;

for (const strict of [true, false]) {
  for (const version of [5, 6, 7]) {
    test(`design types under tsx agree with tsc ${version}, ${strict ? 'strict' : 'not strict'}`, async () => {
      const files = {
        ...FILES,
        'src/subject.ts': subject(listed(AGREED + UNTOLD.trim())),
        'src/print.ts': PRINT,
      };
      const folder = await built(project(undefined, { files, options: { strict } }), version);
      const emitted = JSON.parse(await succeeds([node, 'dist/print.js'], folder));
      const read = JSON.parse(await succeeds([node, tsx, 'src/print.ts'], folder));

      for (const type of listed(UNTOLD))
        Object.assign(emitted, { [`field ${type}`]: 'Object', [`method ${type}`]: 'Object,Object' });
      assert.equal(emitted['method Alias'], 'Plain,Plain');
      const differences = Object.keys(emitted).filter((member) => read[member] !== emitted[member]);
      assert.ok(
        differences.length === 0,
        differences.map((member) => `\n${member}: ${read[member]}, not ${emitted[member]}`).join(''),
      );
    });
  }
}
