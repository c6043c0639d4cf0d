import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { driving, eventually, KIB, runTurn } from '../support/faults.js';
import { startAmux, startTurn } from '../support/server.js';

async function scrape(amux) {
  const lines = (await (await amux.get('/metrics', 'admin')).text()).split('\n').filter((line) => /^[^#]/.test(line));
  return Object.fromEntries(
    lines.map((line) => [line.slice(0, line.lastIndexOf(' ')), Number(line.split(' ').at(-1))]),
  );
}

/** The figures that `action` moved, and by how much. Nearly everything sends bytes, so those are left out. */
async function movedBy(amux, action) {
  const before = await scrape(amux);
  await action();
  const changes = Object.entries(await scrape(amux)).map(([name, value]) => [name, value - (before[name] ?? 0)]);
  return Object.fromEntries(changes.filter(([name, change]) => change !== 0 && name !== 'amux_sent_bytes_total'));
}

test('metrics are for admins, in the Prometheus format, all named amux_ and zero at first', async () => {
  const amux = await startAmux();
  const figures = await scrape(amux);
  expect(Object.keys(figures).filter((name) => !name.startsWith('amux_'))).toEqual([]);
  expect(new Set(Object.values(figures))).toEqual(new Set([0]));
  expect((await amux.get('/metrics', 'admin')).headers.get('content-type')).toMatch(/^text\/plain; version=0\.0\.4/);
  expect([(await amux.get('/metrics')).status, (await amux.get('/metrics', 'driver')).status]).toEqual([401, 403]);
});

test('rooms and subscribers are counted as they come and go', async () => {
  const amux = await startAmux({ sessionTtlSeconds: 0 });
  const clients = [];
  const arrive = async () => {
    for (const name of ['observer', 'observer', 'approver']) clients.push(await amux.connectStock(name));
  };
  const leave = async () => {
    await Promise.all(clients.map((client) => client.close()));
    await eventually(async () => (await amux.debug()).roomCount === 0);
  };
  const [live, dormant] = ['amux_rooms{state="live"}', 'amux_rooms{state="dormant"}'];
  const [observers, approvers] = ['amux_subscribers{role="observer"}', 'amux_subscribers{role="approver"}'];
  expect(await movedBy(amux, arrive)).toEqual({ [live]: 1, [observers]: 2, [approvers]: 1 });
  expect(await movedBy(amux, leave)).toEqual({ [live]: -1, [dormant]: 1, [observers]: -2, [approvers]: -1 });
});

test('turns are counted by stop reason, and restarts', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  const crash = async () => {
    await startTurn(driver, agent);
    await agent.kill();
    await driver.next('amux/agent_restarted');
  };
  expect(await movedBy(amux, () => runTurn(driver, agent, 'hi'))).toEqual({
    'amux_turns_total{stop_reason="end_turn"}': 1,
  });
  expect(await movedBy(amux, crash)).toEqual({
    'amux_turns_total{stop_reason="agent_exited"}': 1,
    amux_agent_restarts_total: 1,
  });
});

test("an agent's stop reasons can neither forge a figure nor make labels without end", async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  for (let number = 0; number < 80; number++) {
    const { prompt, response } = await startTurn(driver, agent);
    agent.endTurn(prompt, `"} 1\nforged_${number} 1\n`);
    await response;
  }
  const names = Object.keys(await scrape(amux));
  expect(names.filter((name) => !name.startsWith('amux_'))).toEqual([]);
  expect(names.filter((name) => name.startsWith('amux_turns_total'))).toHaveLength(65);
});

test('permissions are counted while they wait, by outcome, and by how long they took', async () => {
  const amux = await startAmux({ approvalTimeoutSeconds: 1.5 });
  const { agent } = await driving(amux);
  const approver = await amux.connect('approver');
  const asked = agent.ask();
  await agent.sync();
  expect((await scrape(amux)).amux_permissions_pending).toBe(1);
  await asked;
  await approver.next('session/request_permission');
  const figures = await scrape(amux);
  expect(figures).toMatchObject({
    amux_permissions_pending: 0,
    'amux_permissions_total{outcome="denied",resolved_by="mux:timeout"}': 1,
    'amux_permission_wait_seconds_bucket{le="1"}': 0,
    'amux_permission_wait_seconds_bucket{le="30"}': 1,
    'amux_permission_wait_seconds_bucket{le="+Inf"}': 1,
    amux_permission_wait_seconds_count: 1,
  });
  expect(figures.amux_permission_wait_seconds_sum).toBeGreaterThan(1.4);
  expect(await movedBy(amux, () => Promise.all([agent.ask(), approver.answer('yes')]))).toMatchObject({
    'amux_permissions_total{outcome="allowed",resolved_by="subscriber"}': 1,
    amux_permission_wait_seconds_count: 1,
  });
});

test('refusals are counted by reason, and failed authentications', async () => {
  const amux = await startAmux();
  const observer = await amux.connect('observer');
  expect(await movedBy(amux, () => observer.prompt())).toEqual({
    'amux_refusals_total{reason="permission_denied"}': 1,
  });
  expect(await movedBy(amux, async () => (await amux.connect('approver', { room: '?' })).closed)).toEqual({
    'amux_refusals_total{reason="close_4400"}': 1,
  });
  expect(await movedBy(amux, () => amux.open('a-wrong-token').catch(() => {}))).toEqual({
    amux_auth_failures_total: 1,
  });
});

test('a subscriber that amux drops is an eviction', async () => {
  const amux = await startAmux({ pingIntervalSeconds: 0.05 });
  await (await amux.connect('observer', {}, { autoPong: false })).closed;
  expect((await scrape(amux)).amux_evictions_total).toBe(1);
});

test('bytes sent are those that the subscribers read', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  const clients = [driver, await amux.connect('observer')];
  const totals = async () => {
    for (const client of clients) await client.sync();
    const read = clients.reduce((sum, { socket }) => sum + socket._socket.bytesRead, 0);
    return { read, sent: (await scrape(amux)).amux_sent_bytes_total };
  };
  const before = await totals();
  await runTurn(driver, agent, 'x'.repeat(100 * KIB));
  const after = await totals();
  expect(after.sent - before.sent).toBe(after.read - before.read);
  expect(after.sent - before.sent).toBeGreaterThan(200 * KIB);
});

test('the manual gives every metric with its type', async () => {
  const page = readFileSync(join(import.meta.dirname, '../../docs/operations.md'), 'utf8');
  const text = await (await (await startAmux()).get('/metrics', 'admin')).text();
  const pairs = (source, pattern) => [...source.matchAll(pattern)].map(([, name, type]) => [name, type]);
  expect(pairs(page, /^\| `(amux_\w+)` +\| (\w+) +\|/gm)).toEqual(pairs(text, /^# TYPE (\w+) (\w+)$/gm));
});
