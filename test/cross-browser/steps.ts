// The main path, a step at a time. Each takes up where the one before left off.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { selected } from '../support/agent.js';
import { joined, startTurn, tokenOf } from '../support/server.js';
import { DESKTOP, eventually, PHONE } from './support/page.js';
import { scrollBack } from './support/scroll-back.mjs';

const [LOG, STATUS, BOX] = ['[role=log]', '.status-line [role=status]', '[aria-label=Prompt]'];
const [APPROVAL, QUESTION] = ['[aria-label="Approval needed"]', '[aria-label="The agent asks"]'];
const LONG_TURNS = 150;

const CODE = 'if (days < 3) {\n  return "<b>a line that is much too long to fit on the screen of a phone</b>";\n}\n';
const ANSWER = `It takes 3~5 days, or 6~8 with **review**.

\`\`\`js
${CODE}\`\`\`

| Step | File | Owner | Days |
|---|---|---|---|
| Build | src/release/build_everything.ts | The platform team | 2 |
`;

const text = (text) => ({ type: 'text', text });
const boxHolds = (page, value) => eventually(() => page.read(BOX, 'value')).toEqual([value]);

async function write(page, words) {
  await page.click(BOX);
  await page.type(words);
}

async function lookAtBothWidths(page, name) {
  for (const size of [DESKTOP, PHONE]) {
    await page.resize(size);
    await page.look(name);
  }
}

export async function signIn(run) {
  const { page, amux, relay } = run;
  await page.resize(PHONE);
  await page.goto(`${relay.url}/#room=default&token=${tokenOf('approving-driver')}`);
  await page.sees(STATUS, 'Ready');
  expect(await page.evaluate(() => location.href)).toBe(`${relay.url}/#room=default`);
  run.agent = await amux.agents.next();
  await page.look('empty');
}

export async function promptAndRead(run) {
  const { page, agent } = run;
  await write(page, 'How long will it take?');
  await page.click('button', 'Send');
  run.prompt = await agent.next('session/prompt');
  expect(run.prompt.params.prompt).toEqual([text('How long will it take?')]);

  const [first, ...chunks] = ANSWER.match(/.{1,12}/gs);
  agent.say(first);
  await page.sees(LOG, /It takes 3~5$/);
  for (const chunk of chunks) agent.say(chunk);
  await eventually(() => page.read('td', 'textContent')).toEqual([
    'Build',
    'src/release/build_everything.ts',
    'The platform team',
    '2',
  ]);
  await eventually(() => page.read('.hljs-keyword')).toEqual(['if', 'return']);
  await page.sees(LOG, 'It takes 3~5 days, or 6~8 with review.');
  expect([await page.read('strong'), await page.read('.markdown pre', 'textContent')]).toEqual([['review'], [CODE]]);
  const colours = await page.evaluate(() =>
    ['pre code', '.hljs-keyword'].map((selector) => getComputedStyle(document.querySelector(selector)).color),
  );
  expect(colours[1]).not.toBe(colours[0]);
  await lookAtBothWidths(page, 'answer');
  for (const part of [LOG, 'table'])
    expect(await page.read(part, 'scrollWidth')).toEqual(await page.read(part, 'clientWidth'));
}

export async function approveCommand({ page, agent }) {
  const asked = agent.ask('rm -r build');
  await page.sees(APPROVAL, 'rm -r build');
  await lookAtBothWidths(page, 'approval');
  await page.click(`${APPROVAL} button`, 'Yes');
  expect((await asked).result).toEqual(selected('yes'));
  await page.sees(LOG, 'Allowed by approving-driver');
}

