import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { json } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import {
  admitGuest,
  advanceClock,
  allowInstances,
  asAdmin,
  call,
  connected,
  isAccepted,
  pairDevice,
  register,
  rpc,
  sessionFor,
  verdictOf,
} from '../support/gateway.js';
import { bearer, ENTRIES, joined, startAmux, startTurn, tokenOf } from '../support/server.js';

const DAY_MS = 86_400_000;
const AUTH = { instances: { role: 'driver' } };

const rotation = ({ device_token: token, signature }) => ({ token, signature });
const device = async (amux) => pairDevice(amux).then((paired) => ({ ...paired, token: paired.bearer }));
const instance = async (amux) => ({ token: (await register(amux, 'builder')).session_token });
const fileToken = async () => ({ token: tokenOf('driver') });
const reload = (amux, auth) => {
  amux.writeAuth(auth);
  amux.server.reload();
};
const aDayPasses = () => advanceClock(DAY_MS);

const ENDINGS = [
  ['a device revoked by id', device, (amux, { device_id }) => asAdmin(amux, 'auth.revoke_device', { device_id })],
  ['a device revoked by token', device, (amux, { token_id }) => asAdmin(amux, 'auth.revoke', { token_id })],
  ['a rotated device', device, (amux, held) => call(amux, 'auth.rotate', rotation(held), held.token)],
  ['a guest revoked by id', admitGuest, (amux, { guest_id }) => asAdmin(amux, 'auth.invite.revoke', { guest_id })],
  ['a guest revoked by token', admitGuest, (amux, { token_id }) => asAdmin(amux, 'auth.revoke', { token_id })],
  ['an expired guest', admitGuest, aDayPasses],
  ['an instance that registered again', instance, (amux) => register(amux, 'builder')],
  ['an instance whose role changed', instance, (amux) => reload(amux, { instances: { role: 'admin' } })],
  ['an expired instance', instance, aDayPasses],
  [
    'a token removed from the file',
    fileToken,
    (amux) => reload(amux, { tokens: ENTRIES.filter(({ name }) => name !== 'driver') }),
  ],
];

test.each(ENDINGS)(
  '%s loses its connections, session tokens, queued prompts and frames in flight',
  async (_what, obtain, end) => {
    allowInstances();
    const amux = await startAmux({ auth: AUTH });
    const held = await obtain(amux);
    const { token, room = 'default' } = held;
    const host = await joined(amux, 'admin', { room });
    const agent = await amux.agents.next();
    const { prompt } = await startTurn(host, agent, 'first');
    const { session_token } = await sessionFor(amux, token);
    const clients = [
      await amux.open(token, { room, peer_id: 'direct' }),
      await amux.open(session_token, { room, peer_id: 'by-session' }),
      await connected(amux, token, { room, peer_id: 'gateway' }),
    ];
    const roomless = await connected(amux, token);
    for (const client of clients) await client.call('amux/queue_prompt', { text: 'queued' });
    // They do not see the close, and so go on sending.
    for (const client of clients) client.socket.pause();

    await end(amux, held);
    for (const client of clients) client.notify('amux/queue_prompt', { text: 'in flight' });
    for (const client of clients) client.socket.resume();
    const closings = await Promise.all([...clients, roomless].map(({ closed }) => closed));
    expect(closings.map(({ code }) => code)).toEqual([4401, 4401, 4401, 4401]);
    for (const each of [token, session_token, roomless.session.session_token])
      expect(await isAccepted(amux, each)).toBe(false);

    agent.endTurn(prompt);
    await host.next('amux/turn_complete');
    await Promise.all([agent.sync(), host.sync()]);
    expect(agent.received('session/prompt')).toEqual([prompt]);
    expect(host.received('amux/queue_item_added')).toHaveLength(3);
    expect(host.received('amux/queue_item_removed')).toHaveLength(3);
  },
);

