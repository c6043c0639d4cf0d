import { expect, test } from 'vitest';
import { driving, KIB, MIB, runTurn } from '../support/faults.js';
import { startAmux } from '../support/server.js';

const pingOfSize = (size) => '{"jsonrpc":"2.0","id":"big","method":"$/ping"}'.padEnd(size);
const pingWith = (value) => `{"jsonrpc":"2.0","method":"$/ping","params":{"value":${value}},"id":"odd"}`;
const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}`;

test.each([
  ['driver', 32 * MIB],
  ['observer', MIB],
  ['approver', MIB],
])('%s may send a frame of %d bytes, and one byte more closes it alone with 1009', async (name, limit) => {
  const amux = await startAmux();
  const [client, bystander] = [await amux.connect(name), await amux.connect('driver2')];
  client.send(pingOfSize(limit));
  expect((await client.response('big')).result).toEqual({});
  client.send(pingOfSize(limit + 1));
  expect(await client.closed).toEqual({ code: 1009, reason: expect.stringContaining(`${limit} bytes`) });
  await bystander.next('amux/peer_left', { peerId: name });
});

test('fragments count together, so an endless message is refused before it ends', async () => {
  const observer = await (await startAmux({ maxObserverFrameBytes: 100 * KIB })).connect('observer');
  for (let count = 0; count < 11; count++) observer.socket.send(Buffer.alloc(10 * KIB), { fin: false });
  expect((await observer.closed).code).toBe(1009);
});

test.each([
  ['129 levels deep', nested(127), /deeper than 128/],
  ['a million levels deep', nested(1_000_000), /deeper than 128/],
  ['of millions of tiny values', `[${'{},'.repeat(2_000_000)}0]`, /more than 100000 values/],
])('JSON %s gets -32600 under its id, and the connection stays open', async (_name, value, message) => {
  const { driver, agent } = await driving(await startAmux());
  driver.send(pingWith(value));
  expect((await driver.response('odd')).error).toMatchObject({ code: -32600, message: expect.stringMatching(message) });
  expect(await runTurn(driver, agent, 'fine')).toEqual({ stopReason: 'end_turn' });
});

test('JSON 128 levels deep is accepted', async () => {
  const observer = await (await startAmux()).connect('observer');
  observer.send(pingWith(nested(126)));
  expect((await observer.response('odd')).result).toEqual({});
});

test('bytes that break the WebSocket protocol close their sender alone', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  const observer = await amux.connect('observer');
  observer.socket._socket.write('GET / HTTP/1.1\r\n\r\n');
  expect((await observer.closed).code).toBe(1002);
  expect(await runTurn(driver, agent, 'fine')).toEqual({ stopReason: 'end_turn' });
});
