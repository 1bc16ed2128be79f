import fc from 'fast-check';

/** Generates texts of up to `maxLength` of these pieces. */
export function joined(pieces: string[], maxLength: number) {
  return fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((list) => list.join(''));
}
