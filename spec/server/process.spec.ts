import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';

const children = [];
afterEach(() => children.splice(0).forEach((child) => child.kill('SIGKILL')));

function launch(mode = '') {
  const child = spawn(process.execPath, [join(__dirname, 'program.js'), mode], {
    env: { ...process.env, PORT: '0' },
  });
  children.push(child);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const line = async () => (await lines.next()).value;
  return { child, line, exit: once(child, 'exit'), stderr: text(child.stderr) };
}

const open = async (url) => (await once(get(url, { agent: new Agent({ keepAlive: true }) }), 'response'))[0];

test('SIGTERM closes an idle connection, ends an event stream, lets a request finish, and exits with 0', async () => {
  const { child, line, exit, stderr } = launch();
  const url = await line();
  const idle = await open(`${url}/ok`);
  const idleClosed = once(idle.socket.ref(), 'close');
  await text(idle);
  const events = text(await open(`${url}/events`));
  const slow = open(`${url}/slow`).then(text);
  expect(await line()).toBe('slow began');

  child.kill('SIGTERM');
  await idleClosed;
  expect(await events).toContain('data: first');
  await expect(open(`${url}/ok`)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  child.stdin.write('go on');
  expect([await slow, await line()]).toEqual(['slow ended', 'destroyed']);
  expect([await exit, await stderr]).toEqual([[0, null], '']);
});

test('SIGINT closes two servers, even when npm sends it again, and a failing destroyer is told', async () => {
  const { child, line, exit, stderr } = launch('two');
  const slow = open(`${await line()}/slow`).then(text);
  await line();
  child.kill('SIGINT');
  expect(await line()).toBe('destroyed');
  child.stdin.write('go on');
  expect([await slow, await line(), await exit]).toEqual(['slow ended', 'destroyed', [0, null]]);
  expect((await stderr).match(/Shop failed while it was destroyed/g)).toHaveLength(2);
});

test('an app with a signal listener of its own decides when to exit', async () => {
  const { child, line, exit } = launch('own listener');
  await line();
  child.kill('SIGTERM');
  expect(await line()).toBe('destroyed');
  child.stdin.on('error', () => {}).write('go on');
  expect(await exit).toEqual([7, null]);
});

test('a later signal ends a shutdown that is stuck', async () => {
  const { child, line, exit } = launch('stuck');
  await line();
  child.kill('SIGINT');
  expect(await line()).toBe('destroyed');
  const impatience = setInterval(() => child.kill('SIGINT'), 50);
  expect(await exit.finally(() => clearInterval(impatience))).toEqual([null, 'SIGINT']);
});

test('a failed start that nobody handles ends the process with the report and its cause', async () => {
  const { exit, stderr } = launch('unhandled');
  expect(await exit).toEqual([1, null]);
  expect(await stderr).toMatch(
    /StartupError: 1 problem\n\n1\) BEAN_FAILED {2}Shop failed to start: no database\n[^]*Shop\.start/,
  );
});
