// Replaced updates leave the store's files, and take nothing else with them.
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { caughtUp, transcriptOf } from '../../support/conversation.js';
import { driving, eventually, KIB, MIB, paramsOf, upTo } from '../../support/faults.js';
import { allPages, entriesOf, growCall, mergedTurns, playTurns } from '../../support/pages.js';
import { startTurn } from '../../support/server.js';
import { drops, kill, linesBytes, storeSite } from './support.js';

const saidIn = async (amux) => transcriptOf(entriesOf(await allPages(amux)));

/** Three turns, and a fourth that is left running with nobody in the room. */
async function building(amux) {
  const { driver, agent } = await driving(amux);
  await playTurns(driver, agent, 0, 3, 20);
  await startTurn(driver, agent, 'build');
  await driver.close();
  return agent;
}
const BUILT = [...mergedTurns(0, 3, 20), '> build', 'make all'];

test.each([{ maxStoreBytes: 4 * MIB }, { maxReplayBytes: MIB }])(
  'with %j, updates that are much of a file each neither pile up nor push a turn out',
  async (options) => {
    const store = await storeSite(options);
    const amux = await store.start();
    const agent = await building(amux);
    await growCall(agent, 200, 1500);
    await agent.sync();
    await eventually(() => linesBytes(store) < 2 * MIB);
    expect([await saidIn(amux), drops(store)]).toEqual([BUILT, []]);
  },
);

test('an agent that writes faster than its files are compacted has to wait', async () => {
  const store = await storeSite({ maxStoreBytes: 4 * MIB });
  const agent = await building(await store.spawn());
  let peak = 0;
  for (const _ of upTo(4000)) {
    const content = [{ type: 'content', content: { type: 'text', text: 'x'.repeat(10 * KIB) } }];
    agent.update({ sessionUpdate: 'tool_call_update', toolCallId: 'c', content });
    if (!agent.socket.writableNeedDrain) continue;
    await once(agent.socket, 'drain');
    peak = Math.max(peak, linesBytes(store));
  }
  expect(peak).toBeGreaterThan(0);
  expect(peak).toBeLessThan(4 * MIB);
});

test('what a killed server had yet to compact costs no turn its place in the budget', async () => {
  const store = await storeSite({ maxStoreBytes: 1024 * MIB });
  const first = await store.spawn();
  const agent = await building(first);
  await growCall(agent, 200, 300);
  await agent.sync();
  await kill(first);
  // As it stands between a rotation and the rewrite.
  const lines = readFileSync(store.path(), 'utf8').split(/(?<=\n)/);
  writeFileSync(store.earlierPath('1.kept.jsonl'), lines.slice(0, -1).join(''));
  writeFileSync(store.path(), lines.at(-1));
  expect(linesBytes(store)).toBeGreaterThan(5 * MIB);

  const amux = await store.start({ maxStoreBytes: 4 * MIB });
  await eventually(() => linesBytes(store) < 500 * KIB);
  expect([await saidIn(amux), drops(store)]).toEqual([BUILT, []]);
});

test('a newcomer still learns who has come and gone', async () => {
  const store = await storeSite({ maxReplayBytes: MIB });
  const amux = await store.start();
  const { driver, agent } = await driving(amux);
  await (await caughtUp(amux, 'approver')).close();
  await driver.next('amux/peer_left');
  await startTurn(driver, agent, 'build');
  for (const _ of upTo(2)) await growCall(agent, 200, 100);
  await agent.sync();
  await eventually(() => existsSync(store.path('default.jsonl.1')) && store.lines('default.jsonl.1').length < 20);
  const late = await caughtUp(amux, 'observer');
  const peersIn = (method) => paramsOf(late, method).map(({ peerId }) => peerId);
  expect([peersIn('amux/peer_joined'), peersIn('amux/peer_left')]).toEqual([['driver', 'approver'], ['approver']]);
});
