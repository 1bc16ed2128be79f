/**
 * Work that waits only when it has to. It is written as a generator, with `yield* wait(x)` for `await x`,
 * and stays synchronous until it meets a promise. So start-up throws from the call wherever it can.
 */
export type Steps<T = void> = Generator<PromiseLike<unknown>, T, unknown>;

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

export function* wait<T>(value: T | PromiseLike<T>): Steps<T> {
  return (isPromise(value) ? yield value : value) as T;
}

/** Runs the steps. `beforeWaiting` is called before the first wait, and may throw to call the rest off. */
export function settle<T>(steps: Steps<T>, beforeWaiting?: () => void): T | Promise<T> {
  const first = steps.next();
  if (first.done) return first.value;
  const waiting = Promise.resolve(first.value);
  waiting.catch(() => {}); // `finish` takes the rejection, unless the work is called off
  beforeWaiting?.();
  return finish(steps, waiting);
}

async function finish<T>(steps: Steps<T>, first: PromiseLike<unknown>): Promise<T> {
  for (let waiting = first; ;) {
    const step = await Promise.resolve(waiting).then(
      (value) => steps.next(value),
      (error: unknown) => steps.throw(error),
    );
    if (step.done) return step.value;
    waiting = step.value;
  }
}

/** Applies `next` to the value: at once, or when it arrives if it is a promise. */
export function then<T, R>(value: T | PromiseLike<T>, next: (value: T) => R): R | Promise<Awaited<R>> {
  return isPromise(value) ? (Promise.resolve(value).then(next) as Promise<Awaited<R>>) : next(value);
}

/** `Promise.all` that gives the list itself when it holds no promise. */
export function all(values: unknown[]): unknown[] | Promise<unknown[]> {
  return values.some(isPromise) ? Promise.all(values) : values;
}

/** The work's result, or `otherwise` if it throws or rejects. */
export function orElse(work: () => unknown, otherwise: (error: unknown) => unknown): unknown {
  try {
    const result = work();
    return isPromise(result) ? Promise.resolve(result).catch(otherwise) : result;
  } catch (error) {
    return otherwise(error);
  }
}
