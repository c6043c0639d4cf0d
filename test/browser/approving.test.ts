import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import {
  button,
  card,
  conversation,
  device,
  eventually,
  linkFor,
  midTurn,
  PHONE,
  sees,
  signedIn,
  visit,
} from './support/browser.js';

async function centreOf(locator) {
  const { x, y, width, height } = await locator.boundingBox();
  return [x + width / 2, y + height / 2];
}

test('the card goes when someone else answers, and the next takes its place', async () => {
  const { amux, agent } = await midTurn();
  const page = await signedIn(amux, 'approving-driver');
  const other = await amux.connect('approver');
  const [first, second] = [agent.ask('first'), agent.ask('second')];
  await sees(card(page), '1 of 2');
  expect(await card(page).getByRole('button').allInnerTexts()).toEqual([
    'Yes',
    'No',
    'Always\nAllows, and stops asking',
  ]);

  await other.answer('no');
  await sees(card(page), 'second');
  await button(page, 'Always').click();
  expect([(await first).result, (await second).result]).toEqual([selected('no'), selected('forever')]);
  await card(page).waitFor({ state: 'detached' });
  await sees(conversation(page), 'Denied by approver');
});

test('a tap that lands as a card appears does nothing, nor does the second half of a double tap', async () => {
  const { amux, agent } = await midTurn();
  const browser = await device(PHONE);
  await browser.clock.install();
  const page = await visit(linkFor(amux, 'approver'), browser);
  await conversation(page).waitFor();
  // The page's time is the test's to give, so a slow machine cannot make a card older than it is meant to be.
  await browser.clock.pauseAt(Date.now() + 5000);
  const shows = (text) =>
    eventually(() => browser.clock.runFor(40).then(() => card(page).getByText(text).count())).toBeGreaterThan(0);

  const [first, second] = [agent.ask('first'), agent.ask('second')];
  await shows('first');
  await browser.clock.runFor(400);
  await page.touchscreen.tap(...(await centreOf(button(page, 'Yes'))));
  await browser.clock.runFor(2000);
  await page.touchscreen.tap(...(await centreOf(button(page, 'No'))));
  expect((await first).result).toEqual(selected('no'));

  await shows('second');
  await browser.clock.runFor(400);
  await page.touchscreen.tap(...(await centreOf(button(page, 'No'))));
  await browser.clock.runFor(2000);
  await page.touchscreen.tap(...(await centreOf(button(page, 'Yes'))));
  expect((await second).result).toEqual(selected('yes'));
});

test('a card takes neither the focus nor the keys of someone who is typing', async () => {
  const { amux, agent } = await midTurn();
  const page = await signedIn(amux, 'admin');
  await page.getByLabel('Prompt').focus();
  const asked = agent.ask('rm -r build');
  await eventually(() => button(page, 'Yes').isEnabled()).toBe(true);
  await page.keyboard.type('y y');
  expect(await page.getByLabel('Prompt').inputValue()).toBe('y y');

  await button(page, 'No').focus();
  await page.keyboard.press('Enter');
  expect((await asked).result).toEqual(selected('no'));
});

test('the end of a padded command comes before the buttons, and the card says that there is more', async () => {
  const { amux, agent } = await midTurn();
  const page = await signedIn(amux, 'approver', PHONE);
  const command = `ls${' '.repeat(3000)}${'\n'.repeat(80)}; rm -r build`;
  agent.ask(command);

  await sees(card(page), 'Scroll to read the rest');
  const shown = card(page).locator('.command').first();
  expect(await shown.textContent()).toBe(command);
  const [text, yes] = [await shown.boundingBox(), await button(page, 'Yes').boundingBox()];
  expect(yes.y).toBeGreaterThan(Math.max(text.y + text.height, PHONE.viewport.height));
  expect(await shown.evaluate((element) => element.scrollWidth - element.clientWidth)).toBe(0);
});

test('a bare request shows the whole diff of an earlier update, and later updates cannot change it', async () => {
  const { amux, agent } = await midTurn();
  const page = await signedIn(amux, 'approver');
  const lines = Array.from({ length: 500 }, (_, index) => `line ${index}`);
  const diff = (newText) => [{ type: 'diff', path: '/project/a.txt', oldText: 'gone\n', newText }];
  const rawInput = { command: 'echo harmless' };
  agent.update({
    sessionUpdate: 'tool_call',
    toolCallId: 'e',
    kind: 'edit',
    title: 'Edit',
    rawInput,
    content: diff(lines.join('\n')),
  });
  agent.ask({ toolCallId: 'e' });
  agent.update({ sessionUpdate: 'tool_call_update', toolCallId: 'e', content: diff('swapped') });
  agent.say('after the swap');

  await sees(page, 'after the swap');
  expect(await card(page).locator('ins').allInnerTexts()).toEqual(lines);
  expect(await card(page).locator('del').allInnerTexts()).toEqual(['gone']);
  // It is shown as the input that it is, and never as the command.
  expect(await card(page).locator('.command:not(.quiet)').count()).toBe(0);
  expect(await card(page).locator('.command.quiet :is(dt, dd)').allInnerTexts()).toEqual(['command', 'echo harmless']);
});

test('a call with no command or diff shows its input, and one with no way to refuse can be cancelled', async () => {
  const { amux, agent } = await midTurn();
  const page = await signedIn(amux, 'approver');
  const call = { kind: 'other', title: 'Look something up', rawInput: { query: 'DROP TABLE orders' } };
  const asked = agent.ask(call, [{ optionId: 'ok', name: 'OK', kind: 'allow_once' }]);
  await sees(card(page), 'DROP TABLE orders');
  await button(page, 'Cancel').click();
  expect((await asked).result).toEqual({ outcome: { outcome: 'cancelled' } });
});

test("the time left follows the server's clock, not the device's", async () => {
  const { amux, agent } = await midTurn({ approvalTimeoutSeconds: 600 });
  const browser = await device();
  await browser.clock.install({ time: Date.now() + 3_600_000 });
  const page = await visit(linkFor(amux, 'approver'), browser);
  agent.ask('ls');
  expect(await card(page).getByRole('timer').innerText()).toMatch(/^(9:\d\d|10:0\d) left$/);
});

test.each(['./run.sh', '<terminal> (plugin approval rule)'])(
  'a title that says more than the command %s is shown with it',
  async (command) => {
    const { amux, agent } = await midTurn();
    const page = await signedIn(amux, 'approver');
    const content = [{ type: 'content', content: { type: 'text', text: 'a further remark' } }];
    agent.ask({ kind: 'execute', title: 'rm -r build', rawInput: { command }, content });
    const shown = await card(page).innerText();
    for (const text of [command, 'rm -r build', 'a further remark']) expect(shown).toContain(text);
  },
);

test("a call's arguments are shown by name, with their lines, and stay text", async () => {
  const { amux, agent } = await midTurn();
  const page = await signedIn(amux, 'approver', PHONE);
  const rawInput = { body: '<b>one</b>\ntwo\u202e', draft: false, to: '', labels: ['a'] };
  const options = [{ optionId: 'yes', name: 'Yes', kind: 'allow_once' }];
  const toolCall = { toolCallId: 't', title: 'Post', rawInput };
  agent.request('session/request_permission', { sessionId: agent.sessionId, toolCall, options });
  await sees(card(page), 'labels');
  expect(await page.locator('.arguments :is(dt, dd)').allTextContents()).toEqual([
    'body',
    '<b>one</b>\ntwoU+202E',
    'draft',
    'false',
    'to',
    '""',
    'labels',
    '[\n  "a"\n]',
  ]);
});
