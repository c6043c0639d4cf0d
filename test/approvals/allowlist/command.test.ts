import { expect, test } from 'vitest';
import { amuxCommand } from '../../support/cli.js';
import { prepareSite } from '../../support/server.js';
import { deskClient, midTurn, settingsOf, textOf, writeSettings } from '../desk.js';

const allowlist = (site, action, ...args) =>
  amuxCommand(['allowlist', action, '--state-dir', site.stateDir, ...args], { cwd: site.cwd });

test('rules are added, listed and removed while a server runs, and each change is audited once', async () => {
  const amux = await midTurn();
  expect((await allowlist(amux, 'add', 'npm test > log')).stdout).toBe(`Added: exact "npm test > log" in ${amux.cwd}`);
  await allowlist(amux, 'add', '--prefix', 'git status');
  expect((await allowlist(amux, 'add', '--prefix', 'git', 'status')).stdout).toMatch(/^Already there/);
  expect([await amux.runsUnasked('npm test > log'), await amux.runsUnasked('git status -s')]).toEqual([true, true]);
  expect((await allowlist(amux, 'list')).stdout.split('\n').map((line) => line.split(/ {2,}/))).toEqual([
    ['#', 'MATCH', 'COMMAND', 'DIRECTORY', 'ADDED BY'],
    ['1', 'exact', 'npm test > log', amux.cwd, 'cli'],
    ['2', 'prefix', 'git status', 'any', 'cli'],
  ]);

  await allowlist(amux, 'remove', '1');
  expect(JSON.parse((await allowlist(amux, 'list', '--json')).stdout)).toMatchObject([{ prefix: ['git', 'status'] }]);
  await allowlist(amux, 'remove', 'git status');
  expect([await amux.runsUnasked('npm test > log'), await amux.runsUnasked('git status -s')]).toEqual([false, false]);
  expect(amux.audited('allowlist_changed').map(({ change }) => change)).toEqual([
    'added',
    'added',
    'removed',
    'removed',
  ]);
});

test('a rule added before the first start is audited and applies, and a broad one gets a warning', async () => {
  const site = await prepareSite();
  const { stderr } = await allowlist(site, 'add', '--prefix', '--cwd', '.', '--', 'bash', '-c');
  expect(stderr).toMatch(/run any program/);
  expect(site.audit()).toMatchObject([{ event: 'allowlist_changed', prefix: ['bash', '-c'], cwd: site.cwd }]);
  expect(await (await midTurn({ site })).runsUnasked('bash -c ls')).toBe(true);
});

test('commands and always, all at once, lose no rule', async () => {
  const amux = await midTurn();
  const desk = await deskClient(amux);
  const expected = ['a', 'b', 'c'];
  let isAdding = true;
  const adding = Promise.all(expected.map((name) => allowlist(amux, 'add', name))).finally(() => {
    isAdding = false;
  });
  while (isAdding) {
    expected.push(`always ${expected.length}`);
    await desk.decide((await amux.raise(expected.at(-1))).id, 'allow-always');
  }
  expect((await adding).map(({ stderr }) => stderr)).toEqual(['', '', '']);
  expect(new Set(settingsOf(amux).allowlist.map(({ command }) => command))).toEqual(new Set(expected));
});

test.each([
  [['add', '--prefix', 'ls | wc'], /one plain command/],
  [['add', 'echo', 'a b'], /one pair of quotes/],
  [['add', ' '], /empty/],
  [['remove', '2'], /no such rule/],
  [['remove', '--cwd', '/other', 'ls'], /no such rule/],
])('%j is refused and changes nothing', async (args, complaint) => {
  const site = await prepareSite();
  writeSettings(site, { version: 1, allowlist: [{ command: 'ls', cwd: '/project' }] });
  const before = textOf(site);
  expect(await allowlist(site, ...args)).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(complaint) });
  expect(textOf(site)).toBe(before);
});

test('a damaged file is reported and left as it was', async () => {
  const site = await prepareSite();
  writeSettings(site, '{');
  expect(await allowlist(site, 'add', 'ls')).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(/not valid/) });
  expect(textOf(site)).toBe('{');
});
