import { createHmac } from 'node:crypto';
import { copyFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  admitGuest,
  advanceClock,
  asAdmin,
  call,
  invite,
  isAccepted,
  pairDevice,
  rpc,
  sessionFor,
  verdictOf,
} from '../support/gateway.js';
import { prepareSite, startAmux, tokenOf } from '../support/server.js';

const fixture = (name) => join(import.meta.dirname, '../fixtures/identity', `${name}.v1.json`);
const contentOf = (name) => JSON.parse(readFileSync(fixture(name), 'utf8'));

test('version 1 of devices.json and guests.json opens whole, and its tokens still work', async () => {
  const site = await prepareSite();
  mkdirSync(site.stateDir);
  for (const name of ['devices', 'guests']) copyFileSync(fixture(name), join(site.stateDir, `${name}.json`));
  const amux = await startAmux({ site });
  const { keys, devices } = contentOf('devices');
  expect((await asAdmin(amux, 'auth.devices.list')).devices).toEqual(devices.map(({ token_hash, ...shown }) => shown));
  const [active, invited] = contentOf('guests').guests.map(({ token_sha256, ...shown }) => shown);
  expect((await asAdmin(amux, 'auth.invite.list')).invitations).toEqual([
    { ...active, role: 'guest', room: 'guest-00000000000000b1', status: 'active' },
    { ...invited, role: 'observer', room: 'work', status: 'invited' },
  ]);

  const signature = createHmac('sha256', Buffer.from(keys.signing, 'hex')).update('fixture-device-token').digest('hex');
  expect(await sessionFor(amux, `fixture-device-token.${signature}`)).toMatchObject({
    role: 'driver',
    scopes: devices[0].scopes,
  });
  expect((await sessionFor(amux, 'fixture-guest-token')).role).toBe('guest');
  expect((await call(amux, 'auth.invite.activate', { invitation_token: 'fixture-invitation-token' })).room).toBe(
    'work',
  );
});

test.each([
  ['devices', 'is cut short', (text) => text.slice(0, 100)],
  ['devices', 'is newer', (text) => text.replace('"version": 1', '"version": 2')],
  ['devices', 'has a scope that would not narrow', (text) => text.replace('"driver"', '"admin"')],
  ['guests', 'is empty', () => ''],
  ['guests', 'has a misspelled key', (text) => text.replace('"watch"', '"wach"')],
])('a %s.json that %s stops start-up by name, and is left as it is', async (name, _what, damage) => {
  const site = await prepareSite();
  const [path, text] = [join(site.stateDir, `${name}.json`), damage(readFileSync(fixture(name), 'utf8'))];
  mkdirSync(site.stateDir);
  writeFileSync(path, text);
  await expect(startAmux({ site })).rejects.toMatchObject({
    name: 'ConfigError',
    message: expect.stringContaining(path),
  });
  expect(readFileSync(path, 'utf8')).toBe(text);
});

test('when the files cannot be written nothing is granted or spent, and revoking still works and is saved later', async () => {
  const amux = await startAmux();
  const [kept, stolen, guest] = [await pairDevice(amux), await pairDevice(amux), await admitGuest(amux)];
  const { invitation_token } = await invite(amux);
  const client = await amux.open(stolen.bearer);
  const paths = ['devices.json', 'guests.json'].map((name) => join(amux.stateDir, name));
  for (const path of paths) {
    renameSync(path, `${path}.aside`);
    mkdirSync(path);
  }

  const rotation = { token: kept.device_token, signature: kept.signature };
  expect(verdictOf(await rpc(amux, 'auth.rotate', rotation, kept.bearer))).toBe('internal_error');
  expect(verdictOf(await rpc(amux, 'auth.invite.activate', { invitation_token }))).toBe('internal_error');
  for (const { token_id } of [stolen, guest])
    expect((await rpc(amux, 'auth.revoke', { token_id }, tokenOf('admin'))).error.message).toContain(
      'Access has ended',
    );
  expect((await client.closed).code).toBe(4401);

  for (const path of paths) {
    rmSync(path, { recursive: true });
    renameSync(`${path}.aside`, path);
  }
  await amux.server.close();
  const again = await startAmux({ site: amux.site });
  const tokens = [kept.bearer, stolen.bearer, guest.token];
  expect(await Promise.all(tokens.map((token) => isAccepted(again, token)))).toEqual([true, false, false]);
  expect(verdictOf(await rpc(again, 'auth.invite.activate', { invitation_token }))).toBe('ok');
});

test('a device token has no expiry, and when it was last seen survives a restart', async () => {
  const amux = await startAmux();
  const { bearer } = await pairDevice(amux);
  advanceClock(1000 * 86_400_000);
  const before = Date.now();
  expect(await isAccepted(amux, bearer)).toBe(true);
  await amux.server.close();
  const { devices } = await asAdmin(await startAmux({ site: amux.site }), 'auth.devices.list');
  expect(devices[0].last_seen_at).toBeGreaterThanOrEqual(before);
});
