import { existsSync, lstatSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { amuxCommand, spawnAmux } from '../../support/cli.js';
import { prepareSite, startAmux } from '../../support/server.js';
import { deskClient, modeOf, settingsOf, writeSettings } from '../desk.js';

const answers = async (site, socket) => (await (await deskClient(site, socket)).ask({ type: 'ping' })).type === 'pong';

test("a killed server's socket is replaced, and a stopped server removes its own", async () => {
  const killed = await spawnAmux();
  const { path } = settingsOf(killed).socket;
  killed.child.kill('SIGKILL');
  await killed.child;
  expect(lstatSync(path).isSocket()).toBe(true);

  const next = await spawnAmux({ site: killed.site });
  expect(await answers(next)).toBe(true);
  const desk = await deskClient(next);
  next.child.kill('SIGTERM');
  expect((await next.child).exitCode).toBe(0);
  await desk.closed;
  expect(existsSync(path)).toBe(false);
});

test("a live server's socket is left to it", async () => {
  const [live, site] = [await startAmux(), await prepareSite()];
  const { socket } = settingsOf(live);
  writeSettings(site, { version: 1, socket: { path: socket.path } });
  await expect(startAmux({ site })).rejects.toThrow(
    `Another server is listening on ${socket.path}. Change socket.path`,
  );
  expect(await answers(live)).toBe(true);
});

test('a file that is not a socket is left as it is', async () => {
  const site = await prepareSite();
  const path = join(site.home, 'notes.txt');
  writeFileSync(path, 'keep');
  writeSettings(site, { version: 1, socket: { path } });
  await expect(startAmux({ site })).rejects.toThrow(`${path} exists and is not a socket`);
  expect(readFileSync(path, 'utf8')).toBe('keep');
});

test('~ in the path is the home directory', async () => {
  const site = await prepareSite();
  writeSettings(site, { version: 1, socket: { path: '~/run/desk.sock' } });
  await spawnAmux({ site });
  const path = join(site.home, 'run/desk.sock');
  expect(modeOf(lstatSync(path))).toBe('600');
  expect(await answers(site, { ...settingsOf(site).socket, path })).toBe(true);
});

test('--no-approval-socket opens none, and `amux approvals` says what to do', async () => {
  const amux = await startAmux({ approvalSocket: false });
  expect(existsSync(settingsOf(amux).socket.path)).toBe(false);
  expect(await amuxCommand(['approvals', '--state-dir', amux.stateDir])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringMatching(/^amux: No amux is listening on .*--no-approval-socket, or give its --state-dir\.$/),
  });
});
