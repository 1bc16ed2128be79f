// What the clients of the soak do. Each visit is one request, and throws if its outcome is wrong.
const assert = require('node:assert');
const { once } = require('node:events');
const { request } = require('node:http');
const { connect } = require('node:net');
const { finished } = require('node:stream/promises');
const { gzipSync } = require('node:zlib');

const JSON_TYPE = { 'Content-Type': 'application/json' };
const CLERK = { ...JSON_TYPE, Role: 'clerk' };
const FORM_TYPE = { 'Content-Type': 'multipart/form-data; boundary=b' };
const form = (size) =>
  `--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n${'a'.repeat(size)}\r\n--b--\r\n`;
const BIG_JSON = JSON.stringify('a'.repeat(20_000));

/** The response, once its headers have come. `target` has the address and the agent. */
async function begin(target, path, headers, body) {
  const sending = request({ ...target, path, headers, method: body === undefined ? 'GET' : 'POST' });
  const [response] = await once(sending.on('error', () => {}).end(body), 'response');
  return response;
}

const answered = (status, path, headers, body) => async (target) => {
  const response = await begin(target, path, headers, body);
  await finished(response.resume());
  assert.equal(response.statusCode, status);
};

const cut = (path) => async (target) =>
  assert.rejects(async () => finished((await begin(target, path)).resume()), { code: 'ECONNRESET' });

const dropped = (path) => async (target) => {
  const response = await begin(target, path);
  await once(response, 'data');
  response.destroy();
  assert.equal(response.statusCode, 200);
};

/** Sends half of a body once the server has taken the request, then leaves in this way. */
const halfSent = (path, type, body, leave) => async (target) => {
  const headers = { Host: 'soak', ...type, 'Content-Length': body.length, Expect: '100-continue' };
  const socket = connect(target.port, target.host);
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.write(`POST ${path} HTTP/1.1\r\n${lines.join('')}\r\n`);
  await once(socket, 'data');
  socket.resume().write(body.slice(0, body.length / 2), () => socket[leave]());
  await once(socket, 'close');
};

let lookups = 0;

/** Each kind of visit, with its share. */
const VISITS = [
  [24, 'JSON reply', answered(200, '/items/7')],
  [12, 'JSON body', answered(200, '/items', JSON_TYPE, '{"name":"pen"}')],
  [5, 'upload', answered(200, '/upload', FORM_TYPE, form(4000))],
  [4, 'file', answered(200, '/file')],
  [4, 'stream', answered(200, '/download?chunks=2')],
  [3, '@Res()', answered(200, '/own')],
  [3, 'miss', answered(404, '/absent')],
  [3, 'bad value', answered(400, '/items/seven')],
  [3, 'bad JSON', answered(400, '/items', JSON_TYPE, '{"name":')],
  [4, 'throwing handler', answered(500, '/throw')],
  [3, 'HttpError', answered(409, '/conflict')],
  [3, 'exception handler', answered(422, '/handled')],
  [2, 'rejecting middleware', answered(500, '/rejected')],
  [2, 'stream that fails at once', answered(500, '/broken?chunks=0')],
  [2, 'stream that fails later', cut('/broken?chunks=1')],
  [3, 'oversize body', answered(413, '/items', JSON_TYPE, BIG_JSON)],
  [
    2,
    'oversize once inflated',
    answered(413, '/items', { ...JSON_TYPE, 'Content-Encoding': 'gzip' }, gzipSync(BIG_JSON)),
  ],
  [
    2,
    'oversize upload',
    answered(413, '/upload', { ...FORM_TYPE, 'Transfer-Encoding': 'chunked' }, form(80_000)),
  ],
  [5, 'dropped event stream', dropped('/events')],
  [2, 'dropped download', dropped('/download?chunks=1000')],
  [5, 'aborted upload', halfSent('/upload', FORM_TYPE, form(40_000), 'resetAndDestroy')],
  [4, 'half-sent body', halfSent('/items', JSON_TYPE, JSON.stringify('a'.repeat(4000)), 'end')],
  [8, 'typed and cached reply', (target) => answered(200, `/orders/${++lookups % 50}`)(target)],
  [
    4,
    'typed body in a transaction',
    answered(204, '/orders', CLERK, '{"item":"pen","parts":[{"item":"cap","x":1}]}'),
  ],
  [2, 'rolled back', answered(409, '/orders', CLERK, '{"item":"sold out"}')],
  [2, 'body of a wrong type', answered(400, '/orders', CLERK, '{"item":"","parts":[1]}')],
  [1, 'no caller', answered(401, '/orders', JSON_TYPE, '{}')],
  [1, 'wrong role', answered(403, '/orders', { ...JSON_TYPE, Role: 'guest' }, '{}')],
  [2, 'health', answered(200, '/health/ready')],
].flatMap(([share, name, visit]) => Array(share).fill({ name, visit }));

/** A stride that shares no factor with the length mixes the kinds, the same way in every run. */
const visitAt = (index) => VISITS[(index * 37) % VISITS.length];

module.exports = { begin, visitAt };
