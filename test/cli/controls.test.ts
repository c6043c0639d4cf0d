import { expect, test } from 'vitest';
import { startAmux, startTurn } from '../support/server.js';
import { openRoom, runAs } from './support.js';

test("cancel stops one's own turn, and not someone else's", async () => {
  const { amux, driver, agent } = await openRoom();
  expect(await runAs('driver', amux, ['cancel']).child).toMatchObject({ exitCode: 0, stdout: 'No turn is running.' });
  await startTurn(driver, agent);
  const refused = await runAs('driver', amux, ['cancel']).child;
  expect(refused).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('belongs to someone else') });
  expect(agent.received('session/cancel')).toEqual([]);

  const { stdout } = await runAs('driver2', amux, ['cancel', '--reason', 'enough', '--json']).child;
  expect(JSON.parse(stdout)).toEqual({ cancelled: true });
  expect((await agent.next('session/cancel')).params).toEqual({ sessionId: 'session-1' });
  expect((await driver.next('amux/turn_cancelled')).params.reason).toBe('enough');
});

test('new prints the fresh session for an admin, and refuses a driver', async () => {
  const { amux, driver, agent } = await openRoom();
  const refused = await runAs('driver', amux, ['new']).child;
  expect(refused).toMatchObject({ exitCode: 1, stderr: expect.stringContaining("this token's role is driver") });
  expect(await runAs('admin', amux, ['new']).child).toMatchObject({ exitCode: 0, stdout: 'session-2' });
  expect((await startTurn(driver, agent)).prompt.params.sessionId).toBe('session-2');
});

test('status says what a room waits for and who is in it', async () => {
  const { amux, driver, agent } = await openRoom();
  await amux.connect('observer', { room: 'other', peer_name: 'Wall\u202e' });
  await startTurn(driver, agent);
  agent.ask('rm\x1b[2K -r build');
  await agent.sync();
  const [all, one] = await Promise.all(
    [['status'], ['status', '--room', 'other', '--json']].map((args) => runAs('admin', amux, args).child),
  );
  expect(all.stdout.split('\n').map((line) => line.split(/ {2,}/))).toEqual([
    ['ROOM', 'STATE', 'AGENT', 'SUBSCRIBERS', 'QUEUED', 'SESSION'],
    ['default', 'waiting for an approver', `pid ${agent.process.pid}`, '1', '0', 'session-1'],
    ['other', 'idle', 'stopped', '1', '0', '-'],
    [''],
    ['ROOM', 'IDENTITY', 'ROLE', 'PEER', 'DIALECT', 'BYTES BEHIND'],
    ['default', 'driver2', 'driver', 'driver2', 'amux', '0'],
    ['other', 'observer', 'observer', 'observer (Wall\\u{202e})', 'amux', '0'],
    [''],
    ['ROOM', 'TIME LEFT', 'ASKED BY', 'OFFERED TO', 'NEEDS APPROVAL'],
    ['default', expect.stringMatching(/^\d+ (s|min)$/), 'driver2', 'no subscriber', 'rm\\x1b[2K -r build'],
  ]);
  expect(JSON.parse(one.stdout)).toMatchObject({ roomCount: 1, rooms: [{ roomId: 'other' }] });
});

test('status opens no room, and is for admins', async () => {
  const amux = await startAmux();
  expect(await Promise.all(['admin', 'driver'].map((name) => runAs(name, amux, ['status']).child))).toMatchObject([
    { exitCode: 0, stdout: expect.stringContaining('No room is open') },
    { exitCode: 1, stdout: '', stderr: expect.stringContaining("needs an admin's token") },
  ]);
});
