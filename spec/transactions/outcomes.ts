export const boom = new Error('boom');
export const ignore = () => {};
export const fail = () => Promise.reject(boom);

/** The code of a TransactionError, which Drizzle wraps if a query threw it, else the error. */
export const codeOf = (pending) =>
  Promise.resolve(pending).then(
    () => 'no error',
    (error) => [error, error?.cause].find((each) => each?.name === 'TransactionError')?.code ?? error,
  );

/** A promise that is settled from outside. */
export function latch() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

/** Lets a test say when the latest timer of so many seconds runs out. */
export function clock() {
  const timers = jest.spyOn(globalThis, 'setTimeout').mock;
  return { expire: (seconds) => timers.calls.findLast(([, delay]) => delay === seconds * 1000)[0]() };
}

/** Keeps the warnings out of the report, and gives their texts. */
export function warnings() {
  const { mock } = jest.spyOn(process, 'emitWarning').mockImplementation(ignore);
  return () => mock.calls.map(([text, options]) => `${text}\n${options?.['detail']}`);
}
