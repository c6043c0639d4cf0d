import { expect, test } from 'vitest';
import { unreliableNetwork } from '../support/network.js';
import { startTurn } from '../support/server.js';
import { openRoom, playTurn, runAs } from './support.js';

test('it prints the history and then what happens, with control characters made visible', async () => {
  const { amux, driver, agent } = await openRoom();
  await playTurn(driver, agent, 'two\n[allowed] lines', 'an \x1b[2Janswer');
  const { child, stdout, stderr } = runAs('observer', amux, ['watch']);
  await stderr.until(/Watching/);

  const { prompt } = await startTurn(driver, agent, 'next');
  agent.update({ sessionUpdate: 'plan', entries: [{ status: 'completed' }, { status: 'pending', content: 'Clean' }] });
  const asked = agent.ask('rm -r build');
  await driver.next('amux/agent_request_opened');
  await driver.call('amux/send_message', { text: 'stopping' });
  await driver.call('amux/cancel_active_turn', { reason: 'wrong folder' });
  await asked;
  agent.endTurn(prompt, 'cancelled');
  await stdout.until(/turn\] cancelled\n/);
  child.kill('SIGINT');
  expect((await child).exitCode).toBe(0);
  expect(stdout.text).toBe(`[session] session-1

driver2> two
driver2> [allowed] lines
an \\x1b[2Janswer
[end of turn]

driver2> next
[plan 2/2] Clean
[needs approval] rm -r build
[message] driver2: stopping
[cancelling] driver2 asked: wrong folder
[cancelled] by mux:turn-cancelled
[end of turn] cancelled
`);
});

test('--no-follow --json prints the history as one frame a line, and exits', async () => {
  const { amux, driver, agent } = await openRoom();
  await playTurn(driver, agent, 'question', 'an \u009banswer');
  const { exitCode, stdout } = await runAs('observer', amux, ['watch', '--no-follow', '--json']).child;
  const frames = stdout.split('\n').map((line) => JSON.parse(line));
  expect(frames.find(({ method }) => method === 'session/update').params.update.content.text).toBe('an \u009banswer');
  expect([exitCode, frames.at(-1).method, stdout.includes('\u009b')]).toEqual([0, 'amux/turn_complete', false]);
});

test('--no-history starts from now, and misses nothing in an outage before its first frame', async () => {
  const { amux, driver, agent } = await openRoom();
  await playTurn(driver, agent, 'old', 'old');
  const network = await unreliableNetwork(amux.url);
  const { stdout, stderr } = runAs('observer', network, ['watch', '--no-history']);
  await stderr.until(/Watching/);
  network.down();
  await playTurn(driver, agent, 'missed', 'caught up');
  network.up();
  await stdout.until(/end of turn\]\n/);
  expect(stdout.text).toBe('\ndriver2> missed\ncaught up\n[end of turn]\n');
});

test('it ends quietly when its reader has gone', async () => {
  const { amux, driver, agent } = await openRoom();
  const { child, stderr } = runAs('observer', amux, ['watch', '--no-history']);
  await stderr.until(/Watching.*\n/);
  child.stdout.destroy();
  await playTurn(driver, agent, 'question', 'answer');
  expect(await child).toMatchObject({ exitCode: 0, stderr: expect.stringMatching(/^Watching[^\n]*$/) });
});
