import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { startAmux } from '../support/server.js';
import { button, card, conversation, midTurn, PHONE, sees, send, signedIn } from './support/browser.js';

const question = (page) => page.getByRole('region', { name: 'The agent asks' });
const status = (page) => page.getByRole('status');
const elicit = (agent, params) => agent.request('elicitation/create', { sessionId: agent.sessionId, ...params });
const form = (agent, properties, required = []) =>
  elicit(agent, {
    mode: 'form',
    message: 'Which <b>one</b>?',
    requestedSchema: { type: 'object', properties, required },
  });

async function ownTurn(name, options) {
  const amux = await startAmux(options);
  const page = await signedIn(amux, name, PHONE);
  const agent = await amux.agents.next();
  await send(page, 'begin');
  return { amux, page, agent, prompt: await agent.next('session/prompt') };
}

test('a driver fills in every kind of field, and keeps what was typed when amux refuses it', async () => {
  const { amux, page, agent } = await ownTurn('driver');
  const wallboard = await signedIn(amux, 'observer');
  const properties = {
    colour: {
      type: 'string',
      title: 'Colour',
      oneOf: [
        { const: 'r', title: 'Red', description: 'Loud' },
        { const: 'b', title: 'Blue' },
      ],
    },
    sides: {
      type: 'array',
      title: 'Sides',
      items: { type: 'string', enum: ['top', 'left', 'right'] },
      default: ['top'],
    },
    gloss: { type: 'boolean', title: 'Gloss' },
    coats: { type: 'integer', title: 'Coats', minimum: 1, default: 2 },
    litres: { type: 'number', title: 'Litres' },
    day: { type: 'string', title: 'Day', format: 'date' },
    code: { type: 'string', title: 'Code', pattern: '^[A-Z]+$' },
    note: { type: 'string', title: 'Note' },
  };
  const asked = form(agent, properties, ['colour']);
  await sees(status(wallboard), 'Waiting for an answer');
  await button(question(page), 'Answer').click();
  await sees(question(page), 'Colour is required.');
  expect(await page.title()).toMatch(/^\(1\) Answer needed/);
  for (const name of ['Blue', 'No']) await page.getByRole('radio', { name, exact: true }).check();
  await page.getByRole('checkbox', { name: 'right' }).check();
  const box = (name) => question(page).getByLabel(name, { exact: true });
  for (const [name, text] of [
    ['Litres', '1.5'],
    ['Day', '2030-01-31'],
    ['Code', 'abc'],
  ])
    await box(name).fill(text);
  await button(question(page), 'Answer').click();
  await sees(question(page).getByRole('alert'), '"code" must match');
  await question(page).getByText('Scroll to read the rest').waitFor({ state: 'detached' });
  await box('Code').fill('ABC');
  await button(question(page), 'Answer').click();
  expect((await asked).result).toEqual({
    action: 'accept',
    content: {
      colour: 'b',
      sides: ['top', 'right'],
      gloss: false,
      coats: 2,
      litres: 1.5,
      day: '2030-01-31',
      code: 'ABC',
    },
  });
  await sees(conversation(wallboard), 'Answered by driver');
  expect(await conversation(wallboard).innerText()).toMatch(/Which <b>one<\/b>\?\s+Colour\s+Blue\s+Sides\s+top, right/);
  expect(await question(wallboard).count()).toBe(0);

  // A page that comes later is asked too.
  const declined = form(agent, { note: properties.note });
  await question(page).waitFor();
  await page.reload();
  await button(question(page), 'Decline').click();
  expect((await declined).result).toEqual({ action: 'decline' });
});

test('a question that is asked through a tool call is shown once, while it waits and with its answer', async () => {
  const { amux, page, agent } = await ownTurn('driver');
  const wallboard = await signedIn(amux, 'observer');
  const [toolCallId, message] = ['ask', 'Which database?'];
  const content = [{ type: 'content', content: { type: 'text', text: message } }];
  const rawInput = { questions: [{ question: message }] };
  agent.update({ sessionUpdate: 'tool_call', toolCallId, kind: 'other', title: message, content, rawInput });
  const properties = { choice: { type: 'string', title: 'Database', enum: ['SQLite', 'Postgres'] } };
  const asked = elicit(agent, { mode: 'form', toolCallId, message, requestedSchema: { type: 'object', properties } });
  await sees(question(page), message);
  await sees(status(wallboard), 'Waiting for an answer');
  const shown = () => Promise.all([page, wallboard].map((each) => conversation(each).getByText(message).count()));
  expect(await shown()).toEqual([0, 1]);

  await page.getByRole('radio', { name: 'SQLite' }).check();
  await button(question(page), 'Answer').click();
  await asked;
  agent.update({ sessionUpdate: 'tool_call_update', toolCallId, status: 'completed', content });
  agent.say('SQLite it is.');
  await wallboard.reload();
  for (const each of [page, wallboard]) await sees(conversation(each), 'SQLite it is.');
  expect(await shown()).toEqual([1, 1]);
  expect(await conversation(page).innerText()).toMatch(/Which database\?\s+Database\s+SQLite\s+Answered by driver/);
});

