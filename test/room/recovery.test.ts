// A session that cannot be brought back must not keep its room shut.
import { expect, test } from 'vitest';
import { failure, leaveUntilDormant, load, openRoom, paramsOf } from '../support/conversation.js';
import { admitGuest } from '../support/gateway.js';
import { startAmux, startTurn } from '../support/server.js';

async function dormantRoom(options) {
  const { amux, admin, agent } = await openRoom({ sessionTtlSeconds: 0.02, ...options });
  await leaveUntilDormant(agent, admin);
  return amux;
}

async function killOnLoad(amux) {
  const agent = await amux.agents.next();
  await agent.next('session/load');
  await agent.kill();
}

test('a session whose load kills the agent twice running is given up for a new one', async () => {
  const amux = await dormantRoom({ handlers: { 'session/load': null } });
  const driver = await amux.connect('driver');
  await killOnLoad(amux);
  await killOnLoad(amux);
  const agent = await amux.agents.next();
  expect((await agent.inbox.take(({ method }) => method.startsWith('session/'))).method).toBe('session/new');
  expect(await driver.next('amux/agent_restarted')).toMatchObject({ params: { sessionRestored: false } });
  expect(paramsOf(driver, 'amux/segment_ended')).toMatchObject([{ endReason: 'session_lost' }]);
  await load(driver, 'session-1');
  expect((await startTurn(driver, agent)).prompt.params.sessionId).toBe('session-2');
});

test('loads that are cut short by dormancy do not count against the session', async () => {
  const amux = await dormantRoom({ handlers: { 'session/load': null } });
  for (let visit = 0; visit < 3; visit++) {
    const driver = await amux.connect('driver');
    const agent = await amux.agents.next();
    expect((await agent.inbox.take(({ method }) => method.startsWith('session/'))).method).toBe('session/load');
    await leaveUntilDormant(agent, driver);
  }
});

test("when a session's directory is gone, an admin's editor can open the room in another", async () => {
  let gone = '';
  const open = (request, agent) => {
    const { cwd } = request.params;
    return cwd === gone ? agent.fail(request, { code: -32602, message: 'No such directory' }) : { sessionId: cwd };
  };
  const amux = await dormantRoom({
    handlers: { 'session/load': open, 'session/new': open },
  });
  gone = amux.cwd;
  const setup = { cwd: '/elsewhere', mcpServers: [] };
  const [driver, editor] = [await amux.connectStock('driver'), await amux.connectStock('admin')];
  expect((await driver.request('session/new', setup)).error.message).toBe('No such directory');
  expect(await editor.request('session/new', setup)).toMatchObject({ result: { sessionId: '/elsewhere' } });
});

const RAN = { sessionUpdate: 'tool_call', toolCallId: 'start-up', title: 'hook', kind: 'other', status: 'completed' };

async function guestRoom(handlers) {
  const amux = await startAmux({ handlers });
  const guest = await amux.open((await admitGuest(amux)).token, { peer_id: 'mom' });
  return { guest, agent: await amux.agents.next() };
}

test("an agent that runs a tool while it opens a guest's session is not asked for sessions without end", async () => {
  const { guest, agent } = await guestRoom({
    'session/new': ({ id }, agent) => {
      agent.update(RAN, `session-${id}`);
      return { sessionId: `session-${id}` };
    },
  });
  expect(await guest.request('session/new')).toMatchObject(failure(-32603, 'agent_unavailable'));
  await agent.sync();
  expect(agent.received('session/new')).toHaveLength(1);
});

test("after a tool runs outside any turn, the guest's room opens its fresh session only when one is needed", async () => {
  const { guest, agent } = await guestRoom();
  await guest.join();
  agent.update(RAN);
  await agent.sync();
  await agent.sync();
  expect(agent.received('session/new')).toHaveLength(1);
  expect((await startTurn(guest, agent)).prompt.params.sessionId).toBe('session-2');
});

test.each([
  ['loaded', 'session-1', (modes) => ({ modes })],
  ['lost', 'session-2', undefined],
])('a %s session gets the mode that an admin chose before any prompt runs', async (_fate, sessionId, loaded) => {
  const modes = { currentModeId: 'loose', availableModes: ['loose', 'strict'].map((id) => ({ id, name: id })) };
  let sessions = 0;
  const { amux, admin, agent } = await openRoom({
    handlers: {
      'session/new': () => ({ sessionId: `session-${++sessions}`, modes }),
      'session/load': (request, agent) => (loaded ? loaded(modes) : agent.fail(request)),
      'session/set_mode': () => ({}),
    },
  });
  await admin.call('session/set_mode', { sessionId: 'session-1', modeId: 'strict' });
  await agent.kill();
  await admin.next('amux/agent_exited');

  const successor = await amux.agents.next();
  await startTurn(admin, successor);
  expect(successor.messages.slice(-2)).toMatchObject([
    { method: 'session/set_mode', params: { sessionId, modeId: 'strict' } },
    { method: 'session/prompt', params: { sessionId } },
  ]);
  expect((await admin.call('session/new')).modes.currentModeId).toBe('strict');
});
