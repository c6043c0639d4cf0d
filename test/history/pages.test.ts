import { once } from 'node:events';
import { get } from 'node:http';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { caughtUp, openRoom, outlineOf, runTurn, seqOf, transcriptOf } from '../support/conversation.js';
import { driving, KIB, MIB, peakMemoryOf, upTo } from '../support/faults.js';
import { admitGuest } from '../support/gateway.js';
import { allPages, entriesOf, growCall, mergedTurns, pageOf, playTurns } from '../support/pages.js';
import { bearer, ENTRIES, entry, startAmux, startTurn, tokenOf } from '../support/server.js';
import { kill, storeSite } from './store/support.js';

/** Each gives a server, and a way to get the one that a late joiner finds. */
const KEEPING = {
  'in memory': async (options) => ({ amux: await startAmux(options), later: (amux) => amux }),
  'in a store': (options) => stored(options),
  'in a store with a budget': (options) => stored({ ...options, maxStoreBytes: 16 * MIB }),
};
async function stored(options) {
  const store = await storeSite(options);
  return { amux: await store.start(), later: async (amux) => amux.server.close().then(() => store.start()) };
}

describe.each(Object.keys(KEEPING))('%s', (keeping) => {
  test('pages go back to the first turn, in whole turns with each message and call as one entry', async () => {
    const { amux: first, later } = await KEEPING[keeping]();
    const { driver, agent } = await driving(first);
    await playTurns(driver, agent, 0, 40);
    const pages = await allPages(await later(first));
    expect(transcriptOf(entriesOf(pages))).toEqual(mergedTurns(0, 40));
    expect(pages.length).toBeGreaterThan(2);
    for (const page of pages.slice(1)) expect(page.history[0].method).toBe('amux/turn_started');
    for (const page of pages)
      expect([JSON.stringify(page).length < 80 * KIB, page.isTruncated]).toEqual([true, undefined]);
    expect(pages.at(-1).history.at(-3).params.update).toEqual({
      sessionUpdate: 'tool_call',
      toolCallId: 't',
      title: 'call 39',
      status: 'completed',
    });
  });

  test('a call with 10,000 growing updates pushes out neither its own start nor earlier turns', async () => {
    const { amux: first, later } = await KEEPING[keeping]({ maxReplayBytes: 2 * MIB });
    const { driver, agent } = await driving(first);
    await playTurns(driver, agent, 0, 3);
    const { prompt } = await startTurn(driver, agent, 'build');
    await driver.close();
    const output = await growCall(agent, 10_000, 1);
    agent.endTurn(prompt);
    await agent.sync();
    const amux = await later(first);
    const entries = entriesOf(await allPages(amux));
    expect(transcriptOf(entries)).toEqual([...mergedTurns(0, 3), '> build', 'make all']);
    expect(entries.at(-2).params.update.content[0].content.text).toBe(output);

    const replayed = await caughtUp(amux, 'observer', { since: 0 });
    expect([replayed.received('amux/replay_gap'), replayed.updates[0].title]).toEqual([[], 'call 0']);
    expect(replayed.updates.at(-1).content[0].content.text).toBe(output);
    expect(replayed.frames.join('').length).toBeLessThan(6 * MIB);
  });
});

test('replaced updates are all replayed for as long as history has room for them', async () => {
  const { amux, agent } = await openRoom();
  await growCall(agent, 500, 10);
  await agent.sync();
  expect((await caughtUp(amux, 'observer')).updates).toHaveLength(501);
});

test('a subscriber who is behind is sent every update, though history drops those that were replaced', async () => {
  const { amux, agent } = await openRoom({ maxReplayBytes: 64 * KIB });
  const slow = await caughtUp(amux, 'observer');
  slow.socket.pause();
  await growCall(agent, 2000, 8);
  await agent.sync();
  slow.socket.resume();
  await slow.sync();
  expect(slow.updates.slice(1).map(({ content }) => content[0].content.text.length)).toEqual(
    upTo(2000).map((index) => (index + 1) * 8),
  );
});

test('output that comes in pieces, and a diff that other content follows, are never dropped as replaced', async () => {
  const { amux, agent } = await openRoom({ maxReplayBytes: 64 * KIB });
  const update = (fields) => agent.update({ sessionUpdate: 'tool_call_update', toolCallId: 'growing', ...fields });
  const [diff, pieces] = [
    { type: 'diff', path: '/a', newText: 'n'.repeat(KIB) },
    ['a', 'b', 'c'].map((c) => c.repeat(KIB)),
  ];
  update({ content: [diff] });
  for (const data of pieces) update({ _meta: { terminal_output: { data } } });
  for (const size of upTo(1000))
    update({ content: [{ type: 'content', content: { type: 'text', text: 'x'.repeat(KIB + size) } }] });
  await agent.sync();
  const updates = entriesOf(await allPages(amux)).flatMap(({ params }) => params.update ?? []);
  expect(updates.map(({ content }) => content[0].type)).toEqual(['diff', 'content']);
  expect(updates[1]._meta.terminal_output.data).toBe(pieces.join(''));
});

