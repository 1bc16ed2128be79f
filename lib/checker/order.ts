import type { ShapeOf } from '../types/stored-form';

const KINDS = ['string', 'number', 'bigint', 'boolean', 'literal', 'date', 'list', 'object'];

/** Each version of the compiler has its own order for a union. */
export function order(table: ShapeOf<number>[], one: number, other: number): number {
  const key = (index: number): (string | number)[] => {
    const shape = table[index]!;
    if (shape.is === 'tagged') return key(shape.item);
    const rank = KINDS.includes(shape.is) ? KINDS.indexOf(shape.is) : KINDS.length;
    if (shape.is === 'literal')
      return [rank, typeof shape.value, typeof shape.value === 'number' ? shape.value : String(shape.value)];
    const brief = (at: number | undefined) => JSON.stringify(table[at ?? -1], ['is', 'name', 'value']);
    if (shape.is === 'object')
      return [rank, shape.name ?? '', shape.members.map(({ name, shape }) => name + brief(shape)).join()];
    return [
      rank,
      shape.is,
      shape.is === 'list' ? [...(shape.first ?? []), shape.item].map(brief).join() : '',
    ];
  };
  const [a, b] = [key(one), key(other)];
  const at = a.findIndex((each, index) => each !== b[index]);
  return at < 0 ? 0 : a[at]! < b[at]! ? -1 : 1;
}
