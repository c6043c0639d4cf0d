import { cpSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { transcriptOf } from '../../support/conversation.js';
import { driving, eventually, KIB, limitFileSize, MIB, paramsOf, runTurn, upTo } from '../../support/faults.js';
import { admitGuest, asAdmin } from '../../support/gateway.js';
import { allPages, entriesOf, mergedTurns, playTurns } from '../../support/pages.js';
import { startAmux, startTurn } from '../../support/server.js';
import { drops, kill, linesBytes, newcomer, storeSite } from './support.js';

const FIXTURE = join(import.meta.dirname, '../../fixtures/replay-store-v1-kept');
const answersIn = async (amux, room, name) =>
  transcriptOf(entriesOf(await allPages(amux, { room }, name))).flatMap((text) => /^\d+/.exec(text)?.map(Number) ?? []);

async function fill(amux, room, turns) {
  const { driver, agent } = await driving(amux, { room, replay: 'skip' });
  for (const turn of turns) await runTurn(driver, agent, `${turn} `.padEnd(100 * KIB, 'x'));
  return { driver, agent };
}

test('with a budget, pages reach the first turn long after a replay has stopped doing so', async () => {
  const store = await storeSite({ maxReplayBytes: MIB, maxStoreBytes: 64 * MIB });
  const first = await store.spawn();
  const { driver, agent } = await driving(first);
  await playTurns(driver, agent, 0, 40);
  await kill(first);
  const amux = await store.start();
  const pages = await allPages(amux);
  expect([transcriptOf(entriesOf(pages)), pages[0].isTruncated]).toEqual([mergedTurns(0, 40), undefined]);
  const replayed = await newcomer(amux);
  expect([paramsOf(replayed, 'amux/replay_gap').length, replayed.text.includes('39.499')]).toEqual([1, true]);
  expect((await asAdmin(amux, 'rooms.list')).rooms).toMatchObject([{ title: 'prompt 0' }]);
  await asAdmin(amux, 'rooms.delete', { room: 'default' });
  expect(readdirSync(store.directory)).toEqual(['replay.lock']);
});

test('at the budget the oldest history goes, the log and the audit log say so, and its room goes on', async () => {
  const store = await storeSite({ maxStoreBytes: 4 * MIB });
  const first = await store.spawn();
  await fill(first, 'oldest', [0, 1]);
  await fill(first, 'older', upTo(18));
  await kill(first);
  const amux = await store.spawn();
  await fill(amux, 'newer', upTo(15));
  expect(drops(store)).toEqual([]);
  await fill(amux, 'newest', upTo(6));
  await amux.stderr.until(
    /History has reached 4 MB, so the oldest [\d.]+ KB of .*go on.* was dropped.*--max-store-bytes/,
  );
  await eventually(() => drops(store).length > 1);
  expect([drops(store).map(({ room }) => room), linesBytes(store) < 4 * MIB]).toEqual([['oldest', 'older'], true]);
  const older = await answersIn(amux, 'older');
  expect([older[0] > 0, older]).toEqual([true, upTo(18).slice(older[0])]);
  expect([await answersIn(amux, 'oldest'), await answersIn(amux, 'newer')]).toEqual([[], upTo(15)]);
  expect((await allPages(amux, { room: 'oldest' }))[0].isTruncated).toBe(true);

  await kill(amux);
  const restarted = await store.start();
  expect((await asAdmin(restarted, 'rooms.list')).rooms.at(-1)).toMatchObject({ room: 'oldest', title: 'go on' });
  const { driver, agent } = await fill(restarted, 'oldest', [2]);
  expect(agent.received('session/load')).toHaveLength(1);
  expect(paramsOf(driver, 'amux/turn_complete')).toMatchObject([{ amuxTurnId: 'at-3' }]);
  expect(await answersIn(restarted, 'oldest')).toEqual([2]);
});

test('a room that takes over half of the budget loses its own oldest turns first', async () => {
  const store = await storeSite({ maxStoreBytes: 2 * MIB });
  const amux = await store.start();
  await fill(amux, 'quiet', [0, 1]);
  await fill(amux, 'runaway', upTo(60));
  await eventually(() => linesBytes(store) <= 2 * MIB);
  const kept = await answersIn(amux, 'runaway');
  expect([await answersIn(amux, 'quiet'), kept]).toEqual([[0, 1], upTo(60).slice(kept[0])]);
  expect(kept.length).toBeGreaterThan(10);
});

test("a guest's history goes before anyone else's", async () => {
  const store = await storeSite({ maxStoreBytes: 2 * MIB });
  const amux = await store.start();
  await fill(amux, 'own', upTo(8));
  const guest = await amux.open((await admitGuest(amux)).token, { peer_id: 'g' });
  await guest.join();
  const agent = await amux.agents.next();
  for (const turn of upTo(6)) await runTurn(guest, agent, `${turn} `.padEnd(100 * KIB, 'x'));
  await fill(amux, 'other', upTo(7));
  await eventually(() => drops(store).length > 0);
  expect(drops(store).map(({ room }) => room)).toEqual([guest.messages[0].params.roomId]);
});

test.each(['is damaged', 'has lost its agent'])(
  'a room that %s is left whole, and the others keep their history',
  async (problem) => {
    const store = await storeSite({ maxStoreBytes: 4 * MIB });
    const { command } = store.site.agents;
    const agents = { other: { ...command, args: [...command.args, 'other'] } };
    const first = await store.start({ agents });
    const { room } = await asAdmin(first, 'rooms.create', { agent: 'other' });
    await fill(first, room, upTo(37));
    await first.server.close();
    const oldBytes = linesBytes(store);
    if (problem === 'is damaged') writeFileSync(store.path(`${room}.state.json`), '{');
    const amux = await store.spawn();
    await fill(amux, 'today', upTo(12));
    await eventually(() => amux.stderr.text.includes('does not count towards --max-store-bytes'));
    expect([await answersIn(amux, 'today'), drops(store)]).toEqual([upTo(12), []]);
    expect(linesBytes(store)).toBeGreaterThan(oldBytes + 12 * 100 * KIB);
  },
);

test.runIf(process.platform === 'linux')('pages mark the stretch that a full disk lost', async () => {
  const store = await storeSite({ maxReplayBytes: MIB, maxStoreBytes: 64 * MIB });
  const amux = await store.spawn();
  const { driver, agent } = await fill(amux, 'default', upTo(3));
  limitFileSize(amux.child.pid, statSync(store.path()).size + 100);
  for (const turn of upTo(20).slice(3)) await runTurn(driver, agent, `${turn} `.padEnd(100 * KIB, 'x'));
  limitFileSize(amux.child.pid, 'unlimited');
  await runTurn(driver, agent, '20 ');
  const outline = entriesOf(await allPages(amux)).flatMap(({ method, params }) =>
    method === 'amux/replay_gap' ? 'gap' : (params.update?.content.text.split(' ', 1).map(Number) ?? []),
  );
  expect(outline).toEqual([0, 1, 2, 'gap', ...upTo(21).slice(10)]);
});

test('a kept file with no line that can be read is reported, and is left as it is', async () => {
  const store = await storeSite({ maxStoreBytes: 16 * MIB });
  const first = await store.start();
  await fill(first, 'default', upTo(25));
  await first.server.close();
  writeFileSync(store.earlierPath('1.kept.jsonl'), `${'\0'.repeat(5000)}\n`);
  const amux = await store.spawn();
  expect((await amux.get('/history', 'observer')).status).toBe(500);
  await eventually(() => /Line 1 of \S+1\.kept\.jsonl/.test(amux.stderr.text));
  expect(statSync(store.earlierPath('1.kept.jsonl')).size).toBe(5001);
});

test('what still holds from before a replay, and who did what, outlast the index', async () => {
  const store = await storeSite({ maxReplayBytes: MIB, maxStoreBytes: 64 * MIB });
  const first = await store.start();
  const { driver, agent } = await driving(first);
  const { response, prompt } = await startTurn(driver, agent, 'plan');
  agent.update({ sessionUpdate: 'plan', entries: [{ content: 'step', status: 'pending', priority: 'high' }] });
  driver.notify('session/cancel', { sessionId: driver.sessionId });
  await agent.next('session/cancel');
  agent.endTurn(prompt, 'cancelled');
  await response;
  for (const turn of upTo(15)) await runTurn(driver, agent, `${turn} `.padEnd(100 * KIB, 'x'));
  await first.server.close();
  rmSync(store.path('default.index.json'), { force: true });
  const pages = await allPages(await store.start(), { state: 'true' });
  const state = pages.at(-1).state.map(({ method, params }) => params.update?.sessionUpdate ?? method);
  expect(state.slice(0, 2)).toEqual(['amux/segment_started', 'plan']);
  expect(pages[0].peers).toMatchObject([{ peerId: 'driver' }]);
});

test('a server without a budget leaves alone what one with a budget kept', async () => {
  const store = await storeSite({ maxReplayBytes: MIB });
  for (const [maxStoreBytes, turns] of [
    [64 * MIB, upTo(25)],
    [undefined, upTo(65).slice(25)],
  ]) {
    const amux = await store.start({ maxStoreBytes });
    await fill(amux, 'default', turns);
    await amux.server.close();
  }
  const kept = await answersIn(await store.start({ maxStoreBytes: 64 * MIB }), 'default');
  expect([kept.slice(0, 20), kept.at(-1)]).toEqual([upTo(20), 64]);
});

test('a store with kept files, of format version 1, opens whole', async () => {
  const store = await storeSite({ maxStoreBytes: MIB });
  cpSync(FIXTURE, store.directory, { recursive: true });
  expect(transcriptOf(entriesOf(await allPages(await store.start())))).toEqual(mergedTurns(0, 3, 120));
});

test('a budget needs a store, and a size that can hold something', async () => {
  await expect(startAmux({ maxStoreBytes: MIB })).rejects.toThrow(/--max-store-bytes .* Add --replay-store/);
  await expect((await storeSite({ maxStoreBytes: 4 })).start()).rejects.toThrow(
    '--max-store-bytes must be at least 1MB',
  );
});
