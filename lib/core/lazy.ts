/** Makes a value on first use and keeps it. Heavy libraries load this way, so that start-up stays short. */
export function lazy<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}
