import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { unreliableNetwork } from '../support/network.js';
import { scratch } from '../support/scratch.js';
import { startAmux, startTurn } from '../support/server.js';
import { Editor, openRoom, playTurn } from './support.js';

const SWITCHED = 'amux: the room switched to a new session';
const textBlocks = (...texts) => texts.map((text) => ({ type: 'text', text }));

async function behindNetwork(name, { args, ...options } = {}) {
  const room = await openRoom(options);
  const network = await unreliableNetwork(room.amux.url);
  return { ...room, network, editor: new Editor(name, network, args) };
}

test('a drop fails the open prompt, and the rest of its turn is shown once, without the prompt', async () => {
  const { agent, network, editor } = await behindNetwork('driver');
  await editor.join();
  const { prompt, response } = await startTurn(editor, agent, 'my own words');
  await editor.outage(network, async () => {
    agent.say('while away');
    await agent.sync();
  });
  expect((await response).error).toMatchObject({
    code: -32603,
    message: expect.stringMatching(/^amux: The connection was lost. Reconnecting/),
    data: { reason: 'connection_lost' },
  });
  agent.say('after');
  await agent.sync();
  await editor.outage(network);
  expect(editor.shown).toEqual(['while away', 'after']);

  editor.notify('session/cancel', { sessionId: editor.sessionId });
  await agent.next('session/cancel');
  agent.endTurn(prompt, 'cancelled');
  expect(agent.received('session/prompt')).toHaveLength(1);
});

test('an editor that resumed without history gets only what it missed', async () => {
  const { driver, agent, network, editor } = await behindNetwork('observer');
  await playTurn(driver, agent, 'old question', 'old answer');
  await editor.join('session/resume', { sessionId: 'default' });
  await editor.outage(network, () => playTurn(driver, agent, 'new question', 'new answer'));
  expect(editor.shown).toEqual(['new question', 'new answer']);

  await editor.openThread('session/load', { sessionId: 'default' });
  expect(editor.shown.slice(2)).toEqual(['old question', 'old answer', 'new question', 'new answer']);
});

test('a drop between the blocks of one prompt loses none and repeats none', async () => {
  const { driver, agent, network, editor } = await behindNetwork('observer');
  await editor.join();
  network.cutBefore('second block');
  driver.request('session/prompt', { prompt: textBlocks('first block', 'second block', 'third block') });
  await agent.next('session/prompt');
  await editor.stderr.until(/reconnected/);
  await editor.outage(network);
  expect(editor.shown).toEqual(['first block', 'second block', 'third block']);
});

test('cut at arbitrary bytes, also while catching up, an editor sees what an unbroken one sees', async () => {
  const { amux, driver, agent, network, editor } = await behindNetwork('observer');
  const unbroken = await new Editor('observer', amux).join();
  await editor.join();
  await editor.outage(network, async () => {
    for (let turn = 0; turn < 16; turn++) {
      const response = driver.request('session/prompt', { prompt: textBlocks(`a${turn}`, `b${turn}`, `c${turn}`) });
      const prompt = await agent.next('session/prompt');
      agent.say(`answer ${turn}`);
      agent.endTurn(prompt);
      await response;
    }
    network.cutNextAfter(fc.sample(fc.noBias(fc.integer({ min: 400, max: 3000 })), { seed: 3, numRuns: 4 }));
  });
  await unbroken.sync();
  expect([network.connections, unbroken.shown.length]).toEqual([6, 64]);
  expect(editor.received('session/update')).toEqual(unbroken.received('session/update'));
});

test('a drop withdraws dialogs; one still open comes back, and a late answer to the old one does nothing', async () => {
  const { amux, driver, agent, network, editor } = await behindNetwork('approver');
  await editor.join();
  const admin = await amux.connect('admin');
  await startTurn(driver, agent);
  const [settled, open] = [agent.ask('settled meanwhile'), agent.ask('still open')];
  const stale = [await editor.next('session/request_permission'), await editor.next('session/request_permission')];
  await editor.outage(network, () => admin.answer('no').then(() => settled));
  expect(editor.received('$/cancel_request').map(({ params }) => params.requestId)).toEqual(stale.map(({ id }) => id));

  const fresh = editor.received('session/request_permission').slice(2);
  expect(fresh).toMatchObject([{ params: { sessionId: editor.sessionId, toolCall: { title: 'still open' } } }]);
  editor.reply(stale[1], { outcome: { outcome: 'cancelled' } });
  editor.choose(fresh[0], 'yes');
  expect((await open).result).toEqual(selected('yes'));
});