export async function answerQuestion({ page, agent, prompt }) {
  const properties = {
    colour: { type: 'string', title: 'Colour', enum: ['Red', 'Blue'] },
    coats: { type: 'integer', title: 'Coats' },
  };
  const asked = agent.request('elicitation/create', {
    sessionId: agent.sessionId,
    mode: 'form',
    message: 'Which paint?',
    requestedSchema: { type: 'object', properties },
  });
  await page.click(`${QUESTION} label`, 'Blue');
  await page.click(`${QUESTION} input:not([type=radio])`);
  await page.type('2');
  await lookAtBothWidths(page, 'question');
  await page.click(`${QUESTION} button`, 'Answer');
  expect((await asked).result).toEqual({ action: 'accept', content: { colour: 'Blue', coats: 2 } });
  agent.endTurn(prompt);
  await page.sees(STATUS, 'Ready');
}

export async function attachImage({ page, amux, agent }) {
  const photo = await page.evaluate(() => {
    const canvas = Object.assign(document.createElement('canvas'), { width: 3136, height: 2000 });
    Object.assign(canvas.getContext('2d'), { fillStyle: '#f00' }).fillRect(0, 0, 3136, 1000);
    return canvas.toDataURL('image/jpeg').split(',')[1];
  });
  const path = join(amux.home, 'photo.jpg');
  writeFileSync(path, photo, 'base64');
  await page.chooseFile('input[type=file][multiple]', path);
  await eventually(() => page.read('[aria-label="Attached images"] img', 'naturalWidth')).toEqual([1568]);
  await write(page, 'What is this?');
  await page.look('image');
  await page.press('Enter');

  const prompt = await agent.next('session/prompt');
  expect(prompt.params.prompt).toMatchObject([text('What is this?'), { type: 'image', mimeType: 'image/jpeg' }]);
  const sent = await page.evaluate(async (data) => {
    const image = Object.assign(new Image(), { src: `data:image/jpeg;base64,${data}` });
    await image.decode();
    const pen = document.createElement('canvas').getContext('2d');
    pen.drawImage(image, 0, 0, 10, 10);
    const isRed = (y) => pen.getImageData(5, y, 1, 1).data[0] > 200;
    return [image.width, image.height, isRed(2), isRed(7)];
  }, prompt.params.prompt[1].data);
  expect(sent).toEqual([1568, 1000, true, false]);
  agent.endTurn(prompt);
  await page.sees(STATUS, 'Ready');
  await boxHolds(page, '');
}

export async function completeCommandAndFile(run) {
  const { page, amux, agent } = run;
  for (const name of ['notes.md', 'novel.md']) writeFileSync(join(amux.cwd, name), '');
  const availableCommands = [{ name: 'compact', description: 'Shorten the context' }];
  agent.update({ sessionUpdate: 'available_commands_update', availableCommands });
  await write(page, '/co');
  await page.sees('[role=option]', /\/compact\s+Shorten the context/);
  await page.press('Tab');
  await boxHolds(page, '/compact ');

  await page.type('keep @no');
  await eventually(() => page.read('[role=option]', 'textContent')).toEqual(['notes.md ', 'novel.md ']);
  await page.look('completion');
  await page.click('[role=option]', 'novel.md');
  await boxHolds(page, '/compact keep @novel.md ');
  // The focus and the caret have to be where the choice left them.
  await page.type('whole');
  await page.press('Enter');
  run.prompt = await agent.next('session/prompt');
  expect(run.prompt.params.prompt).toEqual([
    text('/compact keep @novel.md whole'),
    { type: 'resource_link', name: 'novel.md', uri: `file://${amux.cwd}/novel.md` },
  ]);
  await boxHolds(page, '');
}

export async function stopWithPromptQueued({ page, agent, prompt }) {
  await write(page, 'Then the tests');
  await page.click('button', 'Queue');
  await page.sees('[aria-label="Queued prompts"]', 'Then the tests');
  await boxHolds(page, '');
  await page.look('queue');
  await page.click('button', 'Stop');
  await agent.next('session/cancel');
  agent.endTurn(prompt, 'cancelled');
  await page.sees(STATUS, 'Ready');
  await boxHolds(page, 'Then the tests');
  expect(await page.read('[aria-label="Queued prompts"]')).toEqual([]);
}

