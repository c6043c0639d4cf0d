import { expect, test } from 'vitest';
import { OPTIONS, selected } from '../support/agent.js';
import { caughtUp, joinedStock, load, openRoom, outlineOf, paramsOf, runTurn, seqOf } from '../support/conversation.js';
import { joined, startTurn } from '../support/server.js';

const roomId = 'default';
const isoTime = expect.stringMatching(/^\d{4}-\d\d-\d\dT.*Z$/);

test('live agent notifications pass through byte for byte', async () => {
  const { admin, agent } = await openRoom();
  const lines = [
    '{ "params": {"update": {"sessionUpdate":"new_kind", "n": 1.50, "big": 12345678901234567890}, "sessionId":"session-1"}, "method":"session\\/update", "jsonrpc":"2.0" }',
    '{"jsonrpc":"2.0","method":"_vendor/status","params":{"text":"\\u00e9 é 😀"},"extra":true}',
    '{"jsonrpc":"2.0","method":"_vendor/bare"}',
  ];
  agent.socket.write(`${lines.join('\n')}\n`);
  await admin.next('_vendor/bare');
  expect(admin.frames.slice(-3)).toEqual(lines);
});

test('an agent cannot pose as amux', async () => {
  const { admin, agent } = await openRoom();
  for (const method of ['amux/turn_complete', '_amux/denied']) agent.notify(method, { forged: true });
  await agent.sync();
  await admin.sync();
  expect(admin.frames.join()).not.toContain('forged');
});

test('a newcomer gets the context, the history, open permission requests and then live traffic', async () => {
  const { amux, admin, agent } = await openRoom();
  await startTurn(admin, agent);
  agent.say('old');
  agent.ask();
  await agent.sync();
  const approver = await amux.connect('approver', { peer_id: 'tablet', peer_name: 'Tablet', role: 'admin' });
  await approver.next('session/request_permission');
  agent.say('new');
  await agent.sync();
  await approver.join();
  await load(approver, 'session-1');
  await approver.sync();

  expect(outlineOf(approver.messages)).toEqual([
    ...['session_context', 'peer_joined', 'segment_started', 'turn_started', 'session/update', 'agent_request_opened'],
    ...['session/request_permission', 'session/update', 'result', 'result', 'result', 'result'],
  ]);
  expect(approver.messages.slice(0, 8).map(seqOf)).toEqual([undefined, 1, 2, 3, 4, 5, undefined, undefined]);
  const actor = { peerId: 'tablet', peerName: 'Tablet', role: 'approver', identity: 'approver' };
  expect(approver.messages[0].params).toMatchObject({
    roomId,
    cwd: amux.cwd,
    peerId: 'tablet',
    role: 'approver',
    identity: 'approver',
    canApprove: true,
    logId: admin.messages[0].params.logId,
    peers: [{ peerId: 'admin', role: 'admin', identity: 'admin' }, actor],
    serverTime: isoTime,
  });
  expect(paramsOf(admin, 'amux/peer_joined')).toEqual([{ roomId, ...actor }]);
});

test('replay=skip leaves out the history, but not the context or an open permission request', async () => {
  const { amux, admin, agent } = await openRoom();
  await startTurn(admin, agent);
  agent.ask();
  await agent.sync();
  const approver = await caughtUp(amux, 'approver', { replay: 'skip' });
  expect(outlineOf(approver.messages)).toEqual(['session_context', 'session/request_permission', 'result']);
});

test('those who arrive in the middle of a stream get it with no gap and no duplicate', async () => {
  const { amux, admin, agent } = await openRoom();
  const { prompt } = await startTurn(admin, agent);
  let count = 0;
  const stream = setInterval(() => {
    for (let burst = 0; burst < 20; burst++) agent.say(`${count++} `);
  });
  const clients = [];
  for (let index = 0; index < 4; index++) {
    clients.push(await caughtUp(amux, 'observer', { peer_id: `p${index}` }), await joinedStock(amux, 'observer'));
  }
  clearInterval(stream);
  agent.endTurn(prompt);
  await agent.sync();
  await Promise.all(clients.map((client) => client.sync()));
  expect(count).toBeGreaterThan(0);
  const whole = Array.from({ length: count }, (_, index) => `${index} `).join('');
  expect(clients.map(({ text }) => text === whole)).toEqual(Array(8).fill(true));
});

test("amux invents no session/update, and a permission request's events carry its params and result", async () => {
  const { amux, admin, agent } = await openRoom();
  const observer = await caughtUp(amux, 'observer');
  await startTurn(await joinedStock(amux, 'driver'), agent);
  const [, request] = await Promise.all([agent.ask('make'), admin.answer('yes')]);
  await observer.sync();
  expect(request.params.options).toEqual(OPTIONS);
  expect(paramsOf(observer, 'amux/agent_request_opened')).toEqual([
    {
      roomId,
      requestId: request.id,
      requestMethod: 'session/request_permission',
      requestParams: request.params,
      amuxTurnId: 'at-1',
      command: 'make',
      cwd: amux.cwd,
      expiresAt: isoTime,
    },
  ]);
  expect(paramsOf(observer, 'amux/agent_request_resolved')).toEqual([
    {
      roomId,
      requestId: request.id,
      resolvedBy: 'admin',
      identity: 'admin',
      result: selected('yes'),
      verdict: 'allowed',
    },
  ]);
  expect(observer.updates).toEqual([]);
});

test('a crash is told as agent_exited, the end of the turn, and agent_restarted', async () => {
  const { amux, admin, agent } = await openRoom();
  await startTurn(await joined(amux, 'driver'), agent);
  await agent.kill();
  await admin.next('amux/agent_restarted');
  expect(admin.messages.slice(-3).map(({ method, params }) => [method, params])).toEqual([
    ['amux/agent_exited', { roomId, exitCode: null, signal: 'SIGKILL' }],
    ['amux/turn_complete', { roomId, amuxTurnId: 'at-1', stopReason: 'agent_exited' }],
    ['amux/agent_restarted', { roomId, sessionRestored: true }],
  ]);
});

test("a subagent's update is passed on and starts no segment", async () => {
  const { amux, admin, agent } = await openRoom();
  agent.say('from a subagent', 'child');
  await runTurn(admin, agent, 'next');
  expect(paramsOf(admin, 'session/update')).toMatchObject([{ sessionId: 'child' }]);
  expect(agent.received('session/prompt')[0].params.sessionId).toBe('session-1');
  expect((await amux.debug()).rooms[0].segments).toHaveLength(1);
});

test('--emit-segment-frames=false hides segment events everywhere, and stock clients still hear of a switch', async () => {
  const { amux, admin } = await openRoom({ emitSegmentFrames: false });
  const stock = await joinedStock(amux, 'observer');
  await admin.call('amux/new_session');
  const clients = [admin, await caughtUp(amux, 'approver'), await caughtUp(amux, 'driver', { since: 0 })];
  for (const historyDelivery of ['response', 'stream']) {
    await admin.call('session/attach', { historyPolicy: 'full_lineage', _meta: { amux: { historyDelivery } } });
  }
  await Promise.all([admin.next('amux/replay_complete'), stock.sync()]);
  expect(clients.flatMap(({ frames }) => frames).join()).not.toContain('amux/segment_');
  expect(stock.updates).toMatchObject([{ title: 'amux: the room switched to a new session' }]);
});
