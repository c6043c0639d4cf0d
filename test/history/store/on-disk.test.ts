// With a store, history is read from its files when it is asked for.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openThreads } from '../../rooms/site.js';
import { caughtUp, joinedStock, transcriptOf } from '../../support/conversation.js';
import { driving, KIB, MIB, paramsOf, runTurn, stream, upTo } from '../../support/faults.js';
import { asAdmin, connectParams, openGateway } from '../../support/gateway.js';
import { openHttpClient } from '../../support/http-client.js';
import { allPages, answerOf, entriesOf, mergedTurns, pageOf, playTurns } from '../../support/pages.js';
import { joined, startAmux, startTurn, tokenOf } from '../../support/server.js';
import { conversationOf, kill, newcomer, storeSite } from './support.js';

const TURNS = 16;
const ALL_SAID = upTo(TURNS)
  .flatMap((turn) => answerOf(turn, 500))
  .join('');
const withoutTimes = (value) => JSON.stringify(value).replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, '');

/** Too long to be read at start-up, or to be held in memory. */
async function longStore(options) {
  const store = await storeSite(options);
  const amux = await store.start();
  const { driver, agent } = await driving(amux);
  await playTurns(driver, agent, 0, TURNS);
  await amux.server.close();
  return store;
}

test.each([{}, { maxReplayBytes: 2 * MIB }, { replayTurns: 15 }])(
  'with %j, every kind of replay is the same from the files as from memory',
  async (options) => {
    const store = await storeSite(options);
    const replaysOf = async (amux) => {
      const admin = await joined(amux, 'admin');
      const agent = await amux.agents.next();
      agent.update({ sessionUpdate: 'available_commands_update', availableCommands: [] });
      await agent.sync();
      await playTurns(admin, agent, 0, 8);
      await admin.call('amux/new_session');
      agent.update({
        sessionUpdate: 'agent_message_chunk',
        messageId: 'm',
        content: { type: 'text', text: 'between' },
      });
      await agent.sync();
      await playTurns(admin, agent, 8, 30);
      const attach = async (historyPolicy, amux) =>
        (await admin.call('session/attach', { historyPolicy, afterMessageId: 'm', _meta: { amux } })).history;
      return [
        conversationOf(await newcomer(amux)),
        conversationOf(await newcomer(amux, { peer_id: 'resumed', since: 9000 })),
        (await joinedStock(amux, 'approver', { peer_name: 'Editor' })).updates,
        transcriptOf(await attach('full_lineage', { replayOrder: 'newest_turn_first' })),
        transcriptOf(await attach('after_message')),
      ].map(withoutTimes);
    };
    const [fromFiles, fromMemory] = [await replaysOf(await store.start()), await replaysOf(await startAmux(options))];
    expect(fromMemory.map(({ length }) => length > 50_000)).toEqual([true, true, true, true, true]);
    expect(fromFiles.map((replay, index) => replay === fromMemory[index])).toEqual([true, true, true, true, true]);
  },
);

test('a room opens the same with its index, without it, and with one that is damaged or out of date', async () => {
  const store = await longStore({ maxReplayBytes: MIB });
  const index = store.path('default.index.json');
  const first = readFileSync(index);
  const opened = async () => {
    const amux = await store.start();
    const found = [conversationOf(await newcomer(amux)), entriesOf(await allPages(amux))];
    await amux.server.close();
    return JSON.stringify(found);
  };
  const expected = await opened();
  expect(expected).toContain(`${TURNS - 1}.499`);
  const spoilers = [
    () => writeFileSync(index, readFileSync(index, 'utf8').replace(/"firstSeq":\d+/, '"firstSeq":8000')),
    () => rmSync(index),
    () => writeFileSync(index, '{"v":1'),
    () => writeFileSync(index, first),
  ];
  for (const spoil of spoilers) {
    spoil();
    expect((await opened()) === expected).toBe(true);
  }
});

