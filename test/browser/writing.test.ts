import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { AGENT_INFO } from '../support/agent.js';
import { startAmux } from '../support/server.js';
import {
  button,
  card,
  conversation,
  eventually,
  midTurn,
  PHONE,
  promptBox,
  sees,
  send,
  signedIn,
} from './support/browser.js';
import { attach, attached, drawnImage, sizeOf } from './support/images.js';

const SEEING = {
  initialize: () => ({ ...AGENT_INFO, agentCapabilities: { loadSession: true, promptCapabilities: { image: true } } }),
};
const text = (text) => ({ type: 'text', text });
const options = (page) => page.getByRole('listbox').getByRole('option');

function paste(page, { name, mimeType, buffer }) {
  return promptBox(page).evaluate(
    (box, [name, type, bytes]) => {
      const clipboardData = new DataTransfer();
      clipboardData.items.add(new File([new Uint8Array(bytes)], name, { type }));
      box.dispatchEvent(new ClipboardEvent('paste', { clipboardData, bubbles: true, cancelable: true }));
    },
    [name, mimeType, [...buffer]],
  );
}

test('images are scaled, outlast bad files and a reload, and go again with a retry', async () => {
  const amux = await startAmux({ handlers: SEEING });
  const page = await signedIn(amux, 'driver', PHONE);
  await promptBox(page).fill('What is this?');
  await attach(page, await drawnImage(page, 4000, 3000, 'image/jpeg'), 'Take a photo');
  await eventually(() => attached(page).count()).toBe(1);
  await paste(page, await drawnImage(page, 40, 30));
  await eventually(() => attached(page).count()).toBe(2);
  await attach(page, [
    { name: 'a.svg', mimeType: 'image/svg+xml', buffer: Buffer.from('<svg/>') },
    { name: 'b.png', mimeType: 'image/png', buffer: Buffer.from('not a PNG') },
  ]);
  await sees(page.getByRole('alert'), /a\.svg was not attached: choose a PNG.*b\.png was not attached: .*cannot read/);
  const huge = join(amux.home, 'c.png');
  writeFileSync(huge, Buffer.alloc(30_000_001));
  await attach(page, huge);
  await sees(page.getByRole('alert'), 'c.png was not attached: it is larger than 30 MB');

  await page.reload();
  await eventually(() => attached(page).count()).toBe(2);
  await button(page, 'Send').click();
  const agent = await amux.agents.next();
  const prompt = await agent.next('session/prompt');
  const [words, photo, pasted] = prompt.params.prompt;
  expect([words, photo.mimeType, pasted.mimeType]).toEqual([text('What is this?'), 'image/jpeg', 'image/png']);
  expect([...(await sizeOf(page, photo)), ...(await sizeOf(page, pasted))]).toEqual([1568, 1176, 40, 30]);
  await eventually(() => attached(page).count()).toBe(0);

  agent.fail(prompt, { code: -32603, message: 'Out of credit' });
  await sees(conversation(page), 'The turn failed: Out of credit');
  await button(page, 'Try again').click();
  expect((await agent.next('session/prompt')).params).toEqual(prompt.params);
});

test('an agent that takes no images is offered none', async () => {
  const page = await signedIn(await startAmux(), 'driver');
  await button(page, 'Attach images').waitFor({ state: 'detached' });
  await paste(page, await drawnImage(page, 4, 4));
  await sees(page.getByRole('alert'), 'This agent does not take images.');
  expect(await attached(page).count()).toBe(0);
});

test("Stop hands back one's own queued prompts whole, and leaves other people's", async () => {
  const { amux, agent, prompt } = await midTurn({ handlers: SEEING });
  writeFileSync(join(amux.cwd, 'notes.md'), '');
  const page = await signedIn(amux, 'driver', PHONE);
  await attach(page, await drawnImage(page, 40, 30));
  await attached(page).waitFor();
  await promptBox(page).fill('read @no');
  await options(page).tap();
  expect(await promptBox(page).evaluate((box) => box === document.activeElement)).toBe(true);
  await button(page, 'Queue').click();
  await eventually(() => promptBox(page).inputValue()).toBe('');
  await (await amux.connect('driver2')).call('amux/queue_prompt', { text: 'theirs' });
  await send(page, 'second', 'Queue');
  await eventually(() => promptBox(page).inputValue()).toBe('');
  await sees(page.getByRole('list', { name: 'Queued prompts' }), 'second');

  await promptBox(page).fill('typing');
  await button(page, 'Stop').click();
  const whole = 'typing\n\nread @notes.md\n\nsecond';
  await eventually(() => promptBox(page).inputValue()).toBe(whole);
  await agent.next('session/cancel');
  agent.endTurn(prompt, 'cancelled');
  const theirs = await agent.next('session/prompt');
  expect(theirs.params.prompt).toEqual([text('theirs')]);
  await button(page, 'Queue').click();
  await eventually(() => promptBox(page).inputValue()).toBe('');
  agent.endTurn(theirs);
  const blocks = [text(whole), { type: 'image' }, { type: 'resource_link', name: 'notes.md' }];
  expect((await agent.next('session/prompt')).params.prompt).toMatchObject(blocks);
});

