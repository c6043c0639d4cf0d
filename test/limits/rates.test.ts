import { expect, test } from 'vitest';
import { driving, eventually, runTurn, upTo } from '../support/faults.js';
import { startAmux } from '../support/server.js';

const outcomesOf = (responses) => responses.map(({ error }) => error?.data.reason ?? 'ok');
const burst = async (client, count) =>
  outcomesOf(await Promise.all(upTo(count).map(() => client.request('initialize'))));
const count = (list, value) => list.filter((item) => item === value).length;

test('past its burst a connection gets rate_limited, alone, and recovers', async () => {
  const amux = await startAmux({ maxMessageBurst: 50, maxMessagesPerSecond: 2 });
  const observer = await amux.connect('observer');
  const outcomes = await burst(observer, 100);
  expect(outcomes.slice(0, 50)).toEqual(Array(50).fill('ok'));
  expect(count(outcomes, 'rate_limited')).toBeGreaterThan(40);
  expect(await burst(await amux.connectStock('observer'), 50)).toEqual(Array(50).fill('ok'));
  await eventually(async () => (await burst(observer, 1))[0] === 'ok');
});

test('a prompt that is rate limited never reaches the agent', async () => {
  const amux = await startAmux({ maxMessageBurst: 2, maxMessagesPerSecond: 1 });
  const { driver, agent } = await driving(amux);
  void burst(driver, 5);
  expect((await driver.prompt()).error).toMatchObject({ code: -32005, data: { reason: 'rate_limited' } });
  await agent.sync();
  expect(agent.received('session/prompt')).toEqual([]);
});

test('an admin has no rate limit', async () => {
  const amux = await startAmux({ maxMessageBurst: 10, maxMessagesPerSecond: 1, maxRequestsInFlight: 1 });
  const admin = await amux.connect('admin');
  await admin.join();
  expect(count(await burst(admin, 600), 'ok')).toBe(600);
});

test('a connection may have 256 requests unanswered', async () => {
  const configOptions = [{ id: 'model', category: 'model', type: 'select', currentValue: 'a', options: [] }];
  const amux = await startAmux({ handlers: { 'session/new': () => ({ sessionId: 's', configOptions }) } });
  const { driver, agent } = await driving(amux);
  const ask = () => driver.request('session/set_config_option', { sessionId: 's', configId: 'model', value: 'b' });
  const [first] = upTo(256).map(ask);
  expect((await ask()).error).toMatchObject({ code: -32005, message: expect.stringContaining('256 of your requests') });
  await agent.sync();
  expect(agent.received('session/set_config_option')).toHaveLength(256);

  agent.reply(await agent.next('session/set_config_option'), { configOptions });
  await first;
  expect(await burst(driver, 1)).toEqual(['ok']);
});

test('a flood that ignores its refusals is closed with 1013, and the audit log stays small', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  const observer = await amux.connect('observer');
  observer.send('{"jsonrpc":"2.0","method":"session/cancel"}\n'.repeat(20_000));
  expect(await observer.closed).toEqual({ code: 1013, reason: expect.stringContaining('200 messages a second') });
  expect(amux.audit().length).toBeLessThan(1000);
  expect(await runTurn(driver, agent, 'fine')).toEqual({ stopReason: 'end_turn' });
});

test("one frame of a million messages, even an admin's, takes turns with everyone else", async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  const admin = await amux.connect('admin', { room: 'elsewhere' });
  const ping = (id) => `${JSON.stringify({ jsonrpc: '2.0', id, method: '$/ping' })}\n`;
  admin.send(ping('first') + ping().repeat(900_000) + ping('last'));
  await admin.response('first');
  await runTurn(driver, agent, 'fine');
  expect(admin.messages.filter(({ id }) => id === 'last')).toEqual([]);
});

test('messages keep their order when they are handled over many turns of the event loop', async () => {
  const admin = await (await startAmux()).connect('admin');
  for (const id of upTo(3000)) admin.send({ jsonrpc: '2.0', id, method: '$/ping' });
  await admin.response(2999);
  expect(admin.messages.flatMap(({ id }) => id ?? [])).toEqual(upTo(3000));
});