test.for(['session/new', 'session/load'])('an admin who joined by %s never switches the room back', async (method) => {
  const { amux, driver, agent, network, editor } = await behindNetwork('admin');
  await editor.join(method, method === 'session/load' ? { sessionId: 'session-1' } : {});
  await editor.outage(network, async () => {
    await (await amux.connect('admin')).call('amux/new_session');
    await playTurn(driver, agent, 'elsewhere', 'in the new session');
  });
  const { prompt } = await startTurn(editor, agent, 'and now?');
  agent.say('still the new one');
  await agent.sync();
  await editor.sync();

  expect(prompt.params.sessionId).toBe('session-2');
  expect([agent.received('session/new').length, agent.received('session/load').length]).toEqual([2, 0]);
  expect(editor.shown).toEqual([SWITCHED, 'elsewhere', 'in the new session', 'still the new one']);
  expect(editor.sessionIds).toEqual(['session-1']);
});

test("an admin's new thread works after a reconnect, and the old thread stays closed after the next", async () => {
  const { agent, network, editor } = await behindNetwork('admin');
  await editor.join('session/new', { cwd: '/elsewhere' });
  await editor.outage(network);
  expect(editor.shown).toEqual([expect.stringContaining('your cwd did not apply')]);
  expect((await editor.openThread()).sessionId).toBe('session-2');

  await editor.outage(network);
  expect((await editor.prompt('to the old thread', 'session-1')).error.data.reason).toBe('session_not_found');
  await playTurn(editor, agent, 'to the new thread', 'here');
  expect(agent.received('session/prompt')).toMatchObject([{ params: { sessionId: 'session-2' } }]);
  expect(editor.received('session/update').at(-1).params.sessionId).toBe('session-2');
});

test('a connection that has gone silent is noticed and replaced', async () => {
  const { driver, agent, network, editor } = await behindNetwork('observer', {
    args: ['--ping-interval-seconds', '0.5'],
  });
  await editor.join();
  network.silence();
  await playTurn(driver, agent, 'anyone there?', 'yes');
  await editor.stderr.until(/The server stopped answering. Reconnecting/);
  await editor.sync();
  expect(editor.shown).toEqual(['anyone there?', 'yes']);
});

test('a prompt that is typed during a short outage runs once the connection is back', async () => {
  const { agent, network, editor } = await behindNetwork('driver');
  await editor.join();
  await editor.outage(network, () => void editor.prompt('typed offline'));
  expect((await agent.next('session/prompt')).params.prompt).toEqual(textBlocks('typed offline'));
});

test('a prompt that outwaits the outage fails, and does not run later', async () => {
  const { agent, network, editor } = await behindNetwork('driver');
  await editor.join();
  await editor.outage(network, async () => {
    expect((await editor.prompt('typed offline')).error.message).toMatch(/Nothing was sent\.$/);
  });
  await agent.sync();
  expect(agent.received('session/prompt')).toEqual([]);
});

test.for([
  { kept: 'its history', isStored: true, between: [] },
  { kept: 'nothing', isStored: false, between: [expect.stringContaining('earlier messages are missing')] },
])("the editor's thread outlives a server restart that kept $kept", async ({ isStored, between }) => {
  const replayStore = isStored ? join(scratch(), 'store') : undefined;
  const { amux, driver, agent, network, editor } = await behindNetwork('driver', { replayStore });
  await editor.join();
  await playTurn(driver, agent, 'before', 'first answer');
  await editor.sync();
  await editor.outage(network, () => amux.server.close().then(() => startAmux({ site: amux.site, replayStore })));

  const response = await playTurn(editor, await amux.agents.next(), 'after', 'second answer');
  expect(response.result).toEqual({ stopReason: 'end_turn' });
  expect(editor.shown).toEqual(['before', 'first answer', ...between, 'second answer']);
  expect(editor.sessionIds).toEqual(['session-1']);
});
