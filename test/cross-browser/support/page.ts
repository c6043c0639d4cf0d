// One page, in any of the three browsers. An adapter gives only raw input and script. Finding and waiting are done here,
// so that they mean the same everywhere.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { openChromium } from '../adapters/chromium.js';
import { openFirefox } from '../adapters/firefox.js';
import { openWebKit } from '../adapters/webkit.js';

const ADAPTERS = { chromium: openChromium, firefox: openFirefox, webkit: openWebKit };
const SCREENSHOTS = join(import.meta.dirname, '../../../.cache/screenshots');

export const BROWSERS = Object.keys(ADAPTERS);
export const PHONE = { width: 390, height: 780 };
export const DESKTOP = { width: 1440, height: 900 };

export const eventually = (read, message) => expect.poll(read, { timeout: 30_000, interval: 50, message });

export async function openPage(browser) {
  const adapter = await ADAPTERS[browser]();
  const { evaluate } = adapter;
  const page = {
    ...adapter,

    /** The text, or else that property, of every element that matches. */
    read: (selector, property) =>
      evaluate(
        ([selector, property]) =>
          // biome-ignore lint/performance/useDomNodeTextContent: the text as it is shown is what matters
          [...document.querySelectorAll(selector)].map((each) => (property ? each[property] : each.innerText.trim())),
        [selector, property],
      ),

    sees: (selector, text) => eventually(async () => (await page.read(selector)).join('\n'), selector).toMatch(text),

    /** Waits until the element whose text or label begins with `name` is in view, at rest and enabled. */
    async shows(selector, name = '') {
      let point = null;
      await eventually(async () => {
        point = await evaluate(pointOn, [selector, name]);
        return point;
      }, `${selector} ${name}`).toEqual({ x: expect.any(Number), y: expect.any(Number) });
      return point;
    },

    click: async (selector, name) => adapter.click(await page.shows(selector, name)),

    async resize(size) {
      await adapter.resize(size);
      await eventually(() => evaluate(() => ({ width: innerWidth, height: innerHeight }))).toEqual(size);
    },

    async photograph(name) {
      const width = await evaluate(async () => {
        // WebKit's picture is of the last frame that it drew, which lags behind the page.
        for (let frame = 0; frame < 4; frame++) await new Promise(requestAnimationFrame);
        return innerWidth;
      });
      mkdirSync(SCREENSHOTS, { recursive: true });
      writeFileSync(join(SCREENSHOTS, `${browser}-${width}-${name}.png`), await adapter.screenshot());
    },

    /** Checks that the page is no larger than its window, and keeps a picture for a person to look at. */
    async look(name) {
      await page.photograph(name);
      const overflow = await evaluate(() => {
        const { scrollWidth, clientWidth, scrollHeight, clientHeight } = document.documentElement;
        return [scrollWidth - clientWidth, scrollHeight - clientHeight];
      });
      expect(overflow, `overflow of ${name}`).toEqual([0, 0]);
    },
  };
  return page;
}

/** Runs in the page: the middle of the element, or why it cannot be clicked yet. */
async function pointOn([selector, name]) {
  const nameOf = (element) => (element.getAttribute('aria-label') ?? element.textContent).trim();
  const element = [...document.querySelectorAll(selector)].find((each) => nameOf(each).startsWith(name));
  if (!element) return { is: 'missing' };
  const middle = () => {
    const { left, top, width, height } = element.getBoundingClientRect();
    return [Math.round(left + width / 2), Math.round(top + height / 2)];
  };
  await new Promise(requestAnimationFrame);
  const [x, y] = middle();
  // A card that has moved disables its buttons, but only looks every 100 ms. Its timer comes before this one.
  if (element.hasAttribute('aria-disabled')) await new Promise((resolve) => setTimeout(resolve, 200));
  await new Promise(requestAnimationFrame);
  if (element.matches(':disabled, [aria-disabled=true]')) return { is: 'disabled' };
  if (String(middle()) !== String([x, y])) return { is: 'moving' };
  return element.contains(document.elementFromPoint(x, y)) ? { x, y } : { is: 'covered or out of view' };
}