test('an admin opens a URL only by a press, and only a web address', async () => {
  const { amux, agent } = await midTurn();
  const [page, wallboard] = [await signedIn(amux, 'admin'), await signedIn(amux, 'observer')];
  const link = (url) => elicit(agent, { mode: 'url', message: 'Sign in', elicitationId: 'e', url });
  const refused = link('file:///made/up');
  await sees(question(page), 'not an http or https address');
  expect(await question(page).getByRole('link').count()).toBe(0);
  await button(question(page), 'Decline').click();
  expect((await refused).result).toEqual({ action: 'decline' });

  const asked = link(`${amux.url}/healthz?code=private`);
  const open = question(page).getByRole('link', { name: `Open ${new URL(amux.url).host}` });
  await open.waitFor();
  expect(page.context().pages()).toHaveLength(1);
  // The room is not told when such a question ends.
  expect(await page.getByRole('timer').count()).toBe(0);
  const [opened] = await Promise.all([page.context().waitForEvent('page'), open.click()]);
  await opened.waitForURL(/code=private/);
  expect((await asked).result).toEqual({ action: 'accept' });
  await sees(conversation(wallboard), 'Answered by admin');
  expect(await wallboard.content()).not.toContain('private');
});

test('a confirmation is a permission card, and a card hides nothing of its call', async () => {
  const { amux, agent } = await midTurn();
  const page = await signedIn(amux, 'approver', PHONE);
  const beside = agent.ask({ kind: 'execute', title: 'ls', rawInput: { command: 'ls', env: 'LD_PRELOAD=x' } });
  await sees(card(page), 'LD_PRELOAD=x');
  await button(page, 'No').click();
  await beside;
  const confirmation = form(agent, {});
  await button(card(page), 'Allow').click();
  expect((await confirmation).result).toMatchObject({ action: 'accept' });
});

test('votes are counted on the card, and the answer that won is named', async () => {
  const { amux, agent } = await midTurn({ auth: { policy: { quorum: { '*': 2 } } } });
  const [first, second] = [await signedIn(amux, 'approver', PHONE), await signedIn(amux, 'admin', PHONE)];
  const options = ['here', 'there'].map((optionId) => ({ optionId, name: `Run ${optionId}`, kind: 'allow_once' }));
  const asked = agent.ask('make', options);
  await sees(card(first), '0 of 2 approvals');
  await button(first, 'Run there').click();
  await sees(status(first), 'Waiting for approvers: 1 of 2 approvals (approver)');
  await sees(card(second), '1 of 2 approvals (approver)');
  await button(second, 'Run there').click();
  expect((await asked).result).toEqual(selected('there'));
  await sees(conversation(first), 'Allowed by approver and admin: Run there');
});

test('everyone reads why a turn failed, and its author can try again once the agent is signed in', async () => {
  const { amux, page, agent, prompt } = await ownTurn('driver');
  const other = await signedIn(amux, 'driver2');
  agent.fail(prompt, { code: -32603, message: 'Internal error', data: { message: 'Monthly allowance used up' } });
  await sees(conversation(other), 'The turn failed: Internal error: Monthly allowance used up');
  expect(await button(other, 'Try again').count()).toBe(0);
  await button(page, 'Try again').click();
  const again = await agent.next('session/prompt');
  expect(again.params.prompt).toEqual(prompt.params.prompt);
  agent.fail(again, { code: -32000, message: 'Authentication required' });
  await sees(status(other), 'Not signed in');
  await sees(other.getByRole('region', { name: 'Agent status' }), 'Sign it in at the desk');
});

test('the page is usable while the agent starts, and only an admin reads the last words of one that cannot', async () => {
  const hanging = await startAmux({ handlers: { initialize: null } });
  await sees(status(await signedIn(hanging, 'driver')), 'Starting…');

  const script = 'console.error("no such model\\nsee the manual"); process.exit(3)';
  const amux = await startAmux({ agentCmd: { command: process.execPath, args: ['-e', script] } });
  const [admin, driver] = [await signedIn(amux, 'admin', PHONE), await signedIn(amux, 'driver')];
  await sees(status(admin), 'The agent cannot run');
  await sees(admin.getByRole('region', { name: 'Agent status' }), 'no such model');
  expect(await driver.content()).not.toMatch(/no such model|see the manual/);
});

test('a driver picks among the models that an agent lists, and a steer waits in the queue', async () => {
  const availableModels = ['small', 'large'].map((modelId) => ({ modelId, name: `The ${modelId} one` }));
  const session = { sessionId: 's', models: { currentModelId: 'small', availableModels } };
  const { page, agent } = await ownTurn('driver', {
    handlers: { 'session/new': () => session, 'session/set_model': () => ({}) },
  });
  await button(page, 'Room details').click();
  await page.getByRole('dialog').getByLabel('Model').selectOption('The large one');
  expect((await agent.next('session/set_model')).params).toMatchObject({ modelId: 'large' });
  await sees(conversation(page), 'The model is now The large one');
  await page.keyboard.press('Escape');
  await send(page, 'the other file', 'Steer');
  await sees(page.getByRole('list', { name: 'Queued prompts' }), /^Steer$/);
});
