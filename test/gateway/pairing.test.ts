import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import {
  advanceClock,
  asAdmin,
  call,
  connectParams,
  newKey,
  openGateway,
  pairDevice,
  pairWith,
  rpc,
  verdictOf,
} from '../support/gateway.js';
import { startAmux, tokenOf } from '../support/server.js';

const FIVE_MINUTES = 300_000;

async function pending(amux) {
  const key = newKey();
  const pairing = await call(amux, 'auth.pairing.request', key.request);
  const { pairing_id } = pairing;
  return {
    ...pairing,
    key,
    decide: { pairing_id },
    complete: () => rpc(amux, 'auth.pairing.complete', key.prove(pairing)),
  };
}

const tryCode = async (amux, code) => verdictOf(await rpc(amux, 'auth.pairing.request', { ...newKey().request, code }));
const tryOffer = (amux, terms) => rpc(amux, 'auth.pairing.offer', terms, tokenOf('admin'));

test.each(['base64', 'base64url'])('a device asks, is approved and connects on one socket, in %s', async (encoding) => {
  const amux = await startAmux();
  const key = newKey(encoding);
  const phone = await openGateway(amux, { room: 'default', peer_id: 'phone' });
  const pairing = await phone.call('auth.pairing.request', key.request);
  const { pairing_id, fingerprint } = pairing;
  expect(fingerprint).toBe(createHash('sha256').update(key.raw).digest('hex').slice(0, 16));
  expect((await phone.request('auth.pairing.complete', key.prove(pairing))).error).toMatchObject({
    code: -32002,
    data: { reason: 'pairing_pending' },
  });
  const { pairings } = await asAdmin(amux, 'auth.pairing.list');
  expect(pairings).toMatchObject([
    { pairing_id, fingerprint, device_name: 'Phone', platform: 'ios', status: 'pending' },
  ]);
  expect(JSON.stringify(pairings)).not.toContain(pairing.challenge);

  expect(await asAdmin(amux, 'auth.pairing.approve', { pairing_id, role: 'node' })).toEqual({});
  const {
    device_token: token,
    signature,
    device_id,
    token_id,
    role,
  } = await phone.call('auth.pairing.complete', key.prove(pairing));
  expect([role, signature]).toEqual(['driver', expect.stringMatching(/^[0-9a-f]{64}$/)]);
  await phone.call('connect', connectParams(token, { auth: { token, signature } }));
  expect((await phone.next('amux/session_context')).params).toMatchObject({ identity: `device:${device_id}`, role });
  const time = expect.any(Number);
  expect((await asAdmin(amux, 'auth.devices.list')).devices).toEqual([
    {
      device_id,
      token_id,
      device_name: 'Phone',
      device_type: 'ios',
      fingerprint,
      role,
      scopes: ['*'],
      last_seen_at: time,
      created_at: time,
    },
  ]);
  expect(amux.audit().filter(({ event }) => event === 'credential_changed')).toMatchObject([
    { change: 'pairing_requested', fingerprint },
    { change: 'pairing_approved', by: 'admin', role },
    { change: 'paired', by: 'admin', identity: `device:${device_id}` },
  ]);
});

test('a signature by the wrong key or over another challenge is refused, and the right one works once', async () => {
  const amux = await startAmux();
  const [pairing, other] = [await pending(amux), await pending(amux)];
  await asAdmin(amux, 'auth.pairing.approve', { ...pairing.decide, role: 'admin' });
  for (const proof of [
    other.key.prove(pairing),
    pairing.key.prove({ ...pairing, challenge: other.challenge }),
    { ...pairing.decide, signed_challenge: 'AAAA' },
  ]) {
    const client = await openGateway(amux);
    expect((await client.request('auth.pairing.complete', proof)).error.code).toBe(-32001);
    expect((await client.closed).code).toBe(4401);
  }
  const verdicts = (await Promise.all([pairing.complete(), pairing.complete()])).map(verdictOf);
  expect(verdicts.toSorted()).toEqual(['auth_failed', 'ok']);
  expect((await asAdmin(amux, 'auth.devices.list')).devices).toHaveLength(1);
});

