import { rmSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { selected } from '../../support/agent.js';
import { ACCEPTED, deskClient, fileOf, midTurn, setRules, settingsOf, textOf, writeSettings } from '../desk.js';

async function allowAlways(amux, desk, subject) {
  const { id, response } = await amux.raise(subject);
  const reply = await desk.decide(id, 'allow-always');
  expect((await response).result).toEqual(selected('yes'));
  return reply;
}

test('always remembers that command in that directory, across a restart', async () => {
  const first = await midTurn();
  const desk = await deskClient(first);
  const twin = await first.raise('bash -c ls');
  expect(await allowAlways(first, desk, 'bash -c ls')).toEqual(ACCEPTED);
  expect(await desk.decide(twin.id, 'allow-always')).toEqual(ACCEPTED);
  const rule = { command: 'bash -c ls', cwd: first.cwd };
  expect(settingsOf(first).allowlist).toEqual([
    { ...rule, added_by: 'socket:desk', added_at: expect.stringMatching(/^\d{4}-.*Z$/) },
  ]);
  await first.server.close();

  const amux = await midTurn({ site: first.site, approvalSocket: false });
  expect((await (await amux.raise('bash -c ls')).response).result).toEqual(selected('yes'));
  expect(amux.audited('permission').at(-1)).toMatchObject({ ...rule, resolvedBy: 'mux:allowlist' });
  expect(amux.audited('allowlist_changed')).toMatchObject([{ ...rule, change: 'added', addedBy: 'socket:desk' }]);
  expect(await amux.runsUnasked('bash -c rm')).toBe(false);
  expect(await amux.runsUnasked({ kind: 'execute', rawInput: { ...rule, cwd: '/' } })).toBe(false);
  expect(await amux.runsUnasked({ kind: 'execute', title: rule.command })).toBe(false);
  expect(await amux.runsUnasked({ kind: 'edit', rawInput: rule })).toBe(false);
});

test('always acts as once when the request does not identify what will run', async () => {
  const amux = await midTurn();
  const desk = await deskClient(amux);
  for (const subject of [
    { kind: 'execute', title: 'ls' },
    { kind: 'edit', title: 'Edit a' },
    { kind: 'execute', rawInput: { command: 'ls', workdir: 'link/..' } },
    '<terminal> (plugin approval rule)',
    'API_KEY=*** make',
  ]) {
    expect(await allowAlways(amux, desk, subject)).toEqual(ACCEPTED);
  }
  expect(settingsOf(amux).allowlist).toEqual([]);
  setRules(amux, [{ command: '<terminal> (plugin approval rule)', cwd: amux.cwd }]);
  expect(await amux.runsUnasked('<terminal> (plugin approval rule)')).toBe(false);
});

test('a hand edit applies to the very next request, and is audited without one', async () => {
  const amux = await midTurn();
  setRules(amux, [{ prefix: ['ls'] }]);
  expect(await amux.runsUnasked('ls -l')).toBe(true);
  setRules(amux, [{ prefix: ['id'] }]);
  expect(await amux.runsUnasked('ls -l')).toBe(false);
  setRules(amux, []);
  await vi.waitUntil(() => amux.audited('allowlist_changed').length === 4, 10_000);
  expect(amux.audited('allowlist_changed').map(({ change, prefix }) => `${change} ${prefix}`)).toEqual([
    'added ls',
    'removed ls',
    'added id',
    'removed id',
  ]);
});

test('always keeps an edit made a moment before, with its comments', async () => {
  const amux = await midTurn();
  const desk = await deskClient(amux);
  setRules(amux, [{ prefix: ['rm'] }]);
  const { id } = await amux.raise('make');
  const mine = '{ "prefix": ["ls"] }, // harmless';
  writeSettings(amux, textOf(amux).replace('{"prefix":["rm"]}', `${mine}\n`));
  expect(await desk.decide(id, 'allow-always')).toEqual(ACCEPTED);
  expect(textOf(amux)).toContain(mine);
  for (const [command, isAllowed] of Object.entries({ make: true, ls: true, rm: false }))
    expect(await amux.runsUnasked(command)).toBe(isAllowed);
});

test('while the file is damaged nothing runs unasked, and always says that it stored nothing', async () => {
  const amux = await midTurn();
  const desk = await deskClient(amux);
  setRules(amux, [{ prefix: ['ls'] }]);
  expect(await amux.runsUnasked('ls')).toBe(true);
  const good = textOf(amux);
  for (const damaged of ['', good.slice(0, -2)]) {
    writeSettings(amux, damaged);
    expect(await amux.runsUnasked('ls')).toBe(false);
    expect((await allowAlways(amux, desk, 'make')).message).toMatch(
      /^Allowed once, but no rule.*json is (empty|not valid)/,
    );
    expect(textOf(amux)).toBe(damaged);
  }
  writeSettings(amux, good);
  expect([await amux.runsUnasked('ls'), await amux.runsUnasked('make')]).toEqual([true, false]);
});

test('deleting the file removes every rule, and always makes a new one for the running socket', async () => {
  const amux = await midTurn();
  const desk = await deskClient(amux);
  const { socket } = settingsOf(amux);
  await allowAlways(amux, desk, 'ls');
  rmSync(fileOf(amux));
  expect(await amux.runsUnasked('ls')).toBe(false);
  await allowAlways(amux, desk, 'make');
  expect(settingsOf(amux)).toMatchObject({ socket, allowlist: [{ command: 'make' }] });
});

test('a rule is passed over when the agent offers no way to allow once, so that someone is asked', async () => {
  const amux = await midTurn();
  setRules(amux, [{ prefix: ['ls'] }]);
  const approver = await amux.connect('approver', { peer_id: 'asked' });
  const response = amux.agent.ask('ls', [{ optionId: 'forever', name: 'Always', kind: 'allow_always' }]);
  await approver.answer('forever');
  expect((await response).result).toEqual(selected('forever'));
});
