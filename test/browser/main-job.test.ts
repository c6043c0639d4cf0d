import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { amuxCommand, watchText } from '../support/cli.js';
import { startAmux } from '../support/server.js';
import {
  button,
  card,
  conversation,
  device,
  eventually,
  PHONE,
  promptBox,
  sees,
  send,
  signedIn,
  visit,
  WALLBOARD,
} from './support/browser.js';

test('the phone prompts, the approver allows, and the wallboard shows the result', async () => {
  const amux = await startAmux();
  const wallboard = await signedIn(amux, 'observer', WALLBOARD);
  const approver = await signedIn(amux, 'approver');
  expect(amux.agents.all).toEqual([]);
  const phone = await signedIn(amux, 'driver', PHONE);
  const agent = await amux.agents.next();

  await send(phone, 'tidy up');
  const prompt = await agent.next('session/prompt');
  expect(prompt.params.prompt).toEqual([{ type: 'text', text: 'tidy up' }]);
  agent.update({ sessionUpdate: 'agent_thought_chunk', content: { type: 'text', text: 'a private musing' } });
  agent.update({ sessionUpdate: 'plan', entries: [{ content: 'Remove the build', status: 'in_progress' }] });
  agent.say('May **I**?');
  const asked = agent.ask('rm -r build');

  await card(approver).waitFor();
  expect(await card(approver).innerText()).toMatch(
    /[12]:\d\d left\s+rm -r build\s+Directory\s+\S+project\s+Asked by\s+driver/,
  );
  expect(await approver.title()).toBe('(1) Approval needed · default · amux');
  for (const page of [phone, wallboard]) await sees(page.getByRole('status'), 'Waiting for an approver');
  expect([await card(phone).count(), await card(wallboard).count(), await promptBox(approver).count()]).toEqual([
    0, 0, 0,
  ]);
  expect(await phone.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

  await button(approver, 'Yes').click();
  expect((await asked).result).toEqual(selected('yes'));
  const content = [{ type: 'content', content: { type: 'text', text: '```sh\n\x1b[32mremoved 3 files\x1b[0m\n```' } }];
  agent.update({ sessionUpdate: 'tool_call_update', toolCallId: 'call-1', status: 'completed', content });
  agent.say('All tidy.');
  agent.endTurn(prompt);

  await sees(wallboard.getByRole('status'), 'Ready');
  expect(await conversation(wallboard).innerText()).toMatch(
    /driver.*tidy up\s+Agent\s+Thoughts\s+May I\?\s+rm -r build\s+Done\s+removed 3 files\s+Allowed by approver\s+All tidy\.$/s,
  );
  expect(await wallboard.locator('strong').innerText()).toBe('I');
  await sees(wallboard.getByRole('region', { name: 'Plan' }), 'Remove the build');
  expect(await wallboard.locator('.people .name').allInnerTexts()).toEqual(['observer', 'approver', 'driver']);
  expect(await wallboard.locator('input, textarea, select, .button').count()).toBe(0);
  expect(await wallboard.evaluate(() => Number.parseFloat(getComputedStyle(document.body).fontSize))).toBeGreaterThan(
    24,
  );
  await eventually(() => approver.title()).toBe('default · amux');
  expect(await card(approver).count()).toBe(0);
  await conversation(phone).getByText('Thoughts').click();
  await sees(phone, 'a private musing');
});

test("the demo's four links work as tabs of one browser, and each keeps its role", async () => {
  const demo = amuxCommand(['demo', '--port', '0']);
  const output = watchText(demo.stdout);
  await output.until(/observer .* http\S+\n/);
  const browser = await device();
  const tabs = {};
  for (const [, role, link] of output.text.matchAll(/(admin|driver|approver|observer) .* (http\S+#\S+)\n/g)) {
    tabs[role] = await visit(link, browser);
    await conversation(tabs[role]).waitFor();
  }
  for (const role of ['admin', 'driver', 'approver', 'observer']) {
    await tabs[role].reload();
    expect(await tabs[role].locator('.role').innerText()).toBe(role);
  }

  await send(tabs.driver, 'go');
  await button(tabs.approver, 'Allow once').click();
  await sees(card(tabs.admin), 'Edit greet.js');
  await button(tabs.admin, 'Allow once').click();
  await sees(tabs.observer, 'Fixed, or it would be');
  expect(await tabs.observer.locator('ins').innerText()).toContain("'Hello, '");
});
