// Under tsx, what was parsed for its types is kept between starts.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { project } from '../cli/project';

const service = (name, needs = '') => `
  import { Service } from 'springmount';
  ${needs && `import { ${needs} } from './${needs}';`}
  @Service() export class ${name} { constructor(${needs && `readonly other: ${needs}`}) {} }`;

function app(services) {
  const names = Array.from({ length: services }, (_, index) => `S${index}`);
  const cwd = project({
    ...Object.fromEntries(names.map((name) => [`src/${name}.ts`, service(name)])),
    'src/Top.ts': service('Top', 'S0'),
    'app.ts': `
      import { createContainer } from 'springmount';
      createContainer('./src').then((container) => console.log('has', container.get('top').other.constructor.name));`,
  });
  const start = () => {
    const options = { cwd, encoding: 'utf8', env: { ...process.env, DEBUG: 'springmount:scanner' } } as const;
    const { stdout, stderr } = spawnSync(
      process.execPath,
      ['-r', require.resolve('tsx/cjs'), 'app.ts'],
      options,
    );
    return [stdout.trim(), Number(/parsed (\d+) of/.exec(stderr)?.[1])];
  };
  return { cwd, start, cache: join(cwd, 'node_modules/.cache/springmount') };
}

test('a second start parses only what has changed, and a broken cache costs only time', () => {
  const { cwd, start, cache } = app(20);
  expect([start(), start()]).toEqual([
    ['has S0', 21],
    ['has S0', 0],
  ]);

  writeFileSync(join(cwd, 'src/Top.ts'), service('Top', 'S1'));
  expect(start()).toEqual(['has S1', 1]);

  writeFileSync(join(cache, readdirSync(cache)[0]), '{"half');
  expect(start()).toEqual(['has S1', 21]);
}, 120_000);

test('a small app writes nothing', () => {
  const { start, cache } = app(2);
  expect([start(), existsSync(cache)]).toEqual([['has S0', 3], false]);
});