test('Stop hands back what an editor attached, where it can be seen and removed', async () => {
  const { amux, driver, agent, prompt } = await midTurn({ handlers: SEEING });
  const page = await signedIn(amux, 'driver', PHONE);
  const link = (name) => ({ type: 'resource_link', name, uri: `file://${amux.cwd}/${name}` });
  await driver.call('amux/queue_prompt', { prompt: [text('Compare'), link('a.ts'), link('b.ts')] });
  await sees(page.getByRole('list', { name: 'Queued prompts' }), 'Compare');
  await button(page, 'Stop').click();
  await sees(page.getByRole('list', { name: 'Other attachments' }), 'a.ts');
  await button(page, 'Remove attachment 1').click();
  agent.endTurn(prompt, 'cancelled');
  await button(page, 'Send').click();
  expect((await agent.next('session/prompt')).params.prompt).toEqual([text('Compare'), link('b.ts')]);
});

test('the cause of a failed turn is in the conversation and is announced, with no banner to dismiss', async () => {
  const amux = await startAmux();
  const page = await signedIn(amux, 'driver', PHONE);
  await send(page, 'go');
  const agent = await amux.agents.next();
  agent.fail(await agent.next('session/prompt'), { code: -32603, message: 'Allowance used up' });
  await button(page, 'Try again').waitFor();
  await sees(conversation(page), 'The turn failed: Allowance used up');
  await sees(page.getByRole('alert'), 'Allowance used up');
  await eventually(() => page.locator('.alert').count()).toBe(0);
});

test('a queued prompt that amux drops comes back, with the cause', async () => {
  const error = { code: -32000, message: 'The key has expired' };
  const { amux, agent } = await midTurn({ handlers: { 'session/load': (request, each) => each.fail(request, error) } });
  const page = await signedIn(amux, 'driver2');
  await send(page, 'next', 'Queue');
  await eventually(() => promptBox(page).inputValue()).toBe('');
  await agent.kill();
  await sees(conversation(page), /The queued prompts cannot run: .*The key has expired/);
  await eventually(() => promptBox(page).inputValue()).toBe('next');
});

test('@ completes files by keyboard alone, and sends them as links', async () => {
  const amux = await startAmux();
  mkdirSync(join(amux.cwd, 'src'));
  for (const path of ['src/app.ts', 'src/app <b>#2.ts', 'other']) writeFileSync(join(amux.cwd, path), '');
  const page = await signedIn(amux, 'driver');
  await promptBox(page).fill('Fix @app');
  await eventually(() => options(page).allTextContents()).toEqual(['app.ts src/', 'app <b>#2.ts src/']);
  await page.keyboard.press('ArrowDown');
  const active = page.getByRole('option', { name: '#2', selected: true });
  const id = await active.getAttribute('id');
  expect(
    await page.getByRole('combobox', { name: 'Prompt', expanded: true }).getAttribute('aria-activedescendant'),
  ).toBe(id);
  await page.keyboard.press('Enter');
  await eventually(() => promptBox(page).inputValue()).toBe('Fix @src/app <b>#2.ts ');
  await page.keyboard.type('not @oth');
  await eventually(() => options(page).allTextContents()).toEqual(['other ']);
  await page.keyboard.press('Escape');
  await page.getByRole('listbox').waitFor({ state: 'detached' });
  await page.keyboard.press('Enter');

  const written = 'Fix @src/app <b>#2.ts not @oth';
  const link = { type: 'resource_link', name: 'src/app <b>#2.ts', uri: `file://${amux.cwd}/src/app%20%3Cb%3E%232.ts` };
  expect((await (await amux.agents.next()).next('session/prompt')).params.prompt).toEqual([text(written), link]);
  await eventually(() => page.locator('.prompt').allInnerTexts()).toEqual([written]);
});

test('/ offers the commands that the role may send, before the first prompt too', async () => {
  const amux = await startAmux();
  const driver = await signedIn(amux, 'driver');
  const agent = await amux.agents.next();
  await promptBox(driver).fill('/');
  await agent.next('session/new');
  const availableCommands = ['yolo', 'compact'].map((name) => ({ name, description: `<i>${name}` }));
  agent.update({ sessionUpdate: 'available_commands_update', availableCommands });
  await eventually(() => options(driver).allTextContents()).toEqual(['/compact <i>compact']);
  await driver.keyboard.press('Tab');
  await eventually(() => promptBox(driver).inputValue()).toBe('/compact ');

  const admin = await signedIn(amux, 'admin');
  await promptBox(admin).fill('/');
  await eventually(() => options(admin).count()).toBe(2);
});

test('the model can be chosen before the first prompt', async () => {
  const availableModels = [
    { name: 'Small, with a name far too long for the screen of a phone', modelId: 'small' },
    { name: 'Large', modelId: 'large' },
  ];
  const session = { sessionId: 'one', models: { currentModelId: 'small', availableModels } };
  const amux = await startAmux({ handlers: { 'session/new': () => session, 'session/set_model': () => ({}) } });
  const page = await signedIn(amux, 'driver', PHONE);
  await button(page, 'Choose model').click();
  const picker = await page.getByLabel('Model').boundingBox();
  expect(picker.x + picker.width).toBeLessThanOrEqual((await button(page, 'Send').boundingBox()).x);
  await page.getByLabel('Model').selectOption('Large');
  expect((await (await amux.agents.next()).next('session/set_model')).params.modelId).toBe('large');
  await sees(conversation(page), 'The model is now Large');
});

test('a request with no time limit shows no countdown', async () => {
  const { amux, agent } = await midTurn({ approvalTimeoutSeconds: 0 });
  agent.ask();
  const [approver, observer] = [await signedIn(amux, 'approver'), await signedIn(amux, 'observer')];
  await card(approver).waitFor();
  await sees(observer, 'Waiting for an approver');
  for (const page of [approver, observer]) expect(await page.getByRole('timer').count()).toBe(0);
});
