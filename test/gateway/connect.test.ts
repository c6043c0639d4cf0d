import { describe, expect, test } from 'vitest';
import {
  advanceClock,
  connected,
  connectParams,
  isAccepted,
  openGateway,
  pairDevice,
  rpc,
  sessionFor,
  verdictOf,
} from '../support/gateway.js';
import { bearer, ENTRIES, entry, startAmux, startTurn, tokenOf } from '../support/server.js';

const DAY_MS = 86_400_000;

describe('before connect', () => {
  test.each([
    ['an ACP request', { jsonrpc: '2.0', id: 1, method: 'initialize' }],
    ["an admin's method", { jsonrpc: '2.0', id: 1, method: 'auth.devices.list' }],
    ['a rotation', { jsonrpc: '2.0', id: 1, method: 'auth.rotate' }],
    ['a connect with no id', { jsonrpc: '2.0', method: 'connect', params: connectParams(tokenOf('admin')) }],
    ['a response', { jsonrpc: '2.0', id: 1, result: {} }],
    ['text that is not JSON', 'hello'],
  ])('%s gets -32000 and close 4401, and starts no agent', async (_what, message) => {
    const amux = await startAmux();
    const client = await openGateway(amux, { room: 'default' });
    client.send(message);
    client.send({ jsonrpc: '2.0', id: 2, method: 'connect', params: connectParams(tokenOf('admin')) });
    expect((await client.closed).code).toBe(4401);
    expect(client.messages).toMatchObject([{ error: { code: -32000, data: { reason: 'auth_required' } } }]);
    expect((await amux.debug()).roomCount).toBe(0);
  });

  test.each(['wrong-token-0123456789', undefined])('the token %s gets -32001 and close 4401', async (token) => {
    const amux = await startAmux();
    const client = await openGateway(amux);
    const { error } = await client.request('connect', connectParams(token));
    expect(error).toMatchObject({ code: -32001, data: { reason: 'auth_failed' } });
    expect((await client.closed).code).toBe(4401);
    expect(amux.audit()).toMatchObject([{ event: 'auth_failed', method: 'connect' }]);
  });

  test('a protocol range without 1 gets -32602', async () => {
    const client = await openGateway(await startAmux());
    const tryRange = (minProtocol, maxProtocol) =>
      client.request('connect', connectParams(tokenOf('admin'), { minProtocol, maxProtocol }));
    expect((await tryRange(2, 3)).error.code).toBe(-32602);
    expect((await tryRange(0, 0)).error.code).toBe(-32602);
    expect(verdictOf(await tryRange(1, 3))).toBe('ok');
  });

  test('a frame over 64 KiB closes the socket, and a larger one passes once in a room', async () => {
    const amux = await startAmux();
    const [stranger, driver] = [await openGateway(amux), await connected(amux, tokenOf('driver'), { room: 'a' })];
    stranger.send('x'.repeat(65_537));
    expect((await stranger.closed).code).toBe(1009);
    expect(verdictOf(await driver.request('initialize', { padding: 'x'.repeat(100_000) }))).toBe('ok');
  });
});

