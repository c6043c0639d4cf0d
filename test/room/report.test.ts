import { expect, test } from 'vitest';
import { caughtUp, joinedStock, openRoom, runTurn } from '../support/conversation.js';
import { joined, startAmux, startTurn } from '../support/server.js';

const STORED = { sessions: [{ sessionId: 'stored', cwd: '/work' }], nextCursor: 'more' };

test('/debug/sessions shows that a room waits on a permission request that nobody present may answer', async () => {
  const amux = await startAmux();
  const driver = await joined(amux, 'driver', { peer_name: 'Pixel' });
  const agent = await amux.agents.next();
  await joinedStock(amux, 'observer', { peer_id: 'wall', dialect: 'acp' });
  await startTurn(driver, agent);
  await driver.call('amux/queue_prompt', { text: 'next' });
  agent.ask('rm -r build');
  const { requestId } = (await driver.next('amux/agent_request_opened')).params;
  const subscriber = (peerId, peerName, role, isDriving, dialect) => {
    return { peerId, peerName, role, identity: role, isDriving, dialect, bytesBehind: 0 };
  };
  expect(await amux.debug()).toMatchObject({
    roomCount: 1,
    dormantRooms: [],
    rooms: [
      {
        roomId: 'default',
        agentCwd: amux.cwd,
        agentPid: agent.process.pid,
        subscribers: [
          subscriber('driver', 'Pixel', 'driver', true, 'amux'),
          subscriber('wall', null, 'observer', false, 'acp'),
        ],
        pendingRequestCount: 1,
        initializeCached: true,
        cachedSessionId: 'session-1',
        activeAmuxTurnId: 'at-1',
        drivingSubscriber: 'driver',
        subprocessDead: false,
        ttlPending: false,
        replayLogLen: 6,
        segments: [{ id: 'seg-1', acpSessionId: 'session-1' }],
        activeSegmentId: 'seg-1',
        queue: [{ queueItemId: 'q-1', peerId: 'driver', identity: 'driver' }],
        pendingPermissions: [{ requestId, command: 'rm -r build', requestedBy: 'driver', offeredTo: [] }],
        lastExit: null,
      },
    ],
  });
});

test('/debug/sessions shows an agent that has not answered initialize, and who waits for it', async () => {
  const amux = await startAmux({ handlers: { initialize: null } });
  const driver = await amux.connect('driver');
  driver.request('initialize');
  await Promise.all([driver.sync(), amux.agents.next()]);
  expect((await amux.debug()).rooms).toMatchObject([
    { agentState: 'starting', initializeCached: false, pendingRequestCount: 1, waitingMessageCount: 1 },
  ]);
});

test('/debug/sessions shows how an agent ended', async () => {
  const { amux, admin, agent } = await openRoom({ restart: false });
  await agent.kill();
  await admin.closed;
  expect((await amux.debug()).rooms).toMatchObject([
    { agentPid: null, subprocessDead: true, lastExit: { exitCode: null, signal: 'SIGKILL' } },
  ]);
});

test('the last driver stays marked after the turn, until it leaves', async () => {
  const { amux, admin, agent } = await openRoom();
  await runTurn(admin, agent, 'one');
  const observer = await caughtUp(amux, 'observer');
  expect((await amux.debug()).rooms).toMatchObject([
    { drivingSubscriber: 'admin', subscribers: [{ isDriving: true }, { isDriving: false }] },
  ]);
  await admin.close();
  await observer.next('amux/peer_left');
  expect((await amux.debug()).rooms).toMatchObject([{ drivingSubscriber: null }]);
});

test("GET /acp/sessions gives the agent's list, from an agent that is then stopped", async () => {
  const amux = await startAmux({ handlers: { 'session/list': () => STORED } });
  for (const [query, params] of [
    ['', {}],
    ['?cwd=%2Fmy%20work', { cwd: '/my work' }],
  ]) {
    expect(await (await amux.get(`/acp/sessions${query}`, 'admin')).json()).toEqual(STORED);
    const agent = await amux.agents.next();
    await agent.exited;
    expect(agent.messages.map(({ method }) => method)).toEqual(['initialize', 'session/list']);
    expect(agent.messages[1].params).toEqual(params);
  }
  expect((await amux.debug()).roomCount).toBe(0);
});

test.each([
  [502, 'refuses', { handlers: { 'session/list': (request, agent) => agent.fail(request) } }],
  [502, 'dies', { handlers: { 'session/list': (_request, agent) => void agent.kill() } }],
  [502, 'never answers', { initializeTimeoutSeconds: 0.3 }],
  [503, 'is not configured', { agentCmd: undefined }],
])('GET /acp/sessions is %i when the agent %s', async (status, _what, options) => {
  const response = await (await startAmux(options)).get('/acp/sessions', 'admin');
  expect([response.status, await response.text()]).toEqual([status, expect.stringContaining('agent_unavailable')]);
});
