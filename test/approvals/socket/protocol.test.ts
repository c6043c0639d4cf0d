import { execFileSync } from 'node:child_process';
import { expect, test, vi } from 'vitest';
import { selected } from '../../support/agent.js';
import { joined } from '../../support/server.js';
import { ACCEPTED, deskClient, dial, midTurn, settingsOf, sign, TOO_LATE, writeSettings } from '../desk.js';

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const PING = { type: 'ping' };
const PONG = { type: 'pong' };
const MIB = 1024 * 1024;

test('a client shakes hands, is asked, lists, decides and pings', async () => {
  const amux = await midTurn();
  const { path, token } = settingsOf(amux).socket;
  const desk = await dial(path);
  expect(desk.nonce).toMatch(/^[0-9a-f]{64}$/);
  expect(await desk.ask({ type: 'challenge_response', response: sign(token, desk.nonce) })).toEqual(ACCEPTED);

  const command = "cat 'a b' | no-such-tool -x";
  const cat = execFileSync('sh', ['-c', 'command -v cat'], { encoding: 'utf8' }).trim();
  const response = amux.agent.ask(command);
  const asked = await desk.next('approval_request');
  expect(asked).toEqual({
    type: 'approval_request',
    id: expect.stringMatching(UUID),
    request: {
      command,
      cwd: amux.cwd,
      agent_id: 'default',
      session_key: 'agent:default:session-1',
      executable: 'cat',
      resolved_path: cat,
      segments: [
        { raw: "cat 'a b'", executable: 'cat', resolved_path: cat, args: ['a b'] },
        { raw: 'no-such-tool -x', executable: 'no-such-tool', resolved_path: null, args: ['-x'] },
      ],
      kind: 'execute',
      requested_by: 'driver',
    },
    timeout_ms: expect.closeTo(120_000, -4),
  });

  const late = await deskClient(amux);
  expect(await late.ask({ type: 'get_pending' })).toEqual({
    type: 'pending_list',
    pending: [{ id: asked.id, command, cwd: amux.cwd, agent_id: 'default', remaining_ms: expect.closeTo(120_000, -5) }],
  });
  expect(await late.decide(asked.id, 'allow-once', 'tray')).toEqual(ACCEPTED);
  expect((await response).result).toEqual(selected('yes'));
  expect((await amux.driver.next('amux/agent_request_resolved')).params.resolvedBy).toBe('socket:tray');
  expect(await desk.ask({ type: 'get_pending' })).toEqual({ type: 'pending_list', pending: [] });
  expect(await desk.ask(PING)).toEqual(PONG);
  expect(desk.messages.map(({ type }) => type).join(' ')).toBe(
    'challenge auth_result approval_request pending_list pong',
  );
  expect(settingsOf(amux).allowlist).toEqual([]);
});

test('a call with no command shows its title, and a decision needs no name', async () => {
  const amux = await midTurn();
  const desk = await deskClient(amux);
  const response = amux.agent.ask({ kind: 'edit', title: 'Edit a; b' });
  const { id, request } = await desk.next('approval_request');
  expect(request).toMatchObject({ command: 'Edit a; b', executable: '', resolved_path: null, segments: [] });
  expect(await desk.decide(id, 'deny', null)).toEqual(ACCEPTED);
  expect((await response).result).toEqual(selected('no'));
  expect(amux.audited('permission')).toMatchObject([{ resolvedBy: 'socket:local', verdict: 'denied' }]);
});

test('a bad message gets an error, and leaves the connection and the request open', async () => {
  const amux = await midTurn();
  const desk = await deskClient(amux);
  const { id } = await amux.raise('ls');
  const decision = { type: 'approval_decision', id };
  for (const [message, complaint] of [
    ['{"type":', /one JSON object/],
    ['null', /type is/],
    [PONG, /type is/],
    [{ type: 'challenge_response', response: '00' }, /handshake is over/],
    [{ ...decision, decision: 'allow' }, /at decision.*allow-once/],
    [{ ...decision, decision: 'deny', resolved_by: 'x'.repeat(129) }, /at resolved_by/],
    [{ ...decision, id: 'other', decision: 'deny' }, /unknown/],
  ]) {
    expect(await desk.ask(message)).toEqual({ type: 'error', message: expect.stringMatching(complaint) });
  }
  expect(await desk.decide(id, 'deny')).toEqual(ACCEPTED);
  expect(await desk.decide(id, 'deny')).toEqual(TOO_LATE);
});

