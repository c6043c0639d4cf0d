import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { guestTurn } from '../support/guest-room.js';
import { startTurn } from '../support/server.js';

const SECRET = 'the-private-contents';
const content = [{ type: 'content', content: { type: 'text', text: SECRET } }];
const announce = (more) => ({ sessionUpdate: 'tool_call', toolCallId: 't', kind: 'read', title: 'Read .env', ...more });
const report = (more) => ({ sessionUpdate: 'tool_call_update', toolCallId: 't', ...more });

/** Every frame that the guest can get: live, and by each kind of replay. */
async function allThatGuestCanSee({ amux, token, guest }) {
  const [again, stock] = [await amux.open(token, { dialect: 'amux', since: '0' }), await amux.open(token)];
  await stock.join();
  await again.call('session/attach', { historyPolicy: 'full_lineage' });
  await Promise.all([guest, again, stock].map((client) => client.sync()));
  return [guest, again, stock].flatMap(({ frames }) => frames).join('\n');
}

test.each([
  ['completes with output', [announce(), report({ status: 'completed', content })]],
  ['completes with none', [announce(), report({ status: 'completed' })]],
  ['is announced as done', [announce({ status: 'completed', content })]],
  ['reports raw output', [announce(), report({ rawOutput: SECRET })]],
  ['streams output', [announce(), report({ status: 'in_progress', content })]],
  ['fails with output', [announce(), report({ status: 'failed', content })]],
  ['was never announced', [report({ status: 'completed', content })]],
  ['turns out to be a read', [announce({ kind: 'think' }), report({ kind: 'read', status: 'completed', content })]],
  ['is relabelled after it was announced', [announce(), report({ kind: 'think', status: 'completed', content })]],
])('an unasked call out of scope that %s is withheld, and its turn and session end', async (_what, updates) => {
  const scene = await guestTurn({ allowed_tools: ['think'], auto_approve: true });
  const { amux, guest, agent, prompt, response, room, guest_id } = scene;
  agent.say('Looking. ');
  for (const update of updates) agent.update(update);
  agent.say(`It says ${SECRET}`);
  const asked = await agent.ask({ kind: 'think', title: SECRET });
  expect(asked.result).toEqual({ outcome: { outcome: 'cancelled' } });
  expect((await agent.next('session/cancel')).params).toEqual({ sessionId: 'session-1' });
  agent.endTurn(prompt, 'cancelled');
  await response;
  agent.say(SECRET, 'session-1');

  const next = await startTurn(guest, agent, 'What did it say?');
  expect(next.prompt.params.sessionId).toBe('session-2');
  agent.say(SECRET, 'session-1');
  agent.say('No idea.');
  await agent.sync();
  expect(await allThatGuestCanSee(scene)).not.toContain(SECRET);
  expect(guest.text).toBe('Looking. No idea.');
  expect(amux.audit().filter(({ event }) => event === 'guest_violation')).toMatchObject([
    { room, identity: `guest:${guest_id}`, reason: expect.stringContaining('not in guest scope') },
  ]);
});

test.each([
  ['never reports on it', []],
  ['gives it content and no status', [report({ content })]],
  ['reuses its id for an allowed call', [announce({ kind: 'think' })]],
])('what follows an out-of-scope call is withheld when the agent %s', async (_what, updates) => {
  const scene = await guestTurn({ allowed_tools: ['think'] });
  const { guest, agent, prompt, response } = scene;
  for (const update of [announce(), ...updates]) agent.update(update);
  agent.say(SECRET);
  agent.endTurn(prompt);
  await response;
  expect((await startTurn(guest, agent)).prompt.params.sessionId).toBe('session-2');
  expect(await allThatGuestCanSee(scene)).not.toContain(SECRET);
});

test('an agent that dies after a violation is not given that session back', async () => {
  const { amux, guest, agent, response } = await guestTurn({});
  agent.update(announce({ status: 'completed', content }));
  await agent.next('session/cancel');
  await agent.kill();
  await response;
  const successor = await amux.agents.next();
  expect((await startTurn(guest, successor)).prompt.params.sessionId).toBe('session-2');
  expect(successor.received('session/load')).toEqual([]);
});

test.each([
  ['the same id', 't'],
  ['another id', 'perm-1'],
])(
  'a call that asks under %s and is rejected lets the turn go on, without showing its diff',
  async (_what, toolCallId) => {
    const scene = await guestTurn({});
    const { amux, guest, agent, prompt, response } = scene;
    const edit = { kind: 'edit', content: [{ type: 'diff', path: '/x', oldText: SECRET, newText: '' }] };
    agent.update(announce({ ...edit, status: 'in_progress' }));
    expect((await agent.ask({ ...edit, toolCallId })).result).toEqual(selected('no'));
    agent.update(report({ status: 'failed', content }));
    agent.say('I may not.');
    agent.endTurn(prompt);
    expect((await response).result).toEqual({ stopReason: 'end_turn' });
    expect(await allThatGuestCanSee(scene)).not.toContain(SECRET);
    expect(guest.text).toBe('I may not.');
    expect(amux.audit().map(({ event }) => event)).not.toContain('guest_violation');
  },
);

test('rejecting one call does not excuse another that ran unasked', async () => {
  const scene = await guestTurn({});
  const { agent, prompt, response } = scene;
  agent.update(announce({ kind: 'execute', rawInput: { command: 'cat .env' } }));
  await agent.ask({ toolCallId: 'perm-1', kind: 'execute', rawInput: { command: 'rm -r x' } });
  agent.update(report({ status: 'completed', content }));
  agent.say(SECRET);
  agent.endTurn(prompt);
  await response;
  expect(await allThatGuestCanSee(scene)).not.toContain(SECRET);
  expect(agent.received('session/cancel')).toHaveLength(1);
});

test('a call whose kind arrives late is judged by that kind', async () => {
  const { guest, agent, prompt, response } = await guestTurn({ allowed_tools: ['read'] });
  agent.update(announce({ kind: undefined }));
  agent.update(report({ kind: 'read', status: 'completed', content }));
  agent.endTurn(prompt);
  await response;
  expect(guest.updates.at(-1).content).toEqual(content);
  expect(agent.received('session/cancel')).toEqual([]);
});

test('a call in scope passes whole, and an extension notification not at all', async () => {
  const { guest, agent } = await guestTurn({ allowed_tools: ['read'] });
  const updates = [announce(), report({ status: 'completed', content })];
  for (const update of updates) agent.update(update);
  agent.notify('_vendor/output', { text: 'anything' });
  await agent.sync();
  await guest.sync();
  expect(guest.updates).toEqual(updates);
  expect([guest.received('_vendor/output'), agent.received('session/cancel')]).toEqual([[], []]);
});
