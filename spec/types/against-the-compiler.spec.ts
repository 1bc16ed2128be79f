// Random types and values: our verdict, the compiler's and that of the OpenAPI document must be the same.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020';
import fc from 'fast-check';
import ts from 'typescript';
import { serve } from '../support/hosts';
import { oneFile } from './projects';

const [SEED, TYPES, VALUES] = [20_261, 150, 10];

/** A type as it is written, with a source of values that fit it. */
type Kind = { text: string; values: fc.Arbitrary<unknown> };

const literal = (value) => ({ text: JSON.stringify(value), values: fc.constant(value) });
const LEAVES: Kind[] = [
  { text: 'string', values: fc.constantFrom('', 'a', 'b') },
  { text: 'number', values: fc.constantFrom(0, 1, 2.5) },
  { text: 'boolean', values: fc.boolean() },
  { text: '`v${number}`', values: fc.constantFrom('v1', 'v2.5') },
  { text: 'Tree', values: fc.constantFrom({ id: 1 }, { id: 1, below: [{ id: 2 }] }) },
  ...['a', 'b', 1, true, null].map(literal),
];

// Each object requires `id`, since the compiler has a rule of its own for objects that require nothing.
function object(members: [string, Kind, boolean][]): Kind {
  const written = members.map(([name, { text }, optional]) => `${name}${optional ? '?' : ''}: ${text}`);
  const requiredKeys = ['id', ...members.flatMap(([name, , optional]) => (optional ? [] : name))];
  const fields = Object.fromEntries([
    ['id', fc.constant(1)],
    ...members.map(([name, { values }]) => [name, values]),
  ]);
  return {
    text: `{ ${['id: number', ...written].join('; ')} }`,
    values: fc.record(fields, { requiredKeys }),
  };
}

const { kind } = fc.letrec<{ kind: Kind }>((tie) => {
  const inner = tie('kind');
  const members = (...names) =>
    fc.uniqueArray(fc.tuple(fc.constantFrom(...names), inner, fc.boolean()), {
      selector: ([name]) => name,
      minLength: 1,
    });
  const [one, other] = [members('p', 'q').map(object), members('r', 's').map(object)];
  const either = (a, b) => ({ text: `(${a.text} | ${b.text})`, values: fc.oneof(a.values, b.values) });
  const both = (a, b) => ({
    text: `(${a.text} & ${b.text})`,
    values: fc.tuple(a.values, b.values).map((parts) => Object.assign({}, ...parts)),
  });
  const marked = (each, mark) => both(each, object([['kind', literal(mark), false]]));
  return {
    kind: fc.oneof(
      { maxDepth: 3, depthSize: 'large' },
      fc.constantFrom(...LEAVES),
      one,
      inner.map(({ text, values }) => ({
        text: `Array<${text}>`,
        values: fc.array(values, { maxLength: 2 }),
      })),
      inner.map(({ text, values }) => ({
        text: `Record<string, ${text}>`,
        values: fc.dictionary(fc.constantFrom('p', 'z'), values),
      })),
      inner.map(({ text, values }) => ({ text: `Box<${text}>`, values: fc.record({ value: values }) })),
      fc.tuple(inner, inner).map(([a, b]) => ({
        text: `[${a.text}, ${b.text}?]`,
        values: fc.oneof(fc.tuple(a.values), fc.tuple(a.values, b.values)),
      })),
      fc.tuple(inner, inner).map(([a, b]) => either(a, b)),
      fc.tuple(one, other).map(([a, b]) => both(a, b)),
      fc.tuple(one, one).map(([a, b]) => either(marked(a, 'a'), marked(b, 'b'))),
      one.map(({ text, values }) => ({ text: `Omit<${text}, 'p'>`, values })),
    ),
  };
});

/** The value with one part of it replaced, removed or added. */
function damaged(value, random: () => number) {
  const stray = [null, 'b', 'x', 1, true, [], { id: 1 }][random() % 7];
  if (typeof value !== 'object' || value === null || random() % 4 === 0) return stray;
  const entries = Object.entries(value);
  const [at, way] = [random() % (entries.length + 1), random() % 3];
  if (at === entries.length) entries.push(['extra', stray]);
  else if (way === 0) entries.splice(at, 1);
  else entries[at][1] = damaged(entries[at][1], random);
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

/** The type of exactly this value. As a type it is not "fresh", so a further member is no error. */
const typeOf = (value) => JSON.stringify(value);

test('our verdict is that of the compiler, and the document agrees with both', async () => {
  let state = SEED;
  const random = () => (state = (state * 48271) % 2147483647);
  const kinds = fc.sample(kind, { seed: SEED, numRuns: TYPES });
  const cases = kinds.flatMap(({ values }, index) =>
    fc
      .sample(values, { seed: SEED + index, numRuns: VALUES })
      .map((value, n) => ({ index, value: n % 3 ? damaged(value, random) : value })),
  );
  const declarations = [
    'interface Box<T> { value: T }',
    'interface Tree { id: number; below?: Tree[] }',
    ...kinds.map(({ text }, index) => `type T${index} = ${text};`),
  ].join('\n');
  const handlers = kinds.map(
    (_, index) =>
      `@s.PostMapping('/${index}') h${index}(@s.RequestBody() body: Box<T${index}>): Box<T${index}> { return body; }`,
  );
  const source = oneFile(`${declarations}\n@s.Controller() export class C {\n${handlers.join('\n')}\n}`);

  const questions = join(source, '../questions.ts');
  writeFileSync(
    questions,
    [
      ...cases.map(({ index, value }, n) => `const c${n}: T${index} = null! as ${typeOf(value)};`),
      declarations,
      'export {};',
    ].join('\n'),
  );
  const program = ts.createProgram([questions], { strict: true, types: [], lib: ['lib.es2022.d.ts'] });
  const file = program.getSourceFile(questions);
  const refusedLines = new Set(
    program.getSemanticDiagnostics(file).map(({ start }) => file.getLineAndCharacterOfPosition(start).line),
  );

  const { http, api } = await serve(source, { types: true });
  const ajv = new Ajv2020({ strict: false }).addSchema(api.openapi(), 'api');
  const described = (index, where, value) =>
    ajv.validate(`api#/paths/~1${index}/post/${where}/content/application~1json/schema`, value);
  const disagreements = [];
  for (const [n, { index, value }] of cases.entries()) {
    const { status, body } = await http.post(`/${index}`).send({ value });
    const verdicts = [!refusedLines.has(n), described(index, 'requestBody', { value }), status === 200];
    if (status === 200) verdicts.push(described(index, 'responses/200', body));
    if (new Set(verdicts).size > 1 || ![200, 400].includes(status))
      disagreements.push(`${kinds[index].text} with ${JSON.stringify(value)}: ${verdicts}`);
  }
  expect(disagreements).toEqual([]);
  expect(refusedLines.size).toBeGreaterThan(cases.length / 4);
  expect(refusedLines.size).toBeLessThan((cases.length * 3) / 4);
}, 240_000);
