import { expect, test } from 'vitest';
import {
  button,
  card,
  conversation,
  device,
  eventually,
  linkFor,
  midTurn,
  PHONE,
  promptBox,
  sees,
  signedIn,
  visit,
} from './support/browser.js';
import { LAN_HOST } from './support/chromium.mjs';

const PIXEL = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==';
const content = (block) => [{ type: 'content', content: block }];
const overflowOf = (locator) => locator.evaluate((element) => element.scrollWidth - element.clientWidth);

/** The letters of an element, as they stand on the screen from left to right. */
const leftToRight = (locator) =>
  locator.evaluate((element) => {
    const letters = [];
    const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
    for (let node = walker.nextNode(); node; node = walker.nextNode()) {
      for (let at = 0; at < node.length; at++) {
        const range = new Range();
        range.setStart(node, at);
        range.setEnd(node, at + 1);
        letters.push([range.getBoundingClientRect().x, node.data[at]]);
      }
    }
    return letters
      .sort(([a], [b]) => a - b)
      .map(([, letter]) => letter)
      .join('');
  });
const mirrored = (text) => [...text].reverse().join('');

test.each([
  ['127.0.0.1', true],
  [LAN_HOST, false],
])('on %s, code is highlighted by a script that loads when needed, and is copied exactly', async (host, isSecure) => {
  const { amux, agent } = await midTurn();
  const page = await visit(linkFor(amux, 'driver').replace('127.0.0.1', host), await device());
  agent.say('No code yet.\n\n');
  await sees(page, 'No code yet');
  const scripts = () =>
    page.evaluate(() => performance.getEntriesByType('resource').filter(({ name }) => name.endsWith('.js')).length);
  const before = await scripts();

  const code = 'if (a < b) {\n\treturn "<img src=x>";\n}';
  agent.say(`\`\`\`js\n${code}\n\`\`\``);
  expect(await page.locator('.hljs-keyword').first().innerText()).toBe('if');
  expect([await scripts(), await page.evaluate(() => isSecureContext)]).toEqual([before + 1, isSecure]);
  expect(await page.locator('.markdown pre').textContent()).toBe(`${code}\n`);
  await button(page, 'Copy code').click();
  await button(page, 'Copied').waitFor();
  await promptBox(page).press('ControlOrMeta+v');
  expect(await promptBox(page).inputValue()).toBe(code);
});

