import { renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { selected } from '../support/agent.js';
import { spawnAmux } from '../support/cli.js';
import { ENTRIES, entry, joined, startAmux, startTurn, tokenOf } from '../support/server.js';

const without = (name) => ENTRIES.filter((each) => each.name !== name);
const changed = (name, changes) => ENTRIES.map((each) => (each.name === name ? { ...each, ...changes } : each));
const REVOKED = { code: 4401, reason: expect.stringMatching(/revoked.*Ask the owner/) };

function reloadWith(amux, content) {
  amux.writeAuth(content);
  amux.server.reload();
}

/** Moves the clock that expiry is judged by. */
function jumpTo(time) {
  vi.setSystemTime(time);
  onTestFinished(() => vi.useRealTimers());
}

describe('a change is noticed by itself', () => {
  const draft = ({ authFile }, tokens) => {
    writeFileSync(`${authFile}.new`, JSON.stringify({ tokens }));
    return `${authFile}.new`;
  };
  test.each([
    ['written in place', (amux, tokens) => amux.writeAuth({ tokens })],
    ['replaced by rename', (amux, tokens) => renameSync(draft(amux, tokens), amux.authFile)],
    [
      'replaced by a link',
      (amux, tokens) => {
        rmSync(amux.authFile);
        symlinkSync(draft(amux, tokens), amux.authFile);
      },
    ],
  ])('when the file is %s, and again the next time', async (_how, save) => {
    const amux = await startAmux();
    const [observer, approver] = [await amux.connect('observer'), await amux.connect('approver')];

    save(amux, [...without('observer'), entry('newcomer', 'observer')]);
    expect(await observer.closed).toEqual(REVOKED);
    await expect(amux.connect('observer')).rejects.toMatchObject({ status: 401 });
    const newcomer = await amux.connect('newcomer');

    save(amux, ENTRIES);
    expect(await newcomer.closed).toEqual(REVOKED);
    expect(await approver.call('session/list')).toHaveProperty('sessions');
  });
});

test('SIGHUP reads the file again although nothing about it has changed', async () => {
  const amux = await spawnAmux();
  const observer = await amux.connect('observer');
  amux.child.kill('SIGHUP');
  await amux.stderr.until(/auth file reloaded/);
  expect(await observer.call('session/list')).toHaveProperty('sessions');
});

test('an invalid or missing file is logged without its tokens, and the last good one stays in force', async () => {
  const amux = await spawnAmux();
  const observer = await amux.connect('observer');

  writeFileSync(amux.authFile, `{"tokens": [{"token": ${tokenOf('unquoted')}`);
  await amux.stderr.until(/not valid JSON.*last good auth file stays in force/);
  amux.writeAuth({ tokens: [...without('observer'), entry('newcomer', 'boss')] });
  await amux.stderr.until(/not a known role.*last good auth file stays in force/);
  rmSync(amux.authFile);
  await amux.stderr.until(/does not exist.*last good auth file stays in force/);

  expect(await observer.call('session/list')).toHaveProperty('sessions');
  await amux.connect('approver');
  await expect(amux.open(undefined)).rejects.toMatchObject({ status: 401 });
  expect(amux.stderr.text).not.toContain('test-token-of');

  amux.writeAuth({ tokens: without('observer') });
  expect(await observer.closed).toEqual(REVOKED);
});

test('an empty list revokes every token and lets nobody in', async () => {
  const amux = await startAmux();
  const clients = [await amux.connect('admin'), await amux.connectStock('observer')];
  reloadWith(amux, { tokens: [] });
  for (const client of clients) expect(await client.closed).toEqual(REVOKED);
  await expect(amux.connect('admin')).rejects.toMatchObject({ status: 401 });
  await expect(amux.open(undefined)).rejects.toMatchObject({ status: 401 });
});

test('a reload never turns authentication off', async () => {
  const amux = await startAmux();
  reloadWith(amux, { gateway: { require_auth: false } });
  await expect(amux.open(undefined)).rejects.toMatchObject({ status: 401 });
  expect((await amux.get('/debug/sessions')).status).toBe(401);
  expect((await (await amux.connect('observer')).prompt()).error.data.role).toBe('observer');
});

test('a reload may turn authentication on, which ends the connections that had none', async () => {
  const amux = await startAmux({ auth: { gateway: { require_auth: false } } });
  const anonymous = await amux.open(undefined);
  reloadWith(amux, {});
  expect((await anonymous.closed).code).toBe(4401);
  await expect(amux.open(undefined)).rejects.toMatchObject({ status: 401 });
});

test.each([
  { role: 'admin' },
  { role: 'observer' },
  { can_approve: true },
  { rooms: ['default'] },
  { expires_at: '2130-01-01T00:00:00Z' },
  { name: 'renamed' },
  { token: tokenOf('rotated') },
])('changing %j closes that connection and no other', async (changes) => {
  const amux = await startAmux();
  const [driver, other] = [await amux.connect('driver'), await amux.connect('driver2')];
  reloadWith(amux, { tokens: changed('driver', changes).reverse() });
  expect(await driver.closed).toEqual(REVOKED);
  expect(await other.call('session/list')).toHaveProperty('sessions');
});

test('what a reload changed is audited, without tokens', async () => {
  const amux = await startAmux();
  const tokens = [...changed('driver', { role: 'approver' }).slice(0, -1), entry('newcomer', 'admin')];
  reloadWith(amux, { tokens, policy: { driver_commands: [] } });
  amux.server.reload();
  expect(amux.audit()).toMatchObject([
    { event: 'credential_changed', change: 'changed', identity: 'driver', role: 'approver' },
    { event: 'credential_changed', change: 'removed', identity: 'observer' },
    { event: 'credential_changed', change: 'added', identity: 'newcomer', role: 'admin' },
    { event: 'credential_changed', change: 'settings', settings: { policy: { driver_commands: [] } } },
  ]);
  expect(JSON.stringify(amux.audit())).not.toContain('test-token-of');
});

describe('an expired token', () => {
  const EXPIRY = '2130-01-01T00:00:00Z';
  const auth = { tokens: changed('driver', { expires_at: EXPIRY }) };

  test('is closed while it is idle, and cannot come back', async () => {
    const amux = await startAmux({ auth });
    const driver = await amux.connect('driver');
    jumpTo(EXPIRY);
    expect(await driver.closed).toEqual(REVOKED);
    await expect(amux.connect('driver')).rejects.toMatchObject({ status: 401 });
  });

  test('has its very next message dropped', async () => {
    // With the periodic check stopped, only the check on each message can notice.
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'Date'] });
    const amux = await startAmux({ auth });
    const driver = await joined(amux, 'driver');
    const agent = await amux.agents.next();
    void driver.prompt();
    jumpTo(EXPIRY);
    expect(await Promise.race([driver.closed, agent.next('session/prompt')])).toEqual(REVOKED);
    await agent.sync();
    expect(agent.received('session/prompt')).toEqual([]);
  });
});

