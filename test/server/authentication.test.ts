import { describe, expect, test } from 'vitest';
import { sha256Hex } from '../../src/credentials/secrets.js';
import { bearer, ENTRIES, entry, startAmux, tokenOf } from '../support/server.js';

const WAYS = {
  header: (token) => ({ headers: bearer(token) }),
  subprotocol: (token) => ({ protocols: ['acp.v1', `bearer.${token}`] }),
  query: (token) => ({ token }),
};

function present(amux, { token, room = 'default', ...options }) {
  return amux.open(undefined, { dialect: 'amux', room, ...(token === undefined ? {} : { token }) }, options);
}

async function identityOf(connecting) {
  return (await (await connecting).next('amux/session_context')).params.identity;
}

const unauthorized = (reason) => ({
  status: 401,
  headers: { 'www-authenticate': 'Bearer' },
  body: expect.stringContaining(`"reason":"${reason}"`),
});

async function expectNothingStarted(amux) {
  expect(await amux.debug()).toMatchObject({ rooms: [], dormantRooms: [] });
  expect(amux.agents.all).toEqual([]);
}

test('no token gets 401 before any upgrade, and starts no agent', async () => {
  const amux = await startAmux();
  await expect(amux.open(undefined, { role: 'admin' })).rejects.toMatchObject(unauthorized('auth_required'));
  await expectNothingStarted(amux);
  expect(amux.audit()).toMatchObject([{ event: 'auth_failed', reason: 'auth_required' }]);
});

describe.each(Object.entries(WAYS))('a token in the %s', (_way, asOptions) => {
  const hashed = { name: 'hashed', role: 'observer', token_sha256: sha256Hex(tokenOf('hashed')) };
  const expired = entry('expired', 'admin', { expires_at: '2020-01-01T00:00:00Z' });
  const auth = { tokens: [...ENTRIES, hashed, expired, entry('confined', 'driver', { rooms: ['ops'] })] };

  test('is accepted, whether the file holds it or its hash', async () => {
    const amux = await startAmux({ auth });
    for (const name of ['observer', 'hashed'])
      expect(await identityOf(present(amux, asOptions(tokenOf(name))))).toBe(name);
  });

  test('gets 401 when it is wrong or expired, and starts no agent', async () => {
    const amux = await startAmux({ auth });
    const right = tokenOf('admin');
    const wrong = ['admin', right.slice(0, -1), `${right}0`, right.toUpperCase(), hashed.token_sha256, expired.token];
    for (const token of wrong)
      await expect(present(amux, asOptions(token))).rejects.toMatchObject(unauthorized('auth_failed'));
    await expect(present(amux, asOptions(''))).rejects.toMatchObject({ status: 401 });
    await expectNothingStarted(amux);
  });

  test('gets 403 for a room outside its list, and starts no agent', async () => {
    const amux = await startAmux({ auth });
    const options = asOptions(tokenOf('confined'));
    for (const room of ['default', 'OPS', 'ops2']) {
      const refusal = { status: 403, body: expect.stringContaining('It may enter: ops') };
      await expect(present(amux, { ...options, room })).rejects.toMatchObject(refusal);
    }
    await expectNothingStarted(amux);
    expect(await identityOf(present(amux, { ...options, room: 'ops' }))).toBe('confined');
  });
});

test("a room's aliases are no way around the list", async () => {
  const amux = await startAmux({ auth: { tokens: [...ENTRIES, entry('confined', 'driver', { rooms: ['ops'] })] } });
  for (const query of [{}, { session: 'private' }, { mux: 'private' }])
    await expect(amux.connect('confined', query)).rejects.toMatchObject({ status: 403 });
  expect((await (await amux.connect('confined', { room: 'ops', mux: 'private' })).closed).code).toBe(4400);
  await expectNothingStarted(amux);
});

test('the header comes before the subprotocol, and that before the query, even when it is wrong', async () => {
  const amux = await startAmux();
  const [header, subprotocol, query] = [WAYS.header, WAYS.subprotocol, WAYS.query];
  const [observer, approver, admin] = ['observer', 'approver', 'admin'].map(tokenOf);
  const lesser = { ...subprotocol(approver), ...query(admin) };
  expect(await identityOf(present(amux, { ...header(observer), ...lesser }))).toBe('observer');
  expect(await identityOf(present(amux, lesser))).toBe('approver');
  await expect(present(amux, { ...header('wrong'), ...lesser })).rejects.toMatchObject({ status: 401 });
  await expect(present(amux, { ...subprotocol('wrong'), ...query(admin) })).rejects.toMatchObject({ status: 401 });
});

test("the scheme may be in any case, and a proxy's Basic header is passed over", async () => {
  const amux = await startAmux();
  const token = tokenOf('observer');
  for (const options of [
    { headers: { Authorization: `bEARER  ${token}` } },
    { headers: { Authorization: 'Basic dXNlcjpwYXNz' }, token },
  ])
    expect(await identityOf(present(amux, options))).toBe('observer');
});

test('acp.v1 is selected when it is offered, so that the token is not sent back', async () => {
  const amux = await startAmux();
  const asProtocol = `bearer.${tokenOf('observer')}`;
  expect((await present(amux, { protocols: [asProtocol, 'acp.v1'] })).socket.protocol).toBe('acp.v1');
  expect(await identityOf(present(amux, { protocols: [asProtocol] }))).toBe('observer');
});

test('with tokens any origin, host and proxy may connect, and a cookie is no token', async () => {
  const amux = await startAmux();
  const token = tokenOf('observer');
  const headers = { Origin: 'https://app.example', Host: 'desk.example', 'X-Forwarded-For': '192.0.2.1' };
  expect(await identityOf(present(amux, { headers, token }))).toBe('observer');
  await expect(present(amux, { headers: { Cookie: `token=${token}` } })).rejects.toMatchObject({ status: 401 });
});
