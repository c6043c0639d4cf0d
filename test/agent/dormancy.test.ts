import { expect, test } from 'vitest';
import { OPTIONS } from '../support/agent.js';
import { driving, eventually, roomReport, runTurn } from '../support/faults.js';
import { startAmux, startTurn } from '../support/server.js';

test('the TTL waits for the turn, the queue and a permission, and then the agent stops', async () => {
  const amux = await startAmux({ sessionTtlSeconds: 0 });
  const { driver, agent } = await driving(amux);
  const expectAwake = async () => {
    await agent.sync();
    expect(await roomReport(amux)).toMatchObject({ subscribers: [], ttlPending: false });
  };
  const { prompt } = await startTurn(driver, agent);
  await driver.call('amux/queue_prompt', { text: 'later' });
  await driver.close();
  await eventually(async () => (await roomReport(amux)).subscribers.length === 0);
  await expectAwake();

  agent.endTurn(prompt);
  const queued = await agent.next('session/prompt');
  await expectAwake();

  const approver = await amux.connect('approver');
  agent.endTurn(queued);
  await approver.next('amux/turn_complete', { amuxTurnId: 'at-2' });
  const params = { sessionId: agent.sessionId, toolCall: { toolCallId: 'call' }, options: OPTIONS };
  void agent.request('session/request_permission', params, 'between-turns');
  const request = await approver.next('session/request_permission');
  await approver.close();
  await eventually(async () => (await roomReport(amux)).subscribers.length === 0);
  await expectAwake();
  expect((await roomReport(amux)).pendingPermissions).toMatchObject([{ requestId: request.id }]);

  agent.notify('$/cancel_request', { requestId: 'between-turns' });
  await agent.exited;
  expect(await amux.debug()).toMatchObject({ rooms: [], dormantRooms: [{ roomId: 'default' }] });
});

test('a visitor within the TTL keeps the agent', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  await driver.close();
  await eventually(async () => (await roomReport(amux)).ttlPending);
  await (await amux.connect('observer')).sync();
  expect(await roomReport(amux)).toMatchObject({ ttlPending: false, agentPid: agent.process.pid });
});

test("a dormant room has its history, loads its session again, and does not repeat the agent's replay", async () => {
  const replay = (_request, agent) => {
    agent.say('before');
    return {};
  };
  const amux = await startAmux({ sessionTtlSeconds: 0, handlers: { 'session/load': replay } });
  const first = await driving(amux);
  await runTurn(first.driver, first.agent, 'before');
  await first.driver.close();
  await first.agent.exited;

  const observer = await amux.connect('observer');
  await observer.sync();
  expect([observer.text, amux.agents.all.length]).toEqual(['before', 1]);
  const { driver, agent } = await driving(amux);
  expect(agent.messages).toMatchObject([{ method: 'initialize' }, { params: { sessionId: 'session-1' } }]);
  await runTurn(driver, agent, ', after');
  await observer.sync();
  expect([driver.text, observer.text]).toEqual(['before, after', 'before, after']);
  expect(observer.received('amux/agent_restarted')).toEqual([]);
});