test('one long turn comes in pages that split no message and no call', async () => {
  const { amux, admin, agent } = await openRoom();
  await startTurn(admin, agent, 'long');
  for (const step of upTo(60)) {
    agent.update({ sessionUpdate: 'tool_call', toolCallId: `t${step}`, title: `call ${step}` });
    for (const half of 'ab') agent.say(half.repeat(4 * KIB));
    agent.update({ sessionUpdate: 'tool_call_update', toolCallId: `t${step}`, rawOutput: 'o'.repeat(4 * KIB) });
  }
  await agent.sync();
  const pages = await allPages(amux);
  expect(pages.length).toBeGreaterThan(2);
  const said = 'a'.repeat(4 * KIB) + 'b'.repeat(4 * KIB);
  expect(transcriptOf(entriesOf(pages))).toEqual(['> long', ...upTo(60).flatMap((step) => [`call ${step}`, said])]);
});

test('large calls that grow side by side are one entry each, in one page', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  await startTurn(driver, agent, 'build');
  await driver.close();
  for (const id of ['a', 'b']) agent.update({ sessionUpdate: 'tool_call', toolCallId: id, title: id });
  for (const count of upTo(12)) {
    const content = [{ type: 'content', content: { type: 'text', text: 'y'.repeat(520 * KIB + count) } }];
    agent.update({ sessionUpdate: 'tool_call_update', toolCallId: 'ab'[count % 2], content });
  }
  await agent.sync();
  const { history } = await pageOf(amux);
  const calls = history.map(({ params: { update } }) => [update.title, update.content[0].content.text.length]);
  expect(calls).toEqual([
    ['a', 520 * KIB + 10],
    ['b', 520 * KIB + 11],
  ]);
});

test("a subagent's commands do not hide the session's own", async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  await startTurn(driver, agent);
  const offer = (name) => ({ sessionUpdate: 'available_commands_update', availableCommands: [{ name }] });
  for (const name of ['old', 'own']) agent.update(offer(name));
  agent.update(offer('other'), 'subagent');
  await agent.sync();
  const { history } = await pageOf(amux);
  expect(history.flatMap(({ params }) => params.update?.availableCommands[0].name ?? [])).toEqual(['own', 'other']);
});

test('the audit log says who has read a room, once however many pages they take', async () => {
  const amux = await startAmux();
  await driving(amux);
  for (const name of ['observer', 'observer', 'admin']) await pageOf(amux, {}, name);
  expect(amux.audit().filter(({ event }) => event === 'history_read')).toMatchObject([
    { identity: 'observer', role: 'observer', room: 'default', address: '127.0.0.1' },
    { identity: 'admin' },
  ]);
});

test('with state=true a page brings what still holds from before it, and the people whom it names', async () => {
  const { amux, admin, agent } = await openRoom();
  const approver = await caughtUp(amux, 'approver', { peer_id: 'p1', peer_name: 'Tablet' });
  agent.update({ sessionUpdate: 'available_commands_update', availableCommands: [] });
  await runTurn(admin, agent, 'earlier', 'done');
  await startTurn(admin, agent, 'running');
  for (const content of ['old', 'new']) agent.update({ sessionUpdate: 'plan', entries: [{ content }] });
  for (const text of ['gone', 'waits']) await admin.call('amux/queue_prompt', { text });
  await admin.call('amux/unqueue_prompt', { queueItemId: 'q-1' });
  void agent.ask('open');
  await approver.next('session/request_permission');
  for (const messageId of upTo(30))
    agent.update({
      sessionUpdate: 'agent_message_chunk',
      messageId,
      content: { type: 'text', text: 'x'.repeat(10 * KIB) },
    });
  const settled = agent.ask('settled');
  await approver.answer('yes');
  expect((await settled).result).toEqual(selected('yes'));
  await approver.close();

  const { state, peers } = await pageOf(amux, { state: true });
  expect(state.map(({ method, params }) => params.update?.sessionUpdate ?? method)).toEqual([
    ...['amux/segment_started', 'available_commands_update', 'amux/turn_started', 'plan'],
    ...['amux/queue_item_added', 'amux/agent_request_opened'],
  ]);
  expect(state.slice(2).map(({ params }) => params)).toMatchObject([
    { amuxTurnId: 'at-2' },
    { update: { entries: [{ content: 'new' }] } },
    { text: 'waits' },
    { command: 'open' },
  ]);
  expect(peers).toEqual([{ peerId: 'p1', peerName: 'Tablet', role: 'approver', identity: 'approver' }]);
  expect((await pageOf(amux)).state).toBeUndefined();
});

test('a page ends where the live stream begins, and `after` gives only what was missed', async () => {
  const { amux, admin, agent } = await openRoom();
  await startTurn(admin, agent, 'go');
  agent.say('one ');
  await agent.sync();
  const { replaySeq: after } = await pageOf(amux);
  for (const word of ['two ', 'three ']) agent.say(word);
  await agent.sync();
  const client = await caughtUp(amux, 'observer', { since: 'none', replay: 'skip' });
  const { logId, replaySeq } = client.messages[0].params;
  agent.say('four');
  await client.next('session/update');
  const page = await pageOf(amux, { after, before: replaySeq + 1 });
  expect([page.logId, page.replaySeq, page.before]).toEqual([logId, replaySeq, undefined]);
  expect([transcriptOf(page.history), seqOf(page.history[0]), client.text]).toEqual([
    ['two three '],
    after + 1,
    'four',
  ]);
});