describe('a session token', () => {
  test('is new on each connect, and works wherever a bearer token does', async () => {
    const amux = await startAmux();
    const before = Date.now();
    const { session } = await connected(amux, tokenOf('admin'), {}, { role: 'operator' });
    expect(session).toEqual({
      session_token: expect.stringMatching(/^amux_[\w-]{43}$/),
      role: 'operator',
      scopes: ['*'],
      expires_at: expect.toSatisfy((time) => time >= before + DAY_MS && time <= Date.now() + DAY_MS),
    });
    const token = session.session_token;
    expect((await sessionFor(amux, tokenOf('admin'))).session_token).not.toBe(token);
    expect((await fetch(`${amux.url}/debug/sessions`, { headers: bearer(token) })).status).toBe(200);
    expect(verdictOf(await rpc(amux, 'auth.devices.list', {}, token))).toBe('ok');
    const client = await amux.open(token, { peer_id: 'desk' });
    expect((await client.next('amux/session_context')).params).toMatchObject({ identity: 'admin', role: 'admin' });
  });

  test('cannot be exchanged for a later expiry, and takes its connections with it', async () => {
    const amux = await startAmux({ auth: { gateway: { token_expiry_ms: 600_000 } } });
    const first = await sessionFor(amux, tokenOf('observer'));
    advanceClock(300_000);
    const second = await connected(amux, first.session_token);
    expect(second.session.expires_at).toBe(first.expires_at);
    const subscriber = await amux.open(second.session.session_token);
    advanceClock(300_000);
    expect([(await second.closed).code, (await subscriber.closed).code]).toEqual([4401, 4401]);
    expect(await isAccepted(amux, second.session.session_token)).toBe(false);
    expect(await isAccepted(amux, tokenOf('observer'))).toBe(true);
  });

  test('never outlives its credential', async () => {
    const expires_at = new Date(Date.now() + 3_600_000).toISOString();
    const amux = await startAmux({ auth: { tokens: [entry('temp', 'driver', { expires_at })] } });
    expect((await sessionFor(amux, tokenOf('temp'))).expires_at).toBe(Date.parse(expires_at));
  });
});

describe('asking for a role or a scope', () => {
  test('gives only what the credential covers, in the spelling that was asked for', async () => {
    const amux = await startAmux();
    const granted = {};
    for (const name of ['admin', 'driver', 'approving-driver', 'approver', 'observer']) {
      granted[name] = [];
      for (const role of ['operator', 'admin', 'node', 'driver', 'approver', 'observer', 'guest']) {
        const { result, error } = await rpc(amux, 'connect', connectParams(tokenOf(name), { role }));
        if (result) granted[name].push(result.role);
        else expect(error.code).toBe(-32002);
      }
    }
    expect(granted).toEqual({
      admin: ['operator', 'admin', 'node', 'driver', 'approver', 'observer'],
      driver: ['node', 'driver', 'observer'],
      'approving-driver': ['node', 'driver', 'observer'],
      approver: ['approver', 'observer'],
      observer: ['observer'],
    });
    expect(verdictOf(await rpc(amux, 'connect', connectParams(tokenOf('admin'), { role: 'root' })))).toBe(
      'invalid_params',
    );
  });

  test.each([{ role: 'observer' }, { scopes: ['view'] }])(
    '%j cannot be undone with its session token',
    async (wish) => {
      const amux = await startAmux();
      const token = (await sessionFor(amux, tokenOf('admin'), wish)).session_token;
      expect(verdictOf(await rpc(amux, 'connect', connectParams(token, { role: 'admin' })))).toBe('permission_denied');
      for (const again of [{}, { scopes: ['*'] }, { scopes: ['admin', 'prompt'] }]) {
        const { role, session_token } = await sessionFor(amux, token, again);
        expect(role).toBe('observer');
        expect((await rpc(amux, 'auth.pairing.offer', { role: 'admin' }, session_token)).status).toBe(403);
      }
    },
  );

  test('cannot add a room', async () => {
    const amux = await startAmux();
    const device = await pairDevice(amux, 'driver', ['prompt', 'room:a']);
    const { session_token, scopes } = await sessionFor(amux, device.bearer, { scopes: ['prompt', 'room:a', 'room:b'] });
    expect(scopes).toEqual(['view', 'prompt', 'room:a']);
    await expect(amux.open(session_token, { room: 'b' })).rejects.toMatchObject({ status: 403 });
  });

  test('a second connect does not change who a socket is', async () => {
    const client = await connected(await startAmux(), tokenOf('observer'));
    expect(verdictOf(await client.request('connect', connectParams(tokenOf('admin'))))).toBe('invalid_request');
    expect(verdictOf(await client.request('auth.devices.list'))).toBe('permission_denied');
  });
});

