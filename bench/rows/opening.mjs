// What a phone with nothing cached downloads, and how long it waits, until the console shows a conversation's last answer.
import { chromium } from 'playwright-core';
import { findChromium, LAN_HOST, OFFLINE_FLAGS } from '../../test/browser/support/chromium.mjs';
import { scrollToTop } from '../../test/browser/support/long-history.mjs';
import { converse, endOf, inTemporaryFolder, serving } from '../history/conversations.mjs';
import { MOBILE_LINK, overMobileLink } from '../history/mobile-link.mjs';
import { counted, judged, milliseconds, short, table } from '../markdown.mjs';
import { mediansOf } from '../rounds.mjs';
import { withServer } from '../servers.mjs';

const LENGTHS = [20, 200, 2000];
const MOST_BYTES = 300_000;
const MOST_MILLISECONDS = 3000;
const PHONE = { viewport: { width: 390, height: 844 }, isMobile: true, hasTouch: true };

export async function opening({ repeats }) {
  const browser = await chromium.launch({ executablePath: findChromium(), args: OFFLINE_FLAGS });
  const rows = [];
  const measureAll = async (store) => {
    // As `amux up` keeps it.
    const server = serving(store, '--max-store-bytes', '4GB');
    for (const [index, turns] of LENGTHS.entries()) {
      await converse(server, LENGTHS[index - 1] ?? 0, turns);
      const name = `${counted(turns)} turns`;
      const trial = () => withServer(server, (running) => inPage(browser, (page) => open(page, running, turns)));
      const { bytes, took } = (await mediansOf({ [name]: trial }, repeats))[name];
      const { prompts, worstJump } = await withServer(server, (running) =>
        inPage(browser, (page) => scrollBack(page, running)),
      );
      rows.push([
        name,
        judged(`${short(bytes / 1000)} KB`, bytes < MOST_BYTES),
        judged(milliseconds(took), took < MOST_MILLISECONDS),
        judged(
          `${counted(prompts.length)} turns, worst jump ${worstJump.toFixed(1)} px`,
          prompts.length === turns && worstJump < 2,
        ),
      ]);
    }
  };
  await inTemporaryFolder(measureAll).finally(() => browser.close());
  const header = ['Until the console shows the last answer', 'Downloaded (target: under 300 KB)'];
  return [table([...header, `At ${MOBILE_LINK} (target: under 3 s)`, 'Scrolling back reaches'], rows)];
}

async function inPage(browser, use) {
  const context = await browser.newContext(PHONE);
  return use(await context.newPage()).finally(() => context.close());
}

// Not localhost, to which a browser would offer Brotli without HTTPS.
const linkTo = (port, { driver }) => `http://${LAN_HOST}:${port}/#room=default&token=${driver}`;

async function open(page, { port, tokens, stop }, turns) {
  const figures = await overMobileLink(port, async (link) => {
    const start = performance.now();
    await page.goto(linkTo(link.port, tokens), { waitUntil: 'commit' });
    await page.waitForFunction(
      (end) => document.querySelector('[role=log]')?.textContent.includes(end),
      endOf(turns - 1),
    );
    return { bytes: link.downloaded(), took: performance.now() - start };
  });
  await stop();
  return figures;
}

async function scrollBack(page, { port, tokens, stop }) {
  await page.goto(linkTo(port, tokens));
  await page.locator('.entry').first().waitFor();
  return page.evaluate(scrollToTop, [1200, '\\(turn \\d+\\)']).finally(stop);
}
