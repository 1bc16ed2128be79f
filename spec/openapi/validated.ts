import { execFileSync } from 'node:child_process';
import { mountControllers } from 'springmount';

const VALIDATE = `
  import { json } from 'node:stream/consumers';
  import { Validator } from '@seriousme/openapi-schema-validator';
  const results = [];
  for (const document of await json(process.stdin)) results.push(await new Validator().validate(document));
  console.log(JSON.stringify(results));
`;

/** An outside validator's verdict on each document. It is an ES module, which Jest cannot load itself. */
export function validate(documents) {
  const options = { input: JSON.stringify(documents), cwd: __dirname, encoding: 'utf8' } as const;
  return JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', VALIDATE], options));
}

const made = [];
afterAll(() => {
  if (made.length > 0) expect(validate(made)).toEqual(made.map(() => ({ valid: true })));
});

/** The document of a source. Every one goes to the validator when the spec ends. */
export function documentOf(source, options = {}) {
  made.push(mountControllers(source, options).openapi());
  return made.at(-1);
}

/** The operation of a controller that has only one. */
export function operationOf(controller, options = {}) {
  const operations = Object.values(documentOf([controller], options).paths).flatMap(Object.values);
  expect(operations).toHaveLength(1);
  return operations[0];
}