test('only what is asked for is read, and damage elsewhere is told to whoever reaches it', async () => {
  const store = await longStore();
  // The file keeps its time to the nanosecond, so that the index cannot tell that it was changed.
  const stamp = store.path('stamp');
  execFileSync('touch', ['-r', store.path(), stamp]);
  writeFileSync(store.path(), readFileSync(store.path(), 'utf8').replace('"0.7 "', '"0.7 .'));
  execFileSync('touch', ['-r', stamp, store.path()]);

  const amux = await store.spawn();
  const { before, history } = await pageOf(amux);
  expect(transcriptOf(history).at(-1)).toBe(mergedTurns(0, TURNS).at(-1));
  expect((await amux.get(`/history?before=${before}`, 'observer')).status).toBe(500);
  expect((await (await amux.connect('observer')).closed).code).toBe(1011);
  await amux.stderr.until(/The line at byte \d+ of .*default\.jsonl is not JSON/);
});

test('a large room that is damaged lets the server start, and closes its visitors', async () => {
  const store = await longStore();
  const damaged = readFileSync(store.path(), 'utf8').replace('"seq":3,', '"seq":3');
  writeFileSync(store.path(), damaged);
  const amux = await store.spawn();
  expect((await (await amux.connect('driver')).closed).code).toBe(1011);
  await amux.stderr.until(/Line 3 of .*default\.jsonl is not JSON/);
  expect(readFileSync(store.path(), 'utf8') === damaged).toBe(true);
});

test('a room that has not been read is listed and reported, and can be deleted', async () => {
  const store = await longStore();
  const amux = await store.start();
  expect((await asAdmin(amux, 'rooms.list')).rooms).toMatchObject([{ room: 'default', title: 'prompt 0' }]);
  expect((await amux.debug()).dormantRooms).toMatchObject([
    { roomId: 'default', cachedSessionId: 'session-1', replayLogLen: store.lines().length },
  ]);
  await asAdmin(amux, 'rooms.delete', { room: 'default' });
  expect([(await amux.debug()).dormantRooms, existsSync(store.path('default.index.json'))]).toEqual([[], false]);
});

const LARGE_PROMPT = { sessionId: 'default', prompt: [{ type: 'text', text: 'x'.repeat(100 * KIB) }] };
const LOAD = { sessionId: 'default', cwd: '/', mcpServers: [] };
test.each([
  ['a WebSocket', (amux) => amux.connectStock('driver'), LARGE_PROMPT],
  ['HTTP', (amux) => openHttpClient(amux, tokenOf('driver')), LARGE_PROMPT],
  ['threads', (amux) => openThreads(amux, 'driver'), LARGE_PROMPT],
  [
    'the gateway',
    async (amux) => {
      const client = await openGateway(amux, { room: 'default' });
      void client.request('connect', connectParams(tokenOf('driver')));
      return client;
    },
    { ...LARGE_PROMPT, prompt: [{ type: 'text', text: 'x' }] },
  ],
])('what is sent over %s while the room is being read is handled, in order', async (name, connect, prompt) => {
  const store = await longStore();
  rmSync(store.path('default.index.json'));
  const amux = await store.start();
  const client = await connect(amux);
  const initialized = client.request('initialize', { protocolVersion: 1 });
  if (name === 'HTTP') await initialized;
  const loaded = client.request('session/load', LOAD);
  void client.request('session/prompt', prompt);
  expect((await loaded).error).toBeUndefined();
  expect(client.text === ALL_SAID).toBe(true);
  expect((await (await amux.agents.next()).next('session/prompt')).params.prompt).toEqual(prompt.prompt);
});

test('other rooms are served while one is being read', async () => {
  const store = await longStore();
  rmSync(store.path('default.index.json'));
  const amux = await store.spawn();
  const elsewhere = await caughtUp(amux, 'admin', { room: 'elsewhere' });
  const visitor = await amux.connect('observer', { replay: 'skip' });
  await elsewhere.sync();
  expect(visitor.messages).toEqual([]);
  await visitor.next('amux/session_context');
});

