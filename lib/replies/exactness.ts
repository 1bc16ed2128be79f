// Most replies have nothing that their type lacks. Code that is written for one type finds that out in a third of the
// time that the filter takes, since V8 sees one kind of object at each place in it.
import { compileFunction } from 'node:vm';
import { canBePresent, choicesOf } from '../types/contracts/shapes';
import type { Shape } from '../types/model';

/** Compiles a test that is true only of values which the filter would leave as they are. In doubt it is false. */
export function exactnessTest(root: Shape): (value: unknown) => boolean {
  const names = new Map<Shape, string>();
  const test = (shape: Shape, value: string) => {
    if (!names.has(shape)) names.set(shape, `exact${names.size}`);
    return `(typeof ${value} === 'object' ? ${value} === null || ${names.get(shape)}(${value}) : typeof ${value} !== 'bigint')`;
  };

  function bodyOf(shapes: Shape[]): string {
    const [object, ...objects] = shapes.filter((shape) => shape.is === 'object');
    const [list, ...lists] = shapes.filter((shape) => shape.is === 'list');
    const items =
      list?.item && !list.first && lists.length === 0
        ? `for (let at = 0; at < value.length; at++) { const item = value[at]; if (!${test(list.item, 'item')}) return false; }
           return true;`
        : 'return false;';
    const cases = (object && objects.length === 0 ? object.members : [])
      .filter(({ shape }) => canBePresent(shape))
      .map(
        ({ name, shape }) =>
          `case ${JSON.stringify(name)}: if (${test(shape, 'member')}) continue; return false;`,
      );
    return `
      if (typeof value.toJSON === 'function') return value instanceof Date;
      if (Array.isArray(value)) { ${items} }
      if (Object.getPrototypeOf(value) !== Object.prototype) return false;
      for (const name in value) {
        const member = value[name];
        switch (name) { ${cases.join('\n')} default: return false; }
      }
      return true;`;
  }

  const entry = test(root, 'value');
  // The map grows while it is read.
  const functions = Array.from(
    names.entries(),
    ([shape, name]) =>
      `function ${name}(value) { ${bodyOf(choicesOf(shape).map((choice) => choice.shape))} }`,
  );
  // A test runner has these in a realm of its own.
  const make = compileFunction(`${functions.join('\n')}\nreturn (value) => ${entry};`, ['Object', 'Date']);
  return (make as (...globals: unknown[]) => (value: unknown) => boolean)(Object, Date);
}
