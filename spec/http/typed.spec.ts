import { serve } from '../support/hosts';
import { exchanges, fixture } from '../types/projects';

const source = fixture();

test.each(exchanges.map((each) => [each.get ?? each.post, each]))(
  '%s (%#)',
  async (path, { get, headers = {}, body, status = 200, answer, errors }) => {
    const { http } = await serve(source, { types: true });
    const response = await (get ? http.get(path) : http.post(path).send(body)).set(headers);
    const told = response.body.errors?.map(({ name, message }) => `${name}: ${message}`);
    expect([response.status, told ?? response.body]).toEqual([errors ? 400 : status, errors ?? answer]);
  },
  120_000,
);