export async function reloadAndReconnect({ page, agent, relay }) {
  const before = await page.read('.entry', 'textContent');
  await page.reload();
  await eventually(() => page.read('.entry', 'textContent')).toEqual(before);
  await boxHolds(page, 'Then the tests');
  await page.click('button', 'Send');
  const prompt = await agent.next('session/prompt');
  expect(prompt.params.prompt).toEqual([text('Then the tests')]);

  agent.say('Before, ');
  await page.sees(LOG, 'Before,');
  relay.cut();
  await page.sees(STATUS, 'Offline');
  agent.say('during, ');
  await agent.sync();
  relay.restore();
  await page.sees(STATUS, 'Working');
  agent.say('after.');
  agent.endTurn(prompt);
  await page.sees(STATUS, 'Ready');
  await page.sees(LOG, /Then the tests\s+Agent\s+Before, during, after\.$/);
}

export async function startAndRenameAtHome(run) {
  const { page, amux } = run;
  await page.click('a', 'Home');
  await page.click('button.start', 'New conversation');
  await page.click('dialog label', 'web');
  await page.look('new-conversation');
  await page.click('dialog button', 'Start');
  await page.sees(LOG, 'Nothing here yet');
  run.agent = await amux.agents.next();
  expect(run.agent.process.cwd).toBe(amux.web);

  await page.click('a', 'Home');
  await page.click('[aria-label=web] button', 'Rename or delete');
  await page.click('dialog input');
  await page.type('Release');
  await page.click('dialog button', 'Rename');
  await eventually(() => page.read('[aria-label=web] a .name')).toEqual(['Release']);
  await eventually(() => page.read('dialog[open]')).toEqual([]);
  run.room = (await amux.list('admin')).find(({ title }) => title === 'Release').room;
  await lookAtBothWidths(page, 'home');
}

export async function followWallboard({ page, amux, agent, room }) {
  await page.click('a', 'Wallboard');
  await page.sees('.totals', /0 working\s+2 idle/);
  const driver = await joined(amux, 'driver', { room });
  const { prompt, response } = await startTurn(driver, agent);
  agent.update({ sessionUpdate: 'tool_call', toolCallId: 'run', title: 'npm test', status: 'in_progress' });
  await page.sees('.tile', /^Working.*Release\s+npm test\s+web\s+for driver/s);
  await lookAtBothWidths(page, 'wallboard');
  agent.endTurn(prompt);
  await response;
  await page.sees('.totals', /0 working\s+2 idle/);
}

export async function scrollBackThroughLongConversation({ page, amux, relay }) {
  const driver = await joined(amux, 'driver', { room: 'long' });
  const agent = await amux.agents.next();
  for (let turn = 1; turn <= LONG_TURNS; turn++) {
    const { prompt, response } = await startTurn(driver, agent, `Prompt ${turn}`);
    // Turns of unequal height, so that no guess at a height is right.
    for (let chunk = 0; chunk < 10 + (turn % 7) * 8; chunk++) agent.say('word ');
    agent.update({ sessionUpdate: 'tool_call', toolCallId: `t${turn}`, title: `make ${turn}`, status: 'completed' });
    agent.say(`Answer ${turn}.`);
    agent.endTurn(prompt);
    await response;
  }
  await page.goto('about:blank');
  await page.goto(`${relay.url}/#room=long`);
  await page.shows(`${LOG} p`, `Answer ${LONG_TURNS}.`);

  const seen = new Set();
  while (!seen.has(1)) {
    const { numbers, worstJump } = await page.evaluate(scrollBack, 20);
    for (const number of numbers) seen.add(number);
    expect(worstJump, `pixels jumped on the way to prompt ${numbers.at(-1)}`).toBeLessThan(2);
  }
  expect([...seen]).toEqual(Array.from({ length: LONG_TURNS }, (_, index) => LONG_TURNS - index));
  await page.look('first-turn');
  await page.click('button', 'Latest');
  await page.shows(`${LOG} p`, `Answer ${LONG_TURNS}.`);
}
