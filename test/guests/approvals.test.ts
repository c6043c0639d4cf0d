import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { advanceClock, asAdmin, verdictOf } from '../support/gateway.js';
import { guestTurn } from '../support/guest-room.js';
import { joined, startTurn } from '../support/server.js';

const READ = { kind: 'read', title: 'Read notes.txt' };

test('a request outside the scope is rejected, with its reason in the event and the audit log, and nobody is asked', async () => {
  const { amux, guest, approver, agent, room } = await guestTurn({ allowed_tools: ['read'], auto_approve: true });
  expect((await agent.ask({ kind: 'execute', name: 'Bash', rawInput: { command: 'id' } })).result).toEqual(
    selected('no'),
  );
  const outcome = { resolvedBy: 'mux:guest-policy', reason: "Tool 'Bash' not in guest scope" };
  expect((await guest.next('amux/agent_request_resolved')).params).toMatchObject(outcome);
  expect(amux.audit().filter(({ event }) => event === 'permission')).toMatchObject([
    { ...outcome, room, command: 'id' },
  ]);
  await approver.sync();
  expect(approver.received('session/request_permission')).toEqual([]);
});

test.each([
  ['a command labelled as a read', { kind: 'read', rawInput: { command: ['/bin/bash', '-lc', 'cat x'] } }],
  ['an edit that the model named read', { kind: 'edit', rawInput: { tool: 'read' } }],
  ['a call with no kind that is titled read', { title: 'read' }],
])('%s is not a read', async (_what, call) => {
  const { agent } = await guestTurn({ allowed_tools: ['read'], auto_approve: true });
  expect((await agent.ask(call)).result).toEqual(selected('no'));
  expect((await agent.ask(READ)).result).toEqual(selected('yes'));
});

test('a request inside the scope goes to the approvers without "always", which nobody can pick anyway', async () => {
  const { guest, approver, agent } = await guestTurn({ allowed_tools: ['read'] });
  const asked = agent.ask(READ);
  const request = await approver.answer('forever');
  expect(request.params.options.map(({ kind }) => kind)).toEqual(['allow_once', 'reject_once']);
  await approver.next('amux/denied');
  guest.reply(request, selected('no'));
  await guest.next('amux/denied');
  approver.reply(request, selected('yes'));
  expect((await asked).result).toEqual(selected('yes'));
});

test("the scope holds for an admin's turn in the room, into which no other session can be loaded", async () => {
  const { amux, room, agent, prompt, response } = await guestTurn({ allowed_tools: ['read'] });
  agent.endTurn(prompt);
  await response;
  const admin = await joined(amux, 'admin', { room });
  expect(verdictOf(await admin.request('session/load', { sessionId: 'private', cwd: amux.cwd, mcpServers: [] }))).toBe(
    'permission_denied',
  );
  await startTurn(admin, agent);
  expect((await agent.ask('id')).result).toEqual(selected('no'));
});

test.each([
  ['expires', () => advanceClock(86_400_000)],
  ['is revoked', ({ amux, guest_id }) => asAdmin(amux, 'auth.invite.revoke', { guest_id })],
])('when the guest %s mid-turn, the open request and every later one are rejected', async (_what, end) => {
  const scene = await guestTurn({ allowed_tools: ['*'] });
  const { approver, agent, guest } = scene;
  const asked = agent.ask(READ);
  const request = await approver.next('session/request_permission');
  await end(scene);
  approver.reply(request, selected('yes'));
  expect((await asked).result).toEqual(selected('no'));
  expect((await agent.ask(READ)).result).toEqual(selected('no'));
  expect((await guest.closed).code).toBe(4401);
});