test('waking a room leaves its state file alone, until its session changes', async () => {
  const store = await storeSite();
  const first = await store.start();
  const before = await driving(first);
  await playTurns(before.driver, before.agent, 0, 1);
  await first.server.close();
  const state = () => readFileSync(store.path('default.state.json'), 'utf8');
  const saved = state();

  const amux = await store.start();
  const { driver, agent } = await driving(amux);
  await playTurns(driver, agent, 1, 2);
  expect(state()).toBe(saved);
  await (await joined(amux, 'admin')).call('amux/new_session');
  await driver.sync();
  expect(JSON.parse(state()).segments).toHaveLength(2);
});

test('a killed server leaves a room that opens whole, with its open turn closed', async () => {
  const store = await longStore();
  const first = await store.spawn();
  const { driver, agent } = await driving(first, { replay: 'skip' });
  await playTurns(driver, agent, TURNS, TURNS + 2);
  await startTurn(driver, agent, 'cut');
  await driver.next('amux/turn_started', { amuxTurnId: `at-${TURNS + 3}` });
  await kill(first);
  const entries = entriesOf(await allPages(await store.start()));
  expect(transcriptOf(entries)).toEqual([...mergedTurns(0, TURNS + 2), '> cut']);
  expect(entries.at(-1).params).toMatchObject({ amuxTurnId: `at-${TURNS + 3}`, stopReason: 'agent_exited' });
});

test('lines that another tool rewrote, with their keys in another order, are found and read', async () => {
  const store = await longStore();
  const rewritten = store.lines().map(({ frame, ...rest }) => JSON.stringify({ frame, ...rest }));
  writeFileSync(store.path(), `${rewritten.join('\r\n')}\r\n`);
  const amux = await store.start();
  expect(transcriptOf(entriesOf(await allPages(amux)))).toEqual(mergedTurns(0, TURNS));
});

test('a replay goes on through a rotation, and is closed if its lines are removed first', async () => {
  const store = await storeSite({ maxReplayBytes: 16 * MIB, maxBacklogBytes: 256 * MIB });
  const amux = await store.start();
  const { driver, agent } = await driving(amux);
  await startTurn(driver, agent);
  await driver.close();
  await stream(agent, 240);
  await agent.sync();
  const [early, late] = [await amux.connect('observer'), await amux.connect('approver')];
  for (const { socket } of [early, late]) socket.pause();
  await stream(agent, 32);
  await agent.sync();
  expect(existsSync(store.path('default.jsonl.1'))).toBe(true);
  early.socket.resume();
  await early.sync();
  expect(early.updates.map(({ content }) => Number.parseInt(content.text, 10))).toEqual([...upTo(240), ...upTo(32)]);
  await stream(agent, 300);
  await agent.sync();
  late.socket.resume();
  expect(await late.closed).toMatchObject({ code: 4408, reason: expect.stringContaining('History was dropped') });
});

test('if someone removes the lines, the room goes on without them and says so', async () => {
  const store = await longStore();
  const amux = await store.start();
  const { driver, agent } = await driving(amux, { replay: 'skip' });
  rmSync(store.path());
  expect((await (await amux.connect('observer')).closed).code).toBe(4408);
  await runTurn(driver, agent, 'after');
  const client = await newcomer(amux);
  expect([paramsOf(client, 'amux/replay_gap').length, client.text]).toEqual([1, 'after']);
  expect((await pageOf(amux)).isTruncated).toBe(true);
  await amux.server.close();
  expect((await newcomer(await store.start())).text).toBe('after');
});

test('an earlier session is loaded even if its lines have gone', async () => {
  const store = await storeSite();
  const amux = await store.start();
  const admin = await joined(amux, 'admin');
  const agent = await amux.agents.next();
  for (const _ of upTo(15)) await runTurn(admin, agent, 'x'.repeat(100 * KIB));
  await admin.call('amux/new_session');
  rmSync(store.path());
  const loaded = await admin.request('session/load', { sessionId: 'session-1', cwd: amux.cwd, mcpServers: [] });
  expect(loaded).toHaveProperty('result');
});
