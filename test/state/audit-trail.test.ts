import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { deskClient, midTurn, settingsOf } from '../approvals/desk.js';
import { spawnAmux } from '../support/cli.js';
import { admitGuest, pairDevice } from '../support/gateway.js';
import { ENTRIES, entry, joined, startTurn, tokenOf } from '../support/server.js';

const VERSION_1 = readFileSync(new URL('../fixtures/state/audit.v1.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

test('a working day is written as version 1 of the format has it', async () => {
  const amux = await midTurn({ handlers: { 'session/set_mode': () => ({}) } });
  const { driver, agent, turn } = amux;
  const mode = { sessionId: driver.sessionId, modeId: 'plan' };
  await expect(amux.open('wrong-token')).rejects.toMatchObject({ status: 401 });
  await driver.request('session/set_mode', mode);
  const admin = await joined(amux, 'admin');
  await Promise.all([amux.raise('npm test'), admin.answer('yes')]);
  await admin.sync();
  await (await deskClient(amux)).decide((await amux.raise('make')).id, 'allow-always');
  admin.notify('session/cancel', { sessionId: admin.sessionId });
  await agent.next('session/cancel');
  agent.endTurn(turn.prompt, 'cancelled');
  await turn.response;
  await admin.call('session/set_mode', mode);
  amux.writeAuth({ tokens: [...ENTRIES, entry('phone', 'driver')] });
  amux.server.reload();
  await agent.kill();
  await vi.waitUntil(() => amux.audited('agent_restarted').length > 0, 20_000);
  driver.socket.close(1000);
  await vi.waitUntil(() => amux.audited('disconnected').length > 0, 20_000);

  const varying = {
    time: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]{12}Z$/),
    requestId: expect.any(String),
    waitedMs: expect.any(Number),
    cwd: amux.cwd,
  };
  const loosened = (line) =>
    Object.fromEntries(Object.entries(line).map(([key, value]) => [key, varying[key] ?? value]));
  expect(amux.audit()).toMatchObject(VERSION_1.map(loosened));
});

test("a guest's request is decided on the socket, but never makes a rule or uses one", async () => {
  const amux = await midTurn();
  const desk = await deskClient(amux);
  await desk.decide((await amux.raise('ls')).id, 'allow-always');
  await desk.next('approval_request');
  const { token, guest_id, room } = await admitGuest(amux, { allowed_tools: ['shell'] });
  const guest = await amux.open(token, { peer_id: 'guest' });
  await guest.join();
  const agent = await amux.agents.next();
  await startTurn(guest, agent);
  for (const command of ['ls', 'make']) {
    const response = agent.ask(command);
    expect((await desk.decide((await desk.next('approval_request')).id, 'allow-always')).success).toBe(true);
    expect((await response).result.outcome.optionId).toBe('yes');
  }
  expect(settingsOf(amux).allowlist).toMatchObject([{ command: 'ls' }]);
  await agent.ask({ kind: 'edit', title: 'Edit a' });
  const asked = { room, requestedBy: `guest:${guest_id}` };
  expect(amux.audited('permission').slice(1)).toMatchObject([
    { ...asked, command: 'ls', resolvedBy: 'socket:desk' },
    { ...asked, command: 'make', resolvedBy: 'socket:desk' },
    { ...asked, resolvedBy: 'mux:guest-policy', verdict: 'denied', reason: "Tool 'edit' not in guest scope" },
  ]);

  agent.update({ sessionUpdate: 'tool_call', toolCallId: 'unasked', kind: 'read', status: 'completed' });
  await agent.next('session/cancel');
  expect(amux.audited('guest_violation')).toMatchObject([{ room, identity: `guest:${guest_id}`, role: 'guest' }]);
});

test("no secret reaches the audit log or the server's log, wherever a command or a client puts it", async () => {
  const amux = await midTurn({ args: ['--log-level', 'trace'] }, spawnAmux);
  const desk = await deskClient(amux);
  const device = await pairDevice(amux);
  const secrets = [tokenOf('admin'), settingsOf(amux).socket.token, device.device_token, device.signature];
  await desk.decide((await amux.raise(`echo ${secrets.join(' ')}`)).id, 'allow-always', secrets[1]);
  await amux.driver.request(`_x/${secrets.join('/')}`);
  amux.child.kill();
  await amux.child;
  expect(amux.audited('permission')).toMatchObject([{ command: `echo${' [redacted]'.repeat(4)}` }]);
  const written = readFileSync(join(amux.stateDir, 'audit.jsonl'), 'utf8') + amux.stderr.text;
  expect(secrets.filter((secret) => written.includes(secret))).toEqual([]);
});
