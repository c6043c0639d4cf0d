import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { spawnAmux } from '../support/cli.js';
import {
  admitGuest,
  asAdmin,
  call,
  invite,
  isAccepted,
  newKey,
  pairDevice,
  register,
  registration,
  rpc,
  SHARED_SECRET,
  sessionFor,
  verdictOf,
} from '../support/gateway.js';
import { startTurn } from '../support/server.js';

const env = { IPC_SHARED_SECRET: SHARED_SECRET };
const rotate = async (amux, { device_token: token, signature, bearer }) => {
  const fresh = await call(amux, 'auth.rotate', { token, signature }, bearer);
  return { device_token: fresh.token, signature: fresh.signature, bearer: `${fresh.token}.${fresh.signature}` };
};

async function killAndRestart(amux) {
  amux.child.kill('SIGKILL');
  await amux.child;
  return spawnAmux({ site: amux.site, env });
}

test('after SIGKILL, what was granted holds, what was ended stays ended, and every flow works again', async () => {
  const before = await spawnAmux({ env });
  const [kept, revoked, rotated] = [
    await pairDevice(before, 'admin', ['view']),
    await pairDevice(before),
    await pairDevice(before),
  ];
  const [guest, dismissed] = [
    await admitGuest(before, { allowed_tools: ['read'], auto_approve: true }),
    await admitGuest(before),
  ];
  const unopened = await invite(before);
  const offer = await asAdmin(before, 'auth.pairing.offer', { role: 'admin' });
  const sessions = [await sessionFor(before, kept.bearer), await register(before, 'builder')];
  const fresh = await rotate(before, rotated);
  await asAdmin(before, 'auth.invite.revoke', { guest_id: dismissed.guest_id });
  await asAdmin(before, 'auth.revoke_device', { device_id: revoked.device_id });

  const amux = await killAndRestart(before);
  const accepted = (tokens) => Promise.all(tokens.map((token) => isAccepted(amux, token)));
  const ended = [
    revoked.bearer,
    rotated.bearer,
    dismissed.token,
    ...sessions.map(({ session_token }) => session_token),
  ];
  expect(await accepted(ended)).toEqual(ended.map(() => false));
  expect(await sessionFor(amux, kept.bearer)).toMatchObject({ role: 'observer', scopes: ['view'] });
  const activate = async ({ invitation_token }) =>
    verdictOf(await rpc(amux, 'auth.invite.activate', { invitation_token }));
  expect([await activate(guest), await activate(unopened), await activate(unopened)]).toEqual([
    'auth_failed',
    'ok',
    'auth_failed',
  ]);
  expect(verdictOf(await rpc(amux, 'auth.pairing.request', { ...newKey().request, code: offer.code }))).toBe(
    'auth_failed',
  );

  const mom = await amux.open(guest.token);
  await mom.join();
  const agent = await amux.agents.next();
  await startTurn(mom, agent);
  expect([(await agent.ask({ kind: 'read' })).result, (await agent.ask('id')).result]).toEqual([
    selected('yes'),
    selected('no'),
  ]);
  await asAdmin(amux, 'auth.invite.revoke', { guest_id: guest.guest_id });
  expect((await mom.closed).code).toBe(4401);

  const anew = [
    (await rotate(amux, fresh)).bearer,
    (await pairDevice(amux)).bearer,
    (await admitGuest(amux)).token,
    (await register(amux, 'builder')).session_token,
  ];
  expect(await accepted(anew)).toEqual([true, true, true, true]);
}, 60_000);

test('nothing in the state directory can be presented, and no secret reaches it, the log, a report or the agent', async () => {
  const amux = await spawnAmux({ env, args: ['--log-level', 'trace'] });
  const [device, guest, unopened] = [await pairDevice(amux, 'admin'), await admitGuest(amux), await invite(amux)];
  const fresh = await rotate(amux, device);
  const { code } = await asAdmin(amux, 'auth.pairing.offer', { role: 'admin' });
  const sessions = [await sessionFor(amux, fresh.bearer), await register(amux, 'builder')];
  const secrets = [
    ...[device, fresh].flatMap(({ device_token, signature }) => [device_token, signature]),
    ...sessions.map(({ session_token }) => session_token),
    ...[
      guest.token,
      guest.invitation_token,
      unopened.invitation_token,
      code,
      SHARED_SECRET,
      registration('builder').auth_token,
    ],
  ];
  const client = await amux.open(fresh.bearer, { peer_id: 'phone' });
  await client.join();
  const agent = await amux.agents.next();
  await rpc(amux, `auth.${fresh.bearer}`, {}, guest.token);

  const paths = readdirSync(amux.stateDir)
    .map((name) => join(amux.stateDir, name))
    .filter((path) => statSync(path).isFile());
  expect(paths.map((path) => statSync(path).mode & 0o777)).toEqual(paths.map(() => 0o600));
  const stored = paths.map((path) => readFileSync(path, 'utf8')).join('\n');
  const lists = [await asAdmin(amux, 'auth.devices.list'), await asAdmin(amux, 'auth.invite.list'), await amux.debug()];
  const seen = stored + amux.stderr.text + JSON.stringify([lists, client.messages, agent.process, agent.messages]);
  expect(secrets.filter((secret) => seen.includes(secret))).toEqual([]);

  const words = [...new Set(stored.match(/[\w-]{32,}/g))];
  expect(words.length).toBeGreaterThanOrEqual(5);
  for (const word of words) {
    const bearers = [word, `${fresh.device_token}.${word}`, ...words.map((other) => `${word}.${other}`)];
    expect(await Promise.all(bearers.map((token) => isAccepted(amux, token)))).not.toContain(true);
    expect(verdictOf(await rpc(amux, 'auth.invite.activate', { invitation_token: word }))).toBe('auth_failed');
  }
}, 60_000);