test('a rejected device learns why, and cannot be approved afterwards', async () => {
  const amux = await startAmux();
  const pairing = await pending(amux);
  await asAdmin(amux, 'auth.pairing.reject', { ...pairing.decide, reason: 'Unknown device' });
  const approval = await rpc(amux, 'auth.pairing.approve', { ...pairing.decide, role: 'driver' }, tokenOf('admin'));
  expect(verdictOf(approval)).toBe('invalid_params');
  expect((await pairing.complete()).error).toMatchObject({
    code: -32001,
    message: expect.stringMatching(/rejected.*Unknown device/),
  });
  expect(await asAdmin(amux, 'auth.pairing.list')).toEqual({ pairings: [] });
});

test("an offer works once, with the owner's role and never the device's wish, and opening its link spends nothing", async () => {
  const amux = await startAmux({ publicUrl: 'https://desk.example/amux/' });
  const { code, url } = await asAdmin(amux, 'auth.pairing.offer', { role: 'observer' });
  expect(url).toBe(`https://desk.example/amux/#pair=${code}`);
  await fetch(`${amux.url}/#pair=${code}`);
  const malformed = await rpc(amux, 'auth.pairing.request', { ...newKey().request, public_key: 'AAAA', code });
  expect(malformed.error).toMatchObject({ code: -32602, message: expect.stringMatching(/public_key.*32 bytes/) });
  expect((await pairWith(amux, code, { role: 'admin', scopes: ['admin'] })).role).toBe('observer');
  expect([await tryCode(amux, code), await tryCode(amux, 'guess')]).toEqual(['auth_failed', 'auth_failed']);
});

test('pairings and offers last five minutes', async () => {
  const amux = await startAmux();
  const pairing = await pending(amux);
  await asAdmin(amux, 'auth.pairing.approve', { ...pairing.decide, role: 'driver' });
  const [early, late] = [await tryOffer(amux, { role: 'driver' }), await tryOffer(amux, { role: 'driver' })];
  advanceClock(FIVE_MINUTES - 30_000);
  expect(await tryCode(amux, early.result.code)).toBe('ok');
  advanceClock(30_000);
  expect([verdictOf(await pairing.complete()), await tryCode(amux, late.result.code)]).toEqual([
    'auth_failed',
    'auth_failed',
  ]);
});

test('ten requests may wait, and strangers who fill those places do not block an offer', async () => {
  const amux = await startAmux();
  for (let count = 0; count < 10; count++) await pending(amux);
  expect(await tryCode(amux)).toBe('rate_limited');
  expect((await pairDevice(amux)).role).toBe('driver');
  for (let count = 0; count < 10; count++) await asAdmin(amux, 'auth.pairing.offer', { role: 'driver' });
  expect(verdictOf(await tryOffer(amux, { role: 'driver' }))).toBe('rate_limited');
  advanceClock(FIVE_MINUTES);
  expect(await tryCode(amux)).toBe('ok');
});

test('max_devices holds against pairings approved together, and revoking makes room', async () => {
  const amux = await startAmux({ auth: { gateway: { max_devices: 1 } } });
  const [first, second] = [await pending(amux), await pending(amux)];
  for (const { decide } of [first, second]) await asAdmin(amux, 'auth.pairing.approve', { ...decide, role: 'driver' });
  const { device_id } = (await first.complete()).result;
  expect((await second.complete()).error.message).toContain('max_devices');
  expect((await tryOffer(amux, { role: 'driver' })).error.message).toContain('max_devices');
  await asAdmin(amux, 'auth.revoke_device', { device_id });
  expect(verdictOf(await second.complete())).toBe('ok');
});

test('a revoked admin cannot come back through an offer or an approval of its own', async () => {
  const amux = await startAmux();
  const stolen = await pairDevice(amux, 'admin');
  const pairing = await pending(amux);
  await call(amux, 'auth.pairing.approve', { ...pairing.decide, role: 'admin' }, stolen.bearer);
  const { code } = await call(amux, 'auth.pairing.offer', { role: 'admin' }, stolen.bearer);
  await asAdmin(amux, 'auth.revoke_device', { device_id: stolen.device_id });
  expect([verdictOf(await pairing.complete()), await tryCode(amux, code)]).toEqual(['auth_failed', 'auth_failed']);
});

test('roles and scopes that mean nothing are refused', async () => {
  const amux = await startAmux();
  for (const terms of [
    {},
    { role: 'guest' },
    { role: 'admin', scopes: ['view', 'room:a'] },
    ...[[], ['root'], ['*', 'view'], ['room:'], ['room:../a'], '*'].map((scopes) => ({ role: 'driver', scopes })),
  ])
    expect([terms, verdictOf(await tryOffer(amux, terms))]).toEqual([terms, 'invalid_params']);
});
