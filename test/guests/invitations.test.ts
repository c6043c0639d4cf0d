import { expect, test } from 'vitest';
import { puppetAgents } from '../support/agent.js';
import {
  admitGuest,
  advanceClock,
  asAdmin,
  call,
  connectParams,
  invite,
  isAccepted,
  openGateway,
  rpc,
  verdictOf,
} from '../support/gateway.js';
import { joined, startAmux, startTurn, tokenOf } from '../support/server.js';

const activation = async (amux, { invitation_token }) =>
  verdictOf(await rpc(amux, 'auth.invite.activate', { invitation_token }));
const statuses = async (amux) => (await asAdmin(amux, 'auth.invite.list')).invitations.map(({ status }) => status);

test("a guest lands in a room of their own, on the guests' agent, which never hears the owner's conversation", async () => {
  const guestAgents = await puppetAgents();
  const amux = await startAmux({ guestAgentCmd: guestAgents.command });
  await startTurn(await joined(amux, 'admin'), await amux.agents.next(), 'private plans');
  const invitation = await invite(amux, { display_name: 'Mother' });
  const { invitation_token, guest_id, expires_at } = invitation;
  expect(invitation).toMatchObject({ url: `${amux.url}/#invite=${invitation_token}`, has_guest_agent: true });
  expect(Math.round((expires_at - Date.now()) / 3_600_000)).toBe(24);
  await fetch(invitation.url);
  expect(await isAccepted(amux, invitation_token)).toBe(false);

  const activated = await call(amux, 'auth.invite.activate', { invitation_token });
  const room = `guest-${guest_id}`;
  expect(activated).toEqual({
    token: expect.any(String),
    token_id: expect.any(String),
    role: 'guest',
    room,
    expires_at,
  });
  const guest = await amux.open(activated.token, { peer_id: 'mom' });
  await guest.join();
  const agent = await guestAgents.next();
  await startTurn(guest, agent, 'hello');
  expect((await guest.next('amux/turn_started')).params).toMatchObject({
    roomId: room,
    identity: `guest:${guest_id}`,
    role: 'guest',
    peerName: 'Mother',
  });
  expect(JSON.stringify([guest.messages, agent.messages])).not.toContain('private plans');
  expect(amux.agents.all).toHaveLength(1);
});

test('activations at the same moment yield one guest', async () => {
  const amux = await startAmux();
  const { invitation_token } = await invite(amux);
  const sockets = await Promise.all([1, 2, 3, 4].map(() => openGateway(amux)));
  const responses = await Promise.all([
    ...sockets.map((socket) => socket.request('auth.invite.activate', { invitation_token })),
    ...sockets.map(() => rpc(amux, 'auth.invite.activate', { invitation_token })),
  ]);
  expect(responses.map(verdictOf).toSorted()).toEqual([...Array(7).fill('auth_failed'), 'ok']);
  const { token } = responses.find(({ result }) => result).result;
  expect(await activation(amux, { invitation_token: token })).toBe('auth_failed');
  expect(await statuses(amux)).toEqual(['active']);
});

test("a guest's room is open to that guest, admins and approvers, and the guest has no other", async () => {
  const amux = await startAmux();
  const [mom, dad] = [await admitGuest(amux), await admitGuest(amux)];
  const entry = (token, room) =>
    amux.open(token, { room }).then(
      () => 'in',
      ({ status }) => status,
    );
  const names = ['admin', 'approver', 'approving-driver', 'driver', 'observer'];
  expect(await Promise.all(names.map((name) => entry(tokenOf(name), mom.room)))).toEqual(['in', 'in', 403, 403, 403]);
  expect(await Promise.all([mom.room, dad.room, 'default'].map((room) => entry(mom.token, room)))).toEqual([
    'in',
    403,
    403,
  ]);
});

