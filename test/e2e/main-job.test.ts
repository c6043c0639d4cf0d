import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { amuxCommand, spawnAmux, watchText } from '../support/cli.js';
import { clientsOf, joined, startTurn } from '../support/server.js';

test('a driver prompts, an approver allows, and observers in both dialects see it all', async () => {
  const amux = await spawnAmux();
  const wallboard = await amux.connectStock('observer');
  expect((await wallboard.join()).sessionId).toBe('default');
  const [observer, approver] = [await amux.connect('observer'), await amux.connect('approver')];
  const driver = await joined(amux, 'driver');
  const agent = await amux.agents.next();

  const { prompt, response } = await startTurn(driver, agent, 'tidy up');
  expect(prompt.params).toEqual({ sessionId: 'session-1', prompt: [{ type: 'text', text: 'tidy up' }] });
  agent.say('May I? ');
  const asked = agent.ask('rm -r build');
  await approver.answer('yes');
  expect((await asked).result).toEqual(selected('yes'));
  agent.say('Done.');
  agent.endTurn(prompt);
  expect((await response).result).toEqual({ stopReason: 'end_turn' });

  await Promise.all([observer.sync(), wallboard.sync()]);
  expect([driver.text, observer.text, wallboard.text]).toEqual(Array(3).fill('May I? Done.'));
  expect(observer.received('session/request_permission')).toEqual([]);
  expect(observer.received('amux/agent_request_resolved')).toMatchObject([{ params: { resolvedBy: 'approver' } }]);
  expect(wallboard.updates.map((update) => update.title ?? update.content.text)).toEqual([
    'tidy up',
    'May I? ',
    'amux: waiting for an approver: rm -r build',
    'amux: allowed by approver',
    'Done.',
  ]);
  expect(new Set(wallboard.received('session/update').map(({ params }) => params.sessionId))).toEqual(
    new Set(['default']),
  );

  amux.child.kill('SIGTERM');
  expect((await observer.closed).code).toBe(1001);
  expect((await amux.child).exitCode).toBe(0);
  await agent.exited;
});

test('the demo says that it is scripted, shows a plan, asks twice, and honours cancel', async () => {
  const demo = amuxCommand(['demo', '--port', '0']);
  const [, url, token] = await watchText(demo.stdout).until(/admin .* (http\S+)\/#room=default&token=(\S+)\n/);
  const admin = await clientsOf(url).open(token, { peer_id: 'desk' });
  await admin.join();

  const response = admin.prompt();
  expect((await admin.answer('allow')).params.toolCall).toMatchObject({
    kind: 'execute',
    rawInput: { command: 'npm test' },
  });
  expect((await admin.answer('reject')).params.toolCall).toMatchObject({ kind: 'edit', content: [{ type: 'diff' }] });
  expect((await response).result).toEqual({ stopReason: 'end_turn' });
  expect(admin.text).toMatch(/scripted.*One test fails.*The edit was refused/s);
  expect(admin.updates.filter(({ sessionUpdate }) => sessionUpdate === 'plan')).toHaveLength(4);

  const cancelled = admin.prompt();
  await admin.next('session/request_permission');
  admin.notify('session/cancel', { sessionId: admin.sessionId });
  expect((await cancelled).result).toEqual({ stopReason: 'cancelled' });
});
