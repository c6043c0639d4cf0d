import { expect, test } from 'vitest';
import { caughtUp, joinedStock, openRoom, paramsOf, runTurn } from '../support/conversation.js';
import { joined, startTurn } from '../support/server.js';

test('two subscribers may use one id, and each gets only its own response', async () => {
  const { amux, admin, agent } = await openRoom();
  const other = await joinedStock(amux, 'admin');
  const responses = [admin.request('_vendor/a', {}, 'same'), other.request('_vendor/b', {}, 'same')];
  const [a, b] = [await agent.next('_vendor/a'), await agent.next('_vendor/b')];
  expect(a.id).not.toBe(b.id);
  agent.fail(b, { code: 5, message: 'for b', data: [1] });
  agent.reply(a, 'for a');
  await Promise.all([...responses, agent.sync()]);
  await Promise.all([admin.sync(), other.sync()]);
  expect([admin, other].map(({ messages }) => messages.filter(({ id }) => id === 'same'))).toEqual([
    [{ jsonrpc: '2.0', id: 'same', result: 'for a' }],
    [{ jsonrpc: '2.0', id: 'same', error: { code: 5, message: 'for b', data: [1] } }],
  ]);
});

test('an id comes back as it was sent, whatever its type', async () => {
  const { admin } = await openRoom({ handlers: { '_vendor/echo': ({ params }) => params } });
  for (const id of [0, '0', '', -1, Number.MAX_SAFE_INTEGER, 'ü"\n', null]) {
    expect(await admin.request('_vendor/echo', { id }, id)).toEqual({ jsonrpc: '2.0', id, result: { id } });
  }
});

test('a response to a connection that has gone does not reach its successor', async () => {
  const { amux, admin, agent } = await openRoom();
  admin.request('_vendor/slow', {}, 'mine');
  const request = await agent.next('_vendor/slow');
  const successor = await caughtUp(amux, 'admin');
  agent.reply(request, {});
  await agent.sync();
  await successor.sync();
  expect(successor.messages.filter(({ id }) => id === 'mine')).toEqual([]);
});

test("$/cancel_request is translated, and cannot name another subscriber's request", async () => {
  const { amux, admin, agent } = await openRoom();
  const driver = await joined(amux, 'driver');
  admin.request('_vendor/slow', {}, 'job');
  const { id } = await agent.next('_vendor/slow');
  for (const requestId of ['job', id]) driver.notify('$/cancel_request', { requestId });
  await driver.sync();
  await agent.sync();
  expect(agent.received('$/cancel_request')).toEqual([]);
  admin.notify('$/cancel_request', { requestId: 'job' });
  expect((await agent.next('$/cancel_request')).params).toEqual({ requestId: id });
});

test('--meta-propagate tells the agent who is behind each request', async () => {
  const { amux, admin, agent } = await openRoom({ metaPropagate: true });
  const driver = await joined(amux, 'driver', { peer_id: 'phone', peer_name: 'Pixel' });
  const who = { peerId: 'phone', peerName: 'Pixel', role: 'driver' };
  const created = await agent.next('session/new');
  expect(created.params._meta).toEqual({ amux: { peerId: 'admin', role: 'admin', muxId: created.id } });

  const { prompt } = await startTurn(driver, agent);
  expect(prompt.params._meta).toEqual({ amux: { ...who, muxId: prompt.id, amuxTurnId: 'at-1' } });
  await driver.call('amux/queue_prompt', { text: 'next' });
  agent.endTurn(prompt);
  const queued = await agent.next('session/prompt');
  expect(queued.params._meta).toEqual({ amux: { ...who, muxId: queued.id, amuxTurnId: 'at-2' } });

  admin.request('_vendor/x', { _meta: { trace: 't', amux: { peerId: 'phone' } } });
  const extension = await agent.next('_vendor/x');
  expect(extension.params._meta).toEqual({ trace: 't', amux: { peerId: 'admin', role: 'admin', muxId: extension.id } });
});

test('without --meta-propagate the agent hears nothing of amux', async () => {
  const { admin, agent } = await openRoom();
  await runTurn(admin, agent, 'hello');
  expect(JSON.stringify(agent.messages)).not.toContain('_meta');
});

const model = (currentValue) => ({
  id: 'model',
  name: 'Model',
  category: 'model',
  type: 'select',
  currentValue,
  options: ['small', 'large'].map((value) => ({ value, name: value })),
});
const modes = (currentModeId) => ({ currentModeId, availableModes: ['ask', 'plan'].map((id) => ({ id, name: id })) });
const created = () => ({ sessionId: 'one', modes: modes('ask'), configOptions: [model('small')] });

test('the others hear of a new mode or config option, and later joiners start from it', async () => {
  const { amux, admin } = await openRoom({
    handlers: {
      'session/new': created,
      'session/set_mode': () => ({}),
      'session/set_config_option': ({ params }) => ({ configOptions: [model(params.value)] }),
    },
  });
  const [peer, stock] = [await caughtUp(amux, 'observer'), await joinedStock(amux, 'approver')];
  await admin.call('session/set_mode', { sessionId: 'one', modeId: 'plan' });
  await admin.call('session/set_config_option', { sessionId: 'one', configId: 'model', value: 'large' });
  await Promise.all([peer.sync(), stock.sync()]);
  expect(stock.updates).toEqual([
    { sessionUpdate: 'current_mode_update', currentModeId: 'plan' },
    { sessionUpdate: 'config_option_update', configOptions: [model('large')] },
  ]);
  expect(paramsOf(peer, 'amux/mode_changed')).toEqual([{ roomId: 'default', modeId: 'plan' }]);
  expect(paramsOf(peer, 'amux/config_changed')).toEqual([{ roomId: 'default', configOptions: [model('large')] }]);
  expect(peer.updates).toEqual([]);
  const result = await (await amux.connectStock('driver')).join();
  expect(result).toEqual({ sessionId: 'one', modes: modes('plan'), configOptions: [model('large')] });
});

test('a change that the agent refuses is not announced, and one that it announces is not repeated', async () => {
  const { amux, admin, agent } = await openRoom({ handlers: { 'session/new': created } });
  const stock = await joinedStock(amux, 'observer');
  const change = () => admin.request('session/set_mode', { sessionId: 'one', modeId: 'plan' });
  const refused = change();
  agent.fail(await agent.next('session/set_mode'));
  await refused;
  expect((await (await amux.connect('driver')).join()).modes).toEqual(modes('ask'));

  const accepted = change();
  const request = await agent.next('session/set_mode');
  agent.update({ sessionUpdate: 'current_mode_update', currentModeId: 'plan' });
  agent.reply(request, {});
  await accepted;
  await stock.sync();
  expect(stock.updates).toEqual([{ sessionUpdate: 'current_mode_update', currentModeId: 'plan' }]);
  expect((await (await amux.connect('driver2')).join()).modes).toEqual(modes('plan'));
});