test('a wrong key, a replay, an early message, silence and an oversize line each end only that connection', async () => {
  const amux = await midTurn();
  const { path, token } = settingsOf(amux).socket;
  const desk = await deskClient(amux);
  const silent = await dial(path);
  const { id, response } = await amux.raise('ls');
  const answer = (text) => `${JSON.stringify({ type: 'challenge_response', response: text })}\n`;
  const allow = `${JSON.stringify({ type: 'approval_decision', id, decision: 'allow-once' })}\n`;
  const refusal = [{ type: 'auth_result', success: false, error: expect.any(String) }];
  for (const firstBytes of [
    (nonce) => answer(sign('ab'.repeat(32), nonce)),
    () => answer(sign(token, desk.nonce)),
    (nonce) => answer(`${sign(token, nonce)}zz`),
    (nonce) => allow + answer(sign(token, nonce)),
    () => 'x'.repeat(MIB + 1),
  ]) {
    const client = await dial(path);
    client.socket.write(firstBytes(client.nonce) + allow);
    await client.closed;
    expect(client.messages.slice(1)).toEqual(refusal);
  }

  const verbose = await deskClient(amux);
  expect(await verbose.ask(JSON.stringify(PING).padEnd(MIB))).toEqual(PONG);
  verbose.socket.write(' '.repeat(MIB + 1));
  await verbose.closed;
  expect(verbose.messages.at(-1)).toEqual({ type: 'error', message: 'A line may be 1 MiB at most' });

  await silent.closed;
  expect(silent.messages.slice(1)).toEqual(refusal);
  expect(await desk.decide(id, 'deny')).toEqual(ACCEPTED);
  expect((await response).result).toEqual(selected('no'));
  expect(amux.audited('auth_failed').map(({ reason }) => reason)).toEqual([
    ...Array(3).fill('wrong_key'),
    'no_handshake',
    'line_too_long',
    'handshake_timeout',
  ]);
});

test('a client that stops reading is dropped, and the others go on', async () => {
  const amux = await midTurn();
  const { id } = await amux.raise('x'.repeat(MIB));
  const [stalled, desk] = [await deskClient(amux), await deskClient(amux)];
  stalled.socket.pause().write('{"type":"get_pending"}\n'.repeat(64));
  await vi.waitUntil(() => amux.audited('refused').length > 0, 20_000);
  expect(amux.audited('refused')).toMatchObject([{ identity: 'socket', reason: 'too_slow' }]);
  expect(await desk.decide(id, 'deny')).toEqual(ACCEPTED);
  stalled.socket.resume();
  await stalled.closed;
});

test('a client that follows is given what is waiting, and hears when it is settled', async () => {
  const amux = await midTurn();
  const { id } = await amux.raise('ls');
  const desk = await deskClient(amux);
  await desk.ask({ type: 'get_pending', follow: true });
  expect(await desk.next('approval_request')).toMatchObject({
    id,
    details: { title: 'ls', has_command: true, can_remember: true },
  });
  await (await joined(amux, 'approver')).answer('no');
  expect(await desk.next('approval_settled')).toEqual({ type: 'approval_settled', id });
});

test('a new token in the file takes effect at once, and ends the connections of the old one', async () => {
  const amux = await midTurn();
  const old = settingsOf(amux);
  const desk = await deskClient(amux);
  writeSettings(amux, { ...old, socket: { ...old.socket, token: 'cd'.repeat(32) } });
  expect(await (await deskClient(amux)).ask(PING)).toEqual(PONG);
  await desk.closed;
  await expect(deskClient(amux, old.socket)).rejects.toThrow('Wrong response');
  expect(amux.audited('credential_changed')).toMatchObject([{ change: 'socket_token' }]);
});
