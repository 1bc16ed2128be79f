import { createContainer } from 'springmount';

const started = [];
afterEach(async () => {
  for (const container of started.splice(0).reverse()) await container.close();
});

/** A container that is closed when the test ends. */
export const start: typeof createContainer = async (source, options) => {
  const container = await createContainer(source, options);
  started.push(container);
  return container;
};