describe('with a room in the URL', () => {
  test('the socket joins it after the reply, with what shared the frame', async () => {
    const amux = await startAmux();
    const client = await openGateway(amux, { room: 'work', peer_id: 'desk' });
    const requests = [
      { id: 'c', method: 'connect', params: connectParams(tokenOf('admin'), { role: 'node' }) },
      { id: 'i', method: 'initialize', params: { protocolVersion: 1 } },
    ];
    client.send(requests.map((request) => JSON.stringify({ jsonrpc: '2.0', ...request })).join('\n'));
    expect((await client.response('i')).result.protocolVersion).toBe(1);
    expect(client.messages.slice(0, 2)).toMatchObject([
      { id: 'c' },
      { method: 'amux/session_context', params: { roomId: 'work', role: 'driver', identity: 'admin' } },
    ]);
    await client.join();
    const agent = await amux.agents.next();
    const { prompt, response } = await startTurn(client, agent);
    agent.endTurn(prompt);
    expect((await response).result).toEqual({ stopReason: 'end_turn' });
  });

  test('auth.* still works, and neither it nor connect reaches the agent from /gateway or /acp', async () => {
    const amux = await startAmux();
    const [viaGateway, viaAcp] = [
      await connected(amux, tokenOf('admin'), { room: 'a' }),
      await amux.connect('admin', { room: 'a' }),
    ];
    await viaGateway.join();
    const agent = await amux.agents.next();
    expect(await viaGateway.call('auth.devices.list')).toEqual({ devices: [] });
    for (const client of [viaGateway, viaAcp]) {
      for (const method of ['connect', 'auth.rotate', 'auth.unknown']) {
        client.notify(method, connectParams(tokenOf('admin')));
        expect((await client.request(method, connectParams(tokenOf('admin')))).error).toBeDefined();
      }
    }
    await agent.sync();
    expect(agent.messages.flatMap(({ method }) => method ?? [])).toEqual(['initialize', 'session/new']);
  });

  test('a room that the token may not enter gets -32002, and a bad query 4400', async () => {
    const amux = await startAmux({ auth: { tokens: [...ENTRIES, entry('local', 'driver', { rooms: ['a'] })] } });
    const outsider = await openGateway(amux, { room: 'b' });
    expect((await outsider.request('connect', connectParams(tokenOf('local')))).error.code).toBe(-32002);
    const muddled = await connected(amux, tokenOf('local'), { room: 'a', dialect: 'nope' });
    expect((await muddled.closed).code).toBe(4400);
    expect((await amux.debug()).roomCount).toBe(0);
  });
});

test('a socket without a room is told how to reach an agent, survives bad JSON, and gets 1001 at shutdown', async () => {
  const amux = await startAmux();
  const [client, stranger] = [await connected(amux, tokenOf('driver')), await openGateway(amux)];
  client.send('{');
  expect((await client.response(null)).error.code).toBe(-32700);
  expect((await client.request('initialize')).error).toMatchObject({
    code: -32601,
    message: expect.stringMatching(/\?room=/),
  });
  await amux.server.close();
  expect([(await client.closed).code, (await stranger.closed).code]).toEqual([1001, 1001]);
});

test('without tokens connect needs none and auth.* is refused, until a reload turns them on', async () => {
  const amux = await startAmux({ auth: { gateway: { require_auth: false } } });
  const client = await connected(amux, undefined);
  expect(client.session.role).toBe('admin');
  expect((await client.request('auth.pairing.offer', { role: 'admin' })).error.message).toContain('amux init');
  await expect(openGateway(amux, {}, { origin: 'https://evil.example' })).rejects.toMatchObject({ status: 403 });
  expect(await rpc(amux, 'connect', {}, undefined, { Origin: 'https://evil.example' })).toMatchObject({
    status: 403,
    error: { code: -32002 },
  });

  amux.writeAuth({});
  amux.server.reload();
  expect((await client.closed).code).toBe(4401);
  expect(await isAccepted(amux, client.session.session_token)).toBe(false);
  expect(await isAccepted(amux, (await pairDevice(amux)).bearer)).toBe(true);
});
