import { expect, test } from 'vitest';
import { driving } from '../support/faults.js';
import { playTurns } from '../support/pages.js';
import { startAmux, startTurn } from '../support/server.js';
import {
  button,
  conversation,
  device,
  eventually,
  linkFor,
  midTurn,
  PHONE,
  sees,
  signedIn,
  visit,
  WALLBOARD,
} from './support/browser.js';
import { scrollBy, scrollToTop, stepsOf, UPDATES_A_STEP } from './support/long-history.mjs';
import { relayTo } from './support/relay.js';

const UPDATES = 20_000;
const MOST_ELEMENTS = 5000;
const elementsIn = (page) => page.locator('*').count();

async function playSteps(agent, from, to) {
  for (const update of stepsOf(from, to)) agent.update(update);
  await agent.sync();
}

// Nothing here is timed, since that would judge the machine. measure.mjs gives the times.
test('20,000 updates open at their end, and scroll both ways without a jump or a growing page', async () => {
  const { amux, agent } = await midTurn();
  await playSteps(agent, 0, UPDATES / UPDATES_A_STEP);
  const page = await signedIn(amux, 'approver');
  await sees(page, 'make step-999');
  expect(await elementsIn(page)).toBeLessThan(MOST_ELEMENTS);

  const up = await page.evaluate(scrollBy, [-300, 100]);
  const steps = (await conversation(page).innerText()).match(/(?<=Step )\d+/g).map(Number);
  expect(steps[0]).toBeLessThan(900);
  expect(steps).toEqual(steps.map((_, index) => steps[0] + index));
  const down = await page.evaluate(scrollBy, [300, 70]);
  expect(Math.max(up.worstJump, down.worstJump)).toBeLessThan(2);
  expect(await elementsIn(page)).toBeLessThan(MOST_ELEMENTS);
  await button(page, 'Latest').click();
  await sees(page, 'make step-999');
});

test('one message of 20,000 chunks is all there, with its code blocks intact', async () => {
  const { amux, agent } = await midTurn();
  const lines = Array.from({ length: UPDATES - 2 }, (_, index) => String(index));
  for (const text of ['```\n', ...lines.map((line) => `${line}\n`), '```\nThe end']) agent.say(text);
  await agent.sync();
  const page = await signedIn(amux, 'observer');
  await sees(page, 'The end');
  expect((await page.locator('.markdown pre').allTextContents()).join('').trim().split('\n')).toEqual(lines);
});

test('a reader who scrolls up is left alone, and a wallboard goes back to following by itself', async () => {
  const { amux, agent } = await midTurn();
  await playSteps(agent, 0, 30);
  const browser = await device(WALLBOARD);
  await browser.clock.install();
  const page = await visit(linkFor(amux, 'observer'), browser);
  const topOf = async (text) => (await page.getByText(text, { exact: true }).boundingBox()).y;
  await sees(page, 'make step-29');

  await conversation(page).evaluate((scroller) => scroller.scrollBy(0, -900));
  await button(page, 'Latest').waitFor();
  const before = await topOf('make step-27');
  await playSteps(agent, 30, 40);
  await sees(page, 'make step-39');
  expect(await topOf('make step-27')).toBeCloseTo(before, -0.5);

  await browser.clock.fastForward(62_000);
  await eventually(() => topOf('make step-39')).toBeLessThan(WALLBOARD.viewport.height);
});

test('a wallboard holds a bounded amount, however much it has been shown', async () => {
  const { amux, agent } = await midTurn();
  const page = await signedIn(amux, 'observer', WALLBOARD);
  const inspector = await page.context().newCDPSession(page);
  const megabyte = `${'output '.repeat(9)}\n`.repeat(16_384);
  for (let step = 0; step < 100; step++) {
    agent.update({
      sessionUpdate: 'tool_call',
      toolCallId: `t${step}`,
      title: `call ${step}.`,
      rawOutput: megabyte + step,
    });
    if (step % 10 === 9) await sees(page, `call ${step}.`);
  }
  await inspector.send('HeapProfiler.collectGarbage');
  expect((await inspector.send('Runtime.getHeapUsage')).usedSize).toBeLessThan(50_000_000);
  expect(await elementsIn(page)).toBeLessThan(MOST_ELEMENTS);
  await button(page, 'Show earlier messages').waitFor();
});

test('200 turns open in under 300 KB, and scroll back to the first without a jump', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  await playTurns(driver, agent, 0, 200, 100);
  const relay = await relayTo(amux.url);
  const page = await signedIn(relay, 'approver');
  await sees(page, '199.99');
  expect(relay.bytesToClients).toBeLessThan(300_000);

  const { worstJump, prompts } = await page.evaluate(scrollToTop, [500]);
  expect(prompts).toEqual(Array.from({ length: 200 }, (_, index) => `prompt ${199 - index}`));
  expect(worstJump).toBeLessThan(2);
  expect(await page.getByText('Earlier messages').count()).toBe(0);
  expect(await elementsIn(page)).toBeLessThan(MOST_ELEMENTS);
});

test('a page that cannot be fetched says so, and comes when asked again', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  await playTurns(driver, agent, 0, 20);
  const page = await visit(linkFor(amux, 'approver'), await device(PHONE));
  await sees(page, '19.499');
  await page.route(/\/history\?/, (route) => route.abort(), { times: 1 });
  await conversation(page).evaluate((scroller) => scroller.scrollTo(0, 0));
  await sees(conversation(page), 'Cannot reach amux');
  await button(page, 'Show earlier messages').click();
  expect((await page.evaluate(scrollToTop, [2000])).prompts.at(-1)).toBe('prompt 0');
});

test('the files that a conversation changed include those of turns that were not loaded', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  const { prompt, response } = await startTurn(driver, agent, 'edit');
  const content = [{ type: 'diff', path: `${amux.cwd}/early.txt`, oldText: 'a', newText: 'b' }];
  agent.update({ sessionUpdate: 'tool_call', toolCallId: 'e', kind: 'edit', status: 'completed', content });
  agent.endTurn(prompt);
  await response;
  await playTurns(driver, agent, 0, 40);
  const page = await signedIn(amux, 'approver');
  await button(page, 'Files changed').click();
  await sees(page, '1 file changed');
  await sees(page, 'early.txt');
});
