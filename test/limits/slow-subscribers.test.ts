// The kernel's socket buffers take several megabytes before amux can tell that a subscriber has stopped reading.
import { expect, test } from 'vitest';
import { driving, eventually, KIB, MIB, numbersOf, roomReport, runTurn, stream, upTo } from '../support/faults.js';
import { startAmux, startTurn } from '../support/server.js';

const CHUNKS = 320;
const tooSlow = (text) => ({ code: 4408, reason: expect.stringContaining(text) });

async function stalled(amux, name, query) {
  const client = await amux.connect(name, query);
  await client.sync();
  client.socket.pause();
  return client;
}

test('a subscriber that stops reading is closed alone with 4408, and resumes without a gap', async () => {
  const amux = await startAmux({ maxBacklogBytes: 2 * MIB });
  const { driver, agent } = await driving(amux);
  const phone = await stalled(amux, 'observer', { since: 0 });
  await stream(agent, CHUNKS);
  await driver.next('amux/peer_left', { peerId: 'observer' });
  await agent.sync();
  await driver.sync();
  expect(numbersOf(driver)).toEqual(upTo(CHUNKS));

  phone.socket.resume();
  expect(await phone.closed).toEqual(tooSlow('--max-backlog-bytes'));
  const { logId } = (await phone.next('amux/session_context')).params;
  const since = phone.messages.at(-1).params._meta.amux.replaySeq;
  const again = await amux.connect('observer', { since, log: logId });
  await again.sync();
  expect([...numbersOf(phone), ...numbersOf(again)]).toEqual(upTo(CHUNKS));
});

test('a replay far larger than the backlog limit closes nobody and holds up nobody', async () => {
  const amux = await startAmux({ maxBacklogBytes: MIB });
  const { driver, agent } = await driving(amux);
  await stream(agent, CHUNKS);
  await agent.sync();
  const late = await amux.connect('observer');
  late.socket.pause();
  await runTurn(driver, agent, `${CHUNKS}`);
  late.socket.resume();
  await late.sync();
  expect(numbersOf(late)).toEqual(upTo(CHUNKS + 1));
});

test('an agent that outruns every subscriber is paused, loses nothing, and holds up no other room', async () => {
  const amux = await startAmux({ maxBacklogBytes: 2 * MIB });
  const { driver, agent } = await driving(amux);
  const elsewhere = await driving(amux, { room: 'elsewhere' });
  const observer = await stalled(amux, 'observer');
  driver.socket.pause();
  let isWritten = false;
  const streaming = stream(agent, CHUNKS).then(() => {
    isWritten = true;
  });
  await eventually(async () => (await roomReport(amux)).agentPaused);
  await runTurn(elsewhere.driver, elsewhere.agent, 'fine');
  expect(isWritten).toBe(false);

  for (const { socket } of [driver, observer]) socket.resume();
  await streaming;
  await agent.sync();
  await Promise.all([driver.sync(), observer.sync()]);
  expect([numbersOf(driver), numbersOf(observer)]).toEqual([upTo(CHUNKS), upTo(CHUNKS)]);
});

test('subscribers who hold up the agent without progress get 4408, and the turn goes on', async () => {
  const amux = await startAmux({ stallTimeoutSeconds: 0.3 });
  const { driver, agent } = await driving(amux);
  const { prompt } = await startTurn(driver, agent);
  driver.socket.pause();
  await stream(agent, CHUNKS);
  agent.endTurn(prompt);
  await agent.sync();
  driver.socket.resume();
  expect(await driver.closed).toEqual(tooSlow('Read nothing for 0.3 s'));
  expect(amux.audit().filter(({ event }) => event === 'turn_complete')).toMatchObject([{ stopReason: 'end_turn' }]);
});

test('an agent that is killed while it is paused still ends its turn', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  const { response } = await startTurn(driver, agent);
  driver.socket.pause();
  stream(agent, CHUNKS).catch(() => {});
  await eventually(async () => (await roomReport(amux)).agentPaused);
  await agent.kill();
  await eventually(async () => (await roomReport(amux)).activeAmuxTurnId === null);
  driver.socket.resume();
  expect((await response).error.data.reason).toBe('agent_exited');
  await driver.next('amux/agent_restarted', { sessionRestored: true });
});

/** A turn that is cancelled while its agent is paused, with most of its output still to come. */
async function cancelWhilePaused(cancelTimeoutSeconds) {
  const amux = await startAmux({ cancelTimeoutSeconds, stallTimeoutSeconds: 600 });
  const { driver, agent } = await driving(amux);
  const { prompt } = await startTurn(driver, agent);
  driver.socket.pause();
  const streaming = stream(agent, CHUNKS).catch(() => {});
  await eventually(async () => (await roomReport(amux)).agentPaused);
  driver.notify('session/cancel', { sessionId: driver.sessionId });
  const ending = () => eventually(() => amux.audit().find(({ event }) => event === 'turn_complete'));
  return { agent, prompt, streaming, ending };
}

test('a slow subscriber cannot shield an agent that ignores a cancel', async () => {
  const { ending } = await cancelWhilePaused(0.2);
  expect((await ending()).stopReason).toBe('agent_exited');
});

test('an agent whose answer to a cancel was held up by a slow subscriber is not treated as dead', async () => {
  const { agent, prompt, streaming, ending } = await cancelWhilePaused(4);
  await streaming;
  agent.endTurn(prompt, 'cancelled');
  expect((await ending()).stopReason).toBe('cancelled');
});

test('replies that are never read count as backlog too', async () => {
  const amux = await startAmux({ maxBacklogBytes: MIB });
  const watcher = await amux.connect('observer');
  const admin = await stalled(amux, 'admin');
  admin.send(`${JSON.stringify({ jsonrpc: '2.0', id: 'x'.repeat(KIB), method: '$/ping' })}\n`.repeat(16_000));
  await watcher.next('amux/peer_left', { peerId: 'admin' });
  admin.socket.resume();
  expect(await admin.closed).toEqual(tooSlow('--max-backlog-bytes'));
});

test('a silent connection is dropped after two unanswered pings, and one that answers stays', async () => {
  const amux = await startAmux({ pingIntervalSeconds: 0.3 });
  const answering = await amux.connect('approver');
  const silent = await amux.connect('observer', {}, { autoPong: false });
  let pings = 0;
  silent.socket.on('ping', () => pings++);
  expect(await silent.closed).toEqual(tooSlow('two pings'));
  expect(pings).toBe(2);
  await answering.next('amux/peer_left', { peerId: 'observer' });
  await answering.sync();
});

test('a turn goes on when the connection of its author vanishes', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  const observer = await amux.connect('observer');
  const { prompt } = await startTurn(driver, agent);
  driver.socket._socket.resetAndDestroy();
  await observer.next('amux/peer_left', { peerId: 'driver' });
  agent.endTurn(prompt);
  await observer.next('amux/turn_complete', { stopReason: 'end_turn' });
  await agent.sync();
  expect(agent.received('session/cancel')).toEqual([]);
});
