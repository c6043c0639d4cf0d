import { expect, test } from 'vitest';
import { schemaProblems } from '../support/acp-schema.js';
import { load, runTurn } from '../support/conversation.js';
import { startAmux, startTurn } from '../support/server.js';

const effort = (currentValue) => ({
  id: 'effort',
  name: 'Effort',
  type: 'select',
  currentValue,
  options: ['low', 'high'].map((value) => ({ value, name: value })),
});
const DETAILS = {
  modes: { currentModeId: 'ask', availableModes: ['ask', 'plan'].map((id) => ({ id, name: id })) },
  configOptions: [effort('low')],
};
const SETUP = { cwd: '/', mcpServers: [] };

test('the check refuses a bad update, a bad result and an amux/* notification', () => {
  const update = { sessionId: 's', update: { sessionUpdate: 'tool_call', title: 'no id' } };
  expect(schemaProblems({ jsonrpc: '2.0', method: 'session/update', params: update })).not.toEqual([]);
  expect(schemaProblems({ jsonrpc: '2.0', id: 1, result: {} }, 'session/new')).not.toEqual([]);
  expect(schemaProblems({ jsonrpc: '2.0', method: 'amux/peer_left', params: {} })).not.toEqual([]);
});

test.each([
  ['plain', {}],
  ['stamped', { since: 0 }],
])('every frame that amux makes for %s stock clients, and for the agent, is valid ACP', async (_kind, query) => {
  let sessions = 0;
  const amux = await startAmux({
    replayTurns: 2,
    metaPropagate: true,
    handlers: {
      'session/new': () => ({ sessionId: `s-${++sessions}`, ...DETAILS }),
      'session/load': (request, agent) => (request.params.sessionId === 'stored' ? DETAILS : agent.fail(request)),
      'session/list': () => ({ sessions: [{ sessionId: 's-1', cwd: '/' }] }),
      'session/set_mode': () => ({}),
      'session/set_config_option': () => ({ configOptions: [effort('high')] }),
    },
  });
  const clients = [];
  const connect = async (name) => {
    const client = await amux.connectStock(name, query);
    const send = client.send.bind(client);
    const methods = new Map();
    client.send = (message) => {
      if (message.method) methods.set(message.id, message.method);
      send(message);
    };
    clients.push({ client, methods });
    return client;
  };
  const join = async (name, setup = SETUP) => {
    const client = await connect(name);
    await client.join(setup);
    await client.call('session/list');
    return client;
  };

  const wallboard = await join('observer');
  const admin = await join('admin');
  const agent = await amux.agents.next();
  const approver = await join('approver');
  await join('admin', { cwd: '/elsewhere', mcpServers: [{ name: 'x', command: '/bin/x', args: [], env: [] }] });
  await admin.call('session/set_mode', { sessionId: 's-1', modeId: 'plan' });
  await admin.call('session/set_config_option', { sessionId: 's-1', configId: 'effort', value: 'high' });

  const blocks = [
    { type: 'text', text: 'look' },
    { type: 'image', data: 'AAAA', mimeType: 'image/png' },
    { type: 'resource_link', uri: 'https://example.com/', name: 'page' },
    { type: 'resource', resource: { uri: 'note:1', text: 'note' } },
  ];
  const driver = await join('driver');
  driver.request('session/prompt', { sessionId: 's-1', prompt: blocks });
  const prompt = await agent.next('session/prompt');
  for (const optionId of ['yes', 'no']) await Promise.all([agent.ask(), approver.answer(optionId)]);
  await admin.prompt('busy');
  await wallboard.prompt('denied');
  wallboard.notify('session/cancel', { sessionId: 'default' });
  wallboard.send('{');
  const cancelled = agent.ask();
  await approver.next('session/request_permission');
  await admin.call('_amux/steer_active_turn', { text: 'differently' });
  await cancelled;
  agent.endTurn(prompt, 'cancelled');
  agent.endTurn(await agent.next('session/prompt'));
  await agent.sync();
  await runTurn(admin, agent, 'a third turn evicts the first', 'reply');
  for (const method of ['session/load', 'session/resume']) {
    const latecomer = await connect('driver2');
    await latecomer.call('initialize', { protocolVersion: 1 });
    await latecomer.call(method, { sessionId: 's-1', ...SETUP });
  }

  const { response } = await startTurn(admin, agent);
  await agent.kill();
  await response;
  await admin.call('session/new', SETUP);
  await load(admin, 'stored');

  await Promise.all(clients.map(({ client }) => client.request('$/ping', {}, 'barrier')));
  const sent = clients.flatMap(({ client, methods }) =>
    client.messages.filter(({ id }) => id !== 'barrier').map((message) => [message, methods.get(message.id)]),
  );
  const upstream = amux.agents.all.flatMap(({ messages }) => messages);
  const problems = [...sent, ...upstream.map((message) => [message, 'session/request_permission'])];
  expect(problems.flatMap(([message, method]) => schemaProblems(message, method))).toEqual([]);

  // The conversation must have drawn out each kind of frame, or the check above says little.
  const everything = JSON.stringify(sent);
  for (const sign of [
    ...['user_message_chunk', 'current_mode_update', 'config_option_update', '$/cancel_request', '_amux/denied'],
    ...['waiting for an approver', 'allowed by', 'denied by', 'cancelled by', 'did not apply', 'are missing'],
    ...['was restarted', 'could not load', 'switched to a new session', 'switched the room', 'subscriberCount'],
    ...['session_busy', 'permission_denied', 'parse_error', 'agent_exited'],
  ]) {
    expect(everything.includes(sign), sign).toBe(true);
  }
});
