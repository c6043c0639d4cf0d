import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { caughtUp, openRoom, runTurn, seqOf } from '../support/conversation.js';
import { KIB, upTo } from '../support/faults.js';
import { startTurn } from '../support/server.js';

const TURNS = 40;
const indexOf = (client, isIt) => client.messages.findIndex(isIt);
const isEnd = ({ method, params }) => method === 'amux/replay_complete' && params.phase === 'backfill';

/** A client that has asked for 4 MB of history, which its socket could take at once, and has stopped reading. */
async function midBackfill(replayOrder, options) {
  const { amux, admin, agent } = await openRoom();
  for (const turn of upTo(TURNS)) await runTurn(admin, agent, `${turn}`, ...upTo(50).map(() => 'x'.repeat(2 * KIB)));
  await startTurn(admin, agent, 'running');
  const client = await amux.connect('approver', { replay: 'skip' }, options);
  await client.sync();
  client.socket.pause();
  void client.request('session/attach', { _meta: { amux: { historyDelivery: 'stream', replayOrder } } });
  // Each answer takes the server a turn of its event loop, in which it sends what it can.
  for (const _ of upTo(100)) await admin.sync();
  agent.say('live');
  const asked = agent.ask('make');
  await agent.sync();
  client.socket.resume();
  return { amux, client, asked };
}

test('a live update and a request go ahead of a backfill, which still arrives whole', async () => {
  const { amux, client, asked } = await midBackfill('newest_turn_first');
  const request = await client.answer('yes');
  expect((await asked).result).toEqual(selected('yes'));
  const { frameCount, replayBoundarySeq } = (await client.next('amux/replay_complete', { phase: 'backfill' })).params;
  const ahead = client.frames.slice(0, client.messages.indexOf(request)).join('');
  expect([ahead.includes('"live"'), ahead.length < 256 * KIB]).toEqual([true, true]);
  const start = indexOf(client, ({ params }) => params?.phase === 'backfill');
  expect(client.messages.slice(start).filter(seqOf)).toHaveLength(frameCount);
  const all = (await caughtUp(amux, 'observer')).messages.map(seqOf).filter((seq) => seq <= replayBoundarySeq);
  expect(client.messages.flatMap((message) => seqOf(message) ?? []).sort((a, b) => a - b)).toEqual(all);
});

test('a client that answers no pings gets all of it too', async () => {
  const { client } = await midBackfill('newest_turn_first', { autoPong: false });
  await client.next('amux/replay_complete', { phase: 'backfill' });
  expect(client.received('amux/turn_complete')).toHaveLength(TURNS);
});

test('in chronological order, what is live waits for what came before it', async () => {
  const { client } = await midBackfill('chronological');
  await client.next('session/request_permission');
  expect(client.text.endsWith('live')).toBe(true);
  expect(indexOf(client, ({ params }) => params?.update?.content.text === 'live')).toBe(indexOf(client, isEnd) + 1);
});