test('a guest cannot trade the role for another, or a session for a later end', async () => {
  const amux = await startAmux();
  const { token, expires_at } = await admitGuest(amux, { expires_in_seconds: 600 });
  const attempt = (wish) => rpc(amux, 'connect', connectParams(token, wish));
  expect((await attempt({ role: 'guest' })).result).toMatchObject({ role: 'guest', expires_at });
  for (const role of ['observer', 'driver', 'operator'])
    expect(verdictOf(await attempt({ role }))).toBe('permission_denied');
  expect(verdictOf(await attempt({ scopes: ['prompt'] }))).toBe('invalid_params');
});

test('a watch-only link observes its room by default, and no other', async () => {
  const amux = await startAmux();
  const { token, role, room } = await admitGuest(amux, { watch: 'work', allowed_tools: undefined });
  expect([role, room]).toEqual(['observer', 'work']);
  const watcher = await amux.open(token, { peer_id: 'tv' });
  await startTurn(await joined(amux, 'driver', { room }), await amux.agents.next(), 'on show');
  expect((await watcher.next('amux/turn_started')).params.content).toEqual([{ type: 'text', text: 'on show' }]);
  await expect(amux.open(token, { room: 'default' })).rejects.toMatchObject({ status: 403 });
});

test.each([
  [true, []],
  [false, ['expired', 'expired']],
])(
  'time counts from the invitation, and with auto_cleanup_expired %s the list is then %j',
  async (auto_cleanup_expired, listed) => {
    const amux = await startAmux({ auth: { gateway: { auto_cleanup_expired } } });
    const [used, unused] = [
      await invite(amux, { expires_in_seconds: 600 }),
      await invite(amux, { expires_in_seconds: 600 }),
    ];
    advanceClock(500_000);
    const { token } = await call(amux, 'auth.invite.activate', { invitation_token: used.invitation_token });
    expect(await statuses(amux)).toEqual(['active', 'invited']);
    advanceClock(100_000);
    expect([await isAccepted(amux, token), await activation(amux, unused)]).toEqual([false, 'auth_failed']);
    expect(await statuses(amux)).toEqual(listed);
  },
);

test('a revoked invitation cannot be activated, and bad terms make none', async () => {
  const amux = await startAmux();
  const invitation = await invite(amux);
  await asAdmin(amux, 'auth.invite.revoke', { guest_id: invitation.guest_id });
  expect(await activation(amux, invitation)).toBe('auth_failed');
  for (const terms of [
    { guest_name: '' },
    { guest_name: 'a\u001b[2J' },
    { allowed_tools: undefined },
    { allowed_tools: 'read' },
    { auto_approve: 'false' },
    ...[0, -1, 1e300, '60'].map((expires_in_seconds) => ({ expires_in_seconds })),
    ...['../x', invitation.room].map((watch) => ({ watch })),
  ])
    await expect(invite(amux, terms)).rejects.toThrow('invalid_params');
  expect(await statuses(amux)).toEqual([]);
});

test("a guest's prompt holds only text and inline images, and no commands", async () => {
  const amux = await startAmux();
  const guest = await amux.open((await admitGuest(amux, { allowed_tools: ['*'] })).token);
  await guest.join();
  const agent = await amux.agents.next();
  const send = (...prompt) => guest.request('session/prompt', { sessionId: guest.sessionId, prompt });
  const image = { type: 'image', mimeType: 'image/png', data: 'AAAA' };
  for (const block of [
    { type: 'resource_link', uri: 'README.md', name: 'readme' },
    { type: 'resource', resource: { uri: 'README.md', text: 'x' } },
    { type: 'audio', mimeType: 'audio/wav', data: 'AAAA' },
    { ...image, uri: 'README.md' },
    { type: 'text', text: '/help' },
  ])
    expect(verdictOf(await send(block))).toBe('permission_denied');
  void send({ type: 'text', text: 'What is this?' }, image);
  expect((await agent.next('session/prompt')).params.prompt).toEqual([{ type: 'text', text: 'What is this?' }, image]);
});
