import { expect, test } from 'vitest';
import { isAccepted, pairDevice, rpc, verdictOf } from '../support/gateway.js';
import { bearer, startAmux, tokenOf } from '../support/server.js';

const LIST = '{"jsonrpc":"2.0","id":7,"method":"auth.devices.list"}';

test.each([
  ['no token', { body: LIST, headers: {} }, 401, -32000, 7],
  ['a bad token', { body: LIST, headers: bearer('nonsense') }, 401, -32001, 7],
  ['too low a role', { body: LIST, headers: bearer(tokenOf('driver')) }, 403, -32002, 7],
  ['an ACP method', { body: LIST.replace('auth.devices.list', 'session/prompt') }, 200, -32601, 7],
  ['bad params', { body: LIST.replace('devices.list', 'revoke') }, 200, -32602, 7],
  ['bad JSON', { body: '{' }, 400, -32700, null],
  ['an empty body', { body: '' }, 400, -32600, null],
  ['a batch', { body: `[${LIST}]` }, 400, -32600, null],
  ['two requests', { body: `${LIST}\n${LIST}` }, 400, -32600, null],
  ['a notification', { body: LIST.replace('"id":7,', '') }, 400, -32600, null],
  ['a body over 64 KiB', { body: LIST.padEnd(2_000_000) }, 413, -32600, null],
  ['a GET', { method: 'GET' }, 405, -32600, null],
])('%s gets a JSON-RPC error', async (_what, init, status, code, id) => {
  const amux = await startAmux();
  const response = await fetch(`${amux.url}/rpc`, { method: 'POST', headers: bearer(tokenOf('admin')), ...init });
  expect([response.status, await response.json()]).toMatchObject([status, { jsonrpc: '2.0', id, error: { code } }]);
  expect(response.headers.get('www-authenticate')).toBe(status === 401 ? 'Bearer' : null);
});

test('a device token needs its own signature, in a header or after a dot, and a matching device id', async () => {
  const amux = await startAmux();
  const [phone, other] = [await pairDevice(amux, 'admin'), await pairDevice(amux, 'admin')];
  const attempt = async (token, signature, deviceId) => {
    const headers = {
      ...(signature && { 'X-Aleph-Signature': signature }),
      ...(deviceId && { 'X-Aleph-Device-Id': deviceId }),
    };
    const verdicts = [
      await rpc(amux, 'auth.devices.list', {}, token, headers),
      await rpc(amux, 'connect', {}, token, headers),
    ];
    return [...new Set(verdicts.map(verdictOf))].join();
  };
  expect(await attempt(phone.device_token, phone.signature)).toBe('ok');
  expect(await attempt(phone.device_token, phone.signature, phone.device_id)).toBe('ok');
  expect(await attempt(phone.bearer)).toBe('ok');
  expect(await attempt(tokenOf('admin'), 'not needed')).toBe('ok');
  expect(await attempt(phone.device_token)).toBe('auth_failed');
  expect(await attempt(phone.device_token, other.signature)).toBe('auth_failed');
  expect(await attempt(phone.device_token, phone.signature, other.device_id)).toBe('auth_failed');
  expect(await attempt(`${phone.bearer}.more`)).toBe('auth_failed');
});

test('TOKEN.SIGNATURE opens /acp in each of the three ways, and the token alone in none', async () => {
  const amux = await startAmux();
  const { bearer: token, device_token, device_id } = await pairDevice(amux, 'observer');
  const query = { dialect: 'amux' };
  for (const client of [
    await amux.open(token, query),
    await amux.open(undefined, { ...query, token }),
    await amux.open(undefined, query, { protocols: ['acp.v1', `bearer.${token}`] }),
  ])
    expect((await client.next('amux/session_context')).params.identity).toBe(`device:${device_id}`);
  expect(await isAccepted(amux, device_token)).toBe(false);
});