test('a call that shares a frame with the revocation of its own credential does nothing', async () => {
  const amux = await startAmux();
  const { bearer: token, device_id } = await pairDevice(amux, 'admin');
  const client = await connected(amux, token);
  const calls = [
    { id: 'revoke', method: 'auth.revoke_device', params: { device_id } },
    { id: 'invite', method: 'auth.invite', params: { guest_name: 'Me', allowed_tools: ['*'] } },
  ];
  client.send(calls.map((each) => JSON.stringify({ jsonrpc: '2.0', ...each })).join('\n'));
  expect((await client.closed).code).toBe(4401);
  expect(client.messages.slice(1)).toEqual([{ jsonrpc: '2.0', id: 'revoke', result: {} }]);
  expect(await asAdmin(amux, 'auth.invite.list')).toEqual({ invitations: [] });
});

test('a POST whose body arrives after the revocation does nothing', async () => {
  const amux = await startAmux();
  const { bearer: token, device_id } = await pairDevice(amux, 'admin');
  const slow = httpRequest(`${amux.url}/rpc`, {
    method: 'POST',
    headers: { ...bearer(token), Expect: '100-continue' },
  });
  await once(slow, 'continue');
  await asAdmin(amux, 'auth.revoke_device', { device_id });
  slow.end(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'auth.pairing.offer', params: { role: 'admin' } }));
  expect(verdictOf(await json((await once(slow, 'response'))[0]))).toBe('auth_failed');
});

describe('rotating', () => {
  test.each([{}, { room: 'a' }])(
    'on a socket with the query %j keeps that socket, at the role it had',
    async (query) => {
      const amux = await startAmux();
      const old = await pairDevice(amux, 'driver', ['prompt', 'room:a']);
      const client = await connected(amux, old.bearer, query, { role: 'observer' });
      const fresh = await client.call('auth.rotate', rotation(old));
      expect(fresh).toEqual({
        token: expect.any(String),
        signature: expect.any(String),
        token_id: expect.any(String),
        expires_at: null,
      });
      expect(fresh.token_id).not.toBe(old.token_id);
      expect((await client.request('auth.devices.list')).error.data).toMatchObject({ role: 'observer' });
      expect(await isAccepted(amux, client.session.session_token)).toBe(false);
      expect(verdictOf(await client.request('auth.rotate', rotation(old)))).toBe('auth_failed');
      expect(await sessionFor(amux, `${fresh.token}.${fresh.signature}`)).toMatchObject({
        role: 'driver',
        scopes: ['prompt', 'room:a'],
      });

      await asAdmin(amux, 'auth.revoke', { token_id: fresh.token_id });
      expect((await client.closed).code).toBe(4401);
    },
  );

  test('does not put off the end of the session that did it', async () => {
    const amux = await startAmux();
    const old = await pairDevice(amux);
    const client = await connected(amux, old.bearer);
    advanceClock(DAY_MS / 2);
    await client.call('auth.rotate', rotation(old));
    advanceClock(DAY_MS / 2);
    expect((await client.closed).code).toBe(4401);
  });

  test("needs the device's own token, not just a session of it or another credential", async () => {
    const amux = await startAmux();
    const [phone, other] = [await pairDevice(amux, 'admin'), await pairDevice(amux)];
    const { session_token } = await sessionFor(amux, phone.bearer, { role: 'observer' });
    const attempt = async (params, token) => verdictOf(await rpc(amux, 'auth.rotate', params, token));
    expect(await attempt({ token: session_token, signature: phone.signature }, session_token)).toBe('auth_failed');
    expect(await attempt({ ...rotation(phone), signature: other.signature }, phone.bearer)).toBe('auth_failed');
    expect(await attempt(rotation(phone), other.bearer)).toBe('permission_denied');
    expect(await attempt(rotation(phone))).toBe('auth_required');
    expect(await isAccepted(amux, phone.bearer)).toBe(true);
  });
});

test('revoking one credential leaves the others, and an unknown id is an error', async () => {
  const amux = await startAmux();
  const [gone, kept] = [await pairDevice(amux), await pairDevice(amux)];
  const client = await connected(amux, kept.bearer);
  await asAdmin(amux, 'auth.revoke_device', { device_id: gone.device_id });
  await client.sync();
  const ids = { device_id: gone.device_id, token_id: gone.token_id, guest_id: gone.device_id };
  for (const method of ['auth.revoke_device', 'auth.revoke', 'auth.invite.revoke'])
    expect(verdictOf(await rpc(amux, method, ids, tokenOf('admin')))).toBe('invalid_params');
});