test('a phone fits a wide table and a plan to approve, and shows images and output as it comes', async () => {
  const { amux, agent } = await midTurn();
  const page = await signedIn(amux, 'admin', PHONE);
  const row = `|${' src/some/long_name.ts |'.repeat(5)}`;
  agent.say(`| A | B | C | D | Last |\n|${'---|'.repeat(5)}\n${row}\n`);
  expect(await overflowOf(page.locator('table'))).toBe(0);
  expect(await page.locator('td').last().getAttribute('data-label')).toBe('Last');

  const image = { type: 'image', mimeType: 'image/png', data: PIXEL };
  agent.update({ sessionUpdate: 'agent_message_chunk', content: image });
  agent.update({ sessionUpdate: 'tool_call', toolCallId: 'r', kind: 'read', content: content(image) });
  agent.update({ sessionUpdate: 'agent_message_chunk', content: { ...image, data: 'AAAA' } });
  await sees(page, 'image that could not be read');
  await eventually(() => page.locator('img').evaluateAll((all) => all.map((img) => img.naturalWidth))).toEqual([1, 1]);

  const print = (data) =>
    agent.update({ sessionUpdate: 'tool_call_update', toolCallId: 'x', _meta: { terminal_output_delta: { data } } });
  print(`${'earlier\n'.repeat(40)}10%`);
  await sees(page, '10%');
  print('\r\x1b[Kdone ✔\ufe0f');
  await eventually(() => page.locator('.output').innerText()).toMatch(/earlier\ndone ✔\ufe0f$/);

  const plan = `## Steps\n\n1. Change \`${'very/long/'.repeat(9)}path.ts\`\n2. Test it`;
  agent.ask({
    kind: 'switch_mode',
    title: 'Ready?',
    rawInput: { plan },
    content: content({ type: 'text', text: plan }),
  });
  await card(page).getByRole('heading', { name: 'Steps' }).waitFor();
  expect((await card(page).innerText()).match(/Test it|##/g)).toEqual(['Test it']);
  expect(await overflowOf(page.locator('.approval-body'))).toBe(0);

  await button(page, 'Room details').click();
  const go = await button(page, 'Go').evaluate((element) => {
    const range = new Range();
    range.selectNodeContents(element);
    return range.getClientRects().length;
  });
  expect(go).toBe(1);
});

test('Hebrew reads from the right in headings, titles, output and diffs, and a command from the left', async () => {
  const { amux, agent } = await midTurn();
  const page = await signedIn(amux, 'approver');
  const [first, second] = ['שלום', 'עולם'];
  const phrase = `${first} ${second}`;
  agent.say(`# ${phrase}!`);
  const changes = [{ type: 'diff', path: 'a', newText: `f("${phrase}", 1)` }];
  const printed = content({ type: 'text', text: phrase });
  agent.update({ sessionUpdate: 'tool_call', toolCallId: 't', title: phrase, content: [...changes, ...printed] });
  agent.ask(`mv ${phrase}`);
  await card(page).waitFor();

  expect(await leftToRight(page.locator('.markdown h1'))).toBe(mirrored(`${phrase}!`));
  for (const part of ['.tool-title', '.output'])
    expect(await leftToRight(page.locator(part).first())).toBe(mirrored(phrase));
  expect(await leftToRight(page.locator('ins'))).toBe(`f("${mirrored(phrase)}", 1)`);
  expect(await leftToRight(card(page).locator('.command').first())).toBe(`mv ${mirrored(first)} ${mirrored(second)}`);
});

test('the project, usage and changed files are shown, and a late chunk of the last session is not', async () => {
  const { amux, agent, prompt } = await midTurn();
  const page = await signedIn(amux, 'admin');
  expect(await page.locator('.project').innerText()).toBe('project');
  for (const [oldText, newText] of ['ab', 'bc']) {
    const content = [{ type: 'diff', path: `${agent.process.cwd}/a.txt`, oldText, newText }];
    agent.update({ sessionUpdate: 'tool_call', toolCallId: newText, status: 'completed', content });
  }
  agent.update({ sessionUpdate: 'usage_update', used: 50, size: 200, cost: { amount: 1.5, currency: 'USD' } });
  await sees(page, '25% context · $1.50');
  await button(page, '1 file changed').click();
  expect(await page.getByRole('dialog').innerText()).toMatch(/\na\.txt\s+\+1 −1\s+a\s+c$/);
  await button(page, 'Close').click();

  agent.endTurn(prompt);
  const earlier = agent.sessionId;
  page.on('dialog', (dialog) => dialog.accept());
  await button(page, 'New session').click();
  await sees(conversation(page), 'New session');
  agent.say('late', earlier);
  agent.say('fresh');
  await sees(page, 'fresh');
  expect(await conversation(page).innerText()).not.toContain('late');
  await page.reload();
  await sees(page, 'fresh');
  expect(await conversation(page).innerText()).not.toContain('late');
});

test('a prompt gains its date once its day is over, in a page that stays open', async () => {
  const { amux } = await midTurn();
  const browser = await device();
  await browser.clock.install();
  const time = conversation(await visit(linkFor(amux, 'observer'), browser)).locator('time');
  const year = String(new Date(await time.getAttribute('datetime')).getFullYear());
  expect(await time.innerText()).not.toContain(year);
  await browser.clock.fastForward('25:00:00');
  await eventually(() => time.innerText()).toMatch(new RegExp(`${year}.+\\d:\\d\\d`));
});
