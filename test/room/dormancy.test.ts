import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { AGENT_INFO } from '../support/agent.js';
import {
  caughtUp,
  joinedStock,
  leaveUntilDormant,
  loadedStock,
  openRoom,
  outlineOf,
  paramsOf,
  runTurn,
  seqOf,
  sessionIdsOf,
  transcriptOf,
} from '../support/conversation.js';
import { startTurn } from '../support/server.js';

const replaysOnLoad = (_request, agent) => {
  agent.say('replayed by the agent');
  return {};
};

async function dormantRoom(handlers = { 'session/load': replaysOnLoad }) {
  const { amux, admin, agent } = await openRoom({ sessionTtlSeconds: 0.02, handlers });
  await runTurn(admin, agent, 'before', 'earlier');
  await leaveUntilDormant(agent, admin);
  return amux;
}

test.each(['driver', 'admin'])("the %s's phone that was away longer than the TTL carries on", async (name) => {
  const amux = await dormantRoom();
  expect(await amux.debug()).toMatchObject({
    rooms: [],
    roomCount: 0,
    dormantRooms: [{ roomId: 'default', cachedSessionId: 'session-1' }],
  });
  const phone = await loadedStock(amux, name, 'session-1');
  const agent = await amux.agents.next();
  await runTurn(phone, agent, 'again', 'later');
  expect(transcriptOf(phone.messages)).toEqual(['> before', 'earlier', 'later']);
  expect(agent.messages.slice(1)).toMatchObject([
    { method: 'session/load', params: { sessionId: 'session-1', cwd: amux.cwd, mcpServers: [] } },
    { method: 'session/prompt', params: { sessionId: 'session-1' } },
  ]);
  expect((await amux.debug()).rooms).toMatchObject([{ activeSegmentId: 'seg-1' }]);
});

test.each([
  ['refuses the load', { 'session/load': (request, agent) => agent.fail(request) }],
  ['cannot load at all', { initialize: () => ({ ...AGENT_INFO, agentCapabilities: {} }) }],
])('when the agent %s, the phone keeps its id and transcript, and is told', async (_how, handlers) => {
  const amux = await dormantRoom(handlers);
  const phone = await loadedStock(amux, 'admin', 'session-1');
  const agent = await amux.agents.next();
  await runTurn(phone, agent, 'again', 'later');
  expect(agent.received('session/prompt')[0].params.sessionId).toBe('session-2');
  expect(transcriptOf(phone.messages)).toEqual([
    '> before',
    'earlier',
    expect.stringMatching(/^amux: the agent could not load the session/),
    'later',
  ]);
  expect(sessionIdsOf(phone)).toEqual(['session-1']);
});

test('an observer reads a dormant room without starting its agent', async () => {
  const amux = await dormantRoom();
  for (const observer of [await caughtUp(amux, 'observer'), await joinedStock(amux, 'observer')]) {
    expect(transcriptOf(observer.messages)).toEqual(['> before', 'earlier']);
  }
  expect((await amux.debug()).rooms).toMatchObject([{ agentPid: null, agentState: 'stopped' }]);
});

test('since resumes across dormancy, and turn numbers go on', async () => {
  const { amux, admin, agent } = await openRoom({ sessionTtlSeconds: 0.02 });
  const phone = await caughtUp(amux, 'driver', { since: 0 });
  const place = { since: seqOf(phone.messages.findLast(seqOf)), log: phone.messages[0].params.logId };
  await phone.close();
  await runTurn(admin, agent, 'while away', 'missed');
  await leaveUntilDormant(agent, admin);

  const returned = await amux.connect('driver', place);
  await runTurn(returned, await amux.agents.next(), 'back', 'welcome');
  expect(outlineOf(returned.messages)).not.toContain('replay_gap');
  expect(transcriptOf(returned.messages)).toEqual(['> while away', 'missed', '> back', 'welcome']);
  expect(paramsOf(returned, 'amux/turn_started').map(({ amuxTurnId }) => amuxTurnId)).toEqual(['at-1', 'at-2']);
});

test('the TTL starts only once no turn, queued prompt or permission request is open', async () => {
  const { amux, admin, agent } = await openRoom({ sessionTtlSeconds: 0.01, approvalTimeoutSeconds: 600 });
  const expectAwake = async () => {
    await agent.sync();
    await sleep(40);
    expect((await amux.debug()).rooms).toMatchObject([{ subscribers: [], ttlPending: false, agentState: 'ready' }]);
  };
  const { prompt } = await startTurn(admin, agent);
  await admin.call('amux/queue_prompt', { text: 'next' });
  await admin.close();
  await expectAwake();
  agent.endTurn(prompt);
  const queued = await agent.next('session/prompt');
  await expectAwake();
  const toolCall = { toolCallId: 'background' };
  const options = [{ optionId: 'yes', name: 'Yes', kind: 'allow_once' }];
  const ask = {
    id: 'ask',
    method: 'session/request_permission',
    params: { sessionId: 'session-1', toolCall, options },
  };
  // In one write, so that the room is not idle between the two.
  const lines = [{ id: queued.id, result: { stopReason: 'end_turn' } }, ask];
  agent.socket.write(lines.map((line) => `${JSON.stringify({ jsonrpc: '2.0', ...line })}\n`).join(''));
  await expectAwake();
  agent.notify('$/cancel_request', { requestId: 'ask' });
  await agent.exited;
  expect((await amux.debug()).dormantRooms).toHaveLength(1);
});

test('a visitor within the TTL finds the same agent', async () => {
  const { amux, admin, agent } = await openRoom();
  await admin.close();
  await expect.poll(async () => (await amux.debug()).rooms[0].ttlPending, { timeout: 10_000 }).toBe(true);
  await runTurn(await joinedStock(amux, 'driver'), agent, 'still there?');
  expect((await amux.debug()).rooms).toMatchObject([{ ttlPending: false, agentPid: agent.process.pid }]);
});