describe('nothing that a revoked token had sent is acted on:', () => {
  test('a prompt and an answer still on the wire', async () => {
    const amux = await startAmux();
    const [admin, driver] = [await joined(amux, 'admin'), await joined(amux, 'approving-driver')];
    const agent = await amux.agents.next();
    const asked = agent.ask();
    const request = await driver.next('session/request_permission');

    // The server is in this process, so it cannot read these before the reload.
    driver.reply(request, selected('yes'));
    void driver.prompt();
    reloadWith(amux, { tokens: without('approving-driver') });
    expect(await driver.closed).toEqual(REVOKED);

    await admin.answer('no');
    expect((await asked).result).toEqual(selected('no'));
    expect(agent.received('session/prompt')).toEqual([]);
  });

  test('a prompt that was waiting for the agent to start', async () => {
    const amux = await startAmux({ handlers: { initialize: null } });
    const driver = await amux.connect('driver');
    const agent = await amux.agents.next();
    void driver.prompt();
    await driver.sync();
    reloadWith(amux, { tokens: without('driver') });

    agent.reply(await agent.next('initialize'), { protocolVersion: 1 });
    await joined(amux, 'admin');
    await agent.sync();
    expect(agent.received('session/prompt')).toEqual([]);
  });

  test.each(['connected', 'gone'])('queued prompts and a steer, when their author is %s', async (state) => {
    const amux = await startAmux();
    const [driver, other] = [await joined(amux, 'driver'), await joined(amux, 'driver2')];
    const agent = await amux.agents.next();
    const { prompt } = await startTurn(driver, agent);
    const { queueItemId } = await driver.call('amux/queue_prompt', { text: 'revoked' });
    await other.call('amux/queue_prompt', { text: 'kept' });
    await driver.call('amux/steer_active_turn', { text: 'revoked too' });
    if (state === 'gone') await Promise.all([driver.close(), other.next('amux/peer_left')]);

    reloadWith(amux, { tokens: without('driver') });
    expect((await other.next('amux/queue_item_removed')).params).toMatchObject({
      queueItemId,
      reason: 'credential_revoked',
    });
    agent.endTurn(prompt, 'cancelled');
    const next = await agent.next('session/prompt');
    expect(next.params.prompt).toEqual([{ type: 'text', text: 'kept' }]);
    agent.endTurn(next);
    await agent.sync();
    expect(agent.received('session/prompt')).toHaveLength(2);
  });
});
