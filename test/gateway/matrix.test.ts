// The role-by-method table, for the credentials that a server issues itself.
import { expect, test } from 'vitest';
import { expectColumn, WAYS } from '../access/matrix-runner.js';
import { admitGuest, allowInstances, pairDevice, register, rpc, sessionFor, verdictOf } from '../support/gateway.js';
import { startAmux, tokenOf } from '../support/server.js';

const device = (role, scopes) => async (amux) => ({ token: (await pairDevice(amux, role, scopes)).bearer });
const session = (role, wish) => async (amux) => ({
  token: (await sessionFor(amux, (await pairDevice(amux, role)).bearer, wish)).session_token,
});
const guest = (amux) => admitGuest(amux, { allowed_tools: ['shell'] });

const HOLDERS = [
  ['an admin device with *', 'admin', device('admin', ['*'])],
  ['an admin device with admin', 'admin', device('admin', ['admin'])],
  ['an admin device with view', 'observer', device('admin', ['view'])],
  ['an admin device with prompt', 'driver', device('admin', ['prompt'])],
  ['an admin device with approve', 'approver', device('admin', ['approve'])],
  ['an admin device with prompt and approve', 'approving-driver', device('admin', ['view', 'prompt', 'approve'])],
  ['a driver device with its room', 'driver', device('driver', ['room:default'])],
  ['a driver device with every scope', 'driver', device('driver', ['view', 'prompt', 'approve', 'admin'])],
  ['an approver device with prompt', 'observer', device('approver', ['prompt'])],
  ['an admin device that asked to be a node', 'driver', session('admin', { role: 'node' })],
  ['a watch-only guest', 'observer', (amux) => admitGuest(amux, { watch: 'default', allowed_tools: ['*'] })],
  ['an instance', 'observer', async (amux) => ({ token: (await register(amux, 'builder')).session_token })],
].map(([what, column, obtain], index) => ({ what, column, obtain, ...WAYS[index % WAYS.length] }));
const GUESTS = WAYS.map((way) => ({ what: 'a guest', column: 'guest', obtain: guest, ...way }));

test.each([...HOLDERS, ...GUESTS])(
  '$what has the column $column ($dialect dialect, $form)',
  async ({ obtain, column, dialect, form }) => {
    allowInstances();
    const amux = await startAmux();
    const { token, room } = await obtain(amux);
    const role = column.replace('approving-', '');
    await expectColumn(amux, { open: (query) => amux.open(token, query), column, role, room, dialect, form });
  },
);

test("only the admin's column may call the admin's gateway methods", async () => {
  allowInstances();
  const amux = await startAmux({ auth: { gateway: { max_devices: 20 } } });
  const methods = [
    ...['list', 'approve', 'reject', 'offer'].map((verb) => `auth.pairing.${verb}`),
    ...['devices.list', 'revoke', 'revoke_device', 'invite', 'invite.list', 'invite.revoke'].map(
      (name) => `auth.${name}`,
    ),
  ];
  const fileTokens = ['observer', 'driver', 'approving-driver', 'approver', 'admin'].map((name) => ({
    what: name,
    column: name,
    obtain: () => ({ token: tokenOf(name) }),
  }));
  for (const { what, column, obtain } of [...fileTokens, ...HOLDERS, GUESTS[0]]) {
    const { token } = await obtain(amux);
    const verdicts = await Promise.all(methods.map(async (method) => verdictOf(await rpc(amux, method, {}, token))));
    const refused = methods.filter((_method, index) => verdicts[index] === 'permission_denied');
    expect([what, refused]).toEqual([what, column === 'admin' ? [] : methods]);
  }
});

test('a room scope closes every other room', async () => {
  const amux = await startAmux();
  const { bearer } = await pairDevice(amux, 'driver', ['prompt', 'room:a', 'room:b']);
  await (await amux.open(bearer, { room: 'b' })).sync();
  for (const query of [{ room: 'c' }, {}])
    await expect(amux.open(bearer, query)).rejects.toMatchObject({ status: 403 });
});
