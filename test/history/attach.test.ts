import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { caughtUp, failure, openRoom, outlineOf, paramsOf, seqOf, transcriptOf } from '../support/conversation.js';
import { startTurn } from '../support/server.js';

const PERMISSION = 'session/request_permission';
const [ONE, TWO, THREE] = ['one', 'two', 'three'].map((word) => [`> ${word}`, `${word} a`, `${word} b`]);
const FOUR = ['> four'];

/** One turn in an earlier session, two in this one, and a fourth that waits on a permission request. */
async function busyRoom() {
  const { amux, admin, agent } = await openRoom();
  for (const messageId of ['one', 'two', 'three']) {
    const { prompt, response } = await startTurn(admin, agent, messageId);
    for (const text of [`${messageId} a`, `${messageId} b`]) {
      agent.update({ sessionUpdate: 'agent_message_chunk', messageId, content: { type: 'text', text } });
    }
    agent.endTurn(prompt);
    await response;
    if (messageId === 'one') await admin.call('amux/new_session');
  }
  const client = await caughtUp(amux, 'approver', { replay: 'skip', peer_name: 'Tablet' });
  await startTurn(admin, agent, 'four');
  await admin.call('amux/queue_prompt', { text: 'five' });
  const asked = agent.ask('make');
  const request = await client.next(PERMISSION);
  /** Resolves to the result, and to the messages that followed it. */
  const attach = async (params, amux, who = client) => {
    const response = await who.request('session/attach', { ...params, _meta: amux && { amux } });
    await who.sync();
    return { ...response, after: who.messages.slice(who.messages.indexOf(response) + 1, -1) };
  };
  return { amux, client, request, asked, attach };
}

test('attach describes the room, and offers an open permission request again', async () => {
  const { client, request, asked, attach } = await busyRoom();
  const { result, after } = await attach({ sessionId: 'default', clientId: 'mine', historyPolicy: 'none' });
  const self = { clientId: 'approver', name: 'Tablet' };
  const connectedClients = [{ clientId: 'admin' }, self];
  const opened = { openedAt: expect.any(String), openedReplaySeq: expect.any(Number) };
  const closed = { closedAt: expect.any(String), closedReplaySeq: expect.any(Number), endReason: 'new_session' };
  const snapshot = {
    connectedClients,
    selfPeer: self,
    activeTurn: { amuxTurnId: 'at-4', peerId: 'admin' },
    queue: [{ queueItemId: 'q-1', peerId: 'admin', kind: 'queue', status: 'queued' }],
    pendingPermissions: [{ requestId: request.id, toolName: 'make', summary: 'make' }],
    replayBoundarySeq: seqOf((await attach({})).result.history.at(-1)),
    replayGeneration: 0,
    segments: [
      { id: 'seg-1', acpSessionId: 'session-1', ...opened, ...closed },
      { id: 'seg-2', acpSessionId: 'session-2', ...opened },
    ],
    activeSegmentId: 'seg-2',
  };
  expect(result).toEqual({
    sessionId: 'session-2',
    clientId: 'mine',
    historyPolicy: 'none',
    connectedClients,
    _meta: {
      amux: { connectedClients, appliedReplayOrder: 'chronological', appliedHistoryDelivery: 'response', snapshot },
    },
  });
  expect(after).toEqual([request]);
  client.reply(after[0], selected('yes'));
  expect((await asked).result).toEqual(selected('yes'));
});

test('each policy and order selects its stretch of history', async () => {
  const { attach, request } = await busyRoom();
  const newest = { replayOrder: 'newest_turn_first' };
  const afterMessage = (afterMessageId) => ({ historyPolicy: 'after_message', afterMessageId });
  for (const [params, options, policy, turns] of [
    [{}, undefined, 'full', [TWO, THREE, FOUR]],
    [{ historyPolicy: 'full' }, newest, 'full', [FOUR, THREE, TWO]],
    [{ historyPolicy: 'full_lineage' }, undefined, 'full_lineage', [ONE, TWO, THREE, FOUR]],
    [{ historyPolicy: 'full_lineage' }, newest, 'full_lineage', [FOUR, THREE, TWO, ONE]],
    [afterMessage('two'), undefined, 'after_message', [THREE, FOUR]],
    [afterMessage('two'), newest, 'after_message', [FOUR, THREE]],
    [afterMessage('two a'), undefined, 'full', [TWO, THREE, FOUR]],
    [afterMessage(undefined), undefined, 'full', [TWO, THREE, FOUR]],
  ]) {
    const { result, after } = await attach(params, options);
    const label = JSON.stringify([params, options]);
    expect([result.historyPolicy, transcriptOf(result.history), after], label).toEqual([
      policy,
      turns.flat(),
      [request],
    ]);
    expect(result._meta.amux.appliedReplayOrder).toBe(options?.replayOrder ?? 'chronological');
    expect(new Set(result.history.map((entry) => Object.keys(entry).join()))).toEqual(new Set(['method,params']));
  }
});

