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

const UPDATES = 20_000;
const MOST_ELEMENTS = 5000;
const elementsIn = (page) => page.locator('*').count();

/** Replies of 18 chunks with a tool call after each, which is 20 updates a step. */
async function playSteps(agent, from, to) {
  for (let step = from; step < to; step++) {
    agent.say(`Step ${step} is **under way**. `);
    for (let chunk = 0; chunk < 17; chunk++) agent.say(chunk % 6 === 5 ? '\n\n- an `item` ' : 'and some more words ');
    agent.update({ sessionUpdate: 'tool_call', toolCallId: `t${step}`, kind: 'execute', title: `make step-${step}` });
    agent.update({ sessionUpdate: 'tool_call_update', toolCallId: `t${step}`, status: 'completed', rawOutput: 'ok' });
  }
  await agent.sync();
}

/** Runs in the page: scrolls a little on each frame, and notes how far what was on screen really moved. */
async function scrollBy([pixels, frames]) {
  const scroller = document.querySelector('[role=log]');
  const frame = () => new Promise(requestAnimationFrame);
  const [jumps, times] = [[], []];
  for (let count = 0; count < frames; count++) {
    const entry = [...scroller.querySelectorAll('.entry')].find((element) => element.getBoundingClientRect().top > 200);
    const [top, started] = [entry.getBoundingClientRect().top, performance.now()];
    scroller.scrollTop += pixels;
    await frame();
    times.push(performance.now() - started);
    jumps.push(Math.abs(entry.getBoundingClientRect().top - top + pixels));
  }
  return { worstJump: Math.max(...jumps), times: times.sort((a, b) => a - b) };
}

test('20,000 updates open at their end, and scroll both ways without a jump or a growing page', async ({
  annotate,
}) => {
  const { amux, agent } = await midTurn();
  await playSteps(agent, 0, UPDATES / 20);
  const page = await (await device()).newPage();
  await page.addInitScript(() => {
    new MutationObserver(() => {
      if (document.querySelector('.entry'))
        window.openedAt ??= new Promise(requestAnimationFrame).then(() => performance.now());
    }).observe(document, { childList: true, subtree: true });
  });
  await page.goto(linkFor(amux, 'approver'));
  await sees(page, 'make step-999');
  const openedMs = await page.evaluate(() => window.openedAt);
  expect(await elementsIn(page)).toBeLessThan(MOST_ELEMENTS);

  const up = await page.evaluate(scrollBy, [-120, 300]);
  const steps = (await conversation(page).innerText()).match(/(?<=Step )\d+/g).map(Number);
  expect(steps[0]).toBeLessThan(880);
  expect(steps).toEqual(steps.map((_, index) => steps[0] + index));
  const down = await page.evaluate(scrollBy, [120, 200]);
  expect(Math.max(up.worstJump, down.worstJump)).toBeLessThan(2);
  expect(await elementsIn(page)).toBeLessThan(MOST_ELEMENTS);
  await button(page, 'Latest').click();
  await sees(page, 'make step-999');

  // Times are reported and not asserted, since they would judge the machine.
  const [median, slow] = [0.5, 0.95].map((share) => up.times[Math.floor(up.times.length * share)].toFixed(1));
  await annotate(
    `opened in ${Math.round(openedMs)} ms; frames while scrolling: median ${median} ms, 95th percentile ${slow} ms`,
  );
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
