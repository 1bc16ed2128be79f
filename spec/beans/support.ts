import { createContainer } from 'springmount';

/** The `StartupError` of a container. */
export async function failure(source, options = {}) {
  const container = await createContainer(source, options).catch((error) => error);
  if (container.name === 'StartupError') return container;
  throw container.stack ? container : new Error('The container started without a fault.');
}

/** Each fault's code and first line. */
export async function summaries(source, options = {}) {
  const { faults } = await failure(source, options);
  return faults.map(({ code, message }) => `${code} ${message.split('\n')[0]}`);
}

/** A promise that the test settles. */
export function gate<T = void>() {
  let open: (value: T) => void;
  const opened = new Promise<T>((resolve) => (open = resolve));
  return { open, opened };
}

export const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** Takes the process's warnings until the test ends. */
export function warnings() {
  const seen = [];
  jest.spyOn(process, 'emitWarning').mockImplementation((what, options: { detail?: string }) => {
    seen.push(`${what}: ${options.detail.split('\n')[0]}`);
  });
  return seen;
}

afterEach(() => jest.restoreAllMocks());