test('replay=short resumes a short absence, and leaves a long one or a gap to pages', async () => {
  const { amux, admin, agent } = await openRoom();
  await playTurns(admin, agent, 0, 1);
  const { replaySeq: last, logId } = await pageOf(amux);
  const resumed = (since, log = logId) => caughtUp(amux, 'observer', { replay: 'short', since, log });
  const near = await resumed(last - 3);
  expect([near.messages[0].params.replaySeq, near.text]).toEqual([undefined, '0.498 0.499 ']);
  for (const far of [() => resumed(2), () => resumed(last - 3, 'another-log'), () => resumed('none')]) {
    const { messages } = await far();
    expect(outlineOf(messages)).toEqual(['session_context', 'result']);
    expect(messages[0].params.replaySeq).toBeGreaterThan(last);
  }
});

test.each([
  [{ replayTurns: 2 }, ['> c', '> d'], true],
  [{ replayTurns: 0 }, [], true],
  [{ replayTurns: 4 }, ['> a', '> b', '> c', '> d'], undefined],
])('pages keep to %j, and say whether there was more', async (options, prompts, isTruncated) => {
  const { amux, admin, agent } = await openRoom(options);
  for (const text of 'abcd') await runTurn(admin, agent, text);
  const page = await pageOf(amux);
  expect([transcriptOf(page.history), page.isTruncated]).toEqual([prompts, isTruncated]);
});

test('a page is compressed as the client allows', async () => {
  const { amux, admin, agent } = await openRoom();
  await playTurns(admin, agent, 0, 5);
  const fetched = async (encodings) => {
    const headers = { ...bearer(tokenOf('observer')), 'Accept-Encoding': encodings };
    const [response] = await once(get(`${amux.url}/history`, { headers }), 'response');
    expect(response.headers['cache-control']).toBe('no-store');
    return [response.headers['content-encoding'], Buffer.concat(await response.toArray())];
  };
  const [[none, plain], [gzip, gzipped], [br, brotli]] = await Promise.all(['br;q=0', 'gzip', 'gzip, br'].map(fetched));
  expect([none, gzip, br]).toEqual([undefined, 'gzip', 'br']);
  expect([gunzipSync(gzipped), brotliDecompressSync(brotli)].map(String)).toEqual([String(plain), String(plain)]);
  expect(Math.max(gzipped.length, brotli.length)).toBeLessThan(plain.length / 3);
});

test('only those who may enter a room can read it, and asking creates no room and starts no agent', async () => {
  const tokens = [...ENTRIES, entry('confined', 'observer', { rooms: ['other'] })];
  const { amux } = await openRoom({ auth: { tokens } });
  const guest = await admitGuest(amux);
  const statusOf = async (query, token) =>
    (await fetch(`${amux.url}/history?${query}`, { headers: token ? bearer(token) : {} })).status;
  expect({
    nobody: await statusOf(''),
    inTheUrl: await statusOf(`token=${tokenOf('admin')}`),
    confined: await statusOf('room=default', tokenOf('confined')),
    guest: await statusOf('room=default', guest.token),
    unopened: await statusOf('room=other', tokenOf('admin')),
    badRoom: await statusOf('room=../x', tokenOf('admin')),
    badSeq: await statusOf('before=-1', tokenOf('admin')),
  }).toEqual({ nobody: 401, inTheUrl: 401, confined: 403, guest: 403, unopened: 404, badRoom: 400, badSeq: 400 });
  expect(await amux.debug()).toMatchObject({ roomCount: 1, dormantRooms: [] });
});

test('without tokens, another site cannot read a page', async () => {
  const amux = await startAmux({ auth: false });
  await caughtUp(amux, 'anyone');
  const statusFrom = async (site) => {
    const [response] = await once(get(`${amux.url}/history`, { headers: { 'Sec-Fetch-Site': site } }), 'response');
    return response.resume().statusCode;
  };
  expect([await statusFrom('same-origin'), await statusFrom('cross-site')]).toEqual([200, 403]);
});

test.runIf(process.platform === 'linux')('with a store, a long history is not held in memory', async () => {
  const store = await storeSite({ maxReplayBytes: 256 * MIB });
  const amux = await store.spawn();
  const { driver, agent } = await driving(amux);
  await startTurn(driver, agent);
  await driver.close();
  for (const number of upTo(3200)) {
    agent.update({
      sessionUpdate: 'agent_message_chunk',
      messageId: number,
      content: { type: 'text', text: 'x'.repeat(64 * KIB) },
    });
    if (agent.socket.writableNeedDrain) await once(agent.socket, 'drain');
  }
  await agent.sync();
  expect((await amux.debug()).rooms[0].replayLogLen).toBeGreaterThan(3200);
  expect(peakMemoryOf(amux.child.pid)).toBeLessThan(200 * MIB);
  await kill(amux);
});
