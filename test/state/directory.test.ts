import { chmodSync, lstatSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { modeOf } from '../approvals/desk.js';
import { amuxCommand, spawnAmux, watchText } from '../support/cli.js';
import { pairDevice } from '../support/gateway.js';
import { scratch } from '../support/scratch.js';
import { prepareSite, startAmux } from '../support/server.js';

test('the directory is 0700 and all in it 0600, even under umask 0', async () => {
  const umask = process.umask(0);
  onTestFinished(() => void process.umask(umask));
  const site = await prepareSite();
  mkdirSync(site.stateDir, { mode: 0o777 });
  await pairDevice(await startAmux({ site }));
  expect(modeOf(lstatSync(site.stateDir))).toBe('700');
  expect(readdirSync(site.stateDir).map((name) => `${name} ${modeOf(lstatSync(join(site.stateDir, name)))}`)).toEqual([
    'audit.jsonl 600',
    'devices.json 600',
    'exec-approvals.json 600',
    'exec-approvals.sock 600',
    'server.lock 600',
  ]);
});

test('a shared folder such as /tmp keeps its mode', async () => {
  const stateDir = scratch();
  chmodSync(stateDir, 0o1777);
  await startAmux({ stateDir });
  expect(modeOf(lstatSync(stateDir))).toBe('777');
});

test('a second server on an explicit directory exits, until the first is killed', async () => {
  const first = await spawnAmux();
  expect(await amuxCommand(['--port', '0', '--state-dir', first.stateDir])).toMatchObject({
    exitCode: 2,
    stderr: `amux: Another amux is using the state directory ${first.stateDir}. Stop it, or give another --state-dir.`,
  });
  first.child.kill('SIGKILL');
  await first.child;
  expect((await (await startAmux({ site: first.site })).get('/healthz')).status).toBe(200);
});

test('a second server on the default directory takes a subfolder named after its port, and says so', async () => {
  const home = scratch();
  const env = { XDG_STATE_HOME: join(home, 'xdg') };
  const base = join(home, 'xdg/amux');
  await startAmux({ stateDir: base });
  const second = amuxCommand(['--port', '0'], { home, env });
  const stderr = watchText(second.stderr);
  const [, port] = await watchText(second.stdout).until(/listening on \S+:(\d+)\n/);
  expect((await stderr.until(/so this one uses ([^"]+)"/))[1]).toBe(join(base, port));
  expect(readdirSync(join(base, port))).toContain('exec-approvals.sock');
  expect((await amuxCommand(['approvals'], { home, env })).stdout).toBe('Nothing is waiting.');
});

test('a path too long for a Unix socket still locks and still serves approvals', async () => {
  const stateDir = join(scratch(), 'long'.repeat(50));
  const amux = await startAmux({ stateDir });
  await expect(startAmux({ stateDir })).rejects.toThrow('Another amux is using');
  expect((await amuxCommand(['approvals', '--state-dir', stateDir])).stdout).toBe('Nothing is waiting.');
  await amux.server.close();
  expect(readdirSync(stateDir).filter((name) => !/\.jsonl?$/.test(name))).toEqual([]);
});

test('a file in place of the directory is named, with a remedy', async () => {
  const stateDir = join(scratch(), 'file');
  writeFileSync(stateDir, '');
  await expect(startAmux({ stateDir })).rejects.toThrow(/Cannot use the directory .*file: .*Choose one/);
});
