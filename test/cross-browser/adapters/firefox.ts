import { launchFirefox } from '../../firefox/launch.js';

// Headless, Firefox reports no mouse, and the console would take it for a phone. This is "fine" and "hovers".
const PREFS = { 'ui.primaryPointerCapabilities': 6 };

export async function openFirefox() {
  const browser = await launchFirefox(PREFS);
  const page = await browser.newPage();
  const faults = [];
  // Breaches of the policy come this way too.
  page.on('pageerror', (error) => faults.push(error.stack));
  return {
    faults: () => faults,
    goto: (url) => page.goto(url),
    reload: () => page.reload(),
    resize: (size) => page.setViewport(size),
    evaluate: (script, argument) => page.evaluate(script, argument),
    click: ({ x, y }) => page.mouse.click(x, y),
    type: (text) => page.keyboard.type(text),
    press: (key) => page.keyboard.press(key),
    chooseFile: async (selector, path) => (await page.$(selector)).uploadFile(path),
    screenshot: () => page.screenshot(),
  };
}