test("a later segment's history begins with the arrival of those who were already there", async () => {
  const { amux, admin, agent } = await openRoom();
  const { prompt, response } = await startTurn(admin, agent);
  await caughtUp(amux, 'observer');
  agent.endTurn(prompt);
  await response;
  await admin.call('amux/new_session');
  const { history } = await admin.call('session/attach');
  expect(history.map(({ params }) => params.peerId ?? params.segmentId)).toEqual(['admin', 'observer', 'seg-2']);
  await admin.call('session/attach', {
    _meta: { amux: { historyDelivery: 'stream', replayOrder: 'newest_turn_first' } },
  });
  expect((await admin.next('amux/replay_started')).params).toMatchObject({ phase: 'backfill', frameCount: 3 });
});

test('pending_only holds the open permission requests, for those who may answer them', async () => {
  const { amux, attach, request } = await busyRoom();
  const params = { historyPolicy: 'pending_only' };
  expect((await attach(params)).result.history).toEqual([{ method: PERMISSION, params: request.params }]);
  const { result, after } = await attach(params, undefined, await caughtUp(amux, 'observer'));
  expect([result.history, after]).toEqual([[], []]);
});

test('streamed history holds the same frames as a response, between markers that count them', async () => {
  const { attach } = await busyRoom();
  for (const historyPolicy of ['full', 'full_lineage']) {
    const { history } = (await attach({ historyPolicy })).result;
    const { result, after } = await attach({ historyPolicy }, { historyDelivery: 'stream' });
    expect([result.history, result._meta.amux.appliedHistoryDelivery]).toEqual([undefined, 'stream']);
    const marker = {
      roomId: 'default',
      phase: 'backfill',
      replayOrder: 'chronological',
      generation: 0,
      replayBoundarySeq: seqOf(history.at(-1)),
      frameCount: history.length,
    };
    expect(after.map(({ method, params }) => ({ method, params }))).toEqual([
      { method: PERMISSION, params: expect.anything() },
      { method: 'amux/replay_started', params: marker },
      ...history,
      { method: 'amux/replay_complete', params: marker },
    ]);
  }
});

test('a stream that is newest first sends the latest turn, then open requests, then the rest', async () => {
  const { client, attach } = await busyRoom();
  const { history } = (await attach({})).result;
  const { after } = await attach({}, { historyDelivery: 'stream', replayOrder: 'newest_turn_first' });
  expect(outlineOf(after).slice(0, 7)).toEqual([
    ...['replay_started', 'turn_started', 'queue_item_added', 'agent_request_opened', 'replay_complete'],
    ...[PERMISSION, 'replay_started'],
  ]);
  expect(transcriptOf(after)).toEqual([FOUR, THREE, TWO].flat());
  expect(paramsOf(client, 'amux/replay_complete')).toMatchObject([
    { phase: 'latest_segment', frameCount: 3 },
    { phase: 'backfill', frameCount: history.length - 3 },
  ]);
  expect(
    after
      .filter(seqOf)
      .map(seqOf)
      .sort((a, b) => a - b),
  ).toEqual(history.map(seqOf));
});

test('stream is applied only to full histories in the amux dialect, and the result says so', async () => {
  const { amux, attach } = await busyRoom();
  const stream = { historyDelivery: 'stream' };
  for (const historyPolicy of ['none', 'pending_only', 'after_message']) {
    expect((await attach({ historyPolicy }, stream)).result._meta.amux.appliedHistoryDelivery).toBe('response');
  }
  const { result, after } = await attach({}, stream, await amux.connectStock('observer'));
  expect([transcriptOf(result.history), after]).toEqual([[TWO, THREE, FOUR].flat(), []]);
});

test('a history of several megabytes arrives as one message, and live traffic follows it', async () => {
  const { amux, agent } = await openRoom();
  const chunk = 'é😀'.repeat(2000);
  for (let index = 0; index < 400; index++) agent.say(chunk);
  await agent.sync();
  const stock = await amux.connectStock('observer');
  const attached = stock.call('session/attach');
  await stock.sync();
  agent.say('live');
  expect(transcriptOf((await attached).history).filter((text) => text === chunk)).toHaveLength(400);
  expect((await stock.next('session/update')).params.update.content.text).toBe('live');
});

test('attach refuses an unknown session, policy or order', async () => {
  const { admin } = await openRoom();
  for (const method of ['session/attach', 'session/detach']) {
    expect(await admin.request(method, { sessionId: 'other' })).toMatchObject(failure(-32001, 'session_not_found'));
  }
  for (const params of [{ historyPolicy: 'most' }, { _meta: { amux: { replayOrder: 'random' } } }]) {
    expect(await admin.request('session/attach', params)).toMatchObject(failure(-32602, 'invalid_params'));
  }
});

test('detach answers, closes with 1000, and acts on nothing sent after it', async () => {
  const { amux, admin, agent } = await openRoom();
  const driver = await amux.connect('driver');
  const detached = driver.call('session/detach', { sessionId: 'session-1' });
  driver.prompt('too late');
  expect(await detached).toEqual({ sessionId: 'session-1', status: 'detached' });
  expect((await driver.closed).code).toBe(1000);
  await admin.next('amux/peer_left', { peerId: 'driver' });
  await agent.sync();
  expect(agent.received('session/prompt')).toEqual([]);
});
