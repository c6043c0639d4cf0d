import { expect, test } from 'vitest';
import { caughtUp, joinedStock, openRoom, outlineOf, runTurn, transcriptOf } from '../support/conversation.js';
import { startTurn } from '../support/server.js';

const MISSING = 'amux: earlier messages are missing, because they are no longer in the history';
const padded = (word) => word.padEnd(1000, '.');
const wordsOf = (client) => transcriptOf(client.messages).map((text) => text.replace(/\.+$/, ''));

test('--replay-turns keeps the last turns, and a stock client is told that there were more', async () => {
  const { amux, admin, agent } = await openRoom({ replayTurns: 2 });
  for (const word of ['one', 'two']) await runTurn(admin, agent, word, word);
  expect(wordsOf(await joinedStock(amux, 'observer'))).toEqual(['> one', 'one', '> two', 'two']);
  await runTurn(admin, agent, 'three', 'three');
  const kept = ['> two', 'two', '> three', 'three'];
  const latecomer = await caughtUp(amux, 'observer');
  expect(wordsOf(latecomer)).toEqual(kept);
  expect(latecomer.messages[1]).toMatchObject({ method: 'amux/peer_joined', params: { peerId: 'admin' } });
  expect(wordsOf(await joinedStock(amux, 'observer'))).toEqual([MISSING, ...kept]);
  expect(transcriptOf((await admin.call('session/attach')).history)).toEqual(kept);
});

test.each([0, 1])(
  "with --replay-turns %i, losing another session's turns is not called a loss",
  async (replayTurns) => {
    const { amux, admin, agent } = await openRoom({ replayTurns });
    await runTurn(admin, agent, 'old');
    await admin.call('amux/new_session');
    if (replayTurns > 0) await runTurn(admin, agent, 'new');
    expect(wordsOf(await joinedStock(amux, 'observer'))).toEqual(replayTurns > 0 ? ['> new'] : []);
  },
);

test('--replay-turns 0 keeps nothing, while live traffic and open permission requests still arrive', async () => {
  const { amux, admin, agent } = await openRoom({ replayTurns: 0 });
  await runTurn(admin, agent, 'one', 'gone');
  await startTurn(admin, agent, 'two');
  agent.ask();
  await agent.sync();
  const approver = await caughtUp(amux, 'approver');
  expect(outlineOf(approver.messages)).toEqual(['session_context', 'session/request_permission', 'result']);
  expect((await approver.call('session/attach')).history).toEqual([]);
  expect(admin.text).toBe('gone');
});

test('past the byte limit the oldest whole turns go', async () => {
  const { amux, admin, agent } = await openRoom({ maxReplayBytes: 7000 });
  for (const word of ['a', 'b', 'c', 'd']) await runTurn(admin, agent, word, padded(`${word}1`), padded(`${word}2`));
  expect(wordsOf(await caughtUp(amux, 'observer'))).toEqual(['> c', 'c1', 'c2', '> d', 'd1', 'd2']);
});

test('a single turn that is too large loses its oldest frames, though not for those who were there', async () => {
  const { amux, admin, agent } = await openRoom({ maxReplayBytes: 4000 });
  const words = Array.from({ length: 20 }, (_, index) => String(index));
  await runTurn(admin, agent, 'long', ...words.map(padded));
  expect(wordsOf(admin)).toEqual(['> long', ...words]);
  expect(wordsOf(await joinedStock(amux, 'observer'))).toEqual([MISSING, '17', '18', '19']);
});

test('presence and busy events cannot push turns out, and do not grow without bound', async () => {
  const { amux, admin, agent } = await openRoom({ maxReplayBytes: 4000 });
  await runTurn(admin, agent, 'kept', padded('safe'));
  const holder = await amux.connect('driver', { peer_id: 'p'.repeat(128) });
  await startTurn(holder, agent, 'running');
  const floods = 8000;
  for (let index = 0; index < floods; index++) admin.notify('session/prompt', { prompt: [] });
  await admin.sync();
  agent.say('after');
  await agent.sync();
  const latecomer = await caughtUp(amux, 'observer');
  expect(admin.received('amux/session_busy')).toHaveLength(floods);
  expect(wordsOf(latecomer)).toEqual(['> kept', 'safe', '> running', 'after']);
  expect(latecomer.received('amux/session_busy').length).toBeLessThan(floods * 0.6);
});

test('the latest commands, mode and config options survive eviction, but not a new session', async () => {
  const { amux, admin, agent } = await openRoom({ replayTurns: 1 });
  const stateOf = (name) => [
    { sessionUpdate: 'available_commands_update', availableCommands: [{ name, description: '' }] },
    { sessionUpdate: 'current_mode_update', currentModeId: name },
    { sessionUpdate: 'config_option_update', configOptions: [{ id: name }] },
  ];
  const stateIn = (client) => client.updates.filter(({ sessionUpdate }) => sessionUpdate.endsWith('_update'));
  for (const update of [...stateOf('stale'), ...stateOf('latest')]) agent.update(update);
  for (const word of ['one', 'two']) await runTurn(admin, agent, word);
  for (const client of [await caughtUp(amux, 'observer'), await joinedStock(amux, 'observer')]) {
    expect(stateIn(client)).toEqual(stateOf('latest'));
  }
  await admin.call('amux/new_session');
  await runTurn(admin, agent, 'three');
  expect(stateIn(await caughtUp(amux, 'approver'))).toEqual([]);
});

test('a subscriber who is behind still gets every busy event that history has no room for', async () => {
  const { amux, admin, agent } = await openRoom();
  const slow = await caughtUp(amux, 'observer');
  await startTurn(await amux.connect('driver', { peer_id: 'p'.repeat(128) }), agent, 'running');
  slow.socket.pause();
  // More than the sockets' buffers take, so that what follows waits in the log.
  agent.say('x'.repeat(16 * 1024 * 1024));
  await agent.sync();
  const floods = 8000;
  for (let index = 0; index < floods; index++) admin.notify('session/prompt', { prompt: [] });
  await admin.sync();
  slow.socket.resume();
  await slow.sync();
  expect(slow.received('amux/session_busy').length).toBe(floods);
});
