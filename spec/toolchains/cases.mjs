export const cases = [];

/** Adds a case. Cases run side by side, each in a folder of its own. */
export function test(name, work) {
  cases.push({ name, work });
}
