import { expect, test } from 'vitest';
import {
  button,
  conversation,
  device,
  eventually,
  linkFor,
  midTurn,
  sees,
  signedIn,
  visit,
  WALLBOARD,
} from './support/browser.js';
import { scrollBy, stepsOf, UPDATES_A_STEP } from './support/long-history.mjs';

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
  await sees(page, 'Earlier messages are no longer kept');
});
